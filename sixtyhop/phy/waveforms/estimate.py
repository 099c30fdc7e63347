"""A measured value, with the range in which the transmitter's true one lies."""

import math
from typing import Final

import attrs

from sixtyhop.phy.spectrum import to_db

#: A range reaches this many standard deviations to each side.
DEVIATIONS: Final = 3
#: What stands for no power at all, since JSON has no infinity.
LOWEST_DB: Final = -200.0


@attrs.frozen
class Estimate:
    """`why_low` says what else than chance keeps `low` down, and `why_high` what keeps `high` up."""

    value: float
    low: float
    high: float
    why_low: str = ""
    why_high: str = ""

    @classmethod
    def around(cls, value: float, deviation: float) -> "Estimate":
        return cls(value, value - DEVIATIONS * deviation, value + DEVIATIONS * deviation)

    def at_least(self, why: str) -> "Estimate":
        return attrs.evolve(self, high=math.inf, why_high=why)

    def times(self, factor: float) -> "Estimate":
        return attrs.evolve(self, value=factor * self.value, low=factor * self.low, high=factor * self.high)

    def in_db(self) -> "Estimate":
        value, low, high = (max(to_db(ratio), LOWEST_DB) for ratio in (self.value, self.low, self.high))
        return attrs.evolve(self, value=value, low=low, high=high)

    def magnitude(self) -> "Estimate":
        return attrs.evolve(
            self, value=abs(self.value), low=max(self.low, -self.high, 0), high=max(self.high, -self.low)
        )
