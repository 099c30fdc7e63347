"""Gathers records into PPDUs, and shows each to the rules in one pass."""

from typing import Final

import attrs

from sixtyhop.mac.capture.radiotap import Record
from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.abilities import Abilities
from sixtyhop.mac.compliance.airtime import MAX_PPDU, SIFS
from sixtyhop.mac.compliance.allocations import Allocations
from sixtyhop.mac.compliance.beacons import Beacons, Interval, cdown_of
from sixtyhop.mac.compliance.dynamic_allocation import hands_over
from sixtyhop.mac.compliance.exchanges import Exchanges
from sixtyhop.mac.compliance.extensions import Extensions
from sixtyhop.mac.compliance.formats import judge_ppdu, read_frame
from sixtyhop.mac.compliance.frame import Frame
from sixtyhop.mac.compliance.grants import Grants
from sixtyhop.mac.compliance.ledger import Ledger
from sixtyhop.mac.compliance.membership import Membership
from sixtyhop.mac.compliance.places import Place, Places
from sixtyhop.mac.compliance.ppdu import MAX_MPDUS, Ppdu, assemble, assemble_short_ssw, may_follow_in_ampdu
from sixtyhop.mac.compliance.sniffer import Sniffer
from sixtyhop.mac.compliance.sweeps import Sweeps
from sixtyhop.mac.compliance.truncation import Truncations
from sixtyhop.mac.compliance.turns import Turns
from sixtyhop.mac.compliance.windows import Windows

# These bound the memory that a capture of endless addresses can take.
_MAX_TRACKED: Final = 20_000
_MAX_LISTED_APS: Final = 4096
#: Stamps of starts and of ends, in one file, can be out of order by a PPDU.
_MAX_STEP_BACK: Final = 2 * MAX_PPDU


@attrs.define
class SeenAp:
    latest: Interval
    btis: int = 0
    beacons: int = 0
    highest_cdown: int = 0
    longest_bti: float = 0.0


@attrs.define
class _Gathering:
    """The MPDUs of one PPDU so far."""

    frames: list[Frame]
    first: Record
    last: Record
    start: float
    end: float
    gaps_before: int
    gaps: int


class Checker:
    def __init__(self, sniffer: Sniffer, station: bytes | None = None) -> None:
        self.sniffer = sniffer
        self.ledger = Ledger(station)
        self.extensions = Extensions(self.ledger)
        self.aps: dict[bytes, SeenAp] = {}
        self.steps_back = 0
        self._gathering: _Gathering | None = None
        self._identifier = 0
        self._gaps = 0
        self._gaps_at_last_frame = 0
        self._latest_time = 0.0
        self._ppdus = 0
        self._start_afresh()

    def _start_afresh(self) -> None:
        ledger, sniffer = self.ledger, self.sniffer
        self._stamps = sniffer.stamps
        self._beacons = Beacons(ledger, sniffer)
        self._sweeps = Sweeps(ledger, sniffer, self._beacons.intervals)
        self._exchanges = Exchanges(ledger, sniffer, self.extensions.relays)
        self._windows = Windows(ledger, sniffer)
        self._abilities = Abilities(ledger, sniffer)
        self._membership = Membership(ledger, sniffer)
        self._places = Places(sniffer, self._membership.aids)
        self._truncations = Truncations(ledger, self.extensions)
        self._grants = Grants(ledger, self.extensions, self._truncations)
        self._allocations = Allocations(ledger, self.extensions, sniffer, self._places.schedules)
        self._turns = Turns(ledger, sniffer, self.extensions.relays)

    def feed(self, record: Record) -> None:
        if record.identifier != self._identifier + 1:
            self._gaps += 1
        self._identifier = record.identifier or 0
        time = self.sniffer.time_of(record)
        if record.short_ssw is not None and time is not None:
            self._close()
            self._sweeps.short.see(
                assemble_short_ssw(record, record.short_ssw, time, self._gaps, self.sniffer)
            )
            return
        frame = read_frame(record, self.sniffer.keeps_fcs, self.ledger)
        if frame is None or time is None:
            self._gaps += 1
            return

        gathering = self._gathering
        if gathering is not None and self._belongs(gathering, record, frame, time):
            gathering.frames.append(frame)
            gathering.last, gathering.end, gathering.gaps = record, time, self._gaps
        else:
            self._close()
            self._gathering = _Gathering(
                [frame], record, record, time, time, self._gaps_at_last_frame, self._gaps
            )
        self._gaps_at_last_frame = self._gaps
        if frame.body is not None and not frame.is_whole:
            self._gaps += 1  # what was cut off may have been a schedule

    def finish(self) -> None:
        self._close()
        self._settle()

    def _close(self) -> None:
        if self._gathering is not None:
            self._judge(self._gathering)
            self._gathering = None

    def _settle(self) -> None:
        self._exchanges.finish()
        self._membership.finish()
        self._allocations.finish()
        self._turns.finish()

    def _belongs(self, gathering: _Gathering, record: Record, frame: Frame, time: float) -> bool:
        head = gathering.frames[0]
        if (
            frame.ra != head.ra
            or record.aggregate != gathering.first.aggregate
            or record.frequency_mhz != gathering.first.frequency_mhz
            or gathering.last.ends_aggregate
            or len(gathering.frames) == MAX_MPDUS
        ):
            return False
        if record.aggregate is not None:
            return abs(time - gathering.start) <= MAX_PPDU
        if self.sniffer.has_jitter and not self.sniffer.marks_aggregates:
            least_gap = time - gathering.end - self.sniffer.tolerance
            is_alike = record.mcs == gathering.first.mcs
            return is_alike and may_follow_in_ampdu(gathering.frames[-1], frame, record.mcs, least_gap)
        can_tell = self.sniffer.tolerance < SIFS and not self.sniffer.marks_aggregates
        may_lead = head.is_data or (head.kind in kinds.ACKS and record.mcs == gathering.first.mcs)
        is_alike = frame.is_data and head.ta in (frame.ta, b"")
        return can_tell and may_lead and is_alike and time == gathering.start

    def _judge(self, gathering: _Gathering) -> None:
        self._ppdus += 1
        stepped_back = gathering.start < self._latest_time - _MAX_STEP_BACK - self.sniffer.tolerance
        is_full = self._ppdus % 1000 == 0 and self._tracked() > _MAX_TRACKED
        # Times taken under another meaning of the stamps cannot be compared with those to come.
        if stepped_back or is_full or self._stamps != self.sniffer.stamps:
            self.steps_back += stepped_back
            self._settle()
            self._start_afresh()
        self._latest_time = gathering.start

        whole = gathering.gaps == gathering.gaps_before and gathering.last.ends_aggregate
        ppdu = assemble(
            gathering.frames,
            gathering.first,
            gathering.start,
            gathering.end,
            gathering.gaps,
            whole,
            self.sniffer,
        )
        frame = ppdu.frame
        self.extensions.see(frame)
        self._exchanges.see(ppdu)
        self._windows.see(ppdu)
        dmg_limit_bytes = self._membership.ampdu_limits.get(frame.ra)
        judge_ppdu(ppdu, dmg_limit_bytes, self._abilities.ampdu_limit_bytes(frame.ra), self.ledger)
        self._abilities.see(ppdu)
        self._membership.see(ppdu)
        if frame.body is not None:
            self._turns.limits.see(frame.ta, frame.body)
        if frame.kind == kinds.BEACON:
            self._see_beacon(ppdu)
            return
        in_abft = (frame.kind == kinds.SSW and self._sweeps.see_ssw(ppdu)) or (
            frame.kind == kinds.SSW_FEEDBACK and self._sweeps.see_feedback(ppdu)
        )
        if not in_abft:
            self._see_placed(ppdu, self._places.see(ppdu))

    def _see_placed(self, ppdu: Ppdu, place: Place | None) -> None:
        kind = ppdu.frame.kind
        if kind == kinds.CF_END:
            if self._truncations.see_cf_end(ppdu, place):
                return  # it may go to an AP that is no end of the SP
        elif kind == kinds.GRANT:
            self._grants.see_grant(ppdu, place)
            if place is None and hands_over(ppdu.frame):
                self._gaps += 1  # its BSS is unknown, so it is as good as missed
        elif place is not None:
            self._grants.see(place)
            self._truncations.see(place)
        self._allocations.see(ppdu, place)
        self._turns.see(ppdu, place)

    def _tracked(self) -> int:
        placed = len(self._places) + len(self._truncations) + len(self._allocations) + len(self._turns)
        return (
            len(self._exchanges) + len(self._windows) + len(self._membership) + len(self._abilities) + placed
        )

    def _see_beacon(self, ppdu: Ppdu) -> None:
        frame = ppdu.frame
        interval = self._beacons.see(ppdu)
        if frame.body is not None:
            self._places.see_beacon(ppdu, frame.body, interval)
        if frame.ta not in self.aps and len(self.aps) < _MAX_LISTED_APS:
            self.aps[frame.ta] = SeenAp(interval)
        if seen := self.aps.get(frame.ta):
            seen.latest = interval
            seen.btis += interval.first is ppdu
            seen.beacons += 1
            seen.highest_cdown = max(seen.highest_cdown, cdown_of(frame))
            seen.longest_bti = max(seen.longest_bti, interval.bti_end - interval.first.start)
