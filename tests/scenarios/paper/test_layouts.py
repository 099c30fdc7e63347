"""The inferred layout, and the search that found it."""

import pytest

from benchmarks.paper_layout import QuickLoads, true_loads
from sixtyhop.scenarios.paper.drops import ASSUMED, INFERRED


def test_the_inferred_layout_gives_the_four_load_figures_on_drops_that_it_was_not_fitted_on():
    rssi, random = true_loads(INFERRED)
    for loads in rssi, random:
        assert 80 <= loads.max() <= 120
        assert loads.min() < 10


@pytest.mark.parametrize("layout", [ASSUMED, INFERRED], ids=["assumed", "inferred"])
def test_the_searchs_loads_are_those_of_the_policies(layout):
    # Under RAND a relay takes its client along, so the means of two sets of drops differ by a few stations.
    assert QuickLoads()(layout) == pytest.approx(true_loads(layout), abs=5)
