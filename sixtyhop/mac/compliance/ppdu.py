"""A transmission: its frames, and what is sure about its time on the air."""

from typing import Final

import attrs

from sixtyhop.mac.capture.radiotap import Record
from sixtyhop.mac.compliance.airtime import FASTEST_MCS, KNOWN_MCS, MAX_TRAINING_UNITS, airtime
from sixtyhop.mac.compliance.bodies import BRP
from sixtyhop.mac.compliance.frame import CONTROL_PHY_KINDS, QOS_DATA, Frame
from sixtyhop.mac.compliance.sniffer import Sniffer

MAX_CONTROL_PSDU_BYTES: Final = 1023
_DELIMITER_BYTES: Final = 4


@attrs.define(eq=False)
class Ppdu:
    """The air was surely in use from `start` to `end`.

    Where the rate is unknown, it may have been from `lead` earlier or until `tail` later. If `is_open`, the
    sniffer may have missed some of its MPDUs, and it may have lasted longer still.
    """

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
    #: How often a frame may have been missed so far. Between two PPDUs with the same count, none was.
    gaps: int
    #: The PPDU that this one surely answers.
    request: "Ppdu | None" = None

    @property
    def is_exact(self) -> bool:
        return not (self.lead or self.tail)

    def follows_unbroken(self, earlier: "Ppdu") -> bool:
        return self.gaps == earlier.gaps


def assemble(
    frames: list[Frame], first: Record, start: float, end: float, gaps: int, whole: bool, sniffer: Sniffer
) -> Ppdu:
    """`start` and `end` are the first and last stamps. `whole` says that no MPDU can have been missed."""
    frame = frames[0]
    aggregated = first.aggregate is not None or len(frames) > 1
    if aggregated:
        padded = sum([each.length + 3 & ~3 for each in frames[:-1]])
        psdu_bytes = padded + frames[-1].length + _DELIMITER_BYTES * len(frames)
        is_open = not whole
    else:
        psdu_bytes = frame.length
        is_open = frame.kind == QOS_DATA and not sniffer.marks_aggregates and first.training_units is None

    mcs = first.mcs if first.mcs in KNOWN_MCS else None
    units = most_units = first.training_units or 0
    if first.training_units is None and frame.body is not None and frame.body.action == BRP:
        most_units = MAX_TRAINING_UNITS
    if mcs is not None:
        fastest = slowest = mcs
    elif frame.kind in CONTROL_PHY_KINDS and not aggregated:
        fastest = slowest = "0"
    else:
        fastest, slowest = FASTEST_MCS, "1" if aggregated or psdu_bytes > MAX_CONTROL_PSDU_BYTES else "0"
    shortest = airtime(fastest, psdu_bytes, units)
    doubt = airtime(slowest, psdu_bytes, most_units) - shortest

    if sniffer.stamps == "end" or (sniffer.stamps == "mixed" and first.has_signal):
        start, lead, tail = end - shortest, doubt, 0.0
    else:
        end, lead, tail = start + shortest, 0.0, doubt
    frequency_mhz = first.frequency_mhz
    return Ppdu(
        frame, frames, frequency_mhz, mcs, psdu_bytes, aggregated, is_open, start, end, lead, tail, gaps
    )
