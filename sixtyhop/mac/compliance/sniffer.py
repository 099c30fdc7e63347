"""What the first records of a capture show about the sniffer that made it."""

import math
import zlib
from collections.abc import Sequence
from itertools import pairwise
from typing import Final, Literal

import attrs

from sixtyhop.mac.capture.radiotap import Record
from sixtyhop.mac.compliance.airtime import DRIFT

#: "mixed" is a station's own view: what it sent at its start, and what it received at its end.
Stamps = Literal["start", "end", "mixed"]

_NS_PER_US: Final = 1000
_ROUNDING_US: Final = 0.002
#: What two clocks can drift apart over the longest PPDU or sweep, rounded up. A simulation has one clock.
_SHORT_DRIFT_US: Final = 0.1
_ENOUGH_STAMPS: Final = 20


@attrs.define(kw_only=True)
class Sniffer:
    """Where a host stamped the records, the estimate of its jitter keeps this up to date."""

    #: The capture is one that sixtyhop wrote.
    is_ours: bool
    stamps: Stamps
    #: Time comes from radiotap's TSFT and not from the records' stamps.
    uses_tsft: bool
    origin_ns: int
    #: No record has a time of the radio's own.
    is_stamped_by_host: bool
    is_wil6210: bool
    #: The error in the time between two frames: of the stamps' steps, by the user's word, and at most in all.
    resolution: float
    stated_error: float
    tolerance: float
    #: How far an AP's clock may drift against the stamps.
    drift: float = DRIFT
    has_jitter: bool = False
    usual_jitter: float = 0.0
    #: The jitter hides which end of a PPDU the stamps mark.
    doubts_stamps: bool = False
    misses_frames: bool = False
    #: The numbers of the responses at hand whose requests were surely not missed.
    confirmed_replies: set[int] = attrs.Factory(set)
    #: Data may then share an A-MPDU with an acknowledgement.
    shows_reverse_grants: bool = False
    #: Holds for records that do not say.
    keeps_fcs: bool
    marks_aggregates: bool

    def time_of(self, record: Record) -> float | None:
        time_ns = _clock_ns(record, self.uses_tsft)
        return None if time_ns is None else (time_ns - self.origin_ns) / _NS_PER_US

    def restamp(self, record: Record, time: float) -> None:
        record.time_ns = self.origin_ns + round(time * _NS_PER_US)

    def allow_for_jitter(self, usual: float, error: float) -> None:
        self.usual_jitter, self.tolerance = usual, self.resolution + max(error, self.stated_error)

    @property
    def is_loose(self) -> bool:
        """An AP's own Timestamps tell the time better than the stamps do."""
        return self.has_jitter or self.drift > DRIFT

    @property
    def beacon_tolerance(self) -> float:
        """Within a BTI. Beacons with jitter are timed by their Timestamps, in whole microseconds."""
        return 1 + _SHORT_DRIFT_US if self.has_jitter else self.tolerance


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
    whole = [each.octets for each in records if each.has_fcs is None and len(each.octets) == each.length]
    is_ours = bool(records) and records[0].identifier is not None
    is_wil6210 = bool(records) and not is_ours and all(record.is_of_wil6210 for record in records)
    if is_wil6210:
        step_ns = min(step_ns, _NS_PER_US)  # coarser steps are the host's batches
    resolution = max(step_ns, stated_ns) / _NS_PER_US + (_ROUNDING_US if is_ours else _SHORT_DRIFT_US)
    return Sniffer(
        is_ours=is_ours,
        stamps="start",
        uses_tsft=uses_tsft,
        origin_ns=times[0],
        is_stamped_by_host=not is_ours and not any(record.tsft_us for record in records),
        is_wil6210=is_wil6210,
        resolution=resolution,
        stated_error=extra_tolerance,
        tolerance=resolution + extra_tolerance,
        keeps_fcs=any(fcs_is_right(each) or (each[:1] == b"\xd4" and len(each) == 14) for each in whole),
        marks_aggregates=any(record.aggregate is not None for record in records),
    )
