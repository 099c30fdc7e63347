"""Rules on sector sweeps, in the A-BFT and in the DTI."""

import math
from typing import Final

from sixtyhop.mac.compliance.airtime import (
    FEEDBACK_TIME,
    IFS_LATENESS,
    MBIFS,
    PIFS,
    PROPAGATION,
    SBIFS,
    SSW_PERIOD,
    SSW_TIME,
    abft_slot_time,
    sweep_time,
)
from sixtyhop.mac.compliance.beacons import Interval
from sixtyhop.mac.compliance.ledger import DOUBT, PASS, Ledger
from sixtyhop.mac.compliance.ppdu import Ppdu
from sixtyhop.mac.compliance.rules import Rule
from sixtyhop.mac.compliance.short_sweeps import ShortSweeps
from sixtyhop.mac.compliance.sniffer import Sniffer
from sixtyhop.mac.compliance.sweep import Sweep, judge_countdown, judge_mbifs, judge_sbifs

#: What an A-BFT slot holds after its sweep.
_SLOT_TAIL: Final = MBIFS + FEEDBACK_TIME + MBIFS


class Sweeps:
    def __init__(self, ledger: Ledger, sniffer: Sniffer, intervals: dict[bytes, Interval]) -> None:
        self._ledger = ledger
        self._sniffer = sniffer
        self._intervals = intervals
        self._sweeps: dict[bytes, Sweep] = {}
        self.short = ShortSweeps(ledger, sniffer)

    def see_ssw(self, ppdu: Ppdu) -> bool:
        """Returns whether the frame is in an A-BFT."""
        frame = ppdu.frame
        bits = frame.field(16, 3)
        sweep = Sweep(ppdu, SSW_TIME, bool(bits & 1), bits >> 1 & 511, bits >> 16 & 3, in_dti=not bits & 1)
        interval = self._interval_of(frame.ra, ppdu) if sweep.is_responder else None
        # The soonest that a responder can sweep in the DTI is after one frame of the initiator's.
        in_abft = interval is not None and self._in_abft(interval, ppdu, SSW_TIME + MBIFS)
        before = self._sweeps.get(frame.ta)
        if before is not None and self._continues(before, sweep):
            sweep.in_dti = before.in_dti
            self._judge_order(before, sweep)
        elif sweep.is_responder and not in_abft:
            sweep.in_dti = self._judge_turn(ppdu, from_responder=False) or self._is_in_dti(interval, ppdu)
        self._sweeps[frame.ta] = sweep

        if interval is not None and in_abft:
            self._judge_in_slot(interval, ppdu, is_feedback=False)
        else:
            self._judge_ssw_duration(sweep)
        return in_abft

    def see_feedback(self, ppdu: Ppdu) -> bool:
        """Returns whether the frame is in an A-BFT."""
        frame = ppdu.frame
        interval = self._interval_of(frame.ta, ppdu)
        if interval is not None and self._in_abft(interval, ppdu, 0.0):
            self._judge_in_slot(interval, ppdu, is_feedback=True)
            return True
        in_dti = self._judge_turn(ppdu, from_responder=True) or self._is_in_dti(interval, ppdu)
        needed = math.ceil(MBIFS + FEEDBACK_TIME)
        if frame.duration >= needed:
            self._ledger.passed(Rule.DURATION, frame)
        else:
            finding = f"has Duration {frame.duration} us; expected {needed} us, to cover the SSW-Ack"
            self._ledger.failed_if_sure(in_dti or frame.duration > 0, Rule.DURATION, frame, finding)
        return False

    def _interval_of(self, ap: bytes, ppdu: Ppdu) -> Interval | None:
        interval = self._intervals.get(ap)
        return interval if interval is not None and interval.covers(ppdu) else None

    def _in_abft(self, interval: Interval, ppdu: Ppdu, beyond: float) -> bool:
        end = interval.header_end + beyond - interval.rounding - self._sniffer.tolerance
        return not interval.settings.next_abft and ppdu.start < end

    def _is_in_dti(self, interval: Interval | None, ppdu: Ppdu) -> bool:
        """Surely so. With coarse stamps, a frame near the A-BFT's end is surely in neither."""
        if interval is None:
            return False
        return (
            interval.settings.next_abft > 0
            or ppdu.start - self._sniffer.tolerance >= interval.header_end - MBIFS
        )

    def _continues(self, before: Sweep, sweep: Sweep) -> bool:
        last, ppdu = before.ppdu, sweep.ppdu
        if (last.frame.ra, before.is_responder) != (ppdu.frame.ra, sweep.is_responder):
            return False
        if self._sniffer.has_jitter and abs(last.frame.duration - ppdu.frame.duration - SSW_PERIOD) < 1:
            # Duration shows the next frame where the stamps cannot.
            is_near = abs(ppdu.start - last.end - SBIFS) <= self._sniffer.tolerance
            if is_near and before.cdown:
                return True
        # In the A-BFT, CDOWN may count frames of a later slot; Duration never does.
        rest = min(before.cdown * SSW_PERIOD, last.frame.duration) - SSW_TIME / 2
        return ppdu.start >= last.start and ppdu.start - last.end + self._sniffer.tolerance < max(rest, PIFS)

    def _judge_order(self, before: Sweep, sweep: Sweep) -> None:
        frame, tolerance = sweep.ppdu.frame, self._sniffer.tolerance
        countdown = judge_countdown(before, sweep, tolerance)
        self._ledger.record(Rule.CDOWN, frame, countdown)
        if countdown == PASS:
            self._ledger.record(Rule.SBIFS, frame, judge_sbifs(before, sweep, tolerance))

    def _judge_turn(self, ppdu: Ppdu, *, from_responder: bool) -> bool:
        """Judge the MBIFS after the peer's sweep. Returns whether the frame surely follows that sweep."""
        frame, tolerance = ppdu.frame, self._sniffer.tolerance
        verdict, peer = DOUBT, self._sweeps.get(frame.ra)
        sure = False
        if peer is not None and peer.ppdu.frame.ra == frame.ta and peer.is_responder == from_responder:
            del self._sweeps[frame.ra]
            verdict = judge_mbifs(peer, ppdu, tolerance)
            # Any later, and there is room for a frame that was missed.
            is_near = ppdu.start - peer.end + tolerance < MBIFS + SSW_PERIOD
            sure = peer.in_dti and (verdict == PASS or is_near or ppdu.follows_unbroken(peer.ppdu))
            verdict = verdict.if_sure(sure)
        if from_responder and verdict != PASS and (after_short := self.short.judge_feedback(ppdu)) != DOUBT:
            verdict, sure = after_short, True
        self._ledger.record(Rule.MBIFS, frame, verdict)
        return sure

    def _judge_ssw_duration(self, sweep: Sweep) -> None:
        frame = sweep.ppdu.frame
        due = sweep.cdown * SSW_PERIOD + MBIFS
        too_long = frame.duration > due + sweep.lateness + 1 and not frame.is_to_group
        if frame.duration >= due - 0.001 and not too_long:
            self._ledger.passed(Rule.DURATION, frame)
            return
        sure = sweep.in_dti or frame.duration < min(due, _SLOT_TAIL)
        expected = f"{math.ceil(round(due, 3))} us, the rest of the sweep and MBIFS"
        self._ledger.failed_if_sure(
            sure, Rule.DURATION, frame, f"has Duration {frame.duration} us; expected {expected}"
        )

    def _judge_in_slot(self, interval: Interval, ppdu: Ppdu, *, is_feedback: bool) -> None:
        ledger, frame, settings = self._ledger, ppdu.frame, interval.settings
        slot_time = abft_slot_time(settings.abft_frames)
        middle = ppdu.start + SSW_TIME / 2 - interval.abft_start
        slot, latest_slot = (
            min(max(int((middle + error) // slot_time), 0), settings.abft_slots - 1)
            for error in (-self._sniffer.tolerance, self._sniffer.tolerance)
        )
        if slot != latest_slot:
            ledger.undecidable(Rule.ABFT_SLOT, frame)
            ledger.undecidable(Rule.DURATION, frame)
            return
        into_slot = ppdu.start - interval.abft_start - slot * slot_time
        last_start = PROPAGATION + sweep_time(settings.abft_frames) - SSW_TIME
        first, last = (slot_time - MBIFS - FEEDBACK_TIME,) * 2 if is_feedback else (0.0, last_start)
        margin = self._sniffer.tolerance + interval.drift(ppdu) + IFS_LATENESS
        # The sources do not say whether a slot is rounded up to whole microseconds.
        rounded = (slot + 1) * (math.ceil(slot_time) - slot_time)
        if first - margin - interval.rounding <= into_slot <= last + margin:
            ledger.passed(Rule.ABFT_SLOT, frame)
        elif first <= into_slot <= last + margin + rounded:
            ledger.undecidable(Rule.ABFT_SLOT, frame)
        else:
            expected = f"{first:.1f}" if is_feedback else f"0 to {last:.1f}"
            finding = f"starts {into_slot:.1f} us into A-BFT slot {slot + 1} of {settings.abft_slots}"
            ledger.failed(Rule.ABFT_SLOT, frame, f"{finding}; expected {expected} us")
            return

        due = 0.0 if is_feedback else slot_time - into_slot - SSW_TIME
        slack = 0.0 if is_feedback else margin + rounded + 1
        if -slack - interval.rounding * (not is_feedback) <= frame.duration - due <= slack:
            ledger.passed(Rule.DURATION, frame)
        else:
            expected = "0 in the A-BFT" if is_feedback else f"{math.ceil(due)} us, the rest of its A-BFT slot"
            ledger.failed(Rule.DURATION, frame, f"has Duration {frame.duration} us; expected {expected}")
