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
    Fallback,
    Measurement,
    Order,
    Receipt,
    Report,
    TurnedAway,
)
from sixtyhop.core.events import EventQueue
from sixtyhop.mac.service import StationService

_RATE_STEPS_PER_MBPS: Final = 8
#: Above this rate, which only 802.11ay reaches, the steps are coarse.
_FINE_UP_TO_MBPS: Final = 8000
_COARSE_STEP_MBPS: Final = 32
_SNR_STEPS_PER_DB: Final = 64
_LOS_STEPS: Final = 255
#: A relay's word of the unserved gets no answer, so it is repeated this often.
_REPEAT_TICKS: Final = 3
#: A station reports for this long after it has heard of a census.
_CENSUS_TICKS: Final = 4


def to_measurement(peer: int, link: Link | None) -> Measurement:
    if link is None:
        return Measurement(peer, 0, 0, 0)
    fine_mbps = min(link.rate_mbps, _FINE_UP_TO_MBPS)
    steps = fine_mbps * _RATE_STEPS_PER_MBPS + (link.rate_mbps - fine_mbps) / _COARSE_STEP_MBPS
    return Measurement(
        peer,
        min(max(round(steps), 1), 2**16 - 1),
        min(max(round(link.snr_db * _SNR_STEPS_PER_DB), -(2**15)), 2**15 - 1),
        round(link.los_probability * _LOS_STEPS),
    )


def to_link(measurement: Measurement) -> Link:
    _, rate, snr, los = measurement
    fine = min(rate, _FINE_UP_TO_MBPS * _RATE_STEPS_PER_MBPS)
    rate_mbps = fine / _RATE_STEPS_PER_MBPS + (rate - fine) * _COARSE_STEP_MBPS
    return Link(snr / _SNR_STEPS_PER_DB, rate_mbps, los / _LOS_STEPS)


class Reporter(Agent):
    """A station under a controller. It reports each change once a tick, and again until its AP has confirmed it.

    Unless it `volunteers`, it reports only during a census.
    """

    def __init__(
        self,
        station: StationService,
        events: EventQueue,
        on_backup_order: Callable[[int], None],
        volunteers: bool,
    ) -> None:
        self._station = station
        self._events = events
        self._on_backup_order = on_backup_order
        self._reports_until = math.inf if volunteers else 0
        self._turned_away: tuple[Measurement, ...] = ()
        self._reported: dict[int, Link] = {}
        self._unconfirmed: dict[int, list[int]] = {}
        self._doubtful: set[int] = set()
        # The last that it told of its backup, and the serial of that message until it is confirmed.
        self._told: tuple[bool, int, int] | None = None
        self._unconfirmed_fallback: int | None = None
        # The far end of its own link, and of one that it has left unasked and not yet told of.
        self._peer = self._left = NONE
        # The peer of the order that it is carrying out.
        self._moving_to = NONE
        self._serial = 0
        self._version = -1

    def on_tick(self, view: View) -> Actions:
        for peers in self._unconfirmed.values():
            self._doubtful.update(peers)
        self._unconfirmed.clear()
        if self._unconfirmed_fallback is not None:
            self._told = self._unconfirmed_fallback = None
        return self._report(view) + self._tell_of_unserved(view)

    def on_moved(self, view: View, outcome: Outcome) -> Actions:
        peer = peer_of(outcome.ap, outcome.relay)
        if outcome.requested:
            if peer != self._moving_to:
                # This order came while it was busy with another, and says nothing of a link.
                return None
            self._moving_to = NONE
            if outcome.succeeded:
                self._peer = peer
                self._station.suspend(False)
            else:
                # The controller may count on a link that the station does not know.
                self._doubtful.add(peer)
            return None
        if self._peer != NONE:
            # The controller may have this link from the AP alone, so it must hear of it whatever its state.
            self._doubtful.add(self._peer)
            self._left = self._peer
        if outcome.succeeded:
            self._peer = peer
        return self._report(view)

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        station = self._station
        if type(message) is Receipt:
            self._unconfirmed.pop(message.serial, None)
            if message.serial == self._unconfirmed_fallback:
                self._unconfirmed_fallback = None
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
            peer, path = peer_of(message.ap, message.relay), station.path()
            if peer not in (NONE, peer_of(path.ap, path.relay)):
                self._moving_to = peer if self._moving_to == NONE else self._moving_to
                return [Move(message.ap, message.relay)]
            # The controller may not know yet that the station is on its backup, where it may stay.
            if peer != NONE or not path.has_failed_over:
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
        path = self._station.path()
        if path.ap == NONE or (path.is_lost and not self._station.tries_lost_link):
            return []
        self._peer = peer_of(path.ap, path.relay)
        messages = [*self._fallback(view, path.has_failed_over), *self._changed_links(view)]
        return [Send(path.ap, message) for message in messages]

    def _fallback(self, view: View, has_failed_over: bool) -> list[Fallback]:
        lost = NONE if self._left in view.ap_links or self._left in view.relay_links else self._left
        state, self._left = (has_failed_over, view.backup_ap, view.backup_relay), NONE
        if state == self._told and lost == NONE:
            return []
        self._told, self._unconfirmed_fallback = state, self._next_serial()
        return [Fallback(self._serial, lost, *state)]

    def _changed_links(self, view: View) -> list[Message]:
        if self._version == view.version and not self._doubtful:
            return []
        links = view.ap_links | view.relay_links
        peers = sorted({peer for peer, _ in links.items() ^ self._reported.items()} | self._doubtful)
        self._version, self._reported, self._doubtful = view.version, links, set()
        reports, size = [], self._links_per_message()
        for first in range(0, len(peers), size):
            part = self._unconfirmed[self._next_serial()] = peers[first : first + size]
            measurements = tuple(to_measurement(peer, links.get(peer)) for peer in part)
            reports.append(self._link_message(view, first + size < len(peers), measurements))
        return reports

    def _links_per_message(self) -> int:
        return list_capacity(Report)

    def _link_message(self, view: View, more: bool, links: tuple[Measurement, ...]) -> Message:
        return Report(self._serial, more, links)

    def _next_serial(self) -> int:
        self._serial = (self._serial + 1) % 256
        return self._serial
