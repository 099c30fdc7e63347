"""A histogram of delays whose bins grow by a fixed ratio."""

import math
from typing import Final

import numpy as np

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.core.time import CHIPS_PER_MS

#: Each bin is 1% wider than the last, so its middle is within 0.5% of all that it holds.
_BINS_PER_NEPER: Final = 1 / math.log(1.01)


class DelayHistogram:
    """Holds only the span of bins that is in use. The mean is exact, and so are the extremes."""

    def __init__(self) -> None:
        self.count = 0
        self._sum = 0.0
        self._least = math.inf
        self._most = -math.inf
        self._first_bin = 0
        self._counts: IntArray = np.zeros(0, dtype=np.int64)

    def add(self, delays: IntArray, packets: IntArray | None = None) -> None:
        """Delays in chips, each of one packet or of `packets` of them."""
        if not len(delays):
            return
        values = delays.astype(np.float64)
        least, most = float(values.min()), float(values.max())
        total = float(values.sum() if packets is None else (values * packets).sum())
        bins = (np.log(np.maximum(values, 1.0)) * _BINS_PER_NEPER).astype(np.int64)
        first_bin = int(bins.min())
        self._include(first_bin, np.bincount(bins - first_bin, packets).astype(np.int64), total, least, most)

    def merge(self, other: "DelayHistogram") -> None:
        """Add all that `other` holds."""
        if other.count:
            self._include(other._first_bin, other._counts, other._sum, other._least, other._most)

    @property
    def mean_ms(self) -> float | None:
        return self._sum / self.count / CHIPS_PER_MS if self.count else None

    @property
    def max_ms(self) -> float | None:
        return self._most / CHIPS_PER_MS if self.count else None

    def percentile_ms(self, percent: float) -> float | None:
        """The least delay that `percent` of the packets stay within; None without packets."""
        if not self.count:
            return None
        rank = min(max(math.ceil(self.count * percent / 100), 1), self.count)
        return float(self._middles_ms()[np.searchsorted(self._counts.cumsum(), rank)])

    def bins(self) -> tuple[list[float], list[int]]:
        """The middle in ms, and the packets, of each bin that is not empty."""
        used = self._counts > 0
        return self._middles_ms()[used].tolist(), self._counts[used].tolist()

    def _middles_ms(self) -> FloatArray:
        middles = np.exp((self._first_bin + np.arange(len(self._counts)) + 0.5) / _BINS_PER_NEPER)
        return np.asarray(middles.clip(self._least, self._most) / CHIPS_PER_MS)

    def _include(self, first_bin: int, counts: IntArray, total: float, least: float, most: float) -> None:
        if not self.count:
            self._first_bin = first_bin
        below = max(self._first_bin - first_bin, 0)
        above = max(first_bin + len(counts) - self._first_bin - len(self._counts), 0)
        if below or above:
            self._counts = np.concatenate(
                [np.zeros(below, np.int64), self._counts, np.zeros(above, np.int64)]
            )
            self._first_bin -= below
        offset = first_bin - self._first_bin
        self._counts[offset : offset + len(counts)] += counts
        self.count += int(counts.sum())
        self._sum += total
        self._least, self._most = min(self._least, least), max(self._most, most)
