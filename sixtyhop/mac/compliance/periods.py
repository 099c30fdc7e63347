"""Tells the CBAP or SP that a PPDU lies in."""

import math

import attrs

from sixtyhop.mac.compliance.beacons import Interval
from sixtyhop.mac.compliance.blocks import Span
from sixtyhop.mac.compliance.places import Place


@attrs.define
class Period(Span):
    interval: Interval
    is_cbap: bool

    def holds(self, place: Place) -> bool:
        span = place.span
        return self.interval is place.schedule.interval and self.start <= span.start and span.end <= self.end


class Periods:
    def __init__(self) -> None:
        #: By AP.
        self._latest: dict[bytes, Period] = {}

    def of(self, place: Place | None) -> Period | None:
        """None where the capture does not show which kind it is."""
        if place is None or not place.is_timed or place.ati is not None:
            return None
        period = self._latest.get(place.ap)
        if period is None or not period.holds(place):
            period = _find(place)
            if period is None:
                return None
            self._latest[place.ap] = period
        if not period.is_cbap:
            return period
        frame = place.ppdu.frame
        is_granted = place.schedule.grants and place.granted(frame.ta, frame.ra)
        return period if period.overlaps(place.span) and not is_granted else None


def _find(place: Place) -> Period | None:
    interval, frame, span = place.schedule.interval, place.ppdu.frame, place.span
    if interval.settings.cbap_only:
        end = math.inf if interval.settings.next_beacon else interval.latest_end - interval.tsf_offset
        return Period(interval.first.start - interval.tsf_offset, end, interval, is_cbap=True)
    near = [each for each in place.schedule.announced((frame.ta, frame.ra, b""), span) if each.is_current]
    blocks = [each for each in near if each.holds(span)]
    blocks = blocks or [each for each in place.granted(frame.ta, frame.ra) if each.holds(span)]
    if len({each.entry.is_cbap for each in blocks}) != 1:
        return None
    period = Period(blocks[0].start, max(each.end for each in blocks), interval, blocks[0].entry.is_cbap)
    for block in sorted(near, key=lambda each: each.start) if period.is_cbap else ():
        if block.entry.is_cbap and block.start <= period.end:
            period.end = max(period.end, block.end)
    return period
