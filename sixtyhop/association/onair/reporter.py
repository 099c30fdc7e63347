"""A station under a central policy: it reports what it measures, and does as it is told."""

from collections.abc import Callable
from typing import Final

from sixtyhop.association.distributed.agent import (
    NONE,
    Action,
    Actions,
    Agent,
    KeepBackup,
    Link,
    Move,
    Outcome,
    Send,
    View,
    peer_of,
)
from sixtyhop.association.distributed.messages import (
    BackupOrder,
    Dismissal,
    Measurement,
    Order,
    Receipt,
    Report,
)
from sixtyhop.association.distributed.wire import Message, list_capacity
from sixtyhop.mac.station import Station

_RATE_STEPS_PER_MBPS: Final = 8
_SNR_STEPS_PER_DB: Final = 64
_LOS_STEPS: Final = 255


def to_measurement(peer: int, link: Link | None) -> Measurement:
    if link is None:
        return Measurement(peer, 0, 0, 0)
    return Measurement(
        peer,
        min(max(round(link.rate_mbps * _RATE_STEPS_PER_MBPS), 1), 2**16 - 1),
        min(max(round(link.snr_db * _SNR_STEPS_PER_DB), -(2**15)), 2**15 - 1),
        round(link.los_probability * _LOS_STEPS),
    )


def to_link(measurement: Measurement) -> Link:
    _, rate, snr, los = measurement
    return Link(snr / _SNR_STEPS_PER_DB, rate / _RATE_STEPS_PER_MBPS, los / _LOS_STEPS)


class Reporter(Agent):
    """Reports each change once a tick, and again until the controller has confirmed it."""

    def __init__(
        self, station_of: Callable[[int], Station], on_backup_order: Callable[[Station], None]
    ) -> None:
        self._station_of = station_of
        self._on_backup_order = on_backup_order
        self._reported: dict[int, Link] = {}
        self._unconfirmed: dict[int, list[int]] = {}
        self._doubtful: set[int] = set()
        self._peer = NONE
        self._serial = 0
        self._version = -1

    def on_tick(self, view: View) -> Actions:
        for peers in self._unconfirmed.values():
            self._doubtful.update(peers)
        self._unconfirmed.clear()
        return self._report(view)

    def on_moved(self, view: View, outcome: Outcome) -> Actions:
        if outcome.requested:
            if outcome.succeeded:
                self._peer = peer_of(outcome.ap, outcome.relay)
                self._station_of(view.node).suspend(False)
            return None
        # The controller strikes out a link that fails, so it must hear of it again whatever its state.
        if self._peer != NONE:
            self._doubtful.add(self._peer)
        return self._report(view)

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        station = self._station_of(view.node)
        if type(message) is Receipt:
            self._unconfirmed.pop(message.serial, None)
        elif type(message) is Dismissal:
            station.release_client()
        elif type(message) is BackupOrder:
            self._on_backup_order(station)
            return [KeepBackup(message.ap, message.relay)]
        elif type(message) is Order:
            peer = peer_of(message.ap, message.relay)
            if peer != NONE and (station.ap is None or peer != station.primary.receiver.index):
                return [Move(message.ap, message.relay)]
            station.suspend(peer == NONE)
        return None

    def _report(self, view: View) -> list[Action]:
        station = self._station_of(view.node)
        if (
            station.ap is None
            or station.watch.is_lost
            or (self._version == view.version and not self._doubtful)
        ):
            return []
        self._version, self._peer = view.version, station.primary.receiver.index
        links = view.ap_links | view.relay_links
        peers = sorted({peer for peer, _ in links.items() ^ self._reported.items()} | self._doubtful)
        self._reported, self._doubtful = links, set()
        actions: list[Action] = []
        size = list_capacity(Report)
        for first in range(0, len(peers), size):
            self._serial = (self._serial + 1) % 256
            part = self._unconfirmed[self._serial] = peers[first : first + size]
            measurements = tuple(to_measurement(peer, links.get(peer)) for peer in part)
            actions.append(
                Send(station.ap.index, Report(self._serial, first + size < len(peers), measurements))
            )
        return actions
