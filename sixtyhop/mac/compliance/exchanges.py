"""Rules on a request and its immediate response: spaces, Duration, and the response's rate."""

import math
from typing import Final

from sixtyhop.mac.compliance import bodies
from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.airtime import (
    IFS_LATENESS,
    MAX_BRPIFS,
    MBIFS,
    PIFS,
    SBIFS,
    SHORTEST_PPDU,
    SIFS,
    airtime,
)
from sixtyhop.mac.compliance.frame import ACK, ACKS, BLOCK_ACK, Frame
from sixtyhop.mac.compliance.ledger import MAX_VIOLATIONS_PER_RULE, Ledger
from sixtyhop.mac.compliance.ppdu import Ppdu
from sixtyhop.mac.compliance.rules import Rule
from sixtyhop.mac.compliance.sniffer import Sniffer

_Kinds = tuple[int, ...]

_CLEARANCES: Final = (kinds.DMG_CTS, kinds.DMG_DTS)
_ANSWERS: Final[dict[int, _Kinds]] = {
    kinds.RTS: _CLEARANCES,
    kinds.GRANT: (kinds.GRANT_ACK,),
    kinds.SSW_FEEDBACK: (kinds.SSW_ACK,),
}
RESPONSES: Final = frozenset((*ACKS, *_CLEARANCES, kinds.GRANT_ACK, kinds.SSW_ACK, kinds.SPR))
_SWEPT: Final = (kinds.BEACON, kinds.SSW)
_RESPONSE_MCS: Final = ("1", "2", "3", "4")
_MAX_DURATION: Final = 32767
#: What the shortest IP packet adds to an A-MPDU, with the delimiter of the frame before it.
_LEAST_DATA_BYTES: Final = 66


def answers_to(frame: Frame) -> _Kinds:
    """The kinds of frame that may answer this one at once."""
    if frame.is_to_group:
        return ()
    if frame.is_data:
        return () if frame.qos & 0x60 else ACKS
    if frame.is_management:
        return () if frame.kind == kinds.ACTION_NO_ACK else (ACK,)
    if frame.kind == kinds.BLOCK_ACK_REQUEST:
        return () if frame.octets[16] & 1 else ACKS
    if frame.kind == kinds.POLL:
        return () if frame.field(16, 2) else (kinds.SPR,)
    return _ANSWERS.get(frame.kind, ())


def _is_surely_alone(request: Ppdu, response: Ppdu) -> bool:
    """Whether an acknowledgement's Duration shows that no data has shared its PPDU."""
    if response.aggregated or response.mcs is None or response.edmg is not None:
        return False
    longest = request.frames[-1].duration - SIFS - response.frame.duration + 1
    return longest < airtime(response.mcs, response.psdu_bytes + _LEAST_DATA_BYTES)


class Exchanges:
    def __init__(self, ledger: Ledger, sniffer: Sniffer, relays: set[bytes]) -> None:
        self._ledger = ledger
        self._sniffer = sniffer
        self._relays = relays
        # By transmitter: its latest PPDU with the silence due after it, and its unanswered request.
        self._latest: dict[bytes, tuple[Ppdu, float]] = {}
        self._waiting: dict[bytes, tuple[Ppdu, _Kinds]] = {}
        self._cleared: dict[bytes, Ppdu] = {}
        #: Findings that stand only if their sender is never seen to relay.
        self._held: list[tuple[Frame, str]] = []

    def finish(self) -> None:
        for frame, finding in self._held:
            self._ledger.failed_if_sure(frame.ta not in self._relays, Rule.FRAME_SPACING, frame, finding)
        self._held.clear()

    def __len__(self) -> int:
        return len(self._latest)

    def see(self, ppdu: Ppdu) -> None:
        frame = ppdu.frame
        is_response, names_sender = ppdu.frames[0].kind in RESPONSES, bool(frame.ta)
        if is_response:
            self._match(ppdu)
        if frame.duration > _MAX_DURATION + 1:
            finding = f"has Duration {frame.duration} us; expected at most {_MAX_DURATION} us"
            self._ledger.failed(Rule.DURATION, frame, finding)
        # At an unknown rate, an Ack that fits one request may answer a later one that was missed.
        if not names_sender and (ppdu.request is None or ppdu.request.mcs is None):
            return

        silence = SIFS if is_response else SBIFS
        answers = answers_to(ppdu.frames[-1]) or (answers_to(frame) if ppdu.aggregated else ())
        if answers:
            self._waiting[frame.ta] = ppdu, () if self._awaits_another(ppdu) else answers
            if answers[0] in (ACK, kinds.DMG_CTS):
                silence = PIFS
                self._judge_request_duration(ppdu)
        if frame.ta in self._latest:
            self._judge_spacing(ppdu, *self._latest[frame.ta], is_response)
        if frame.ta in self._cleared:
            self._judge_cleared(ppdu, self._cleared.pop(frame.ta))
        if frame.body is not None:
            self._see_action(ppdu, frame.body)
        self._latest[frame.ta] = ppdu, silence

    def _awaits_another(self, request: Ppdu) -> bool:
        """A full-duplex relay may await two responses at once, and an Ack does not name its sender."""
        frame = request.frame
        if frame.ta not in self._waiting:
            return False
        earlier = self._waiting[frame.ta][0]
        return earlier.frame.ra != frame.ra and request.start < earlier.end + SIFS + IFS_LATENESS

    def _match(self, response: Ppdu) -> None:
        """Judge the space before a response, and link it to its request if there is no doubt of that."""
        ledger, frame = self._ledger, response.frames[0]
        rule, due = (Rule.MBIFS, MBIFS) if frame.kind == kinds.SSW_ACK else (Rule.SIFS, SIFS)
        request, answers = self._waiting.get(frame.ra, (None, ()))
        if (
            request is None
            or frame.kind not in answers
            or frame.ta not in (b"", request.frame.ra)
            or request.frequency_mhz != response.frequency_mhz
            or response.start < request.start - self._sniffer.tolerance
        ):
            if frame.kind not in (kinds.SPR, kinds.DMG_CTS):  # these may come unasked
                ledger.undecidable(rule, frame)
            return
        del self._waiting[frame.ra]

        if response.is_open and _is_surely_alone(request, response):
            response.is_open = False
        gap = response.start - request.end
        least_gap = gap - response.lead - request.tail
        earliest, latest = due - self._sniffer.tolerance, due + IFS_LATENESS + self._sniffer.tolerance
        # Only a Block Ack answers an A-MPDU, of which the record may then be a part with its own stamp.
        is_part = request.is_open and (request.aggregated or frame.kind == BLOCK_ACK)
        may_be_longer = is_part or response.is_open
        if gap < earliest - (SHORTEST_PPDU if is_part and not request.aggregated else 0):
            on_time = False
        elif request.floats and gap >= earliest and least_gap <= latest:
            on_time = True
        elif earliest <= gap <= latest and request.mcs == response.mcs == "0":
            on_time = True  # without a control trailer
        elif earliest <= least_gap <= latest and (gap == least_gap or not request.frame.is_data):
            on_time = True  # at a known rate, or with both frames at MCS 0
        elif least_gap > latest and not may_be_longer and self._is_only_request(request, response, gap, due):
            on_time = False
        else:
            ledger.undecidable(rule, frame)
            return

        if not on_time and request.is_guessed:
            ledger.undecidable(rule, frame)
            return
        if not on_time and not frame.ta and frame.ra in self._relays:
            # It may answer a frame that a full-duplex relay sent to its other peer, and that was missed.
            ledger.undecidable(rule, frame)
            return
        frame.ta = request.frame.ra
        response.request = request
        if on_time:
            ledger.passed(rule, frame)
        else:
            seen = gap if gap < earliest else least_gap
            finding = f"starts {seen:.2f} us after frame {request.frame.number} ends; expected {due:.0f} us"
            ledger.failed(rule, frame, finding)
        if frame.kind == kinds.DMG_CTS:
            self._cleared[frame.ra] = response
        # A request that was missed may have had another Duration and rate.
        is_only = self._sniffer.has_jitter or self._is_only_request(request, response, gap, due)
        is_paired = is_only and not response.is_guessed
        if frame.kind in ACKS or frame.kind == kinds.DMG_CTS:
            self._judge_response_duration(request, response, is_paired=is_paired)
        if frame.kind in ACKS and not response.aggregated:
            self._judge_response_rate(request, response, is_paired=is_paired)

    def _is_only_request(self, request: Ppdu, response: Ppdu, gap: float, due: float) -> bool:
        """Whether no second request, missed by the sniffer, can lie between the two."""
        if gap + self._sniffer.tolerance < PIFS + SHORTEST_PPDU + due:
            return True
        return response.follows_unbroken(request) and response.frame.kind not in (kinds.SPR, kinds.DMG_CTS)

    def _judge_request_duration(self, ppdu: Ppdu) -> None:
        frame = ppdu.frames[-1]
        if frame.kind == kinds.RTS:
            needed = 3 * SIFS + airtime("0", 20) + 2 * SHORTEST_PPDU
        else:
            needed = SIFS + airtime("0" if ppdu.mcs == "0" else "4", 14)
        if frame.duration >= needed:
            self._ledger.passed(Rule.DURATION, frame)
        else:
            finding = f"has Duration {frame.duration} us; expected at least {math.ceil(needed)} us"
            self._ledger.failed(Rule.DURATION, frame, f"{finding}, to cover the response")

    def _judge_response_duration(self, request: Ppdu, response: Ppdu, *, is_paired: bool) -> None:
        frame, asked = response.frames[0], request.frames[-1]
        most = asked.duration - SIFS - (response.end - response.start)
        # Other rules find data that overruns the Duration.
        if asked.duration > _MAX_DURATION or (response.aggregated and (response.is_open or most < 0)):
            self._ledger.undecidable(Rule.DURATION, frame)
            return
        least = most - response.lead - response.tail
        if most < -0.001:
            finding = f"has Duration {asked.duration} us; expected {math.ceil(asked.duration - most)} us"
            finding += f", to cover frame {frame.number}"
            self._ledger.failed_if_sure(is_paired, Rule.DURATION, asked, finding)
        elif least - 1 < frame.duration < most + 1:  # what is left may be rounded either way
            (self._ledger.passed if response.is_exact else self._ledger.undecidable)(Rule.DURATION, frame)
        else:
            left = f"{most:.1f} us, which is what is left of frame {asked.number}'s"
            finding = f"has Duration {frame.duration} us; expected {left}"
            sure = is_paired and (not response.is_open or frame.duration > most)
            self._ledger.failed_if_sure(sure, Rule.DURATION, frame, finding)

    def _judge_response_rate(self, request: Ppdu, response: Ppdu, *, is_paired: bool) -> None:
        frame = response.frame
        if request.mcs is None or response.mcs is None:
            self._ledger.undecidable(Rule.RESPONSE_RATE, frame)
            return
        allowed = _RESPONSE_MCS[: int(float(request.mcs))] or ("0",)
        size = response.psdu_bytes
        is_allowed = response.edmg is None and response.mcs in allowed
        if is_allowed and airtime(response.mcs, size) == airtime(allowed[-1], size):
            self._ledger.passed(Rule.RESPONSE_RATE, frame)
        else:
            finding = f"answers {request.mcs_name} at {response.mcs_name}; expected MCS {allowed[-1]}"
            # No source gives the rule for EDMG PPDUs.
            is_confirmed = self._sniffer.is_ours or not (request.edmg or response.edmg)
            sure = is_paired and is_confirmed and not response.is_open
            self._ledger.failed_if_sure(sure, Rule.RESPONSE_RATE, frame, finding)

    def _judge_spacing(self, ppdu: Ppdu, before: Ppdu, silence: float, is_response: bool) -> None:
        frame = ppdu.frame
        if frame.kind in _SWEPT and frame.kind == before.frame.kind:
            return  # the rules of sweeps are stricter
        if is_response:
            silence = SBIFS
        gap = ppdu.start - before.end
        if gap >= silence - self._sniffer.tolerance:
            sure = gap - ppdu.lead - before.tail >= silence - self._sniffer.tolerance
            (self._ledger.passed if sure else self._ledger.undecidable)(Rule.FRAME_SPACING, frame)
            return
        # Two records may be parts of one A-MPDU, and a full-duplex relay serves two peers at once.
        # So does 802.11ay's MU-MIMO.
        is_same_peer = frame.ra == before.frame.ra
        excused = before.is_open if is_same_peer else frame.ta in self._relays or frame.may_be_edmg
        lacks_witness = self._sniffer.has_jitter and (frame.may_be_edmg or before.frame.may_be_edmg)
        sure = not (excused or lacks_witness) and ppdu.start >= before.start
        finding = f"starts {gap:.2f} us after its sender's frame {before.frame.number} ends"
        finding += f"; expected at least {silence:.0f} us"
        if sure and not is_same_peer and len(self._held) < MAX_VIOLATIONS_PER_RULE:
            self._held.append((frame, finding))
        else:
            self._ledger.failed_if_sure(sure, Rule.FRAME_SPACING, frame, finding)

    def _judge_cleared(self, ppdu: Ppdu, clearance: Ppdu) -> None:
        """Data after a DMG CTS. Later than SIFS, it may be that the sender never heard the CTS."""
        frame, gap = ppdu.frame, ppdu.start - clearance.end
        if not frame.is_data or frame.ra != clearance.frame.ta:
            return
        if gap < SIFS - self._sniffer.tolerance:
            finding = f"starts {gap:.2f} us after frame {clearance.frame.number} ends; expected {SIFS:.0f} us"
            self._ledger.failed(Rule.SIFS, frame, finding)
        elif gap <= SIFS + IFS_LATENESS + self._sniffer.tolerance:
            self._ledger.passed(Rule.SIFS, frame)
        else:
            self._ledger.undecidable(Rule.SIFS, frame)

    def _see_action(self, ppdu: Ppdu, body: bodies.Body) -> None:
        frame = ppdu.frame
        if body.action == bodies.BRP and frame.ra in self._latest:
            asked = self._latest[frame.ra][0]
            refinement = body.find(bodies.BEAM_REFINEMENT)
            is_reply = refinement != b"" and not refinement[0] & 1 and asked.frame.ra == frame.ta
            if is_reply and asked.frame.body is not None and asked.frame.body.action == bodies.BRP:
                self._judge_brp_reply(asked, ppdu)

    def _judge_brp_reply(self, asked: Ppdu, reply: Ppdu) -> None:
        gap = reply.start - asked.end
        least_gap = gap - reply.lead - asked.tail
        if least_gap >= SIFS - self._sniffer.tolerance and gap <= MAX_BRPIFS + self._sniffer.tolerance:
            self._ledger.passed(Rule.BRPIFS, reply.frame)
            return
        late = least_gap > MAX_BRPIFS + self._sniffer.tolerance and reply.follows_unbroken(asked)
        finding = f"starts {gap:.2f} us after frame {asked.frame.number} ends; expected 3 to 44 us"
        self._ledger.failed_if_sure(
            late or gap < SIFS - self._sniffer.tolerance, Rule.BRPIFS, reply.frame, finding
        )
