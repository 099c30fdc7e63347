"""The rule on how many sequence numbers an A-MPDU may span."""

from typing import Final

from sixtyhop.mac.compliance import bodies
from sixtyhop.mac.compliance.frame import QOS_DATA, SEQUENCE_NUMBERS
from sixtyhop.mac.compliance.ledger import Ledger
from sixtyhop.mac.compliance.ppdu import Ppdu
from sixtyhop.mac.compliance.rules import Rule

_MAX_WINDOW: Final = 64
_MAX_EDMG_WINDOW: Final = 1024


class Windows:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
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

    def _judge(self, ppdu: Ppdu) -> None:
        by_tid: dict[int, list[int]] = {}
        for each in ppdu.frames:
            if each.kind == QOS_DATA:
                by_tid.setdefault(each.tid, []).append(each.sequence)
        frame, half = ppdu.frame, SEQUENCE_NUMBERS // 2
        for tid, numbers in by_tid.items():
            offsets = [(number - numbers[0] + half) % SEQUENCE_NUMBERS for number in numbers]
            span = max(offsets) - min(offsets) + 1
            most = _MAX_WINDOW if ppdu.edmg is None else _MAX_EDMG_WINDOW
            agreed = self._agreed.get((frame.ta, frame.ra, tid)) or most
            window = most if agreed == _MAX_EDMG_WINDOW - 1 else min(agreed, most)
            if span > window:
                finding = f"starts an A-MPDU that spans {span} sequence numbers; expected at most {window}"
                self._ledger.failed_if_sure(not ppdu.is_guessed, Rule.BLOCK_ACK_WINDOW, frame, finding)
            else:
                self._ledger.passed(Rule.BLOCK_ACK_WINDOW, frame)
