"""The ATI: an AP tells each station its own SPs, and relays pass the word on to their clients."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Final

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac import airtime
from sixtyhop.mac.air.exchange import Exchange
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.ap.schedule import Plan, Series
from sixtyhop.mac.frames import action, elements
from sixtyhop.mac.frames.management import Header
from sixtyhop.mac.timing import FAILURES_TO_ACT, SIFS
from sixtyhop.phy.mcs import MAX_CONTROL_PSDU_BYTES
from sixtyhop.phy.spectrum import from_db

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.station.station import Station

#: Left free at the end of an ATI, for retries at MCS 0.
_RETRY_RESERVE: Final = 220 * CHIPS_PER_US
#: Over the level at which half of the shortest frames decode. With this much, next to no beacon is lost.
_BEACON_MARGIN_DB: Final = 3.0
#: A member is silent once it has left this many announcements in a row unanswered. One may meet interference.
_MISSES_TO_SILENCE: Final = 2
_MAX_ALLOCATIONS: Final = 3 * elements.ALLOCATIONS_PER_ELEMENT


class Announcement:
    """All that one station is told in one ATI, in as many frames as that takes."""

    def __init__(
        self, ap: AccessPoint, station: Station, series: Sequence[Series], contents: Sequence[bytes]
    ) -> None:
        self.station = station
        self.frames: list[QueuedFrame] = []
        self.sent = 0
        self._ap = ap
        self._bare_bytes: list[int] = []
        link, contents = station.primary.back, list(contents)
        while series or contents or not self.frames:
            part, series = series[:_MAX_ALLOCATIONS], series[_MAX_ALLOCATIONS:]
            bare = length = action.ANNOUNCE_BYTES + elements.extended_schedule_bytes(len(part))
            carried = []
            while contents and length + elements.vendor_bytes(len(contents[0])) <= MAX_CONTROL_PSDU_BYTES:
                carried.append(contents.pop(0))
                length += elements.vendor_bytes(len(carried[-1]))
            self._add_frame(link, part, carried, length, bare)

    @property
    def is_received(self) -> bool:
        return all(frame.is_received for frame in self.frames)

    def vendor_chips(self) -> int:
        """What the vendor elements add to the frame that is being sent."""
        frame = self.frames[self.sent]
        return frame.chips - frame.mcs.txtime(self._bare_bytes[self.sent])

    def _add_frame(
        self, link: Link, series: Sequence[Series], contents: list[bytes], length: int, bare: int
    ) -> None:
        build = partial(_encode, self._ap, series, contents)
        frame = QueuedFrame(link, self._ap.bss, length, build, kind=airtime.BEACON)
        frame.tests_link = True
        frame.robust = link.monitor is not None and link.monitor.failures > 0
        frame.prepare(True)
        self.frames.append(frame)
        self._bare_bytes.append(bare)


def _encode(ap: AccessPoint, series: Sequence[Series], contents: list[bytes], header: Header) -> bytes:
    body = elements.extended_schedule(ap.allocations(series)) + b"".join(map(elements.vendor, contents))
    tsf_us, interval_tu = ap.bss.tsf_us(ap.announcer.frame_start), ap.settings.beacon_interval_tu
    return action.announce(header, tsf_us=tsf_us, interval_tu=interval_tu, elements=body)


def _may_miss_beacons(link: Link) -> bool:
    """A station hears beacons quasi-omni, without the gain that its data has."""
    return from_db(link.omni.known_db - _BEACON_MARGIN_DB) < link.receiver.receiver.decoder.control_floor


class Announcer:
    def __init__(self, ap: AccessPoint) -> None:
        self._ap = ap
        #: Announce frames in a row that each member has left unanswered.
        self.missed: dict[Station, int] = {}
        self.silent: set[Station] = set()
        #: Those who heard this interval's beacon.
        self.heard_contents: dict[Station, None] = {}
        self.frame_start = 0
        self._exchange = Exchange(ap.bss, ap.bss.ledger)
        self._contents: dict[Station, Sequence[bytes]] = {}
        self._announcements: dict[Station, Announcement] = {}
        #: Members whose links are too weak for beacons. Their Announce frames repeat what those say.
        self._distant: set[Station] = set()
        self._queue: deque[Announcement] = deque()
        self._end = 0

    def begin(self) -> None:
        """Ask the layer above, once an interval, what it has for each member."""
        ap = self._ap
        present = [each for each in ap.roster.members if each.ap is ap]
        self._contents = {each: ap.network.upper.announce_contents(ap.index, each.index) for each in present}
        self.missed = {each: count for each, count in self.missed.items() if each in self._contents}
        self.heard_contents = {}
        self._distant = {
            each for each in present if each.relay is None and _may_miss_beacons(each.primary.back)
        }

    def prepare(self, plan: Plan) -> int:
        """Make the frames for this plan, and return how long an ATI they need; 0 for none."""
        ap = self._ap
        self._announcements = {}
        for station, contents in self._contents.items():
            series = plan.own.get(station, [])
            if station.relay is not None:
                if not station.has_path_beyond_peer and not station.relay.watch.is_lost:
                    continue
            elif station.client is not None:
                contents = [*contents, *self._contents.get(station.client, ())]
            elif not (contents or ap.bss.announces_sps or station in self._distant):
                continue
            if station.relay is not None or station in self._distant:
                series, contents = [*plan.broadcast, *series], [*ap.beacons.contents, *contents]
            self._announcements[station] = Announcement(ap, station, series, contents)
        frames = [frame for each in self._announcements.values() for frame in each.frames]
        return sum(frame.duration + SIFS for frame in frames) + _RETRY_RESERVE if frames else 0

    def start(self, end: int) -> None:
        ap = self._ap
        self._end = end
        if ap.alive:
            ap.open_period(ap.events.now, end, "ATI", airtime.BEACON)
            self._queue = deque(each for each in self._announcements.values() if each.station.relay is None)
            self._send(ap.events.now)

    def conclude(self, station: Station) -> bool | None:
        """Whether the station got its announcement, which it now acts on. None if it was not owed one."""
        ap = self._ap
        announcement = self._announcements.get(station)
        if announcement is None:
            self._note_silence(station, False)
            is_owed = station.relay is not None or ap.bss.announces_sps
            return False if is_owed and station.attached_at < ap.bss.tbtt else None
        if station.attached_at >= ap.bss.tbtt:
            return None
        self.missed[station] = (
            0 if announcement.sent == len(announcement.frames) else self.missed.get(station, 0) + 1
        )
        self._note_silence(station, self.missed[station] >= _MISSES_TO_SILENCE)
        if not announcement.is_received:
            return False
        contents = self._contents[station]
        teller = station.relay or station
        if station not in self.heard_contents and (teller in self.heard_contents or teller in self._distant):
            contents = [*ap.beacons.contents, *contents]
        if contents:
            ap.network.upper.on_notices(station.index, (station.relay or ap).index, contents, False)
        return True

    def _note_silence(self, station: Station, is_silent: bool) -> None:
        if is_silent != (station in self.silent):
            self.silent ^= {station}
            self._ap.roster.note_change()

    def _send(self, start: int) -> None:
        while self._queue and self._ap.alive:
            announcement = self._queue[0]
            frame = announcement.frames[announcement.sent]
            if frame.tries:
                frame.prepare(True)
            if frame.link.sender.alive and start + frame.duration <= self._end:
                self.frame_start = start
                self._exchange.start(frame, start, self._answered)
                return
            self._queue.popleft()

    def _answered(self, answered: bool) -> None:
        announcement = self._queue.popleft()
        frame = announcement.frames[announcement.sent]
        frame.tries += 1
        if answered:
            self._ap.bss.ledger.move(airtime.BEACON, airtime.SIGNALLING, announcement.vendor_chips())
            announcement.sent += 1
            client = announcement.station.client
            if announcement.sent < len(announcement.frames):
                self._queue.appendleft(announcement)
            elif client in self._announcements and client.relay is announcement.station:
                self._queue.appendleft(self._announcements[client])
        elif frame.tries < FAILURES_TO_ACT:
            self._queue.append(announcement)
        self._send(self._ap.events.now + SIFS)
