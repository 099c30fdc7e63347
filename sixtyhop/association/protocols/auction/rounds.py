"""One auction at fixed AP prices, in lock-step and on arrays. Tests hold it equal to the agents."""

from collections.abc import Sequence
from typing import Final

import attrs
import numpy as np

from sixtyhop.association.distributed.wire import PRICE_SCALE, to_fixed
from sixtyhop.association.model.assignment import NONE, Assignment
from sixtyhop.association.model.closed_forms import log_rate, pair_benefit
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.protocols.auction.stations import Rules
from sixtyhop.association.protocols.levels import levels_of, pair_benefits
from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.core.errors import InputError

_MISSING: Final = -(2**30)
_MOST_PAIRS: Final = 500_000_000  # 2 GB


@attrs.frozen(eq=False)
class PriceRound:
    """The outcome of one auction. Prices and values are in natural-log units.

    prices    (K,) the AP prices that it ran at.
    premiums  (N,) each relay's final price, less its worth alone.
    rounds    of bids. `capped` says that `max_rounds` ended it, so that its guarantee does not hold.
    messages  bids, and answers to bidders and to the evicted.
    values    if asked for: the served units' benefits less the AP prices they pay, at the start and after
              each round.
    """

    prices: FloatArray
    assignment: Assignment
    premiums: FloatArray
    rounds: int
    bids: int
    messages: int
    capped: bool
    values: tuple[float, ...] = ()


class LockStepAuction:
    """The auction for one problem's relays, on arrays in place of agents."""

    def __init__(self, problem: Problem, rules: Rules, max_rounds: int, broadcast: bool) -> None:
        self._problem = problem
        self._rules = rules
        self._max_rounds = max_rounds
        self._broadcast = broadcast
        self._client_ap = np.where(problem.client_ap_mbps > 0, levels_of(problem.client_ap_mbps), _MISSING)
        self._relay_ap = np.where(problem.relay_ap_mbps > 0, levels_of(problem.relay_ap_mbps), _MISSING)
        relays = problem.relays if rules.relaying else 0
        if problem.aps * problem.clients * relays > _MOST_PAIRS:
            raise InputError(
                f"{problem.clients} clients, {relays} relays and {problem.aps} APs are too many for the auction",
                f"Their product may be {_MOST_PAIRS:,} at most. Split the site, or use another policy",
            )
        access = levels_of(problem.client_relay_mbps[:, :relays])
        self._pairs = np.empty((problem.aps, problem.clients, relays), np.int32)
        for ap, backhaul in enumerate(self._relay_ap[:relays].T):
            exists = (problem.client_relay_mbps[:, :relays] > 0) & (backhaul > _MISSING)
            self._pairs[ap] = np.where(exists, pair_benefits(access, backhaul, problem.duplex), _MISSING)

    def run(self, ap_prices: Sequence[float], *, trace: bool = False) -> PriceRound:
        prices = np.array([to_fixed(price) for price in ap_prices], np.int64)
        gains = self._gains(prices)
        clients, relays = gains.shape
        epsilon = self._rules.epsilon
        premiums, holders = np.zeros(relays, np.int64), np.full(relays, NONE)
        copies = np.zeros((0 if self._broadcast else clients, relays), np.int64)
        free = np.arange(clients if relays else 0)
        rounds = bids = messages = 0
        values = [self._value(prices, holders)] if trace else []
        while len(free):
            nets = gains[free] - (premiums if self._broadcast else copies[free])
            rows, wanted = np.arange(len(free)), nets.argmax(axis=1)
            keen = nets[rows, wanted] > 0
            nets[rows, wanted] = 0
            free, wanted, second = free[keen], wanted[keen], nets.max(axis=1)[keen]
            bids, messages = bids + len(free), messages + len(free)
            if not len(free) or rounds == self._max_rounds:
                break
            amounts = gains[free, wanted] - second + epsilon
            order = np.lexsort((free, -amounts, wanted))
            highest = order[np.concatenate([[True], wanted[order[1:]] != wanted[order[:-1]]])]
            winners = highest[amounts[highest] >= premiums[wanted[highest]] + epsilon]
            sold = wanted[winners]
            former = holders[sold]
            evicted = former[former != NONE]
            holders[sold], premiums[sold] = free[winners], amounts[winners]
            if not self._broadcast:
                copies[free, wanted] = premiums[wanted]
                copies[evicted, sold[former != NONE]] = premiums[sold[former != NONE]]
            rounds, messages = rounds + 1, messages + len(free) + len(evicted)
            free = np.concatenate([np.delete(free, winners), evicted])
            if trace:
                values.append(self._value(prices, holders))
        all_premiums = np.zeros(self._problem.relays)
        all_premiums[:relays] = premiums / PRICE_SCALE
        assignment = self._assignment(prices, holders)
        capped = bool(len(free))
        return PriceRound(
            prices / PRICE_SCALE, assignment, all_premiums, rounds, bids, messages, capped, tuple(values)
        )

    def _gains(self, prices: IntArray) -> IntArray:
        pairs = np.full(self._pairs.shape[1:], _MISSING, np.int32)
        for benefits, price in zip(self._pairs, prices.tolist(), strict=True):
            np.maximum(pairs, benefits - 2 * price, out=pairs)
        direct = (self._client_ap - prices).max(axis=1, initial=_MISSING)
        direct[direct < _MISSING // 2] = -self._rules.penalty
        alone = (self._relay_ap - prices).max(axis=1, initial=_MISSING)[: pairs.shape[1]]
        return np.where(pairs > _MISSING // 2, pairs - alone - direct[:, None], 0)

    def _assignment(self, prices: IntArray, holders: IntArray) -> Assignment:
        client_ap, relay_ap = _best_ap(self._client_ap - prices), _best_ap(self._relay_ap - prices)
        relays = np.flatnonzero(holders != NONE)
        clients = holders[relays]
        client_ap[clients] = relay_ap[relays] = _best_ap(self._pairs[:, clients, relays].T - 2 * prices)
        client_relay = np.full(len(client_ap), NONE)
        client_relay[clients] = relays
        return Assignment(client_ap, relay_ap, client_relay)

    def _value(self, prices: IntArray, holders: IntArray) -> float:
        problem, found = self._problem, self._assignment(prices, holders)
        ap = found.station_ap
        served = np.flatnonzero(ap != NONE)
        benefits = np.zeros(problem.stations)
        benefits[served] = log_rate(problem.station_ap_mbps[served, ap[served]])
        relays = np.flatnonzero(holders != NONE)
        access = problem.client_relay_mbps[holders[relays], relays]
        backhaul = problem.relay_ap_mbps[relays, found.relay_ap[relays]]
        benefits[holders[relays]] = pair_benefit(access, backhaul, problem.duplex)
        benefits[problem.clients + relays] = 0
        return float(benefits.sum() - prices[ap[served]].sum() / PRICE_SCALE)


def _best_ap(values: IntArray) -> IntArray:
    if not values.size:
        return np.full(len(values), NONE)
    return np.where(values.max(axis=1) > _MISSING // 2, values.argmax(axis=1), NONE)
