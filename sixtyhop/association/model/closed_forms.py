"""The closed forms of proportional fairness, for a lone station and for a client with its relay.

With n stations under an AP, each gets its *effective rate* divided by n. A unit's *benefit* is the sum of
the logarithms of its members' effective rates, and the objective is sum(benefits) - sum_k n_k ln n_k.
Every function takes scalars or arrays that broadcast. A rate of 0 is a missing link.
"""

from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from sixtyhop.core.arrays import FloatArray

DUPLEX_MODES: Final = ("half", "full")


def log_rate(rate: ArrayLike) -> FloatArray:
    """The benefit of a lone station: -inf over a missing link."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.asarray(rate, dtype=float)))


def pair_rates(access: ArrayLike, backhaul: ArrayLike, duplex: str) -> tuple[FloatArray, FloatArray]:
    """The effective rates of a client and its relay, from the client-relay and relay-AP rates."""
    first, second = np.broadcast_arrays(np.asarray(access, dtype=float), np.asarray(backhaul, dtype=float))
    if duplex == "full":
        client = np.minimum(first, second / 2)
        return 2 * client, 2 * (second - client)
    total = first + second
    return first * (second / np.where(total > 0, total, 1.0)), second


def pair_benefit(access: ArrayLike, backhaul: ArrayLike, duplex: str) -> FloatArray:
    client, relay = pair_rates(access, backhaul, duplex)
    return log_rate(client) + log_rate(relay)


def load_cost(load: ArrayLike) -> FloatArray:
    """n ln n, which is 0 at n = 0."""
    count = np.asarray(load, dtype=float)
    return np.asarray(count * np.log(np.where(count > 0, count, 1.0)))


def marginal_cost(load: ArrayLike) -> FloatArray:
    """What an AP's n-th station adds to n ln n."""
    count = np.asarray(load, dtype=float)
    return load_cost(count) - load_cost(count - 1)
