"""A station under a controller: it reports what it measures, and does as it is told."""

import math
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
from sixtyhop.association.distributed.wire import Message, list_capacity
from sixtyhop.association.protocols.messages import (
    BackupOrder,
    Census,
    Dismissal,
    Expulsion,
    Measurement,
    Order,
    Receipt,
    Report,
    TurnedAway,
)
from sixtyhop.core.events import EventQueue
from sixtyhop.mac.service import StationService

_RATE_STEPS_PER_MBPS: Final = 8
_SNR_STEPS_PER_DB: Final = 64
_LOS_STEPS: Final = 255
#: A relay's word of the unserved gets no answer, so it is repeated this often.
_REPEAT_TICKS: Final = 3
#: A station reports for this long after it has heard of a census.
_CENSUS_TICKS: Final = 4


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
    """Reports each change once a tick, and again until the controller has confirmed it.

    Unless it `volunteers`, it reports only during a census.
    """

    def __init__(
        self,
        station_of: Callable[[int], StationService],
        on_backup_order: Callable[[int], None],
        events: EventQueue,
        volunteers: bool,
    ) -> None:
        self._reports_until = math.inf if volunteers else 0
        self._turned_away: tuple[Measurement, ...] = ()
        self._station_of = station_of
        self._events = events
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
        return self._report(view) + self._tell_of_unserved(view)

    def on_moved(self, view: View, outcome: Outcome) -> Actions:
        if outcome.requested:
            if outcome.succeeded:
                self._peer = peer_of(outcome.ap, outcome.relay)
                self._station_of(view.node).suspend(False)
            return None
        # The controller strikes out a link that fails, so it must hear of it again whatever its state.
        if self._peer != NONE:
            self._doubtful.add(self._peer)
        if outcome.succeeded:
            self._peer = peer_of(outcome.ap, outcome.relay)
        return self._report(view)

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        station = self._station_of(view.node)
        if type(message) is Receipt:
            self._unconfirmed.pop(message.serial, None)
        elif type(message) is Census:
            self._reports_until = max(self._reports_until, view.tick + _CENSUS_TICKS)
        elif type(message) is Expulsion:
            self._events.after(0, station.give_up_place)
        elif type(message) is Dismissal:
            station.release_client()
        elif type(message) is BackupOrder:
            self._on_backup_order(view.node)
            return [KeepBackup(message.ap, message.relay)]
        elif type(message) is Order:
            peer = peer_of(message.ap, message.relay)
            path = station.path()
            if peer != NONE and peer != peer_of(path.ap, path.relay):
                return [Move(message.ap, message.relay)]
            station.suspend(peer == NONE)
        return None

    def _tell_of_unserved(self, view: View) -> list[Action]:
        if view.ap == NONE or not (view.unserved or self._turned_away):
            return []
        links = tuple(to_measurement(*each) for each in view.unserved.items())[: list_capacity(TurnedAway)]
        if links == self._turned_away and view.tick % _REPEAT_TICKS:
            return []
        self._turned_away = links
        return [Send(view.ap, TurnedAway(links))]

    def _report(self, view: View) -> list[Action]:
        if view.tick >= self._reports_until:
            self._peer = view.peer if view.ap != NONE else self._peer
            return []
        path = self._station_of(view.node).path()
        if path.ap == NONE or path.is_lost or (self._version == view.version and not self._doubtful):
            return []
        self._version, self._peer = view.version, peer_of(path.ap, path.relay)
        links = view.ap_links | view.relay_links
        peers = sorted({peer for peer, _ in links.items() ^ self._reported.items()} | self._doubtful)
        self._reported, self._doubtful = links, set()
        actions: list[Action] = []
        size = list_capacity(Report)
        for first in range(0, len(peers), size):
            self._serial = (self._serial + 1) % 256
            part = self._unconfirmed[self._serial] = peers[first : first + size]
            measurements = tuple(to_measurement(peer, links.get(peer)) for peer in part)
            actions.append(Send(path.ap, Report(self._serial, first + size < len(peers), measurements)))
        return actions
