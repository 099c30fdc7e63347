"""Follows what stations and APs state of 802.11ay, and holds their PPDUs to it."""

from collections.abc import Iterator

from sixtyhop.mac.compliance import bodies, edmg_elements
from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.bodies import Body
from sixtyhop.mac.compliance.edmg_elements import Capabilities, Operation
from sixtyhop.mac.compliance.frame import Frame, show
from sixtyhop.mac.compliance.ledger import DOUBT, PASS, Ledger, Verdict, fault
from sixtyhop.mac.compliance.ppdu import Ppdu
from sixtyhop.mac.compliance.rules import Rule
from sixtyhop.mac.compliance.sniffer import Sniffer


class Abilities:
    def __init__(self, ledger: Ledger, sniffer: Sniffer) -> None:
        self._ledger = ledger
        self._sniffer = sniffer
        #: By station. None for one that has associated without them.
        self._capabilities: dict[bytes, Capabilities | None] = {}
        #: By AP. None for one whose beacons have none.
        self._operations: dict[bytes, Operation | None] = {}

    def __len__(self) -> int:
        return len(self._capabilities) + len(self._operations)

    def ampdu_limit_bytes(self, station: bytes) -> int | None:
        """In an EDMG PPDU."""
        stated = self._capabilities.get(station)
        return None if stated is None else stated.max_ampdu_bytes

    def see(self, ppdu: Ppdu) -> None:
        frame, first = ppdu.frame, ppdu.frames[0]
        if frame.body is not None:
            self._see_body(ppdu, frame.body)
        if ppdu.edmg is not None or first.is_edmg_block_ack:
            verdict = max(self._judge_end(ppdu, end) for end in (frame.ra, frame.ta))
            self._ledger.record(Rule.EDMG_CAPABILITY, frame, verdict)
        if ppdu.width is not None and ppdu.width > 1:
            self._ledger.record(Rule.CHANNEL_WIDTH, frame, max(self._judge_width(ppdu, ppdu.width)))
        elif frame.may_be_edmg and frame.is_data:
            self._ledger.undecidable(Rule.CHANNEL_WIDTH, frame)

    def _see_body(self, ppdu: Ppdu, body: Body) -> None:
        frame, is_ours = ppdu.frame, self._sniffer.is_ours
        capabilities, operation = (
            body.extension(bodies.EDMG_CAPABILITIES),
            body.extension(bodies.EDMG_OPERATION),
        )
        # A relay passes on the frames of others. DMG Capabilities name their station.
        owner, own = body.find(bodies.CAPABILITIES)[:6], None
        if capabilities is not None:
            verdict = edmg_elements.judge_capabilities(capabilities, is_ours=is_ours)
            self._ledger.record(Rule.EDMG_ELEMENT, frame, verdict)
            self._capabilities.pop(owner or frame.ta, None)
            if not verdict.finding and (own := edmg_elements.read_capabilities(capabilities)):
                self._capabilities[owner or frame.ta] = own
        elif owner and _must_state_capabilities(frame, body):
            self._capabilities[owner] = None

        ap = frame.ta if frame.kind == kinds.BEACON else frame.bssid
        if operation is not None:
            frequency_mhz = ppdu.frequency_mhz if frame.ta == ap else None
            verdict = edmg_elements.judge_operation(operation, own, frequency_mhz, is_ours=is_ours)
            self._ledger.record(Rule.EDMG_ELEMENT, frame, verdict)
            self._operations.pop(ap, None)
            if not verdict.finding:
                self._operations[ap] = edmg_elements.read_operation(operation)
        elif frame.kind == kinds.BEACON and frame.is_whole:
            self._operations.setdefault(ap, None)

    def _judge_end(self, ppdu: Ppdu, end: bytes) -> Verdict:
        """For its sender or its receiver."""
        if end not in self._capabilities:
            return DOUBT
        stated, edmg = self._capabilities[end], ppdu.edmg
        if stated is None:
            what = "is EDMG Compressed" if edmg is None else "is in an EDMG PPDU"
            return fault(
                f"{what}, though {show(end)} stated no EDMG Capabilities; expected 802.11ad's format"
            )
        if edmg is None or ppdu.mcs is None:
            return PASS
        # Our sources do not say that the capabilities bind what a station sends.
        sure = end == ppdu.frame.ra or self._sniffer.is_ours
        whose = f"by the EDMG Capabilities of {show(end)}"
        if int(ppdu.mcs) > stated.max_mcs:
            return fault(f"is sent at {ppdu.mcs_name}; expected at most {stated.max_mcs}, {whose}", sure)
        if edmg.has_long_codewords and not stated.long_codewords:
            sure &= stated.long_codewords is not None
            return fault(f"has long codewords; expected short ones, {whose}", sure)
        return PASS

    def _judge_width(self, ppdu: Ppdu, width: int) -> Iterator[Verdict]:
        frame, is_ours = ppdu.frame, self._sniffer.is_ours
        finding = f"takes {width} channels; expected at most"
        is_held = False
        for end in (frame.ra, frame.ta):
            if end in self._operations:
                is_held, operation = True, self._operations[end]
                most, sure = (1, is_ours) if operation is None else (operation.adjoining, True)
                if operation is not None and width <= most:
                    most, sure = operation.stated_width or most, is_ours
                yield PASS if width <= most else fault(f"{finding} {most}, in the BSS of {show(end)}", sure)
            if end in self._capabilities:
                stated = self._capabilities[end]
                able = 1 if stated is None else stated.max_width or width
                # A narrower station can read its own part of a duplicate.
                sure = is_ours or ppdu.edmg is not None or end == frame.ta
                yield PASS if width <= able else fault(f"{finding} {able}, as {show(end)} has stated", sure)
        if not is_held:
            yield DOUBT


def _must_state_capabilities(frame: Frame, body: Body) -> bool:
    is_granted = frame.kind in kinds.ANSWERS_TO_JOIN and frame.field(26, 2) == 0
    return (is_granted or frame.kind in kinds.REQUESTS_TO_JOIN) and frame.is_whole and not body.overruns
