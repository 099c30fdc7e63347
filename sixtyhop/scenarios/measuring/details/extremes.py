"""The lowest and the highest value of many series over a stretch of time, so that sampling hides neither."""

import math
from collections.abc import Iterator, Sequence


class Extremes:
    """By the series' numbers. Of equal values, the earliest is kept."""

    __slots__ = ("_highs", "_lows")

    def __init__(self) -> None:
        # Each is a value and its time.
        self._lows: dict[int, tuple[float, int]] = {}
        self._highs: dict[int, tuple[float, int]] = {}

    def note(self, series: int, value: float, time: int) -> None:
        low = self._lows.get(series)
        if low is None:
            self._lows[series] = self._highs[series] = (value, time)
        elif value < low[0]:
            self._lows[series] = (value, time)
        elif value > self._highs[series][0]:
            self._highs[series] = (value, time)

    def followed_by(self, later: "Extremes") -> "Extremes":
        both = Extremes()
        for part in (self._lows, self._highs, later._lows, later._highs):
            for series, (value, time) in part.items():
                both.note(series, value, time)
        return both

    def beyond(self, *samples: Sequence[float | None]) -> Iterator[tuple[int, int, float]]:
        """The series, time and value of those that lie outside the range of its samples."""
        for series, low in self._lows.items():
            seen = [value for own in samples if (value := own[series]) is not None]
            high = self._highs[series]
            is_low = low[0] < min(seen, default=math.inf)
            if is_low:
                yield series, low[1], low[0]
            if high[0] > max(seen, default=low[0]):
                yield series, high[1], high[0]
