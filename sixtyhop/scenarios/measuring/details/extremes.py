"""The lowest and the highest value of many series over a stretch of time, so that sampling hides neither."""

import math
from array import array
from collections.abc import Iterator, Sequence


class Extremes:
    """By the series' numbers. Of equal values, the earliest is kept."""

    __slots__ = ("_high_times", "_highs", "_low_times", "_lows")

    def __init__(self) -> None:
        # Arrays, as a long run keeps hundreds of these for every station.
        self._lows, self._highs = array("d"), array("d")
        self._low_times, self._high_times = array("q"), array("q")

    def note(self, series: int, value: float, time: int) -> None:
        while len(self._lows) <= series:
            self._lows.append(math.inf)
            self._highs.append(-math.inf)
            self._low_times.append(0)
            self._high_times.append(0)
        if value < self._lows[series]:
            self._lows[series], self._low_times[series] = value, time
        if value > self._highs[series]:
            self._highs[series], self._high_times[series] = value, time

    def times(self, series: int) -> tuple[int, int]:
        """Of its lowest and its highest."""
        return self._low_times[series], self._high_times[series]

    def followed_by(self, later: "Extremes") -> "Extremes":
        both = Extremes()
        for part in (self, later):
            for series, low, high in part._noted():
                both.note(series, low, part._low_times[series])
                both.note(series, high, part._high_times[series])
        return both

    def beyond(self, *samples: Sequence[float | None]) -> Iterator[tuple[int, int, float]]:
        """The series, time and value of those that lie outside the range of its samples."""
        for series, low, high in self._noted():
            seen = [value for own in samples if (value := own[series]) is not None]
            if low < min(seen, default=math.inf):
                yield series, self._low_times[series], low
            if high > max(seen, default=low):
                yield series, self._high_times[series], high

    def _noted(self) -> Iterator[tuple[int, float, float]]:
        for series, (low, high) in enumerate(zip(self._lows, self._highs, strict=True)):
            if low <= high:
                yield series, low, high
