"""The units that an assignment is made of, as the columns of a set-partitioning programme."""

from collections.abc import Iterator
from typing import Final

import attrs
import numpy as np

from sixtyhop.association.model.assignment import NONE, Assignment
from sixtyhop.association.model.closed_forms import log_rate, pair_benefit
from sixtyhop.association.model.problem import Problem
from sixtyhop.core.arrays import BoolArray, FloatArray, IntArray

_BLOCK_CELLS: Final = 500_000
_ROUNDING: Final = 1e-12


@attrs.frozen(eq=False)
class Columns:
    """The choices of the linear programme.

    Each is a station alone (`helper` is -1), a station with its relay, or an unserved one (`ap` is -1).

    `helper` counts stations, not relays.
    """

    station: IntArray
    helper: IntArray
    ap: IntArray
    benefit: FloatArray

    def __len__(self) -> int:
        return len(self.station)

    def __getitem__(self, which: BoolArray | IntArray) -> "Columns":
        return Columns(self.station[which], self.helper[which], self.ap[which], self.benefit[which])

    @property
    def weight(self) -> IntArray:
        """How many stations each puts under its AP."""
        return (self.ap >= 0).astype(np.int64) + (self.helper >= 0)

    def keys(self, problem: Problem) -> IntArray:
        """A number that tells each unit from every other."""
        members = self.station * (problem.stations + 1) + self.helper + 1
        return np.asarray(members * (problem.aps + 1) + self.ap + 1)

    def loads(self, aps: int) -> IntArray:
        return np.bincount(self.ap + 1, self.weight, minlength=aps + 1)[1:].astype(np.int64)

    def assignment(self, problem: Problem) -> Assignment:
        """The assignment that a partition of the stations stands for."""
        ap, relay = np.full((2, problem.stations), NONE)
        pairs = self[self.helper >= 0]
        ap[self.station], ap[pairs.helper] = self.ap, pairs.ap
        relay[pairs.station] = pairs.helper - problem.clients
        return Assignment.of_stations(problem.clients, ap, relay)


def union(problem: Problem, *parts: Columns) -> Columns:
    joined = Columns(*map(np.concatenate, zip(*(attrs.astuple(part) for part in parts), strict=True)))
    return joined[np.unique(joined.keys(problem), return_index=True)[1]]


def columns_of(problem: Problem, assignment: Assignment) -> Columns:
    """The units of an assignment that is in force."""
    ap, relay = assignment.station_ap, assignment.station_relay
    helper = np.where(relay >= 0, problem.clients + relay, NONE)
    benefit = np.zeros(problem.stations)
    direct, paired = np.flatnonzero((ap >= 0) & (relay < 0)), np.flatnonzero(relay >= 0)
    benefit[direct] = log_rate(problem.station_ap_mbps[direct, ap[direct]])
    benefit[paired] = pair_benefit(
        problem.station_relay_mbps[paired, relay[paired]],
        problem.relay_ap_mbps[relay[paired], ap[paired]],
        problem.duplex,
    )
    stations = np.arange(problem.stations)
    return Columns(stations, helper, ap, benefit)[~np.isin(stations, helper)]


def lone_columns(problem: Problem, may_go_without: BoolArray | bool = False) -> Columns:
    """Every direct link, and "unserved" for each station that has none, or that may go without."""
    station, ap = np.nonzero(problem.station_ap_mbps)
    orphans = np.flatnonzero(~problem.station_ap_mbps.any(axis=1) | may_go_without)
    return Columns(
        np.concatenate([station, orphans]),
        np.full(len(station) + len(orphans), NONE),
        np.concatenate([ap, np.full(len(orphans), NONE)]),
        np.concatenate([log_rate(problem.station_ap_mbps[station, ap]), np.zeros(len(orphans))]),
    )


def pair_columns(
    problem: Problem, station_price: FloatArray, ap_price: FloatArray, floor: float
) -> Iterator[tuple[Columns, FloatArray]]:
    """In blocks, the pairs whose benefit exceeds their members' and their AP's prices by `floor` or more.

    A pair that is no better than its members going directly to the same AP is never needed, and is left out.
    """
    access, direct = problem.station_relay_mbps, log_rate(problem.station_ap_mbps)
    relays, aps = np.nonzero(problem.relay_ap_mbps)
    backhaul = problem.relay_ap_mbps[relays, aps]
    price = station_price[problem.clients + relays] + 2 * ap_price[aps]
    # A pair's benefit is below ln(access * backhaul), or 4 times that product, which rules out most links.
    ceiling = log_rate(access * (4 if problem.duplex == "full" else 1)) - station_price[:, None]
    hopeful = np.flatnonzero(ceiling.max(axis=0, initial=-np.inf)[relays] + np.log(backhaul) - price >= floor)
    step = max(1, _BLOCK_CELLS // max(1, problem.stations))
    for start in range(0, len(hopeful), step):
        block = hopeful[start : start + step]
        benefit = pair_benefit(access[:, relays[block]], backhaul[block], problem.duplex)
        surplus = benefit - station_price[:, None] - price[block]
        apart = direct[:, aps[block]] + np.log(backhaul[block])
        station, place = np.nonzero((surplus >= floor) & (benefit > apart + _ROUNDING))
        link = block[place]
        found = Columns(station, problem.clients + relays[link], aps[link], benefit[station, place])
        yield found, surplus[station, place]
