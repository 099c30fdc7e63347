"""Running totals of an endless sequence of random whole numbers, with random access."""

from array import array
from bisect import bisect_right
from collections.abc import Callable
from itertools import pairwise
from typing import Final

import numpy as np

from sixtyhop.core.arrays import FloatArray, IntArray

_BLOCKS_KEPT: Final = 3


class RunningSum:
    """`total(n)` is the sum of the first n terms, where a term is `shape` of a uniform draw.

    Terms are made in blocks. One number per block is kept for good, and from it the block can be made
    again, so memory hardly grows and the order of the questions never changes an answer.
    """

    def __init__(
        self, generator: np.random.Generator, shape: Callable[[FloatArray], IntArray], block_terms: int = 256
    ) -> None:
        self.block_terms = block_terms
        self._generator = generator
        self._shape = shape
        self._drawn = 0
        self._starts = array("q", [0])
        self._kept: dict[int, memoryview] = {}

    def total(self, count: int) -> int:
        index, offset = divmod(count, self.block_terms)
        return self.block(index)[offset]

    def totals(self, counts: IntArray) -> IntArray:
        indices = counts // self.block_terms
        found = np.empty(len(counts), dtype=np.int64)
        edges = (np.flatnonzero(indices[1:] != indices[:-1]) + 1).tolist()
        for first, stop in pairwise([0, *edges, len(counts)] if len(counts) else []):
            index = int(indices[first])
            found[first:stop] = np.asarray(self.block(index))[counts[first:stop] - index * self.block_terms]
        return found

    def count_within(self, total: int) -> int:
        """The most terms whose sum is at most `total`, which is not negative."""
        index = self.block_holding(total)
        return index * self.block_terms + bisect_right(self.block(index), total) - 1

    def counts_within(self, totals: IntArray) -> IntArray:
        if not len(totals):
            return totals
        first, last = self.count_within(int(totals.min())), self.count_within(int(totals.max()))
        return first + np.searchsorted(self.totals(np.arange(first + 1, last + 1)), totals, side="right")

    def block_holding(self, total: int) -> int:
        while self._starts[-1] <= total:
            self.block(len(self._starts) - 1)
        return bisect_right(self._starts, total) - 1

    def block(self, index: int) -> memoryview:
        """The totals from term `index * block_terms` to the first of the next block, inclusive."""
        if index not in self._kept:
            for earlier in range(len(self._starts) - 1, index):
                self._make(earlier)
            if len(self._kept) == _BLOCKS_KEPT:
                del self._kept[next(iter(self._kept))]
            self._kept[index] = self._make(index).data
        return self._kept[index]

    def _make(self, index: int) -> IntArray:
        skipped = index * self.block_terms - self._drawn
        if skipped:
            # One uniform draw is one step of the generator, and its period is 2 ** 128.
            self._generator.bit_generator.advance(skipped % (1 << 128))  # type: ignore[attr-defined]
        totals = np.empty(self.block_terms + 1, dtype=np.int64)
        totals[0] = self._starts[index]
        totals[1:] = self._shape(self._generator.random(self.block_terms))
        self._drawn = (index + 1) * self.block_terms
        totals.cumsum(out=totals)
        if index + 1 == len(self._starts):
            self._starts.append(int(totals[-1]))
        return totals


def exponential(mean: float) -> Callable[[FloatArray], IntArray]:
    return lambda uniform: (0.5 - mean * np.log(1.0 - uniform)).astype(np.int64)


def constant(value: float) -> Callable[[FloatArray], IntArray]:
    return lambda uniform: np.full(len(uniform), round(value), dtype=np.int64)
