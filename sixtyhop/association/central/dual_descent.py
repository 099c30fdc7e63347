"""`dual-descent`: K. Shen and W. Yu's dual coordinate descent (IEEE JSAC 32(6), 2014). It uses no relays.

The dual is g(prices) = sum_s max_k (ln c_sk - price_k) + sum_k exp(price_k - 1). Each AP in turn sets its
price to the exact minimiser of g, so there is no step size.
"""

from typing import Final

import attrs
import numpy as np

from sixtyhop.association.central.baselines import working_paths
from sixtyhop.association.model.assignment import NONE, Assignment
from sixtyhop.association.model.closed_forms import log_rate
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.policy import Policy
from sixtyhop.association.solvers.room import make_room
from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.settings import Settings, setting

_TIE: Final = 1e-9


@attrs.frozen(kw_only=True, slots=False)
class DualDescentParameters(Settings):
    max_sweeps: int = setting(200, "Most times that each AP sets its price", low=1, high=1e6)


class DualDescent(Policy):
    """AP prices by exact coordinate descent on the dual, without relays (Shen and Yu)."""

    Parameters = DualDescentParameters

    def decide(self, problem: Problem) -> Assignment:
        linked = problem.station_ap_mbps > 0
        stations, aps = np.flatnonzero(linked.any(axis=1)), np.flatnonzero(linked.any(axis=0))
        ap = np.full(problem.stations, NONE)
        if len(stations):
            benefit = log_rate(problem.station_ap_mbps[stations][:, aps])
            prices = self._descend(benefit)
            net = benefit - prices
            is_best = net >= net.max(axis=1, keepdims=True) - _TIE
            room, now = np.exp(prices - 1), working_paths(problem)[0]
            # Exact minimisers leave stations indifferent. They go where an AP is furthest below its target.
            for row in np.argsort(is_best.sum(axis=1), kind="stable"):
                stays = (aps == now[stations[row]]) & (room > 0.5)
                choice = np.where(is_best[row], np.where(stays, np.inf, room), -np.inf).argmax()
                room[choice] -= 1
                ap[stations[row]] = aps[choice]
        return make_room(problem, Assignment.of_stations(problem.clients, ap), use_relays=False)

    def _descend(self, benefit: FloatArray) -> FloatArray:
        stations, aps = benefit.shape
        prices = np.full(aps, 1 + np.log(stations / aps))
        for _ in range(self.params.max_sweeps):
            before = prices.copy()
            for ap in range(aps):
                prices[ap] = minimising_price(benefit, prices, ap)
            if np.abs(prices - before).max() < _TIE / 10:
                break
        return prices


def minimising_price(benefit: FloatArray, prices: FloatArray, ap: int) -> float:
    """The highest price p at which at least exp(p - 1) stations still want this AP."""
    net = benefit[np.isfinite(benefit[:, ap])] - prices
    own = net[:, ap] + prices[ap]
    net[:, ap] = -np.inf
    most_each_would_pay = np.sort(own - net.max(axis=1))[::-1]
    return float(np.minimum(most_each_would_pay, 1 + np.log(np.arange(1, len(own) + 1))).max())
