import numpy as np
import pytest

from sixtyhop.association import Assignment, Problem, decide, make_policy
from sixtyhop.association.roles import acts_as_client, decide_with_roles
from sixtyhop.association.solvers.gap import measure_gap
from tests.association.cases import small_problem

BETWEEN = np.full((2, 2), 4000)


@pytest.mark.parametrize("policy", ["auction", "market", "optimal"])
def test_a_weak_relay_goes_through_a_strong_one(policy):
    problem = Problem([[4000]], [[10], [4000]], relay_relay_mbps=BETWEEN)
    assert decide(make_policy(policy), problem) == Assignment([0], [0, 0], relay_relay=[1, -1])


def test_a_relay_that_a_client_depends_on_stays_a_relay():
    problem = Problem([[0]], [[10], [4000]], [[100, 0]], relay_relay_mbps=BETWEEN)
    assert not acts_as_client(problem).any()


def test_the_rule_loses_little_and_never_serves_fewer_than_without_it():
    gaps = []
    for seed in range(60):
        problem = small_problem(seed, "full", relay_relay=True, most=(3, 5, 2))
        ruled = decide_with_roles(make_policy("optimal").decide, problem)
        plain = decide(make_policy("optimal"), problem.replace(relay_relay_mbps=None))
        assert problem.evaluate(ruled).served >= problem.evaluate(plain).served
        gaps.append([measure_gap(problem, one).value for one in (ruled, plain)])
    with_rule, without = np.mean(gaps, axis=0)
    assert with_rule < without / 2
