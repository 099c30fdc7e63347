"""A transmission: its frames, and what is sure about its time on the air."""

from typing import Final

import attrs

from sixtyhop.mac.capture.comments import EdmgFormat, ShortSsw
from sixtyhop.mac.capture.radiotap import Record
from sixtyhop.mac.compliance.airtime import (
    CHIPS_PER_US,
    CONTROL_TRAILER_BYTES,
    FASTEST_MCS,
    KNOWN_EDMG_MCS,
    KNOWN_MCS,
    MAX_PPDU,
    MAX_TRAINING_UNITS,
    airtime,
    edmg_airtime,
    edmg_airtime_bounds,
)
from sixtyhop.mac.compliance.bodies import BRP
from sixtyhop.mac.compliance.frame import (
    ACKS,
    CONTROL_PHY_KINDS,
    DMG_CTS,
    QOS_DATA,
    SEQUENCE_NUMBERS,
    SHORT_SSW,
    Frame,
)
from sixtyhop.mac.compliance.sniffer import Sniffer

MAX_CONTROL_PSDU_BYTES: Final = 1023
#: Bounds the memory that one endless A-MPDU can take. It is past the widest window, so that an overrun shows.
MAX_MPDUS: Final = 2048
_DELIMITER_BYTES: Final = 4


@attrs.define(eq=False)
class Ppdu:
    """The air was surely in use from `start` to `end`.

    Where the rate is unknown, it may have been from `lead` earlier or until `tail` later. If `is_open`, the
    sniffer may have missed some of its MPDUs, and it may have lasted longer still.
    """

    #: The first of its frames, or the second where an acknowledgement leads an A-MPDU.
    frame: Frame
    frames: list[Frame]
    frequency_mhz: int | None
    mcs: str | None
    psdu_bytes: int
    aggregated: bool
    is_open: bool
    start: float
    end: float
    lead: float
    tail: float
    #: The least time that it can have lasted.
    shortest: float
    #: How often a frame may have been missed so far. Between two PPDUs with the same count, none was.
    gaps: int
    #: For all that jittery stamps tell, it may be two A-MPDUs, or answer a request that was missed.
    is_guessed: bool
    #: Its stamp may mark either end, so `start` and `end` are just that moment.
    floats: bool
    #: The 2.16 GHz channels that it takes, if the capture says. Then `edmg` is None only for a DMG PPDU.
    width: int | None
    edmg: EdmgFormat | None
    #: The PPDU that this one surely answers.
    request: "Ppdu | None" = None

    @property
    def is_exact(self) -> bool:
        return not (self.lead or self.tail)

    @property
    def is_bonded(self) -> bool:
        """It is known to take more than one channel, as an EDMG PPDU or as a duplicate."""
        return (self.width or 1) > 1

    @property
    def mcs_name(self) -> str:
        return f"{'EDMG ' * bool(self.edmg)}MCS {self.mcs}"

    @property
    def sets_reverse_bit(self) -> bool:
        return self.frames[-1].sets_reverse_bit or self.frame.sets_reverse_bit

    def follows_unbroken(self, earlier: "Ppdu") -> bool:
        return self.gaps == earlier.gaps


def pair_of(one: bytes, other: bytes) -> tuple[bytes, bytes]:
    return (one, other) if one < other else (other, one)


def ampdu_bytes(frames: list[Frame]) -> int:
    padded = sum([each.length + 3 & ~3 for each in frames[:-1]])
    return padded + frames[-1].length + _DELIMITER_BYTES * len(frames)


def may_follow_in_ampdu(last: Frame, frame: Frame, mcs: str | None, least_gap: float) -> bool:
    """For neighbouring records that nothing marks. Both ask for a response, and none has come between."""
    return (
        frame.kind == last.kind == QOS_DATA
        and (frame.ta, frame.ra, frame.qos & 0x6F) == (last.ta, last.ra, last.qos & 0x0F)
        and not frame.is_to_group
        and 0 < (frame.sequence - last.sequence) % SEQUENCE_NUMBERS < SEQUENCE_NUMBERS // 2
        and mcs != "0"
        and least_gap <= airtime(mcs if mcs in KNOWN_MCS else FASTEST_MCS, frame.length)
    )


def _time(first: Record, frame: Frame, psdu_bytes: int, aggregated: bool) -> tuple[str | None, float, float]:
    """The MCS if it is known, and the least and the most that the PPDU can have lasted."""
    if first.edmg is not None and first.mcs in KNOWN_EDMG_MCS:
        lasts = edmg_airtime(first.mcs, psdu_bytes, first.edmg)
        return first.mcs, lasts, lasts
    mcs = first.mcs if first.mcs in KNOWN_MCS else None
    is_control = frame.kind in CONTROL_PHY_KINDS and not aggregated
    if frame.may_be_edmg and mcs != "0" and not is_control:
        mcs = None  # it may be an EDMG number
    is_brp = frame.body is not None and frame.body.action == BRP
    units = most_units = first.training_units or 0
    if first.training_units is None and is_brp:
        most_units = MAX_TRAINING_UNITS
    if mcs is not None:
        fastest = slowest = mcs
    elif is_control:
        fastest = slowest = "0"
    else:
        fastest, slowest = FASTEST_MCS, "1" if aggregated or psdu_bytes > MAX_CONTROL_PSDU_BYTES else "0"
    shortest, longest = airtime(fastest, psdu_bytes, units), airtime(slowest, psdu_bytes, most_units)
    if frame.may_be_edmg:
        if slowest == "0":
            # A trailer adds more than the EDMG control mode does.
            longest = airtime("0", psdu_bytes + CONTROL_TRAILER_BYTES)
        if fastest != "0":
            least, most = edmg_airtime_bounds(psdu_bytes)
            shortest, longest = min(shortest, least), max(longest, most)
        if is_brp:
            longest = max(longest, MAX_PPDU)  # its training field may fill the PPDU
    return mcs, shortest, longest


def _marks_end(record: Record, sniffer: Sniffer) -> bool:
    return sniffer.stamps == "end" or (sniffer.stamps == "mixed" and record.has_signal)


def assemble(
    frames: list[Frame], first: Record, start: float, end: float, gaps: int, whole: bool, sniffer: Sniffer
) -> Ppdu:
    """`start` and `end` are the first and last stamps. `whole` says that no MPDU can have been missed."""
    frame = frames[0]
    if len(frames) > 1 and frame.kind in ACKS:
        frame = frames[1]
        frames[0].ta = frames[0].ta or frame.ta
    aggregated = first.aggregate is not None or len(frames) > 1
    if aggregated:
        psdu_bytes = ampdu_bytes(frames)
        is_open = not whole
    else:
        psdu_bytes = frame.length
        may_lead = frame.kind in ACKS and sniffer.shows_reverse_grants and first.mcs != "0"
        is_unmarked = not sniffer.marks_aggregates and first.training_units is None
        is_open = is_unmarked and (frame.kind == QOS_DATA or may_lead)

    mcs, shortest, longest = _time(first, frame, psdu_bytes, aggregated)
    doubt = longest - shortest

    is_guessed = False
    if sniffer.has_jitter and first.aggregate is None:
        if frame.may_be_edmg:
            is_guessed = True
        elif len(frames) > 1:
            is_guessed = sniffer.misses_frames or end - start > 2 * sniffer.usual_jitter + sniffer.resolution
        elif frame.kind in (*ACKS, DMG_CTS):
            is_guessed = sniffer.misses_frames and frame.number not in sniffer.confirmed_replies
    floats = sniffer.doubts_stamps and frame.is_data
    if floats:
        start = end = (start + end) / 2
        lead = tail = shortest + doubt
    elif _marks_end(first, sniffer):
        start, lead, tail = end - shortest, doubt, 0.0
    else:
        end, lead, tail = start + shortest, 0.0, doubt
    return Ppdu(
        frame, frames, first.frequency_mhz, mcs, psdu_bytes, aggregated, is_open, start, end, lead, tail, shortest,
        gaps, is_guessed, floats, first.width, first.edmg,
    )  # fmt: skip


def assemble_short_ssw(record: Record, packet: ShortSsw, stamp: float, gaps: int, sniffer: Sniffer) -> Ppdu:
    size, lasts = len(packet.octets), packet.chips / CHIPS_PER_US
    frame = Frame(record.number, SHORT_SSW, 0, 0, b"", b"", packet.octets, size, is_data=False)
    start = stamp - lasts if _marks_end(record, sniffer) else stamp
    return Ppdu(
        frame, [frame], record.frequency_mhz, record.mcs, size, aggregated=False, is_open=False, start=start,
        end=start + lasts, lead=0.0, tail=0.0, shortest=lasts, gaps=gaps, is_guessed=False, floats=False,
        width=record.width, edmg=None,
    )  # fmt: skip
