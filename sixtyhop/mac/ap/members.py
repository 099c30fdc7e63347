"""Whom an AP counts as its stations, and the places that it keeps for others."""

from collections.abc import Callable

from sixtyhop.mac.access.turned_away import TurnedAway
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.ap.member import Member
from sixtyhop.mac.frames.fields import AP_AID
from sixtyhop.mac.settings import MAX_STATIONS
from sixtyhop.mac.timing import ANSWER_INTERVALS


class Members:
    """An AP's members and its AIDs. An AID is reserved when a request is granted, and lapses unless it is taken up."""

    #: Packets have come for one of them.
    on_packets: Callable[[], None]

    def __init__(self, radio: Radio) -> None:
        #: By number, in order of joining. Relayed clients are members too.
        self.all: dict[int, Member] = {}
        self.aids: dict[int, int] = {}
        #: Rises whenever the members, their paths or their silence change.
        self.version = 0
        #: Rises with `version`, and whenever their routes change or are planned for.
        self.schedule_version = 0
        self.turned_away = TurnedAway(radio.world)
        self._radio = radio
        self._reserved_until: dict[int, int] = {}
        self._last_aid = 0

    def aid(self, node: int) -> int:
        return self.aids.get(node, AP_AID)

    def is_reserved(self, station: int) -> bool:
        return self._reserved_until.get(station, 0) > self._radio.events.now

    def free_places(self) -> int:
        for late in [each for each in self._reserved_until if not self.is_reserved(each)]:
            del self._reserved_until[late]
            if late not in self.all:
                del self.aids[late]
        return self._radio.settings.max_stations - len(self.aids)

    def room(self) -> int:
        """The free places that are not kept for a station which was turned away."""
        free = self.free_places()
        return max(0, free - sum([each not in self.aids for each in self.turned_away.waiting()]))

    def reserve(self, station: int, client: int | None = None) -> bool:
        """False if the AP is full. A relay that brings its client needs places for both."""
        party = [station] if client is None else [station, client]
        room = self.free_places() if station in self.turned_away.waiting() else self.room()
        if sum([each not in self.aids for each in party]) > room:
            return False
        for each in party:
            self._reserve(each)
        return True

    def add(self, member: Member) -> None:
        self._reserved_until.pop(member.node, None)
        self.turned_away.forget(member.node)
        self.all[member.node] = member
        self._radio.peers.add(member.node)
        self.note_change()

    def remove(self, station: int) -> None:
        """It keeps its AID only if it has just asked again."""
        del self.all[station]
        self._radio.peers.discard(station)
        self.turned_away.forget_those_behind(station)
        if station not in self._reserved_until:
            del self.aids[station]
        self.note_change()

    def forget_places(self) -> None:
        """For an AP that has no members."""
        self.aids.clear()
        self._reserved_until.clear()
        self.turned_away.clear()

    def note_change(self) -> None:
        self.version += 1
        self.schedule_version += 1
        if self._radio.alive:
            self._radio.world.upper.on_members(self._radio.index)

    def _reserve(self, station: int) -> None:
        if station not in self.aids:
            # In rotation, so that an AID is not handed out again while a schedule may still name it.
            taken = set(self.aids.values())
            turn = ((self._last_aid + step) % MAX_STATIONS + 1 for step in range(MAX_STATIONS))
            self.aids[station] = self._last_aid = next(aid for aid in turn if aid not in taken)
        world = self._radio.world
        self._reserved_until[station] = world.events.now + ANSWER_INTERVALS * world.interval
