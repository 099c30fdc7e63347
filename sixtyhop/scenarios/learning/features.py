"""What a learner sees of a `Problem`, and what its choices make of one.

The *peers* are the K APs and then the N relays. A choice is 0 to stay, or 1 + the number of a peer.
"""

from typing import Any, Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sixtyhop.association.central.baselines import Keep, working_paths
from sixtyhop.association.distributed.in_memory.world import InMemoryNetwork
from sixtyhop.association.model.assignment import NONE, Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.core.errors import InputError

Observation: TypeAlias = dict[str, NDArray[Any]]

STAY: Final = 0
#: The last axis of an observation, with the bounds of each entry.
FEATURE_BOUNDS: Final = {
    "rate_mbps": (0.0, 4e4),
    "snr_db": (-50.0, 150.0),
    "in_use": (0.0, 1.0),
    "load": (0.0, 1e4),
    "onward_mbps": (0.0, 4e4),
    "taken": (0.0, 1.0),
}
FEATURES: Final = tuple(FEATURE_BOUNDS)
LOWEST, HIGHEST = np.array(list(FEATURE_BOUNDS.values()), dtype=np.float32).T
#: Without 802.11ay, no rate comes near its bound.
DMG_HIGHEST: Final = np.minimum(HIGHEST, 1e4)


def observation(values: FloatArray) -> Observation:
    """From (..., peers, features). A peer without a link has all zeros, and cannot be chosen."""
    exists = values[..., 0] > 0
    features = np.where(exists[..., None], np.clip(values, LOWEST, HIGHEST), 0).astype(np.float32)
    may_stay = np.ones((*exists.shape[:-1], 1), dtype=bool)
    return {
        "observation": features,
        "action_mask": np.concatenate([may_stay, exists], axis=-1).astype(np.int8),
    }


def observe(problem: Problem) -> Observation:
    """A row for each station: clients, then relays."""
    clients, aps = problem.clients, problem.aps
    ap, relay = working_paths(problem)
    values = np.zeros((problem.stations, aps + problem.relays, len(FEATURES)))
    rate, snr, in_use, load, onward, taken = np.moveaxis(values, -1, 0)
    rate[:] = _rates_mbps(problem)
    if problem.station_ap_snr_db is not None:
        snr[:, :aps], snr[:clients, aps:] = problem.station_ap_snr_db, problem.client_relay_snr_db
    served = np.flatnonzero(ap != NONE)
    in_use[served, _peers(problem, ap, relay)[served]] = 1
    loads = np.bincount(ap[served], minlength=aps)
    load[:, :aps] = loads
    relays = np.flatnonzero(ap[clients:] != NONE)
    load[:, aps + relays] = loads[ap[clients + relays]]
    onward[:, aps + relays] = problem.relay_ap_mbps[relays, ap[clients + relays]]
    taken[:, aps + relay[relay != NONE]] = 1
    return observation(values)


def checked_choices(action: Any, limits: IntArray) -> IntArray:
    choices = np.asarray(action)
    if choices.shape != limits.shape or choices.dtype.kind not in "iu":
        wanted = f"{len(limits)} whole numbers, one for each station" if limits.ndim else "one whole number"
        raise InputError(f"the action has shape {choices.shape} and type {choices.dtype}", f"Give {wanted}")
    if (wrong := (choices < 0) | (choices >= limits)).any():
        cause = f"the action holds {choices[wrong][0]}, where the choices are 0 to {limits[wrong][0] - 1}"
        raise InputError(cause, "Use 0 to stay, or 1 + the number of a peer")
    return choices.astype(np.int64)


def choice_counts(clients: int, relays: int, aps: int) -> IntArray:
    """A relay chooses among the APs alone."""
    return np.repeat([1 + aps + relays, 1 + aps], [clients, relays])


def assign(problem: Problem, choices: IntArray) -> Assignment:
    """A choice that cannot be had means staying. A relay keeps a client that stays, or else takes the fastest."""
    clients, aps = problem.clients, problem.aps
    kept = Keep().decide(problem)
    now, rate = _peers(problem, kept.station_ap, kept.station_relay), _rates_mbps(problem)
    rate[:, aps + np.flatnonzero(kept.relay_ap == NONE)] = 0
    peer = np.where((choices != STAY) & (rate[np.arange(len(now)), choices - 1] > 0), choices - 1, now)
    # A client that is turned away goes back to its own relay, and may turn another away there.
    while len(contested := np.flatnonzero(np.bincount(peer[peer >= aps]) > 1)):
        for relay in contested:
            rivals = np.flatnonzero(peer == relay)
            winner = rivals[np.where(now[rivals] == relay, np.inf, rate[rivals, relay]).argmax()]
            losers = rivals[rivals != winner]
            peer[losers] = now[losers]
    is_relay = peer >= aps
    return Assignment.of_stations(
        clients, np.where(is_relay, NONE, peer), np.where(is_relay, peer - aps, NONE)
    )


def warm_started(problem: Problem) -> Problem:
    """As a run begins: each station on its strongest AP, or failing that on a free relay."""
    network = InMemoryNetwork(problem, on_air=False)
    network.warm_start()
    return problem.replace(current=network.assignment())


def _rates_mbps(problem: Problem) -> FloatArray:
    rates = np.hstack([problem.station_ap_mbps, problem.station_relay_mbps])
    rates[problem.clients :, problem.aps :] = 0
    return rates


def _peers(problem: Problem, ap: IntArray, relay: IntArray) -> IntArray:
    return np.where(relay != NONE, problem.aps + relay, ap)
