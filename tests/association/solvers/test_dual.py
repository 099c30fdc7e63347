import numpy as np
import pytest

from sixtyhop.association.solvers.dual import best_response, dual_bound, value_at_prices
from sixtyhop.association.solvers.optimum import find_optimum
from sixtyhop.core.errors import InputError
from sixtyhop.core.random import Streams
from sixtyhop.scenarios.paper.drops import draw_drop
from tests.association.cases import brute_force, partitions, small_problem


@pytest.mark.parametrize("duplex", ["half", "full"])
def test_the_best_response_is_exact_and_its_value_bounds_the_optimum(duplex):
    for seed in range(150):
        problem = small_problem(seed, duplex, most=(3, 2, 3))
        prices = np.random.default_rng(seed).normal(1.5, 2, problem.aps)
        listed = prices.tolist()
        expected = max(
            (sum(loads), value - sum(n * price for n, price in zip(loads, listed, strict=True)))
            for value, loads in partitions(problem)
        )
        response = best_response(problem, prices)
        found = problem.evaluate(response).served, value_at_prices(problem, response, prices)
        assert found == pytest.approx(expected)
        assert dual_bound(problem, prices) >= brute_force(problem)[1] - 1e-9


def test_the_bound_is_tight_at_the_optimums_prices():
    problem = draw_drop(Streams()).problem()
    optimum = find_optimum(problem)
    assert 0 <= dual_bound(problem, optimum.ap_prices) - optimum.utility < 1e-3 * problem.stations


def test_bad_prices():
    with pytest.raises(InputError, match="not AP prices"):
        dual_bound(small_problem(0), [np.nan])
