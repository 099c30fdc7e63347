"""What each AP is known to have allocated: in its beacons, in Announce frames and by Grants."""

from collections import deque
from collections.abc import Iterator
from typing import Final

import attrs

from sixtyhop.mac.compliance import bodies
from sixtyhop.mac.compliance.beacons import Interval, tsf_of
from sixtyhop.mac.compliance.bodies import AP_AID, EVERY_AID, Body, Entry
from sixtyhop.mac.compliance.ppdu import Ppdu

#: A station may keep to its pseudo-static allocations for this many intervals without news.
MAX_LOST_BEACONS: Final = 4
_KEPT_NOTICES: Final = 12
#: One interval's schedule may take more frames than that, and is kept whole up to this many.
_MOST_NOTICES: Final = 256
_KEPT_GRANTS: Final = 64


@attrs.define(eq=False)
class Notice:
    """The allocations that one frame announced, each with its start on the whole TSF."""

    ppdu: Ppdu
    interval: Interval
    allocations: list[tuple[Entry, float]]
    #: The station that it was sent to, empty for a beacon's.
    receiver: bytes
    #: Its receiver surely has it.
    delivered: bool

    def blocks_near(self, tsf: float) -> Iterator[tuple[Entry, float, float]]:
        """Of each allocation, the block that starts last before `tsf`, and the one after."""
        length = self.interval.length
        for entry, first in self.allocations:
            for start in _repeats(first, tsf, length) if entry.is_pseudo_static and length else (first,):
                if entry.blocks < 2 or entry.period <= entry.block:
                    yield entry, start, start + entry.block + max(entry.blocks - 1, 0) * entry.period
                    continue
                index = min(max(int((tsf - start) // entry.period), 0), entry.blocks - 1)
                for block in range(index, min(index + 2, entry.blocks)):
                    yield entry, start + block * entry.period, start + block * entry.period + entry.block


def _repeats(first: float, tsf: float, length: int) -> tuple[float, float]:
    latest = first + max((tsf - first) // length, 0) * length
    return latest, latest + length


@attrs.define(eq=False)
class Schedule:
    """One BSS's allocations. Each list of notices is newest first."""

    interval: Interval
    #: By receiver; those of beacons under the empty address.
    notices: dict[bytes, deque[Notice]] = attrs.Factory(dict)
    grants: deque[Notice] = attrs.Factory(lambda: deque(maxlen=_KEPT_GRANTS))
    atis: deque[tuple[float, float]] = attrs.Factory(lambda: deque(maxlen=3))
    #: The beacons have never hinted at a schedule other than their own.
    is_public: bool = True
    is_dynamic: bool = False

    def see_beacon(self, ppdu: Ppdu, body: Body, interval: Interval) -> None:
        if tsf_of(interval.first.frame) < tsf_of(self.interval.first.frame):
            # The AP has restarted, so its TSF will pass the old allocations' times again.
            self.notices.clear()
            self.grants.clear()
            self.atis.clear()
        self.interval = interval
        self.is_public &= not interval.settings.ati
        latest = self.latest(b"")
        if latest is not None and latest.interval is interval:
            if latest.ppdu.frame.octets[30:] == ppdu.frame.octets[30:]:
                return
            self.is_public &= bodies.read_schedule(body) == [entry for entry, _ in latest.allocations]
        self._add(ppdu, body, b"")

    def see_announce(self, ppdu: Ppdu, body: Body) -> None:
        if body.find(bodies.EXTENDED_SCHEDULE):
            self.is_public = False
        self._add(ppdu, body, ppdu.frame.ra)

    def see_grant(self, ppdu: Ppdu) -> None:
        """The sources do not fix where, in or after its Duration, the allocation lies: allow it all."""
        frame = ppdu.frame
        bits = frame.field(16, 5)
        lasts = frame.duration + (bits >> 23 & 0xFFFF)
        entry = Entry(bits & 0x70, bits >> 7 & 255, bits >> 15 & 255, 0, lasts, 1, 0)
        start = ppdu.end - self.interval.tsf_offset
        self.grants.appendleft(Notice(ppdu, self.interval, [(entry, start)], frame.ra, delivered=False))

    def latest(self, receiver: bytes) -> Notice | None:
        return self.notices[receiver][0] if receiver in self.notices else None

    def _add(self, ppdu: Ppdu, body: Body, receiver: bytes) -> None:
        now = int(ppdu.start - self.interval.tsf_offset)

        def whole_tsf(low_bits: int) -> float:
            return now + bodies.tsf_difference(low_bits, now)

        ati = body.find(bodies.NEXT_ATI)
        if len(ati) == 6:
            start = whole_tsf(int.from_bytes(ati[:4], "little"))
            if (window := (start, start + int.from_bytes(ati[4:], "little"))) not in self.atis:
                self.atis.append(window)
        allocations = [(entry, whole_tsf(entry.start)) for entry in bodies.read_schedule(body)]
        if allocations or not receiver:
            notice = Notice(ppdu, self.interval, allocations, receiver, not receiver and ppdu.frame.is_whole)
            kept = self.notices.setdefault(receiver, deque(maxlen=_MOST_NOTICES))
            kept.appendleft(notice)
            while len(kept) > _KEPT_NOTICES and kept[-1].interval is not self.interval:
                kept.pop()


def admits(entry: Entry, aids: tuple[int | None, int | None], is_data: bool) -> bool:
    """Whether the allocation may be that of two stations, given such of their AIDs as are known."""
    ends = (entry.source, entry.destination)
    if entry.is_cbap and EVERY_AID in ends:
        return True
    if ends == (EVERY_AID, EVERY_AID):
        return False  # kept for another AP's beacons, or for dynamic allocation
    if EVERY_AID in ends:
        return None in aids or min(ends) in aids
    if AP_AID in ends and AP_AID not in aids:
        # A relay may pass on its AP's management frames in its own time.
        return not is_data and (None in aids or max(ends) in aids)
    return all(aid is None or aid in ends for aid in aids)
