"""Whom an AP counts as its stations, and their AIDs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.frames.fields import AP_AID
from sixtyhop.mac.settings import MAX_STATIONS
from sixtyhop.mac.station.turned_away import TurnedAway
from sixtyhop.mac.timing import ANSWER_INTERVALS

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.station.station import Station


class Roster:
    """An AID is reserved when a request is granted. Its station is a member once it has the response."""

    def __init__(self, ap: AccessPoint) -> None:
        self._ap = ap
        self.aids: dict[Radio, int] = {}
        #: In order of joining. Relayed clients are members too.
        self.members: dict[Station, None] = {}
        #: Rises whenever the members or their paths change.
        self.version = 0
        self.turned_away = TurnedAway()
        self._reserved_until: dict[Station, int] = {}
        self._last_aid = 0

    def aid(self, node: Radio) -> int:
        return self.aids.get(node, AP_AID)

    def free_places(self) -> int:
        now = self._ap.events.now
        for late in [each for each, until in self._reserved_until.items() if until <= now]:
            self._drop(late)
        return self._ap.settings.max_stations - len(self.aids)

    def room(self) -> int:
        """The free places that are not kept for a station which was turned away."""
        kept = sum([each not in self.aids for each in self.turned_away.waiting()])
        return max(0, self.free_places() - kept)

    def reserve(self, station: Station, passenger: Station | None = None) -> bool:
        """False if the AP is full. A relay that brings its client needs places for both."""
        party = [station] if passenger is None else [station, passenger]
        room = self.free_places() if station in self.turned_away.waiting() else self.room()
        if sum([each not in self.aids for each in party]) > room:
            return False
        for each in party:
            self._reserve(each)
        return True

    def _reserve(self, station: Station) -> None:
        ap = self._ap
        if station not in self.aids:
            # In rotation, so that an AID is not handed out again while a schedule may still name it.
            taken = set(self.aids.values())
            turn = ((self._last_aid + step) % MAX_STATIONS + 1 for step in range(MAX_STATIONS))
            self.aids[station] = self._last_aid = next(aid for aid in turn if aid not in taken)
        self._reserved_until[station] = ap.events.now + ANSWER_INTERVALS * ap.interval

    def enrol(self, station: Station) -> None:
        self._reserved_until.pop(station, None)
        self.members[station] = self._ap.bss.followers[station.index] = None
        self._ap.announcer.silent.discard(station)
        self.note_change()

    def note_change(self) -> None:
        self.version += 1
        self._ap.network.upper.on_members(self._ap.index)

    def drop_later(self, station: Station, delay: int) -> None:
        self._ap.events.after(delay, self._drop_if_gone, station)

    def clear(self) -> None:
        self.aids.clear()
        self.members.clear()
        self._reserved_until.clear()
        self.turned_away.refusals.clear()
        self.version += 1

    def _drop_if_gone(self, station: Station) -> None:
        if station not in self._reserved_until:
            self._drop(station)

    def _drop(self, station: Station) -> None:
        self._reserved_until.pop(station, None)
        if station.ap is not self._ap or station not in self.members:
            self.aids.pop(station, None)
            self.members.pop(station, None)
            self.note_change()
