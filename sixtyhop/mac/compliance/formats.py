"""Rules that one frame or one PPDU settles alone: FCS, lengths, limits, rates and vendor content."""

import zlib
from itertools import pairwise
from typing import Final

from sixtyhop.mac.capture.radiotap import Record
from sixtyhop.mac.compliance import bodies
from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.airtime import CONTROL_TRAILER_BYTES, MAX_PPDU
from sixtyhop.mac.compliance.bodies import MAX_SP_BLOCK, Body
from sixtyhop.mac.compliance.frame import FCS_BYTES, KINDS, Frame, read_header
from sixtyhop.mac.compliance.ledger import Ledger
from sixtyhop.mac.compliance.ppdu import MAX_CONTROL_PSDU_BYTES, Ppdu
from sixtyhop.mac.compliance.rules import Rule
from sixtyhop.mac.compliance.sniffer import fcs_is_right

_SHORTEST_FRAME_BYTES: Final = 14
_MAX_MSDU_BYTES: Final = 7920
_MAX_AMSDU_BYTES: Final = 7935
_MAX_PSDU_BYTES: Final = 262143
_MAX_EDMG_PSDU_BYTES: Final = 4194303
_GCMP_BYTES: Final = 24
_KINDS_WITH_TRAILERS: Final = (
    kinds.RTS,
    kinds.DMG_CTS,
    kinds.DMG_DTS,
    kinds.GRANT,
    kinds.GRANT_ACK,
    kinds.SPR,
)
#: With a bitmap of 8, 16, 32, 64 or 128 octets.
_EDMG_BLOCK_ACK_BYTES: Final = (33, 41, 57, 89, 153)
# A name, the lengths of body that are allowed, and those in words.
_ELEMENTS: Final = {
    bodies.SSID: ("SSID", range(33), "at most 32"),
    bodies.SUPPORTED_RATES: ("Supported Rates", range(1, 9), "1 to 8"),
    bodies.EDCA_PARAMETERS: ("EDCA Parameter Set", (bodies.EDCA_PARAMETERS_BYTES,), "18"),
    bodies.TIMEOUT_INTERVAL: ("Timeout Interval", (5,), "5"),
    bodies.EXTENDED_SCHEDULE: ("Extended Schedule", range(15, 256, 15), "15 for each of 1 to 17 allocations"),
    bodies.NEXT_ATI: ("Next DMG ATI", (6,), "6"),
    bodies.CAPABILITIES: ("DMG Capabilities", (17, 22, 24), "22, or 17 as in 2012, or 24 as in 802.11ay"),
    bodies.OPERATION: ("DMG Operation", (10,), "10"),
    bodies.RELAY_CAPABILITIES: ("Relay Capabilities", (2,), "2"),
    bodies.RELAY_PARAMETERS: ("Relay Transfer Parameter Set", (8,), "8"),
    bodies.VENDOR: ("Vendor Specific", range(3, 256), "at least 3"),
}


def _unwrap(record: Record, keeps_fcs: bool) -> tuple[Frame, bytes, bytes]:
    """The frame, and what was captured of it with and without the FCS."""
    octets, length = record.octets, record.length
    if record.header_padded and len(octets) > 28 and octets[0] & 0x8C == 0x88 and octets[1] & 3 != 3:
        octets, length = octets[:26] + octets[28:], length - 2
    has_fcs = record.has_fcs
    if has_fcs is None:
        # Radiotap without Flags has no FCS, unless a right one is there all the same.
        has_fcs = keeps_fcs and (record.present is None or len(octets) < length or fcs_is_right(octets))
    if not has_fcs:
        length += FCS_BYTES
    content = octets[: max(length - FCS_BYTES, 0)]
    frame = read_header(record.number, content.ljust(4, b"\xff"), length)
    frame.may_be_edmg = record.may_be_edmg
    return frame, octets, content


def _may_be_no_mpdu(record: Record, frame: Frame) -> bool:
    """A PPDU without one, another tool's Short SSW, or a frame with a control trailer after its FCS."""
    if frame.length < _SHORTEST_FRAME_BYTES:
        return record.holds_no_psdu or KINDS[kinds.SHORT_SSW][1] in (record.length, frame.length - FCS_BYTES)
    may_have_trailer = record.may_be_edmg and frame.kind in _KINDS_WITH_TRAILERS
    return may_have_trailer and frame.length == KINDS[frame.kind][1] + CONTROL_TRAILER_BYTES


def peek_frame(record: Record, keeps_fcs: bool) -> Frame | None:
    """The header of a frame that seems sound, without a verdict."""
    frame, octets, content = _unwrap(record, keeps_fcs)
    if record.received_badly or frame.kind not in KINDS or len(content) + FCS_BYTES < KINDS[frame.kind][1]:
        return None
    is_damaged = len(octets) == frame.length and any(octets[-FCS_BYTES:]) and not fcs_is_right(octets)
    return None if is_damaged else frame


def read_frame(record: Record, keeps_fcs: bool, ledger: Ledger) -> Frame | None:
    """Judge the FCS and the layout. None if the frame cannot be relied on for any other rule."""
    frame, octets, content = _unwrap(record, keeps_fcs)
    if record.received_badly or _may_be_no_mpdu(record, frame):
        ledger.undecidable(Rule.FCS, frame)
        return None
    if len(octets) < frame.length:
        ledger.undecidable(Rule.FCS, frame)
    elif fcs_is_right(octets):
        ledger.passed(Rule.FCS, frame)
    else:
        found = int.from_bytes(octets[-FCS_BYTES:], "little")
        ledger.failed(Rule.FCS, frame, f"has FCS {found:#010x}; expected {zlib.crc32(content):#010x}")
        if found:  # zero is what a simulator leaves, not a sign of damage
            return None
    return frame if _judge_layout(frame, len(content), ledger) else None


def _judge_layout(frame: Frame, captured: int, ledger: Ledger) -> bool:
    kind, length = frame.kind, frame.length
    if length < _SHORTEST_FRAME_BYTES:
        ledger.failed(Rule.FRAME_LENGTH, frame, f"is {length} octets; expected at least 14")
        return False
    if captured < 4 or frame.octets[0] & 3 or kind not in KINDS:
        ledger.undecidable(Rule.FRAME_LENGTH, frame)
        if frame.is_data:
            ledger.failed(Rule.DATA_SUBTYPE, frame, "is data of another subtype; expected QoS Data or Null")
        return False

    least = frame.header_bytes + FCS_BYTES if frame.is_data else KINDS[kind][1]
    is_fixed = kind >= 0x10 and kind != kinds.QOS_DATA and kind != kinds.BEACON
    readable = captured + FCS_BYTES >= least
    if readable and not frame.is_data:
        frame.body = frame.read_body()
        if frame.is_edmg_block_ack:
            _judge_edmg_block_ack(frame, ledger)
            return True
        if kind in (kinds.BLOCK_ACK, kinds.BLOCK_ACK_REQUEST):
            variant = frame.block_ack_type
            least += kind == kinds.BLOCK_ACK and variant == kinds.EXTENDED_COMPRESSED
            is_fixed = variant in (kinds.COMPRESSED, kinds.EXTENDED_COMPRESSED)
        if frame.body is not None:
            least = frame.body.fixed_end + FCS_BYTES
            readable = captured >= frame.body.fixed_end

    if length < least or (is_fixed and readable and length > least):
        expected = least if is_fixed else f"at least {least}"
        ledger.failed(Rule.FRAME_LENGTH, frame, f"is {length} octets; expected {expected}")
    elif readable:
        ledger.passed(Rule.FRAME_LENGTH, frame)
    else:
        ledger.undecidable(Rule.FRAME_LENGTH, frame)
    if readable and frame.is_data:
        _judge_data(frame, ledger)
    elif readable and frame.body is not None:
        _judge_elements(frame, frame.body, ledger)
    return readable


def _judge_edmg_block_ack(frame: Frame, ledger: Ledger) -> None:
    if frame.length in _EDMG_BLOCK_ACK_BYTES:
        ledger.passed(Rule.FRAME_LENGTH, frame)
    else:
        expected = f"one of {', '.join(map(str, _EDMG_BLOCK_ACK_BYTES))}, as it is EDMG Compressed"
        ledger.failed(Rule.FRAME_LENGTH, frame, f"is {frame.length} octets; expected {expected}")


def _judge_data(frame: Frame, ledger: Ledger) -> None:
    if frame.flags & 0x80:
        ledger.failed(Rule.DATA_SUBTYPE, frame, "sets the +HTC/Order bit; expected it clear")
    else:
        ledger.passed(Rule.DATA_SUBTYPE, frame)
    size = frame.length - frame.header_bytes - FCS_BYTES - (_GCMP_BYTES if frame.is_protected else 0)
    what, most = ("an A-MSDU", _MAX_AMSDU_BYTES) if frame.qos & 0x80 else ("an MSDU", _MAX_MSDU_BYTES)
    if size > most:
        ledger.failed(Rule.SIZE_LIMIT, frame, f"holds {what} of {size} octets; expected at most {most}")
    else:
        ledger.passed(Rule.SIZE_LIMIT, frame)


def _judge_elements(frame: Frame, body: Body, ledger: Ledger) -> None:
    vendor_seen, misplaced, scheduled = False, None, False
    for identifier, content in body.elements:
        if identifier == bodies.VENDOR:
            vendor_seen = True
        elif vendor_seen:
            misplaced = identifier
        scheduled |= identifier == bodies.EXTENDED_SCHEDULE
        if identifier in _ELEMENTS and len(content) not in _ELEMENTS[identifier][1]:
            name, _, expected = _ELEMENTS[identifier]
            finding = f"has {len(content)} octets in its {name} element; expected {expected}"
            ledger.failed(Rule.ELEMENT_LENGTH, frame, finding)
        else:
            ledger.passed(Rule.ELEMENT_LENGTH, frame)
    if body.overruns:
        finding = "has an element that runs past its end; expected the elements to fill the frame exactly"
        # 802.11ay's BRP frames may have more fixed fields.
        sure = frame.is_whole and not (frame.may_be_edmg and body.action == bodies.BRP)
        ledger.failed_if_sure(sure, Rule.ELEMENT_LENGTH, frame, finding)

    if misplaced is not None:
        finding = f"has element {misplaced} after a Vendor Specific element; expected vendor elements last"
        ledger.failed(Rule.VENDOR_PLACE, frame, finding)
    elif vendor_seen:
        (ledger.passed if frame.is_whole else ledger.undecidable)(Rule.VENDOR_PLACE, frame)
    if scheduled:
        _judge_schedule(frame, bodies.read_schedule(body), ledger)


def _judge_schedule(frame: Frame, entries: list[bodies.Entry], ledger: Ledger) -> None:
    findings = [
        f"lists an allocation at {later.start} us after one at {earlier.start} us; expected order of start"
        for earlier, later in pairwise(entries)
        if bodies.tsf_difference(later.start, earlier.start) < 0
    ]
    for entry in entries:
        if not entry.is_cbap and entry.block > MAX_SP_BLOCK:
            findings.append(f"has an SP block of {entry.block} us; expected at most {MAX_SP_BLOCK} us")
        if entry.blocks > 1 and entry.period < entry.block:
            findings.append(f"repeats a {entry.block} us block every {entry.period} us; expected no overlap")
    if findings:
        ledger.failed(Rule.SCHEDULE, frame, findings[0])
    elif entries:
        ledger.passed(Rule.SCHEDULE, frame)


def _psdu_limit(ppdu: Ppdu, stated_bytes: int | None, *, is_edmg: bool) -> tuple[int, str]:
    """In octets, and with its reason."""
    if ppdu.mcs == "0" or ppdu.frame.kind == kinds.BEACON:
        return MAX_CONTROL_PSDU_BYTES, "at MCS 0"
    if ppdu.aggregated and stated_bytes:
        return stated_bytes, f"by its receiver's {'EDMG' if is_edmg else 'DMG'} Capabilities"
    return (_MAX_EDMG_PSDU_BYTES, "in an EDMG PPDU") if is_edmg else (_MAX_PSDU_BYTES, "in a PPDU")


def judge_ppdu(ppdu: Ppdu, dmg_limit_bytes: int | None, edmg_limit_bytes: int | None, ledger: Ledger) -> None:
    """The limits are those that its receiver has stated for an A-MPDU."""
    frame = ppdu.frame
    if frame.kind in kinds.CONTROL_PHY_KINDS:
        if ppdu.mcs == "0":
            ledger.passed(Rule.CONTROL_RATE, frame)
        elif ppdu.mcs is None:
            ledger.undecidable(Rule.CONTROL_RATE, frame)
        else:
            ledger.failed(Rule.CONTROL_RATE, frame, f"is sent at {ppdu.mcs_name}; expected MCS 0")
    if not (frame.is_data or ppdu.aggregated or frame.body):
        return  # a lone control frame is far inside every limit

    limits = [] if ppdu.edmg else [_psdu_limit(ppdu, dmg_limit_bytes, is_edmg=False)]
    if ppdu.edmg or frame.may_be_edmg:
        limits.append(_psdu_limit(ppdu, edmg_limit_bytes, is_edmg=True))
    most, whose = max(limits)
    if ppdu.psdu_bytes > most:
        finding = f"is in a PSDU of {ppdu.psdu_bytes} octets; expected at most {most} {whose}"
        ledger.failed_if_sure(not ppdu.is_guessed, Rule.SIZE_LIMIT, frame, finding)
    else:
        fits = not ppdu.is_open and ppdu.psdu_bytes <= min(limits)[0]
        (ledger.passed if fits else ledger.undecidable)(Rule.SIZE_LIMIT, frame)

    lasts = round(ppdu.shortest, 3)
    if lasts > MAX_PPDU:
        finding = f"is in a PPDU of {lasts:.1f} us; expected at most {MAX_PPDU:.0f} us"
        ledger.failed_if_sure(not ppdu.is_guessed, Rule.PPDU_TIME, frame, finding)
    elif ppdu.is_open or lasts + ppdu.lead + ppdu.tail > MAX_PPDU:
        ledger.undecidable(Rule.PPDU_TIME, frame)
    else:
        ledger.passed(Rule.PPDU_TIME, frame)
