"""The backup problem, solved exactly.

With the primary association fixed, each served station may get one backup path. A direct one is worth its
link's probability of line of sight; one through a free relay, the product of that of both hops. A relay backs
up one client, on its own primary link. Either kind takes one place at its AP.
"""

from typing import Final

import numpy as np

from sixtyhop.association.model.assignment import NONE, Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.errors import warn

# Among backups of equal worth, keep the current one, and otherwise take the faster.
_TIE_BREAK: Final = 1e-8
_OBJECTIVE_SCALE: Final = 1e5


def backup_offers(problem: Problem, assignment: Assignment) -> tuple[FloatArray, FloatArray]:
    """What each backup is worth, 0 where it is not on offer: (M + N, K) direct, and (M, N) through relays."""
    primary = problem.in_force(assignment, quiet=True)
    ap, relay = primary.station_ap, primary.station_relay
    sight = np.vstack([problem.client_ap_los, problem.relay_ap_los])
    is_own_link = (relay < 0)[:, None] & (ap[:, None] == np.arange(problem.aps))
    direct = sight * ((problem.station_ap_mbps > 0) & (ap >= 0)[:, None] & ~is_own_link)
    is_free = (primary.relay_ap >= 0) & (primary.relay_relay < 0) & ~np.isin(np.arange(problem.relays), relay)
    onward = np.zeros(problem.relays)
    onward[is_free] = problem.relay_ap_los[is_free, primary.relay_ap[is_free]]
    in_reach = (problem.client_relay_mbps > 0) & (primary.client_ap >= 0)[:, None]
    return direct, problem.client_relay_los * in_reach * onward


def backup_worth(problem: Problem, assignment: Assignment) -> FloatArray:
    """(M + N,) the worth of each station's backup: 0 if it has none, or one that is not on offer."""
    worth = np.zeros(problem.stations)
    if assignment.backup_ap is not None and assignment.backup_relay is not None:
        direct, relayed = backup_offers(problem, assignment)
        stations = np.flatnonzero(assignment.backup_ap >= 0)
        worth[stations] = direct[stations, assignment.backup_ap[stations]]
        clients = np.flatnonzero(assignment.backup_relay >= 0)
        worth[clients] = relayed[clients, assignment.backup_relay[clients]]
    return worth


def complete_backups(problem: Problem, assignment: Assignment) -> Assignment:
    """The assignment with its own backups if it has any, else with the best ones.

    Own backups that are not on offer, or find their AP's places taken, are dropped with a warning.
    """
    if assignment.backup_ap is None or assignment.backup_relay is None:
        return best_backups(problem, assignment)
    primary = problem.in_force(assignment, quiet=True)
    relay = assignment.backup_relay.copy()
    ap = np.where(relay >= 0, np.append(primary.relay_ap, NONE)[relay], assignment.backup_ap)
    is_kept = backup_worth(problem.replace(client_ap_los=1, relay_ap_los=1, client_relay_los=1), primary) > 0
    for index, places in enumerate(problem.backup_places):
        is_kept[np.flatnonzero(is_kept & (ap == index))[places:]] = False
    if len(dropped := np.flatnonzero(((ap >= 0) | (relay >= 0)) & ~is_kept)):
        warn(
            f"{len(dropped)} backups were dropped, first that of {problem.station_names[dropped[0]]}: each "
            "needs a link other than the primary, a free relay if it uses one, and a place at its AP"
        )
    ap[~is_kept] = relay[~is_kept] = NONE
    return primary.with_backups(ap, relay)


def best_backups(problem: Problem, assignment: Assignment) -> Assignment:
    """The assignment with the backups of the highest total worth that fit `problem.backup_places`.

    A backup through a relay has that relay's AP as its `backup_ap`.
    """
    from scipy.optimize import linprog
    from scipy.sparse import csc_array

    primary = problem.in_force(assignment, quiet=True)
    direct, relayed = backup_offers(problem, primary)
    (lone, lone_ap), (client, helper) = np.nonzero(direct), np.nonzero(relayed)
    station = np.concatenate([lone, client])
    ap = np.concatenate([lone_ap, primary.relay_ap[helper]])
    relay = np.concatenate([np.full(len(lone), NONE), helper])
    backup_ap, backup_relay = np.full((2, problem.stations), NONE)
    if len(station) and problem.backup_places.any():
        worth = np.concatenate([direct[lone, lone_ap], relayed[client, helper]])
        hops = problem.client_relay_mbps[client, helper], problem.relay_ap_mbps[helper, ap[len(lone) :]]
        rate = np.concatenate([problem.station_ap_mbps[lone, lone_ap], 1 / (1 / hops[0] + 1 / hops[1])])
        preference = rate / rate.max()
        now = problem.current
        if now is not None and now.backup_ap is not None and now.backup_relay is not None:
            preference += (now.backup_relay[station] == relay) & (
                (now.backup_ap[station] == ap) | (relay >= 0)
            )
        offer = np.arange(len(station))
        rows = np.concatenate([station, problem.stations + ap, problem.stations + problem.aps + helper])
        limits = np.concatenate([np.ones(problem.stations), problem.backup_places, np.ones(problem.relays)])
        entries = (np.ones(len(rows)), (rows, np.concatenate([offer, offer, offer[len(lone) :]])))
        # This is a network flow (station, relay, AP), so the simplex method's answer is whole.
        result = linprog(
            -_OBJECTIVE_SCALE * (worth + _TIE_BREAK * preference),
            A_ub=csc_array(entries, shape=(len(limits), len(offer))),
            b_ub=limits,
            method="highs-ds",
        )
        taken = result.x > 0.5
        backup_ap[station[taken]], backup_relay[station[taken]] = ap[taken], relay[taken]
    return primary.with_backups(backup_ap, backup_relay)
