"""The rule on how many sequence numbers an A-MPDU may span, and its Block Ack must hold."""

from typing import Final

from sixtyhop.mac.compliance import bodies
from sixtyhop.mac.compliance.frame import BLOCK_ACK, KINDS, QOS_DATA, SEQUENCE_NUMBERS
from sixtyhop.mac.compliance.ledger import DOUBT, PASS, Ledger, Verdict, fault
from sixtyhop.mac.compliance.ppdu import Ppdu
from sixtyhop.mac.compliance.rules import Rule
from sixtyhop.mac.compliance.sniffer import Sniffer

_MAX_WINDOW: Final = 64
_MAX_EDMG_WINDOW: Final = 1024


class Windows:
    def __init__(self, ledger: Ledger, sniffer: Sniffer) -> None:
        self._ledger = ledger
        self._sniffer = sniffer
        #: By originator, recipient and TID.
        self._agreed: dict[tuple[bytes, bytes, int], int] = {}

    def __len__(self) -> int:
        return len(self._agreed)

    def see(self, ppdu: Ppdu) -> None:
        frame = ppdu.frame
        if frame.body is not None and frame.body.action == bodies.ADDBA_RESPONSE and frame.field(27, 2) == 0:
            parameters = frame.field(29, 2)
            self._agreed[frame.ra, frame.ta, parameters >> 2 & 15] = parameters >> 6
        if len(ppdu.frames) > 1:
            self._judge(ppdu)
        request = ppdu.request
        if request is not None and request.edmg is not None and ppdu.frames[0].kind == BLOCK_ACK:
            # No source says how long the bitmap must be.
            sure = self._sniffer.is_ours and ppdu.follows_unbroken(request)
            self._ledger.record(
                Rule.BLOCK_ACK_WINDOW, ppdu.frames[0], _judge_bitmap(ppdu, request).if_sure(sure)
            )

    def _judge(self, ppdu: Ppdu) -> None:
        by_tid: dict[int, list[int]] = {}
        for each in ppdu.frames:
            if each.kind == QOS_DATA:
                by_tid.setdefault(each.tid, []).append(each.sequence)
        frame, half = ppdu.frame, SEQUENCE_NUMBERS // 2
        for tid, numbers in by_tid.items():
            offsets = [(number - numbers[0] + half) % SEQUENCE_NUMBERS for number in numbers]
            span = max(offsets) - min(offsets) + 1
            verdict = self._judge_span(ppdu, span, self._agreed.get((frame.ta, frame.ra, tid)))
            self._ledger.record(Rule.BLOCK_ACK_WINDOW, frame, verdict.if_sure(not ppdu.is_guessed))

    def _judge_span(self, ppdu: Ppdu, span: int, agreed: int | None) -> Verdict:
        may_be_edmg = ppdu.edmg is not None or ppdu.frame.may_be_edmg
        most = _MAX_EDMG_WINDOW if may_be_edmg else _MAX_WINDOW
        # ADDBA's field stops one short of 802.11ay's window, and no source says how that is agreed.
        window = min(agreed, most) if agreed and agreed < _MAX_EDMG_WINDOW - 1 else most
        if span <= window:
            return DOUBT if span > _MAX_WINDOW and ppdu.edmg is None else PASS
        finding = f"starts an A-MPDU that spans {span} sequence numbers; expected at most {window}"
        return fault(finding, span > most or not may_be_edmg or self._sniffer.is_ours)


def _judge_bitmap(response: Ppdu, request: Ppdu) -> Verdict:
    block_ack = response.frames[0]
    # Past the Compressed one's 64 bits, all is bitmap but for an octet of buffer capacity.
    bits = _MAX_WINDOW + 8 * max(block_ack.length - KINDS[BLOCK_ACK][1] - 1, 0)
    start = block_ack.field(18, 2) >> 4
    offsets = [(each.sequence - start) % SEQUENCE_NUMBERS for each in request.frames if each.kind == QOS_DATA]
    needed = 1 + max((each for each in offsets if each < SEQUENCE_NUMBERS // 2), default=0)
    if needed <= bits:
        return PASS
    finding = f"has a bitmap of {bits} bits; expected at least {needed}"
    return fault(f"{finding}, for the A-MPDU of frame {request.frame.number}")
