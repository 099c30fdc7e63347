"""What the first records of a capture show about the sniffer that made it."""

import math
import zlib
from collections.abc import Sequence
from itertools import pairwise
from typing import Final, Literal

import attrs

from sixtyhop.mac.capture.radiotap import Record

#: "mixed" is a station's own view: what it sent at its start, and what it received at its end.
Stamps = Literal["start", "end", "mixed"]

_NS_PER_US: Final = 1000
_ROUNDING_US: Final = 0.002
#: What two clocks can drift apart over the longest PPDU or sweep, rounded up. A simulation has one clock.
_SHORT_DRIFT_US: Final = 0.1
_ENOUGH_STAMPS: Final = 20


@attrs.frozen(kw_only=True)
class Sniffer:
    #: The capture is one that sixtyhop wrote.
    is_ours: bool
    stamps: Stamps
    #: Time comes from radiotap's TSFT and not from the records' stamps.
    uses_tsft: bool
    origin_ns: int
    #: The greatest error in the time between two frames.
    tolerance: float
    #: Holds for records that do not say.
    keeps_fcs: bool
    marks_aggregates: bool

    def time_of(self, record: Record) -> float | None:
        time_ns = _clock_ns(record, self.uses_tsft)
        return None if time_ns is None else (time_ns - self.origin_ns) / _NS_PER_US


def fcs_is_right(octets: bytes) -> bool:
    return zlib.crc32(octets) == 0x2144DF1C  # the remainder that any frame leaves with its own CRC


def _clock_ns(record: Record, uses_tsft: bool) -> int | None:
    if not uses_tsft:
        return record.time_ns
    return None if record.tsft_us is None else record.tsft_us * _NS_PER_US


def _tsft_is_better(records: Sequence[Record]) -> bool:
    """A host stamps a record when it gets round to it. Then the stamps mostly disagree with the radio's."""
    steps = [
        ((b.tsft_us - a.tsft_us) * _NS_PER_US, b.time_ns - a.time_ns)
        for a, b in pairwise(records)
        if a.tsft_us is not None and b.tsft_us is not None and a.time_ns is not None and b.time_ns is not None
    ]
    advancing = [abs(radio - host) > 2 * _NS_PER_US for radio, host in steps if radio > 0]
    backward = sum(radio < 0 for radio, _ in steps)
    return len(advancing) >= _ENOUGH_STAMPS + 10 * backward and 2 * sum(advancing) > len(advancing)


def study(records: Sequence[Record], extra_tolerance: float) -> Sniffer:
    """All but the meaning of the stamps, which is left as "start"."""
    uses_tsft = _tsft_is_better(records)
    times = [time for record in records if (time := _clock_ns(record, uses_tsft)) is not None] or [0]
    # A file of nanosecond stamps may hold coarser ones.
    coarsest_ns = 10**6 if len(set(times)) >= _ENOUGH_STAMPS else _NS_PER_US
    step_ns = math.gcd(coarsest_ns, *(time - times[0] for time in times))
    stated_ns = 1 if uses_tsft else max((record.resolution_ns for record in records), default=1)
    whole = [record.octets for record in records if len(record.octets) == record.length]
    is_ours = bool(records) and records[0].identifier is not None
    return Sniffer(
        is_ours=is_ours,
        stamps="start",
        uses_tsft=uses_tsft,
        origin_ns=times[0],
        tolerance=max(step_ns, stated_ns) / _NS_PER_US
        + (_ROUNDING_US if is_ours else _SHORT_DRIFT_US)
        + extra_tolerance,
        keeps_fcs=any(fcs_is_right(each) or (each[:1] == b"\xd4" and len(each) == 14) for each in whole),
        marks_aggregates=any(record.aggregate is not None for record in records),
    )
