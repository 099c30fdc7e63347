"""Rules on sweeps of Short SSW packets. Our sources do not confirm the order of a packet's fields."""

from typing import Final, NamedTuple

from sixtyhop.mac.compliance.airtime import MBIFS, PIFS, SSW_PERIOD
from sixtyhop.mac.compliance.ledger import DOUBT, PASS, Ledger, Verdict
from sixtyhop.mac.compliance.ppdu import Ppdu
from sixtyhop.mac.compliance.rules import Rule
from sixtyhop.mac.compliance.sniffer import Sniffer
from sixtyhop.mac.compliance.sweep import Sweep, judge_countdown, judge_mbifs, judge_sbifs

#: How long after its end a sweep is kept for its answer. Any later, there is room for a frame between.
_ANSWER_WITHIN: Final = MBIFS + SSW_PERIOD
#: Bounds the time and memory that endless sweeps at once can take.
_MAX_AT_ONCE: Final = 256


class _Label(NamedTuple):
    """What the packets of a sweep have in common. Two BSSs can have the same AIDs, so two sweeps can too."""

    frequency_mhz: int | None
    source_aid: int
    destination_aid: int
    #: An initiator's short BSSID, or a responder's best CDOWN.
    tail: int


class ShortSweeps:
    def __init__(self, ledger: Ledger, sniffer: Sniffer) -> None:
        self._ledger = ledger
        self._sniffer = sniffer
        #: Those that are under way, or may yet be answered.
        self._sweeps: dict[Sweep, _Label] = {}

    def see(self, ppdu: Ppdu) -> None:
        self._forget_before(ppdu)
        tolerance, bits = self._sniffer.tolerance, ppdu.frame.field(0, 6)
        sweep = Sweep(ppdu, ppdu.shortest, bool(bits & 2), bits >> 19 & 2047, bits >> 30 & 7, in_dti=True)
        label = _Label(ppdu.frequency_mhz, bits >> 3 & 255, bits >> 11 & 255, bits >> 33 & 2047)
        running = [
            (judge_countdown(each, sweep, tolerance), judge_sbifs(each, sweep, tolerance), each)
            for each, its in self._sweeps.items()
            if its == label and self._may_go_on(each, sweep)
        ]
        asking = [
            each
            for each, its in self._sweeps.items()
            if sweep.is_responder
            and not each.is_responder
            and its[:3] == (label.frequency_mhz, label.destination_aid, label.source_aid)
        ]
        best = min(running, key=lambda each: each[:2], default=None)
        is_answer = any(judge_mbifs(each, ppdu, tolerance) == PASS for each in asking)
        if best is not None and (best[:2] == (PASS, PASS) or not is_answer):
            self._go_on(sweep, *best)
        elif sweep.is_responder:
            self._ledger.record(Rule.MBIFS, ppdu.frame, self._answer(asking, ppdu))
        if len(self._sweeps) < _MAX_AT_ONCE:
            self._sweeps[sweep] = label

    def judge_feedback(self, ppdu: Ppdu) -> Verdict:
        """The space before an SSW-Feedback, if it answers Short SSWs. It does not name their AIDs."""
        self._forget_before(ppdu)
        responses = [
            each
            for each, its in self._sweeps.items()
            if each.is_responder and its.frequency_mhz == ppdu.frequency_mhz
        ]
        return self._answer(responses, ppdu)

    def _forget_before(self, ppdu: Ppdu) -> None:
        since = ppdu.start - _ANSWER_WITHIN - self._sniffer.tolerance
        self._sweeps = {each: its for each, its in self._sweeps.items() if each.end > since}

    def _may_go_on(self, before: Sweep, sweep: Sweep) -> bool:
        latest_start = max(before.end - before.frame_time / 2, before.ppdu.end + PIFS)
        is_alike = before.is_responder == sweep.is_responder
        return is_alike and sweep.ppdu.start + self._sniffer.tolerance < latest_start

    def _go_on(self, sweep: Sweep, countdown: Verdict, space: Verdict, before: Sweep) -> None:
        del self._sweeps[before]
        frame = sweep.ppdu.frame
        # A responder's may open another BSS's sweep, if that one's initiator was missed.
        sure = self._sniffer.is_ours and (not sweep.is_responder or not sweep.ppdu.gaps)
        self._ledger.record(Rule.CDOWN, frame, countdown.if_sure(sure))
        if countdown == PASS:
            self._ledger.record(Rule.SBIFS, frame, space.if_sure(sure))

    def _answer(self, sweeps: list[Sweep], ppdu: Ppdu) -> Verdict:
        """The best verdict that any of the sweeps allows."""
        if not sweeps:
            return DOUBT
        nearest = min(sweeps, key=lambda each: abs(ppdu.start - each.end - MBIFS))
        verdict = judge_mbifs(nearest, ppdu, self._sniffer.tolerance)
        if verdict == PASS:
            del self._sweeps[nearest]
        return verdict.if_sure(self._sniffer.is_ours and not ppdu.gaps)
