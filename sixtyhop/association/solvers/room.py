"""Serving as many stations as can be served, when APs are full or relays are taken."""

from typing import Final

import numpy as np

from sixtyhop.association.model.assignment import NONE, Assignment, best_column
from sixtyhop.association.model.closed_forms import log_rate
from sixtyhop.association.model.problem import Problem
from sixtyhop.core.arrays import BoolArray, FloatArray, IntArray

# What a path is worth for being the wanted one, and the one in use. Its merit adds less than 1.
_WANTED: Final = 4.0
_IN_USE: Final = 2.0
_MOST_NODES: Final = 2_000


def make_room(
    problem: Problem, wanted: Assignment, *, use_relays: bool = True, merit: FloatArray | None = None
) -> Assignment:
    """`wanted`, changed as little as it takes to fit `max_stations` and to serve as many as can be served.

    Those served in `problem.current` are not dropped for others. A station that must move goes directly
    if it can, and by `merit` (M + N, K), which is the log of the rate by default. Without `use_relays`,
    nobody takes a relay that `wanted` does not give it.
    """
    wanted = problem.in_force(wanted, quiet=True)
    has_link = problem.station_relay_mbps > 0
    if not use_relays:
        has_link &= wanted.station_relay[:, None] == np.arange(problem.relays)
    served = int((wanted.station_ap >= 0).sum())
    if problem.fits(wanted) and served >= min(
        (_unlimited_service(problem, has_link).station_ap >= 0).sum(), problem.max_stations.sum()
    ):
        return wanted
    merit = log_rate(problem.station_ap_mbps) if merit is None else merit
    return _solve(problem, wanted, has_link, merit) or problem.admitted(wanted, quiet=True)


def widest_service(problem: Problem) -> Assignment:
    """An assignment that serves as many as can be, mostly on their fastest APs."""
    found = _unlimited_service(problem, problem.station_relay_mbps > 0)
    return found if problem.fits(found) else make_room(problem, found)


def _unlimited_service(problem: Problem, has_link: BoolArray) -> Assignment:
    """Without limits: the fastest AP, or for those that have none a matching with the relays."""
    ap = best_column(log_rate(problem.station_ap_mbps))
    usable = has_link & (ap < 0)[:, None] & (ap[problem.clients :] >= 0)
    relay = None
    if usable.any():
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import maximum_bipartite_matching

        relay = maximum_bipartite_matching(csr_array(usable), perm_type="column")
    return problem.in_force(Assignment.of_stations(problem.clients, ap, relay))


def _solve(problem: Problem, wanted: Assignment, has_link: BoolArray, merit: FloatArray) -> Assignment | None:
    """An integer programme over direct links, links to relays, and the relays' onward hops for a client."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csc_array

    stations, relays, aps = problem.stations, problem.relays, problem.aps
    (lone, ap), (client, relay) = np.nonzero(problem.station_ap_mbps), np.nonzero(has_link)
    backhaul = np.flatnonzero(lone >= problem.clients)
    station, peer = np.concatenate([lone, client]), np.concatenate([ap, aps + relay])
    worth = np.concatenate(
        [0.5 + _graded(merit[lone, ap]), _graded(np.log(problem.station_relay_mbps[client, relay]))]
    )
    now = np.full(stations, NONE)
    if problem.current is not None:
        now = _peers(problem.admitted(problem.current, quiet=True), aps)
    worth += _WANTED * (peer == _peers(wanted, aps)[station]) + _IN_USE * (peer == now[station])
    # Keeping a station served outweighs all preferences, and serving one more outweighs keeping several.
    worth += (_WANTED + 2 * _IN_USE + 1) * stations * (8 + (now[station] != NONE))

    direct, access = np.arange(len(lone)), len(lone) + np.arange(len(client))
    hop = np.arange(len(backhaul))
    onward = len(station) + hop
    first_ap, first_relay, first_hop = stations, stations + aps, stations + aps + relays
    entries = (
        # A station takes one path.
        (station, np.arange(len(station)), 1),
        # An AP has its limit.
        (first_ap + ap, direct, 1),
        (first_ap + ap[backhaul], onward, 1),
        # A relay's client needs an onward hop,
        (first_relay + relay, access, 1),
        (first_relay + lone[backhaul] - problem.clients, onward, -1),
        # which is the relay's own link.
        (first_hop + hop, onward, 1),
        (first_hop + hop, backhaul, -1),
    )
    limits = np.concatenate([np.ones(stations), problem.max_stations, np.zeros(relays + len(hop))])
    rows, columns, signs = (
        np.concatenate(part) for part in zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True)
    )
    # A relay that moves with its client needs two places at once, for which somebody may have to leave.
    carries = np.isin(aps + lone[backhaul] - problem.clients, now)
    cost = -np.concatenate([worth, _IN_USE * (carries & (ap[backhaul] == now[lone[backhaul]]))])
    result = milp(
        cost,
        constraints=LinearConstraint(
            csc_array((signs, (rows, columns)), (len(limits), len(cost))), ub=limits
        ),
        integrality=np.ones(len(cost)),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "node_limit": _MOST_NODES},
    )
    if result.x is None:
        return None
    taken, chosen = result.x[: len(station)] > 0.5, np.full(stations, NONE)
    chosen[station[taken]] = peer[taken]
    is_relay = chosen >= aps
    return problem.in_force(
        Assignment.of_stations(
            problem.clients, np.where(is_relay, NONE, chosen), np.where(is_relay, chosen - aps, NONE)
        )
    )


def _peers(assignment: Assignment, aps: int) -> IntArray:
    """Each station's first hop, with the relays numbered after the APs."""
    return np.where(assignment.station_relay >= 0, aps + assignment.station_relay, assignment.station_ap)


def _graded(values: FloatArray) -> FloatArray:
    """In the same order, from 0 to 0.4."""
    span = np.ptp(values) if len(values) else 0.0
    return np.asarray(0.4 * (values - values.min()) / span) if span else np.zeros(len(values))
