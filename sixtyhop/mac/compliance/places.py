"""Finds the BSS of each PPDU, and its time on that BSS's TSF."""

from collections.abc import Callable
from enum import Enum, auto

import attrs

from sixtyhop.mac.compliance import bodies
from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.airtime import IFS_LATENESS, PIFS
from sixtyhop.mac.compliance.beacons import Interval
from sixtyhop.mac.compliance.blocks import Aids, Block, Span
from sixtyhop.mac.compliance.bodies import AP_AID, EVERY_AID
from sixtyhop.mac.compliance.frame import Frame
from sixtyhop.mac.compliance.ledger import DOUBT, PASS, Verdict
from sixtyhop.mac.compliance.ppdu import Ppdu
from sixtyhop.mac.compliance.schedules import Schedule
from sixtyhop.mac.compliance.sniffer import Sniffer


class Role(Enum):
    SOURCE = auto()
    DESTINATION = auto()
    STRANGER = auto()
    UNKNOWN = auto()


@attrs.define
class Place:
    """A PPDU in a beacon interval that was seen to begin. `span` is its exchange so far."""

    ppdu: Ppdu
    ap: bytes
    schedule: Schedule
    span: Span
    #: The error of its stamp against the interval's first beacon.
    margin: float
    #: It surely belongs to this BSS, and its span is that of one exchange.
    is_sure: bool
    #: By AP and station.
    aids: dict[tuple[bytes, bytes], int]

    @property
    def is_timed(self) -> bool:
        """Its time can be held against the schedule."""
        interval = self.schedule.interval
        return interval.tsf_is_steady or (interval.settings.cbap_only and not self.schedule.atis)

    @property
    def is_from_ap(self) -> bool:
        return self.ppdu.frame.ta == self.ap

    @property
    def ati(self) -> tuple[float, float] | None:
        """The ATI that it starts in."""
        for start, end in self.schedule.atis if self.schedule.interval.settings.ati else ():
            if start <= self.span.start < end:
                return start, end
        return None

    @property
    def knows_schedule(self) -> bool:
        """No allocation of this interval was announced unseen."""
        return not self.ppdu.gaps or (self.schedule.is_public and self.schedule.has_whole_beacon)

    def aid_of(self, address: bytes) -> int | None:
        return AP_AID if address == self.ap else self.aids.get((self.ap, address))

    def aids_of(self, pair: tuple[bytes, bytes]) -> Aids:
        return self.aid_of(pair[0]), self.aid_of(pair[1])

    def follows_unbroken(self, block: Block) -> bool:
        """No frame was missed since the block was announced."""
        return self.ppdu.follows_unbroken(block.notice.ppdu)

    def granted(self, *stations: bytes) -> list[Block]:
        """The blocks that Grants may have given to any of these stations."""
        stations = tuple(each for each in stations if each != self.ap)
        return [
            block
            for grant in self.schedule.grants
            for block in grant.blocks.values()
            if block.touches(self.span) and grant.concerns(stations)
        ]

    def periods(self) -> list[Block]:
        """The blocks announced in this interval that may hold it."""
        return [block for block in self.schedule.fresh(self.span) if block.holds(self.span)]

    def role_in(self, block: Block) -> Role:
        """The sender's. Where its AID is unknown, an Announce to it may tell."""
        sender, ends = self.ppdu.frame.ta, block.entry.ends
        aid = self.aid_of(sender)
        if aid is None and AP_AID in ends and block.notice.receiver:
            if block.notice.receiver != sender:
                return Role.STRANGER
            aid = max(ends)
        if aid is None:
            return Role.STRANGER if block.entry.is_for_all else Role.UNKNOWN
        return Role.SOURCE if aid == ends[0] else Role.DESTINATION if aid == ends[1] else Role.STRANGER

    def weigh(self, periods: list[Block], judge: Callable[[Block], Verdict]) -> Verdict | None:
        """The best verdict that any block which may hold it allows. None if there is no such block."""
        bound = [self._binds(block) for block in periods]
        verdicts = [
            judge(block).if_sure(self.is_sure and (binds or self.knows_schedule))
            for block, binds in zip(periods, bound, strict=True)
        ]
        if PASS not in verdicts and not any(bound):
            # Its sender may go by an earlier interval's word.
            for block in self.schedule.announced((*self.schedule.notices,), self.span):
                is_old = block.notice.interval is not self.schedule.interval
                if is_old and block.holds(self.span) and not (verdicts and judge(block).finding):
                    return DOUBT
        return min(verdicts, default=None)

    def _binds(self, block: Block) -> bool:
        """Whether the block surely says what the sender was to do at that time."""
        if not block.overlaps(self.span):
            return False
        if self.is_from_ap:
            return AP_AID in block.entry.ends or block.entry.source == EVERY_AID
        return block.notice.delivered and block.notice.receiver == self.ppdu.frame.ta


class Places:
    def __init__(self, sniffer: Sniffer, aids: dict[tuple[bytes, bytes], int]) -> None:
        self._sniffer = sniffer
        self._aids = aids
        #: By AP.
        self.schedules: dict[bytes, Schedule] = {}
        self._homes: dict[bytes, bytes] = {}

    def __len__(self) -> int:
        return len(self._homes)

    def see_beacon(self, ppdu: Ppdu, body: bodies.Body, interval: Interval) -> None:
        if interval.settings.discovery:
            return
        if ppdu.frame.ta not in self.schedules:
            self.schedules[ppdu.frame.ta] = Schedule(interval)
        self.schedules[ppdu.frame.ta].see_beacon(ppdu, body, interval)

    def see(self, ppdu: Ppdu) -> Place | None:
        """Any PPDU but a beacon or a sweep in the A-BFT."""
        frame, schedules = ppdu.frame, self.schedules
        if frame.ta in schedules or frame.ra in schedules:
            ap, station = (frame.ta, frame.ra) if frame.ta in schedules else (frame.ra, frame.ta)
            if frame.is_data or frame.kind == kinds.GRANT_ACK:
                self._homes[station] = ap
        else:
            ap = self._homes.get(frame.ta) or self._homes.get(frame.ra, b"")
        schedule = schedules.get(ap)
        if not frame.is_data:
            self._learn(ppdu, schedule)
        if schedule is None or not schedule.interval.covers(ppdu):
            return None
        interval = schedule.interval
        margin = self._sniffer.tolerance + interval.drift(ppdu)
        span = Span(
            (ppdu.request or ppdu).start - interval.tsf_offset + margin + 1,
            ppdu.end - interval.tsf_offset - margin - interval.tsf_lag - IFS_LATENESS,
        )
        is_guessed = ppdu.is_guessed or (ppdu.request is not None and ppdu.request.is_guessed)
        is_sure = not (is_guessed or schedule.has_unread_allocations) and self._is_surely_of(ap, frame)
        return Place(ppdu, ap, schedule, span, margin, is_sure, self._aids)

    def _is_surely_of(self, ap: bytes, frame: Frame) -> bool:
        if frame.kind == kinds.ACK and self._sniffer.tolerance > PIFS:
            return False  # it may answer another frame than the one that it seems to
        if ap in (frame.ta, frame.ra):
            station = frame.ra if frame.ta == ap else frame.ta
            return station != b"" and station not in self.schedules
        if frame.kind in (kinds.GRANT, kinds.CF_END):
            return frame.is_to_group or self._homes.get(frame.ra) == self._homes.get(frame.ta)
        if frame.is_data and not frame.flags & 3 and frame.bssid != ap:
            return False  # its stations have moved
        return frame.is_data and self._homes.get(frame.ra) == self._homes.get(frame.ta)

    def _learn(self, ppdu: Ppdu, schedule: Schedule | None) -> None:
        frame, request = ppdu.frame, ppdu.request
        if frame.body is not None and frame.body.action == bodies.ANNOUNCE:
            schedule = self.schedules.get(frame.bssid)
            if schedule is not None and frame.ra != frame.bssid:
                self._homes[frame.ra] = frame.bssid
                schedule.see_announce(ppdu, frame.body)
        elif schedule is not None and request is not None:
            notice = schedule.latest(frame.ta)
            if notice is not None and notice.ppdu is request:
                notice.delivered = request.frame.is_whole
