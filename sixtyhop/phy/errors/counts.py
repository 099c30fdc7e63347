"""What a link simulation counted at one point."""

import math
from typing import Final

import attrs

_Z_95: Final = 1.959964


@attrs.frozen
class Counts:
    packets: int = 0
    errors: int = 0
    codewords: int = 0
    codeword_errors: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*map(sum, zip(attrs.astuple(self), attrs.astuple(other), strict=True)))

    @property
    def per(self) -> float:
        return self.errors / self.packets

    @property
    def per_interval(self) -> tuple[float, float]:
        """Wilson's 95% confidence interval."""
        centre = self.errors + _Z_95**2 / 2
        reach = _Z_95 * math.sqrt(self.errors * (1 - self.per) + _Z_95**2 / 4)
        total = self.packets + _Z_95**2
        low = (centre - reach) / total if self.errors else 0.0
        return low, (centre + reach) / total if self.errors < self.packets else 1.0
