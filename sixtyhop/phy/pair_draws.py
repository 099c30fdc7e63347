"""Random numbers that belong to a pair of nodes, and depend on nothing but the run and their two names.

A generator for each of millions of pairs would be too slow, so the pair's key is hashed with a counter.
"""

from collections.abc import Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.core.random import Streams

_GOLDEN_STEP: Final = np.uint64(0x9E3779B97F4A7C15)


class PairDraws:
    def __init__(self, streams: Streams, names: Sequence[str], purpose: str) -> None:
        self._keys = np.array([streams.key(name, purpose) % 2**64 for name in names], dtype=np.uint64)

    def uniform(self, a: int, others: IntArray, count: int, first: int = 0) -> FloatArray:
        """Shape (count, others): each pair's draws from number `first` on, inside (0, 1).

        They are the same from either end.
        """
        own, theirs = self._keys[a], self._keys[others]
        pair = _mix(_mix(np.minimum(own, theirs)) ^ np.maximum(own, theirs))
        steps = np.arange(first + 1, first + count + 1, dtype=np.uint64) * _GOLDEN_STEP
        bits = _mix(pair + steps[:, None]) >> np.uint64(12)
        return (bits.astype(np.float64) + 0.5) / 2.0**52


def _mix(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The output function of SplitMix64."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
