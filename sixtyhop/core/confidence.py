"""A mean with Student's confidence interval."""

import functools
import math
from collections.abc import Sequence
from typing import Final, NamedTuple

CONFIDENCE: Final = 0.95


class Estimate(NamedTuple):
    """A mean, and the limits of its interval."""

    mean: float | None
    low: float | None
    high: float | None

    def within(self, least: float, most: float) -> "Estimate":
        """Without the part of its interval in which the true mean cannot lie."""
        if self.low is None or self.high is None:
            return self
        return Estimate(self.mean, max(self.low, least), min(self.high, most))


def estimate(values: Sequence[float]) -> Estimate:
    """No value has no mean. One value has no interval, and nor have values that are not all finite."""
    count = len(values)
    if count < 2 or not all(map(math.isfinite, values)):
        return Estimate(sum(values) / count if count else None, None, None)
    mean = values[0] + math.fsum(value - values[0] for value in values) / count
    variance = math.fsum((value - mean) ** 2 for value in values) / (count - 1)
    half_width = _quantile(count - 1) * math.sqrt(variance / count)
    return Estimate(mean, mean - half_width, mean + half_width)


@functools.cache
def _quantile(degrees_of_freedom: int) -> float:
    from scipy.special import stdtrit  # slow to load

    return float(stdtrit(degrees_of_freedom, (1 + CONFIDENCE) / 2))
