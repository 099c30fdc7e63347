"""What each AP is known to have allocated: in its beacons, in Announce frames and by Grants."""

from collections import deque
from collections.abc import Iterator
from typing import Final

import attrs

from sixtyhop.mac.compliance import bodies
from sixtyhop.mac.compliance.beacons import Interval, tsf_of
from sixtyhop.mac.compliance.blocks import MAX_LOST_BEACONS, Block, Notice, Span
from sixtyhop.mac.compliance.bodies import Body
from sixtyhop.mac.compliance.dynamic_allocation import Grant
from sixtyhop.mac.compliance.ppdu import Ppdu

_KEPT_NOTICES: Final = 12
#: One interval's schedule may take more frames than that, and is kept whole up to this many.
_MOST_NOTICES: Final = 256
_KEPT_GRANTS: Final = 64


@attrs.define(eq=False)
class Schedule:
    """One BSS's allocations. Each list of notices is newest first."""

    interval: Interval
    #: By receiver; those of beacons under the empty address.
    notices: dict[bytes, deque[Notice]] = attrs.Factory(dict)
    grants: deque[Grant] = attrs.Factory(lambda: deque(maxlen=_KEPT_GRANTS))
    atis: deque[tuple[float, float]] = attrs.Factory(lambda: deque(maxlen=3))
    #: The beacons have never hinted at a schedule other than their own.
    is_public: bool = True
    has_pseudo_static: bool = False
    #: It was seen to poll or grant in a way that may give out time beyond the period at hand.
    grants_anywhere: bool = False
    #: It has announced time in an element of 802.11ay that we cannot read.
    has_unread_allocations: bool = False
    latest_spr: Span | None = None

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

    @property
    def has_whole_beacon(self) -> bool:
        return self.notices[b""][0].delivered

    def announced(self, receivers: tuple[bytes, ...], span: Span) -> Iterator[Block]:
        """The blocks near a span that these stations may go by."""
        interval = self.interval
        oldest = interval.first.start - (MAX_LOST_BEACONS + 0.5) * interval.length
        for receiver in receivers:
            notices = self.notices.get(receiver) or deque()
            for notice in notices:
                newest = notices[0]
                is_current = notice is newest or notice.interval is interval
                if not is_current and notice.ppdu.start < oldest:
                    break
                for entry, start, end in notice.blocks_near(span.start):
                    # An allocation may be announced an interval ahead, and then is not replaced.
                    is_due = not entry.is_pseudo_static or any(
                        start < first
                        for _, first in newest.allocations[:1]
                        if newest.interval is not interval
                    )
                    yield Block(start, end, notice, entry, is_current or is_due)

    def fresh(self, span: Span) -> Iterator[Block]:
        """The blocks near a span that were announced, to anyone, in this interval."""
        for notices in self.notices.values():
            for notice in notices:
                if notice.interval is not self.interval:
                    break
                for entry, start, end in notice.blocks_near(span.start):
                    yield Block(start, end, notice, entry)

    def latest(self, receiver: bytes) -> Notice | None:
        return self.notices[receiver][0] if receiver in self.notices else None

    def _add(self, ppdu: Ppdu, body: Body, receiver: bytes) -> None:
        self.has_unread_allocations |= any(body.extension(each) is not None for each in bodies.EDMG_SCHEDULES)
        now = int(ppdu.start - self.interval.tsf_offset)

        def whole_tsf(low_bits: int) -> float:
            return now + bodies.tsf_difference(low_bits, now)

        ati = body.find(bodies.NEXT_ATI)
        if len(ati) == 6:
            start = whole_tsf(int.from_bytes(ati[:4], "little"))
            if (window := (start, start + int.from_bytes(ati[4:], "little"))) not in self.atis:
                self.atis.append(window)
        allocations = [(entry, whole_tsf(entry.start)) for entry in bodies.read_schedule(body)]
        self.has_pseudo_static |= any(entry.is_pseudo_static for entry, _ in allocations)
        if allocations or not receiver:
            notice = Notice(ppdu, self.interval, allocations, receiver, not receiver and ppdu.frame.is_whole)
            kept = self.notices.setdefault(receiver, deque(maxlen=_MOST_NOTICES))
            kept.appendleft(notice)
            while len(kept) > _KEPT_NOTICES and kept[-1].interval is not self.interval:
                kept.pop()
