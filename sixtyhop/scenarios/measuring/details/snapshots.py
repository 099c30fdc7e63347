"""The state of every station at evenly spaced times, which grow further apart as a run goes on."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, Final, NamedTuple

from sixtyhop.association.distributed.agent import peer_of
from sixtyhop.association.distributed.wire import PRICE_SCALE, Message
from sixtyhop.association.model.assignment import NONE
from sixtyhop.association.onair.attach import OnAir
from sixtyhop.association.protocols.messages import ApPrice, Crowd
from sixtyhop.core.time import to_s
from sixtyhop.mac.network import Network
from sixtyhop.mac.oracle.paths import is_served
from sixtyhop.mac.service import StationService
from sixtyhop.mac.station.station import Station
from sixtyhop.phy.mcs import Mcs
from sixtyhop.scenarios.building.assembly import Assembly
from sixtyhop.scenarios.measuring.details.extremes import Extremes
from sixtyhop.scenarios.measuring.details.lookout import HISTORIES, Lookout, Stretch, signal_db
from sixtyhop.scenarios.measuring.details.scenery import Lobes
from sixtyhop.scenarios.measuring.tally import mode_in_use

MOST_SNAPSHOTS: Final = 200
_LEAST_SNAPSHOTS: Final = 16
#: Over all snapshots, so that a large network has fewer of them.
_MOST_STATES: Final = 60_000
#: Goodput always wavers. An interval this near to the mean round it is kept only as the run's lowest or highest.
_UNSEEN: Final = 0.05


class State(NamedTuple):
    """A station's path. `peer` is its relay, or else its AP; `backup` is the peer that it would turn to."""

    ap: int = NONE
    peer: int = NONE
    backup: int = NONE
    snr_db: float | None = None
    mode: Mcs | None = None
    own_beam: int = NONE
    peer_beam: int = NONE


class Snapshot(NamedTuple):
    time: int
    states: list[State]
    delivered_bytes: list[int]
    prices: list[float | None]
    switched_off: list[int]
    #: The stations whose own link is cut, and those whose backup is, as nodes.
    cut: list[int]
    cut_backups: list[int]
    #: Since the snapshot before.
    stretch: Stretch


class Snapshots:
    def __init__(self, assembly: Assembly, on_air: OnAir) -> None:
        self._flows = assembly.flows
        self._network = network = assembly.network
        self._services = assembly.services.stations
        self._transport = on_air.transport
        self._most = max(_LEAST_SNAPSHOTS, min(MOST_SNAPSHOTS, _MOST_STATES // len(network.nodes)))
        self._period = network.interval
        self._kept: list[Snapshot] = []
        self._lookout = Lookout(assembly)
        #: By station, at the end of the last beacon interval.
        self._bytes = [0] * len(network.stations)
        # The first comes as an event, because a warm start attaches the stations only when the run begins.
        network.events.at(0, self.close_interval)

    def close_interval(self) -> None:
        network, lookout = self._network, self._lookout
        before, self._bytes = self._bytes, self._delivered_bytes()
        lookout.note("goodput_mbps", _rates_mbps(before, self._bytes, network.interval))
        lookout.note("prices", self._prices())
        if network.events.now % self._period == 0:
            self._kept.append(self._take())
            lookout.stretch = Stretch()
            if len(self._kept) >= self._most:
                self._thin()

    def until_now(self) -> list[Snapshot]:
        present = self._take()
        if self._kept and self._kept[-1].time == present.time:
            return [*self._kept[:-1], _absorbing(self._kept[-1], present)]
        return [*self._kept, present]

    def _thin(self) -> None:
        """Each snapshot that goes leaves its extremes to the next."""
        kept = self._kept
        self._period *= 2
        self._kept = [kept[0], *map(_absorbing, kept[1::2], kept[2::2])]
        if len(kept) % 2 == 0:
            self._lookout.stretch = kept[-1].stretch

    def described(self, snapshots: Sequence[Snapshot], lobes: Lobes | None) -> list[dict[str, Any]]:
        """Each has a list for each quantity, by station. Goodput is the mean since the snapshot before."""
        described = []
        for step, snapshot in enumerate(snapshots):
            before, states = snapshots[max(step - 1, 0)], snapshot.states
            entry = {
                "time_s": to_s(snapshot.time),
                "prices": snapshot.prices,
                "switched_off": snapshot.switched_off,
                "cut": snapshot.cut,
                "cut_backups": snapshot.cut_backups,
                "were_cut": sorted(snapshot.stretch.cuts),
                **{
                    name: [getattr(state, name) for state in states]
                    for name in ("ap", "peer", "backup", "snr_db")
                },
                "mcs": [state.mode and state.mode.number for state in states],
                "goodput_mbps": self._goodputs_mbps(before, snapshot),
            }
            # The width and the PHY rate of each mode of 802.11ay.
            edmg = [
                (mode.width, mode.rate_mbps) if (mode := state.mode) and mode.standard == "ay" else None
                for state in states
            ]
            if any(edmg):
                entry["edmg"] = edmg
            if lobes is not None:
                entry["lobes"] = [
                    None
                    if state.peer == NONE
                    else lobes.of(station.index, state.own_beam, step)
                    + lobes.of(state.peer, state.peer_beam, step)
                    for station, state in zip(self._network.stations, states, strict=True)
                ]
            described.append(entry)
        return described

    def extremes(self, snapshots: Sequence[Snapshot]) -> dict[str, list[tuple[int, float, float]]]:
        """By history: the series, time and value of each that the snapshots on either side do not show."""
        found: dict[str, list[tuple[int, float, float]]] = {name: [] for name in HISTORIES}
        stretches = (each.stretch.extremes["goodput_mbps"] for each in snapshots[1:])
        whole = reduce(Extremes.followed_by, stretches, Extremes())
        for pair in itertools.pairwise(snapshots):
            goodputs_mbps = self._goodputs_mbps(*pair)
            samples: dict[str, list[Sequence[float | None]]] = {
                "snr_db": [[state.snr_db for state in each.states] for each in pair],
                "goodput_mbps": [goodputs_mbps],
                "loads": [_loads(each) for each in pair],
                "prices": [each.prices for each in pair],
            }
            for name, extremes in pair[1].stretch.extremes.items():
                found[name] += [
                    (series, round(to_s(time), 6), value)
                    for series, time, value in extremes.beyond(*samples[name])
                    if name != "goodput_mbps"
                    or time in whole.times(series)
                    or not math.isclose(value, goodputs_mbps[series] or 0, rel_tol=_UNSEEN)
                ]
        return found

    def _goodputs_mbps(self, before: Snapshot, snapshot: Snapshot) -> list[float | None]:
        span = snapshot.time - before.time
        # Less than an interval may miss a station's turn, so it says nothing of its goodput.
        if span < self._network.interval:
            return [None] * len(snapshot.states)
        return _rates_mbps(before.delivered_bytes, snapshot.delivered_bytes, span)

    def _delivered_bytes(self) -> list[int]:
        delivered_bytes = [0] * len(self._network.nodes)
        for each in self._flows:
            delivered_bytes[each.station.index] += each.stats.delivered_bytes
        return delivered_bytes[len(self._network.aps) :]

    def _prices(self) -> list[float | None]:
        transport = self._transport
        return [
            _price(transport.board.published[ap.index].values()) if transport and ap.radio.alive else None
            for ap in self._network.aps
        ]

    def _take(self) -> Snapshot:
        network, lookout = self._network, self._lookout
        states = [_state(network, station, self._services[station.index]) for station in network.stations]
        # Most states last, and a long run then holds each of them once.
        earlier = {state: state for snapshot in self._kept[-1:] for state in snapshot.states}
        return Snapshot(
            network.events.now,
            [earlier.get(state, state) for state in states],
            self._delivered_bytes(),
            self._prices(),
            [node.index for node in network.nodes if not node.radio.alive],
            [station.index for station in network.stations if lookout.breaks.is_hop_broken(station)],
            sorted(lookout.dead_backups()),
            lookout.stretch,
        )


def _rates_mbps(before_bytes: Sequence[int], after_bytes: Sequence[int], span: int) -> list[float | None]:
    span_s = to_s(span)
    return [
        round(8e-6 * (now - then) / span_s, 2) for now, then in zip(after_bytes, before_bytes, strict=True)
    ]


def _absorbing(earlier: Snapshot, snapshot: Snapshot) -> Snapshot:
    return snapshot._replace(stretch=earlier.stretch.followed_by(snapshot.stretch))


def _loads(snapshot: Snapshot) -> list[int]:
    loads = Counter(state.ap for state in snapshot.states)
    return [loads[ap] for ap in range(len(snapshot.prices))]


def _state(network: Network, station: Station, service: StationService) -> State:
    path = station.standing.path
    if path is None or not is_served(network, station):
        return State()
    link = path.link
    return State(
        service.path().ap,
        link.receiver.index,
        peer_of(*service.backup()),
        signal_db(station),
        mode_in_use(station),
        link.tx_beam,
        link.back.tx_beam,
    )


def _price(notices: Iterable[Message]) -> float | None:
    """In natural-log units."""
    for notice in notices:
        if isinstance(notice, Crowd):
            return round(notice.price, 4)
        if isinstance(notice, ApPrice):
            return round(notice.price / PRICE_SCALE, 4)
    return None
