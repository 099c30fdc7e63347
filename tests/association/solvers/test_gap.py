import itertools

import numpy as np
import pytest

from sixtyhop.association import Assignment, Problem
from sixtyhop.association.solvers.gap import GapMeter, measure_gap
from sixtyhop.association.solvers.optimum import Effort

TWO = Problem([[400, 100], [400, 400]])


def test_gap_by_hand():
    gap = measure_gap(TWO, Assignment([0, 0]))
    assert (gap.value, gap.reference_geomean_mbps, gap.is_exact) == pytest.approx((0.5, 400, True))
    assert measure_gap(TWO, Assignment([0, 1])).value == 0


def test_leaving_out_a_weak_station_never_pays():
    gap = measure_gap(Problem([[1000], [1]]), Assignment([0, -1]))
    assert (gap.value, gap.served, gap.servable) == (1, 1, 2)


def test_each_rate_table_is_solved_once():
    meter = GapMeter()
    for problem in (TWO, TWO.replace(time_s=1.0), TWO.replace(client_ap_mbps=np.ones((2, 2))), TWO):
        meter.measure(problem, Assignment([0, 0]))
    assert meter.solved == 2


def test_a_gap_against_a_bound_says_so():
    problem = Problem([[0, 0]], [[4, 4]], [[4]])
    gap = GapMeter(Effort(max_columns=1)).measure(problem, Assignment([0], [0], [0]))
    assert gap.value > 0
    assert not gap.is_exact


def test_met_demands_leave_no_gap():
    gap = measure_gap(TWO.replace(demand_mbps=50), Assignment([0, 0]))
    assert (gap.value, gap.is_exact) == (0, True)


def test_with_demands_the_reference_is_never_below_the_best():
    rng = np.random.default_rng(1)
    for _ in range(8):
        problem = Problem(np.exp(rng.normal(size=(3, 2))), demand_mbps=np.exp(rng.normal(size=3)))
        choices = [Assignment(aps) for aps in itertools.product((0, 1), repeat=3)]
        best = max(problem.evaluate(choice).geomean_mbps for choice in choices)
        gap = measure_gap(problem, choices[0])
        assert gap.reference_geomean_mbps >= best * (1 - 1e-9)
        assert not gap.is_exact or gap.reference_geomean_mbps == pytest.approx(best)
