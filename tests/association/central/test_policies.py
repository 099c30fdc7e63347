import warnings

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from sixtyhop.association import Assignment, Problem, decide, make_policy
from sixtyhop.association.central import optimal
from sixtyhop.association.central.dual_descent import minimising_price
from sixtyhop.association.solvers.gap import measure_gap
from sixtyhop.core.errors import SixtyhopWarning
from sixtyhop.core.random import Streams
from sixtyhop.scenarios.paper.drops import draw_drop
from tests.association.cases import small_problem

CENTRAL = ["random", "rssi", "rssi-hysteresis", "least-loaded", "dual-descent", "optimal", "none"]


def aps(name, problem):
    return decide(make_policy(name), problem).station_ap.tolist()


@pytest.mark.parametrize("name", CENTRAL)
def test_no_station_is_put_on_a_missing_link_as_links_come_and_go(name):
    for seed in range(25):
        problem, policy, rng = small_problem(seed), make_policy(name), np.random.default_rng(seed)
        current = None
        for step in range(3):
            rates = {
                field: getattr(problem, field) * (rng.random(getattr(problem, field).shape) > 0.3)
                for field in ("client_ap_mbps", "relay_ap_mbps", "client_relay_mbps")
            }
            now = problem.replace(**rates, current=current, time_s=step)
            with warnings.catch_warnings(action="error"):
                current = decide(policy, now)
            assert (current.station_ap >= 0)[now.station_ap_mbps.any(axis=1)].all()


@pytest.mark.parametrize("name", CENTRAL)
def test_nobody_moves_while_nothing_changes(name):
    problem, policy = draw_drop(Streams(), 30).problem(), make_policy(name)
    settled = decide(policy, problem.replace(current=decide(policy, problem)))
    assert decide(policy, problem.replace(current=settled, time_s=1.0)) == settled


def test_rssi_ranks_by_signal_then_by_rate_and_ties_go_to_the_first():
    rates = [[9, 9, 9], [1, 9, 9], [9, 1, 0], [0, 0, 0]]
    snrs = [[20, 30, 30], [40, -np.inf, 5], [1, 2, 50], [0, 0, 0]]
    assert aps("rssi", Problem(rates, client_ap_snr_db=snrs)) == [1, 1, 1, -1]
    assert aps("rssi", Problem(rates)) == [0, 1, 0, -1]


def test_hysteresis_needs_the_margin_for_the_whole_time():
    policy, current, seen = make_policy("rssi-hysteresis"), Assignment([0]), []
    for step, lead_db in enumerate([2.9, 2.9, 2.9, 4, 4, 1, 4, 4, 4, -2]):
        problem = Problem([[1, 1]], client_ap_snr_db=[[10, 10 + lead_db]], current=current, time_s=step / 10)
        current = decide(policy, problem)
        seen.append(current.client_ap[0])
    assert seen == [0] * 8 + [1, 1]


def test_least_loaded_evens_out_the_loads_within_reach():
    assert aps("least-loaded", Problem([[1, 2]] * 4)) == [1, 0, 1, 0]
    assert aps("least-loaded", Problem([[1, 2]] * 3, current=Assignment([1, 1, 1]))) == [0, 1, 1]
    assert aps("least-loaded", Problem([[1, 2]] * 2, client_ap_snr_db=[[-9, 5]] * 2)) == [1, 1]


def test_random_is_uniform_over_the_peers_in_reach():
    problem = Problem([[1, 1, 1]], [[1, 0, 0]], [[1]], client_ap_snr_db=[[5, 5, -2]])
    answers = [decide(make_policy("random"), problem) for _ in range(600)]
    peers = [3 if answer.client_relay[0] == 0 else answer.client_ap[0] for answer in answers]
    assert np.bincount(peers) == pytest.approx([200, 200, 0, 200], abs=40)


def test_none_keeps_what_works():
    assert aps("none", Problem([[1, 9], [0, 9]], current=Assignment([0, 0]))) == [0, 1]
    assert aps("none", Problem([[1, 9]])) == [1]


def test_each_step_of_dual_descent_is_the_exact_minimiser():
    rng = np.random.default_rng(1)
    for _ in range(30):
        benefit, prices = rng.normal(size=(12, 3)), rng.normal(2, 0.5, 3)
        benefit[:3, 1:] = benefit[3:5, 0] = -np.inf

        def dual(price, benefit=benefit, prices=prices):
            return (benefit - [price, *prices[1:]]).max(axis=1).sum() + np.exp(price - 1)

        assert dual(minimising_price(benefit, prices, 0)) <= minimize_scalar(dual).fun + 1e-9


def test_dual_descent_nears_the_optimum_without_relays():
    for problem in (Problem(draw_drop(Streams()).problem().station_ap_mbps), Problem(np.ones((12, 3)))):
        assert measure_gap(problem, decide(make_policy("dual-descent"), problem)).value < 1e-3


def test_optimal_solves_an_unchanged_problem_once_and_keeps_an_equal_optimum(monkeypatch):
    calls, solve = [], optimal.find_optimum
    monkeypatch.setattr(optimal, "find_optimum", lambda *args, **kw: calls.append(1) or solve(*args, **kw))
    policy, problem = make_policy("optimal"), Problem(np.ones((2, 2)))
    for current in (Assignment([0, 1]), Assignment([1, 0])):
        assert decide(policy, problem.replace(current=current)) == current
    assert len(calls) == 1


def test_optimal_says_when_it_has_no_proof():
    with pytest.warns(SixtyhopWarning, match="not proven"):
        decide(make_policy("optimal", {"max_columns": 1}), Problem([[0, 0]], [[4, 4]], [[4]]))
