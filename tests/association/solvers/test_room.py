"""APs' limits, and serving whoever can be served, on snapshots."""

import numpy as np
import pytest

from sixtyhop.association import (
    Assignment,
    Problem,
    decide,
    dual_bound,
    find_optimum,
    make_policy,
    measure_gap,
)
from sixtyhop.association.solvers.room import make_room
from sixtyhop.core.errors import InputError, SixtyhopWarning
from tests.association.cases import brute_force, limited_problem

WITH_RELAYS = ["market", "optimal", "random"]
WITHOUT_RELAYS = ["dual-descent", "least-loaded", "rssi", "rssi-hysteresis"]


@pytest.mark.parametrize(("duplex", "relay_relay"), [("half", False), ("full", False), ("half", True)])
def test_the_optimum_within_limits_equals_brute_force(duplex, relay_relay):
    for seed in range(100):
        problem = limited_problem(seed, duplex, relay_relay)
        optimum, (served, utility) = find_optimum(problem), brute_force(problem)
        assert problem.fits(optimum.assignment)
        assert optimum.is_exact
        assert (optimum.served, optimum.utility) == (served, pytest.approx(utility, abs=1e-6)), seed
        assert measure_gap(problem, optimum.assignment).value == pytest.approx(0 if served else 1, abs=1e-6)


@pytest.mark.parametrize("name", WITH_RELAYS + WITHOUT_RELAYS)
def test_each_policy_fits_the_limits_serves_the_most_and_then_stays(name):
    for seed in range(50):
        problem = limited_problem(seed)
        usable = problem if name in WITH_RELAYS else problem.replace(client_relay_mbps=0)
        policy = make_policy(name)
        answer = decide(policy, problem)
        assert problem.fits(answer), seed
        assert problem.evaluate(answer).served == brute_force(usable)[0], seed
        for _ in range(3):
            before, answer = answer, decide(policy, problem.replace(current=answer))
        assert answer == before, seed


def test_a_chain_of_moves_makes_room_and_nobody_else_moves():
    # c1 reaches only ap1, where c2 is; c2 can go to ap2, where c3 is; c3 can go to ap3. c4 has no part in it.
    rates = [[9, 0, 0, 0], [9, 1, 0, 0], [0, 9, 1, 0], [0, 0, 9, 1]]
    problem = Problem(rates, max_stations=1)
    assert make_room(problem, Assignment([-1, 0, 1, 3])) == Assignment([0, 1, 2, 3])


@pytest.mark.parametrize("name", WITH_RELAYS + WITHOUT_RELAYS + ["none"])
def test_a_served_station_is_not_dropped_for_a_faster_one(name):
    problem = Problem([[4000], [400]], max_stations=1, current=Assignment([-1, 0]))
    assert decide(make_policy(name), problem) == problem.current


def test_none_takes_the_strongest_ap_that_has_room():
    problem = Problem([[9, 1], [9, 2], [9, 3]], max_stations=1)
    assert decide(make_policy("none"), problem) == Assignment([0, 1, -1])


def test_the_evaluator_counts_those_beyond_a_limit_as_unserved():
    problem = Problem([[100], [200], [0]], [[400]], [[0], [0], [400]], max_stations=2)
    everybody = Assignment([0, 0, -1], [0], [-1, -1, 0])
    with pytest.warns(SixtyhopWarning, match="max_stations: r1, c3"):
        assert problem.evaluate(everybody).throughput_mbps.tolist() == [50, 100, 0, 0]
    with_members = problem.replace(current=Assignment([-1, -1, -1], [0], [-1, -1, 0]))
    assert with_members.evaluate(everybody, quiet=True).throughput_mbps.tolist() == [0, 0, 100, 200]


def test_a_finite_demand_is_not_counted_for_a_station_that_has_no_place():
    problem = Problem([[100], [100]], max_stations=1, demand_mbps=[5, 5])
    assert measure_gap(problem, Assignment([0, -1])).reference_geomean_mbps == pytest.approx(5)


def test_limits_are_checked():
    with pytest.raises(InputError, match="max_stations holds -1"):
        Problem([[1]], max_stations=-1)
    with pytest.raises(InputError, match="max_stations"):
        dual_bound(Problem([[1], [1]], max_stations=1), np.zeros(1))
