import numpy as np
import pytest
from scipy.optimize import minimize

from sixtyhop.association import Assignment, Problem
from sixtyhop.association.model.evaluation import jain_index
from sixtyhop.core.errors import InputError, SixtyhopWarning

RELAYED = Assignment([0, -1], [0], [-1, 0])


def test_closed_forms_by_hand():
    half = Problem([[300], [0]], [[600]], [[0], [200]])
    assert half.evaluate(RELAYED).throughput_mbps == pytest.approx([100, 50, 200])
    full = half.replace(duplex="full").evaluate(RELAYED)
    assert full.throughput_mbps == pytest.approx([100, 400 / 3, 800 / 3])
    assert full.assignment.client_ap.tolist() == [0, 0]
    assert full.loads.tolist() == [3]


def numerical_throughputs(direct, access, backhaul, demand, duplex):
    """A direct client, a relayed one and its relay share one AP. The variables are their log throughputs."""

    def time_left(logs):
        alone, client, relay = np.exp(logs)
        first, second = client / access, (client + relay) / backhaul
        return 1 - alone / direct - np.array([first + second] if duplex == "half" else [first, second])

    result = minimize(
        lambda logs: -logs.sum(),
        np.full(3, -6.0),
        jac=lambda logs: -np.ones(3),
        bounds=[(-20, min(5, np.log(most))) for most in demand],
        constraints={"type": "ineq", "fun": time_left},
        method="SLSQP",
        options={"ftol": 1e-12, "maxiter": 500},
    )
    return np.exp(result.x)


@pytest.mark.parametrize("duplex", ["half", "full"])
@pytest.mark.parametrize("saturated", [True, False])
def test_shares_equal_a_numerical_optimisers(duplex, saturated):
    rng = np.random.default_rng(1)
    for _ in range(80):
        direct, access, backhaul = np.exp(rng.normal(0, 1, 3))
        demand = np.where(saturated | (rng.random(3) < 0.3), np.inf, np.exp(rng.normal(-1.5, 1, 3)))
        problem = Problem([[direct], [0]], [[backhaul]], [[0], [access]], duplex=duplex, demand_mbps=demand)
        evaluation = problem.evaluate(RELAYED)
        expected = numerical_throughputs(direct, access, backhaul, demand, duplex)
        assert evaluation.throughput_mbps == pytest.approx(expected, rel=1e-4)
        assert evaluation.share.sum() <= 1 + 1e-9
        if saturated:
            assert evaluation.share == pytest.approx([1 / 3] * 3)


def test_time_that_one_station_does_not_need_goes_to_the_others():
    evaluation = Problem([[100], [100]], demand_mbps=[10, np.inf]).evaluate(Assignment([0, 0]))
    assert evaluation.throughput_mbps == pytest.approx([10, 90])


def test_missing_links_and_unserved_relays_leave_stations_unserved():
    problem = Problem([[5, 0], [5, 5], [5, 5]], [[0, 5]], [[5], [5], [5]])
    with pytest.warns(SixtyhopWarning, match="c1, c2, r1"):
        evaluation = problem.evaluate(Assignment([1, 0, 0], [0], [-1, 0, -1]))
    assert evaluation.assignment == Assignment([-1, -1, 0], [-1])
    assert evaluation.geomean_mbps == pytest.approx(5)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"client_ap": [0]}, "1 entries, but there are 2 clients"),
        ({"client_ap": [[0, 0]]}, "shape"),
        ({"client_ap": [[0], [0, 0]]}, "ragged"),
        ({"client_ap": [0, 1]}, r"client_ap\[1\] is 1"),
        ({"client_ap": [0, -2]}, "is -2"),
        ({"client_ap": [0, 0.5]}, "not indices"),
        ({"client_ap": [0, np.nan]}, "not indices"),
        ({"client_ap": [0, None]}, "not indices"),
        ({"client_ap": [True, False]}, "not indices"),
        ({"client_relay": [1, 1]}, "two clients, 0 and 1, on relay 1"),
        ({"client_relay": [0, -1], "relay_relay": [1, -1]}, "two hops"),
        ({"relay_relay": [0, -1]}, "two hops"),
        ({"backup_ap": [0, 0, 0]}, "3 entries"),
        ({"backup_relay": [0, 0]}, "two clients"),
        ({"backup_relay": [-1, -1, 1, -1]}, "direct backup"),
    ],
)
def test_a_broken_contract(fields, message):
    problem = Problem([[1], [1]], [[1], [1]], np.ones((2, 2)))
    with pytest.raises(InputError, match=message):
        problem.evaluate(Assignment(**{"client_ap": [0, 0], "relay_ap": [0, 0], **fields}))


@pytest.mark.parametrize(
    "fields",
    [
        {"client_ap_mbps": [1, 2]},
        {"client_ap_mbps": [[1], [1, 2]]},
        {"client_ap_mbps": [[-1]]},
        {"client_ap_mbps": [[np.nan]]},
        {"client_ap_mbps": [[np.inf]]},
        {"relay_ap_mbps": [[1, 1]]},
        {"client_ap_los": 1.5},
        {"client_ap_snr_db": np.nan},
        {"client_names": ["a", "b"]},
        {"demand_mbps": 0},
        {"duplex": "simplex"},
        {"current": Assignment([3])},
    ],
)
def test_a_bad_problem(fields):
    with pytest.raises(InputError):
        Problem(**{"client_ap_mbps": [[1]], **fields})


def test_a_policy_cannot_change_the_problem():
    rates = np.ones((1, 1))
    problem = Problem(rates)
    rates[0, 0] = 2
    assert problem.client_ap_mbps[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        problem.client_ap_mbps[0, 0] = 3


def test_jain_index():
    assert [jain_index(values) for values in ([2, 2], [4, 0, 0, 0], [1, 3])] == [1, 0.25, 0.8]
