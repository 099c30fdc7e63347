"""Simulated time: an integer count of 802.11ad chips."""

from typing import Final

CHIPS_PER_US: Final = 1760
CHIPS_PER_MS: Final = 1000 * CHIPS_PER_US
CHIPS_PER_S: Final = 1000 * CHIPS_PER_MS
US_PER_TU: Final = 1024
CHIPS_PER_TU: Final = US_PER_TU * CHIPS_PER_US
NEVER: Final = 1 << 61


def from_s(time_s: float) -> int:
    """The nearest whole number of chips, up to `NEVER`: people write 1e300 for that."""
    return round(max(min(time_s * CHIPS_PER_S, NEVER), -NEVER))


def from_us(time_us: float) -> int:
    """The nearest whole number of chips."""
    return round(time_us * CHIPS_PER_US)


def to_s(chips: int) -> float:
    return chips / CHIPS_PER_S


def ceil_us(chips: int) -> int:
    """Whole microseconds, rounded up as Duration fields are."""
    return -(-chips // CHIPS_PER_US)
