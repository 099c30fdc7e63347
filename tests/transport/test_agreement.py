"""TCP through whole scenarios: beside ns-3 WiGig's, and beside itself."""

import random
from itertools import pairwise
from statistics import mean

import pytest

from sixtyhop.core.time import CHIPS_PER_US
from tests.docs.pages import claimed
from tests.mac.agreement import bundled
from tests.mac.harness import Run
from tests.transport import agreement


@pytest.mark.parametrize("number", range(7))
def test_the_peers_goodputs(shared, number):
    ours, theirs = agreement.peer_goodput(agreement.peer_rows(shared / "peer")[number])
    assert ours == pytest.approx(theirs, rel=(claimed("Within {}% of ns-3 WiGig's goodput") + 0.05) / 100)


@pytest.mark.parametrize("access", ["sp", "cbap"])
@pytest.mark.parametrize(("stations", "direction"), [(1, "uplink"), (2, "uplink"), (2, "downlink")])
def test_two_like_flows_share_a_link(access, stations, direction):
    goodputs = agreement.shared_link(access, stations, direction, intervals=10)
    assert agreement.jain(goodputs) > 0.95
    assert sum(goodputs) > 3000


def test_an_answer_needs_no_new_backoff_if_the_last_has_run_out():
    """With a window of one PPDU the two ends take turns, and each counts its backoff down in the other's gaps."""
    exchanges = Run(bundled("single-link", agreement.TCP | {"traffic.window_bytes": 100_000}, 3)).exchanges
    gaps_us = [(later.start - each.end) / CHIPS_PER_US for each, later in pairwise(exchanges)]
    dice, left, slots = random.Random(1), [0, 0], []
    for turn in range(20_000):
        own = left[turn % 2]
        slots.append(own)
        # EDCA also counts the boundary at which the other end starts.
        left[1 - turn % 2], left[turn % 2] = max(0, left[1 - turn % 2] - own - 1), dice.randrange(16)
    assert mean(gap for gap in gaps_us if gap < 100) == pytest.approx(18 + 5 * mean(slots), rel=0.05)
