"""The state of every station at evenly spaced times, which grow further apart as a run goes on."""

from collections.abc import Iterable, Sequence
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
from sixtyhop.scenarios.building.assembly import Assembly
from sixtyhop.scenarios.measuring.details.scenery import Lobes
from sixtyhop.scenarios.measuring.tally import mcs_in_use, true_snr_db

MOST_SNAPSHOTS: Final = 200
_LEAST_SNAPSHOTS: Final = 16
#: Over all snapshots, so that a large network has fewer of them.
_MOST_STATES: Final = 60_000


class State(NamedTuple):
    """A station's path. `peer` is its relay, or else its AP; `backup` is the peer that it would turn to."""

    ap: int = NONE
    peer: int = NONE
    backup: int = NONE
    snr_db: float | None = None
    mcs: float | None = None
    own_beam: int = NONE
    peer_beam: int = NONE


class Snapshot(NamedTuple):
    time: int
    states: list[State]
    delivered_bytes: list[int]
    prices: list[float | None]
    switched_off: list[int]


class Snapshots:
    def __init__(self, assembly: Assembly, on_air: OnAir) -> None:
        self._flows = assembly.flows
        self._network = network = assembly.network
        self._services = assembly.services.stations
        self._transport = on_air.transport
        self._most = max(_LEAST_SNAPSHOTS, min(MOST_SNAPSHOTS, _MOST_STATES // len(network.nodes)))
        self._period = network.interval
        self._kept: list[Snapshot] = []
        # The first comes as an event, because a warm start attaches the stations only when the run begins.
        network.events.at(0, self.close_interval)

    def close_interval(self) -> None:
        if self._network.events.now % self._period == 0:
            self._kept.append(self._take())
            if len(self._kept) >= self._most:
                self._period *= 2
                del self._kept[1::2]

    def until_now(self) -> list[Snapshot]:
        present = self._take()
        return [*(each for each in self._kept if each.time < present.time), present]

    def described(self, snapshots: Sequence[Snapshot], lobes: Lobes | None) -> list[dict[str, Any]]:
        """Each has a list for each quantity, by station. Goodput is the mean since the snapshot before."""
        described = []
        for step, snapshot in enumerate(snapshots):
            before, states = snapshots[max(step - 1, 0)], snapshot.states
            span = snapshot.time - before.time
            # Less than an interval may miss a station's turn, so it says nothing of its goodput.
            span_s = to_s(span) if span >= self._network.interval else 0.0
            entry = {
                "time_s": to_s(snapshot.time),
                "prices": snapshot.prices,
                "switched_off": snapshot.switched_off,
                **{
                    name: [getattr(state, name) for state in states]
                    for name in ("ap", "peer", "backup", "snr_db", "mcs")
                },
                "goodput_mbps": [
                    round(8e-6 * (now - earlier) / span_s, 2) if span_s else None
                    for now, earlier in zip(snapshot.delivered_bytes, before.delivered_bytes, strict=True)
                ],
            }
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

    def _take(self) -> Snapshot:
        network, transport = self._network, self._transport
        delivered_bytes = [0] * len(network.nodes)
        for each in self._flows:
            delivered_bytes[each.station.index] += each.stats.delivered_bytes
        prices = [
            _price(transport.board.published[ap.index].values()) if transport and ap.radio.alive else None
            for ap in network.aps
        ]
        return Snapshot(
            network.events.now,
            [_state(network, station, self._services[station.index]) for station in network.stations],
            delivered_bytes[len(network.aps) :],
            prices,
            [node.index for node in network.nodes if not node.radio.alive],
        )


def _state(network: Network, station: Station, service: StationService) -> State:
    path = station.standing.path
    if path is None or not is_served(network, station):
        return State()
    link, snr_db = path.link, true_snr_db(station)
    return State(
        service.path().ap,
        link.receiver.index,
        peer_of(*service.backup()),
        None if snr_db is None else round(snr_db, 1),
        mcs_in_use(station),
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
