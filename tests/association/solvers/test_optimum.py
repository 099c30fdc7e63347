import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from sixtyhop.association import Assignment, Problem
from sixtyhop.association.model.closed_forms import marginal_cost
from sixtyhop.association.model.rates import mcs_mbps
from sixtyhop.association.solvers.columns import lone_columns, pair_columns, union
from sixtyhop.association.solvers.optimum import Effort, find_optimum
from sixtyhop.association.solvers.programme import Programme
from sixtyhop.core.random import Streams
from sixtyhop.scenarios.paper.drops import draw_drop
from tests.association.cases import brute_force, small_problem

# The relaxation gives each AP one and a half stations' worth of the pair, so only branching proves this one.
SPLIT = Problem([[0, 0]], [[4, 4]], [[4]])


def mcs_problem(drop, duplex, clients):
    snrs = draw_drop(Streams(1, drop), clients).snr_db.values()
    return Problem(*map(mcs_mbps, snrs), duplex=duplex)


@pytest.mark.parametrize(
    ("duplex", "relay_relay", "seeds"),
    [
        ("half", False, range(1000)),
        ("full", False, range(1000, 2000)),
        ("half", True, range(2000, 2100)),
        ("full", True, range(2100, 2200)),
    ],
)
def test_equals_brute_force(duplex, relay_relay, seeds):
    unserved = relayed = 0
    for seed in seeds:
        problem = small_problem(seed, duplex, relay_relay, most=(2, 4, 2) if relay_relay else (4, 2, 3))
        served, utility = brute_force(problem)
        optimum = find_optimum(problem)
        evaluation = problem.evaluate(optimum.assignment)
        assert optimum.is_exact, seed
        assert evaluation.served == optimum.served == served, seed
        assert evaluation.utility == pytest.approx(utility, abs=1e-7), seed
        assert optimum.utility == pytest.approx(utility, abs=1e-7), seed
        unserved += served < problem.stations
        paths = optimum.assignment.relay_relay if relay_relay else optimum.assignment.client_relay
        relayed += (paths >= 0).any()
    assert min(unserved, relayed) > len(seeds) / 10


@pytest.mark.parametrize("duplex", ["half", "full"])
def test_equals_the_unpruned_programme_on_tied_rates(duplex):
    for drop in range(4):
        problem = mcs_problem(drop, duplex, 30)
        optimum = find_optimum(problem)
        free = np.zeros(problem.stations), np.zeros(problem.aps)
        pairs = (block for block, _ in pair_columns(problem, *free, -1e9))
        everything = union(problem, lone_columns(problem), *pairs)
        limits = np.full(problem.aps, problem.stations)
        whole = Programme(everything, problem.stations, problem.stations - optimum.served, limits).solve(
            10**6
        )
        assert optimum.is_exact
        assert optimum.utility == pytest.approx(whole.bound, abs=1e-6)


def test_without_relays_it_is_one_linear_assignment():
    rates = draw_drop(Streams(), 60).problem().client_ap_mbps
    worth = (np.log(rates)[:, :, None] - marginal_cost(np.arange(1, 61))).reshape(60, -1)
    expected = worth[linear_sum_assignment(worth, maximize=True)].sum()
    assert find_optimum(Problem(rates)).utility == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_nothing_depends_on_the_unit_of_rate(unit):
    for seed in range(30):
        problem = small_problem(seed)
        rates = (problem.client_ap_mbps, problem.relay_ap_mbps, problem.client_relay_mbps)
        plain, scaled = find_optimum(problem), find_optimum(Problem(*(unit * rate for rate in rates)))
        assert scaled.served == plain.served
        assert scaled.utility == pytest.approx(plain.utility + plain.served * math.log(unit), abs=1e-6)


def test_erratum_service_comes_before_utility():
    """The relay would do far more for the first client, but the second has no other way."""
    problem = Problem([[1], [0], [0]], [[1000]], [[1000], [1e-3], [0]])
    optimum = find_optimum(problem)
    assert optimum.assignment.client_relay.tolist() == [-1, 0, -1]
    assert optimum.assignment.client_ap.tolist() == [0, 0, -1]


def test_too_little_effort_gives_a_true_bound():
    exact, hurried = find_optimum(SPLIT), find_optimum(SPLIT, Effort(max_columns=1))
    assert exact.is_exact
    assert not hurried.is_exact
    assert hurried.utility <= exact.utility < hurried.bound


def test_among_equal_optima_few_stations_move():
    problem = Problem(np.full((12, 3), 4620.0))
    before = np.array([2, 1, 0] * 3 + [0, 0, 0])
    after = find_optimum(problem, keep=Assignment(before)).assignment.client_ap
    assert np.bincount(after).tolist() == [4, 4, 4]
    assert (after != before).sum() == 2


def test_keeping_stations_in_place_costs_no_utility():
    for seed in range(60):
        problem = small_problem(seed, "full")
        rng = np.random.default_rng(seed)
        keep = Assignment.of_stations(problem.clients, rng.integers(-1, problem.aps, problem.stations))
        kept = problem.evaluate(find_optimum(problem, keep=keep).assignment)
        assert kept.score == pytest.approx(brute_force(problem), abs=1e-6)


@pytest.mark.parametrize("shape", [(0, 2), (3, 0), (0, 0)])
def test_an_empty_network(shape):
    assert find_optimum(Problem(np.zeros(shape))).served == 0
