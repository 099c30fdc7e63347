"""Evenly spaced instants whose spacing need not be a whole number of chips."""

from typing import Final

from sixtyhop.core.arrays import IntArray

# The finest division of a chip at which a day still fits in 64 bits.
_PARTS_PER_CHIP: Final = 1 << 15


class Ticks:
    """Tick n falls at `origin + floor(n * spacing)`, in whole numbers, so that rounding never adds up."""

    __slots__ = ("_offset", "_step", "origin")

    def __init__(self, origin: int, spacing: float) -> None:
        self.origin = origin
        self._step = round(spacing * _PARTS_PER_CHIP)
        self._offset = (1 - origin) * _PARTS_PER_CHIP - 1 + self._step

    def time(self, tick: int) -> int:
        return self.origin + tick * self._step // _PARTS_PER_CHIP

    def times(self, ticks: IntArray) -> IntArray:
        return self.origin + ticks * self._step // _PARTS_PER_CHIP

    def count_by(self, time: int) -> int:
        """How many fall at or before `time`."""
        return (time * _PARTS_PER_CHIP + self._offset) // self._step if time >= self.origin else 0
