"""The dual of the association problem: its value at any AP prices bounds the optimum from above."""

import numpy as np
from numpy.typing import ArrayLike

from sixtyhop.association.model.assignment import NONE, Assignment, best_column
from sixtyhop.association.model.closed_forms import log_rate, pair_benefit
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.solvers.columns import columns_of
from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.errors import InputError


def best_response(problem: Problem, prices: ArrayLike) -> Assignment:
    """The assignment that serves the most and, of those, has the highest benefit less AP prices."""
    from scipy.optimize import linear_sum_assignment

    if problem.relay_relay_mbps is not None:
        raise InputError("prices cannot pair relays with relays", "Use find_optimum, which has its own bound")
    price, clients = _checked(problem, prices), problem.clients
    net = log_rate(problem.station_ap_mbps) - price
    ap, alone = best_column(net), net.max(axis=1, initial=-np.inf)
    pair, pair_ap = np.full((clients, problem.relays), -np.inf), np.full((clients, problem.relays), NONE)
    for index in range(problem.aps):
        near = np.flatnonzero(problem.relay_ap_mbps[:, index])
        value = pair_benefit(
            problem.client_relay_mbps[:, near], problem.relay_ap_mbps[near, index], problem.duplex
        )
        value -= 2 * price[index]
        pair_ap[:, near] = np.where(value > pair[:, near], index, pair_ap[:, near])
        pair[:, near] = np.maximum(value, pair[:, near])
    alone = np.where(ap >= 0, alone, 0.0)
    usable = pair_ap >= 0
    gain = np.where(usable, pair - alone[:clients, None] - alone[clients:], 0.0)
    # Serving one more station outweighs any rearrangement of the others.
    service = 1 + 2 * np.abs(gain).max(axis=0, initial=0).sum()
    gain = np.maximum(gain + service * (usable & (ap[:clients, None] < 0)), 0)
    relay = np.full(problem.stations, NONE)
    for client, helper in zip(*linear_sum_assignment(gain, maximize=True), strict=True):
        if gain[client, helper] > 0:
            relay[client], ap[clients + helper] = helper, pair_ap[client, helper]
    return problem.in_force(Assignment.of_stations(clients, ap, relay))


def value_at_prices(problem: Problem, assignment: Assignment, prices: ArrayLike) -> float:
    """The benefits of an assignment's units, less the AP prices that they pay."""
    units = columns_of(problem, problem.in_force(assignment))
    return float(units.benefit.sum() - units.loads(problem.aps) @ _checked(problem, prices))


def dual_bound(problem: Problem, prices: ArrayLike) -> float:
    """sum_k exp(price_k - 1) plus the best response's value: at least the optimum's utility."""
    if problem.has_limits:
        raise InputError(
            "these prices know nothing of max_stations", "Use find_optimum, which has its own bound"
        )
    value = value_at_prices(problem, best_response(problem, prices), prices)
    return value + float(np.exp(_checked(problem, prices) - 1).sum())


def _checked(problem: Problem, prices: ArrayLike) -> FloatArray:
    price = np.asarray(prices, dtype=float)
    if price.shape != (problem.aps,) or not np.isfinite(price).all():
        raise InputError("these are not AP prices", f"Give {problem.aps} finite numbers")
    return price
