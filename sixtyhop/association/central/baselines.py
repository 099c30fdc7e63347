"""The simple policies that others are compared with."""

from typing import Any

import attrs
import numpy as np

from sixtyhop.association.model.assignment import NONE, Assignment, best_column
from sixtyhop.association.model.closed_forms import log_rate
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.model.rates import REACH_SNR_DB
from sixtyhop.association.policy import Policy
from sixtyhop.association.solvers.room import make_room
from sixtyhop.core.arrays import BoolArray, FloatArray, IntArray
from sixtyhop.core.settings import Settings, setting


def strength_db(problem: Problem) -> FloatArray:
    """(M + N, K) SNRs, -inf for no link. A station that lacks the SNR of a link has its rates, in dB."""
    exists, snr = problem.station_ap_mbps > 0, problem.station_ap_snr_db
    by_rate: FloatArray = log_rate(problem.station_ap_mbps) * (10 / np.log(10))
    if snr is None:
        return by_rate
    has_snrs = (np.isfinite(snr) | ~exists).all(axis=1, keepdims=True)
    return np.where(has_snrs & exists, snr, by_rate)


def strongest_ap(problem: Problem) -> IntArray:
    """(M + N,) the first of equals; -1 for a station without a link to an AP."""
    return best_column(strength_db(problem))


def working_paths(problem: Problem) -> tuple[IntArray, IntArray]:
    """Each station's current AP and relay, -1 where it has no path that still works."""
    if problem.current is None:
        return np.full(problem.stations, NONE), np.full(problem.stations, NONE)
    working = problem.admitted(problem.current, quiet=True)
    return working.station_ap, working.station_relay


def _in_reach(rate: FloatArray, snr_db: FloatArray | None) -> BoolArray:
    """Shannon rates are never 0, so reach goes by SNR where that is known."""
    return rate > 0 if snr_db is None else (rate > 0) & ((snr_db >= REACH_SNR_DB) | np.isinf(snr_db))


def _direct(problem: Problem, ap: IntArray) -> Assignment:
    """These APs, and where they are full the next strongest."""
    wanted = Assignment.of_stations(problem.clients, ap)
    return make_room(problem, wanted, use_relays=False, merit=strength_db(problem))


class Rssi(Policy):
    """The strongest AP, without relays: the paper's RSSI."""

    def decide(self, problem: Problem) -> Assignment:
        return _direct(problem, strongest_ap(problem))


class Keep(Policy):
    """Every station keeps its path. One without a working path takes the strongest AP that has room."""

    def decide(self, problem: Problem) -> Assignment:
        strength, (ap, relay) = strength_db(problem), working_paths(problem)
        room = problem.max_stations - np.bincount(ap[ap >= 0], minlength=problem.aps)
        for station in np.flatnonzero(ap < 0):
            ap[station] = best_column(np.where(room > 0, strength[[station]], -np.inf))[0]
            room -= np.arange(problem.aps) == ap[station]
        return Assignment.of_stations(problem.clients, ap, relay)


@attrs.frozen(kw_only=True, slots=False)
class HysteresisParameters(Settings):
    margin_db: float = setting(3.0, "How much stronger another AP must be", unit="dB", low=0, high=100)
    time_to_trigger_s: float = setting(0.2, "How long it must stay that much stronger", unit="s", low=0)


class RssiHysteresis(Policy):
    """The strongest AP, once it has led by a margin for a time. A station without a link moves at once."""

    Parameters = HysteresisParameters

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._leading_since_s: dict[tuple[str, int, int], float] = {}

    def decide(self, problem: Problem) -> Assignment:
        strength = strength_db(problem)
        now, relay = working_paths(problem)
        stays = (now >= 0) & (relay < 0)
        ap = np.where(stays, now, strongest_ap(problem))
        leading_since_s = {}
        for station in np.flatnonzero(stays):
            lead = strength[station] - strength[station, now[station]]
            for rival in sorted(np.flatnonzero(lead > self.params.margin_db), key=lambda k: (lead[k], -k)):
                key = (problem.station_names[station], int(now[station]), int(rival))
                leading_since_s[key] = self._leading_since_s.get(key, problem.time_s)
                if problem.time_s - leading_since_s[key] >= self.params.time_to_trigger_s - 1e-9:
                    ap[station] = rival
        self._leading_since_s = leading_since_s
        return _direct(problem, ap)


class LeastLoaded(Policy):
    """In turn, each station joins the AP in reach that has the fewest stations, or the strongest of those.

    A station that has an AP leaves it only for one with at least two stations fewer. No relays.
    """

    def decide(self, problem: Problem) -> Assignment:
        strength, fallback = strength_db(problem), strongest_ap(problem)
        reach = _in_reach(problem.station_ap_mbps, problem.station_ap_snr_db)
        ap, relay = working_paths(problem)
        ap[relay >= 0] = NONE
        loads = np.bincount(ap[ap >= 0], minlength=problem.aps)
        for station in np.flatnonzero(fallback >= 0):
            choices = np.flatnonzero(reach[station]) if reach[station].any() else fallback[[station]]
            is_full = loads >= problem.max_stations
            best = choices[np.lexsort((-strength[station, choices], loads[choices], is_full[choices]))[0]]
            if (now := ap[station]) >= 0:
                if loads[best] + 2 > loads[now] or is_full[best]:
                    continue
                loads[now] -= 1
            ap[station] = best
            loads[best] += 1
        return _direct(problem, ap)


class Random(Policy):
    """A random peer in reach: an AP, or for a client also a free relay. The paper's RAND.

    A station keeps a path that works. One with no peer in reach takes the strongest AP, if it has any link.
    """

    def decide(self, problem: Problem) -> Assignment:
        clients, fallback = problem.clients, strongest_ap(problem)
        ap_reach = _in_reach(problem.station_ap_mbps, problem.station_ap_snr_db)
        relay_reach = _in_reach(problem.client_relay_mbps, problem.client_relay_snr_db)
        ap, relay = working_paths(problem)
        is_free = (fallback[clients:] >= 0) & ~np.isin(np.arange(problem.relays), relay)
        for station in problem.rng.permutation(np.flatnonzero(ap < 0)):
            helpers = relay_reach[station] & is_free if station < clients else np.zeros(0, dtype=bool)
            peers = np.flatnonzero(np.concatenate([ap_reach[station], helpers]))
            peer = problem.rng.choice(peers) if len(peers) else fallback[station]
            if peer < problem.aps:
                ap[station] = peer
            else:
                relay[station] = peer - problem.aps
                is_free[relay[station]] = False
        return make_room(problem, Assignment.of_stations(clients, ap, relay))
