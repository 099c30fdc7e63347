"""Choosing the few sets that cover the most. A set is a row of bits."""

import itertools
import math
from collections.abc import Collection, Sequence
from typing import Final, NamedTuple

import numpy as np

from sixtyhop.core.arrays import IntArray
from sixtyhop.scenarios.surveys.crowds import CrowdSets

#: Every choice is tried if that reads no more words than this, which takes some seconds.
MOST_WORDS: Final = 1_500_000_000
#: Trying any choice costs at least as much as reading so many words.
_LEAST_WORDS: Final = 1000
_STARTS: Final = 24


class Cover(NamedTuple):
    chosen: tuple[int, ...]
    bits: int


def cost_words(sets: CrowdSets, count: int) -> int:
    """Of trying every choice."""
    return math.comb(len(sets), count) * max(sets.shape[1], _LEAST_WORDS)


def best_of_all(sets: CrowdSets, count: int, barred: Collection[int] = ()) -> Cover:
    """Tries every choice that has none of `barred`."""
    allowed = [row for row in range(len(sets)) if row not in barred]
    sets, best = sets[allowed], Cover((), -1)
    for others in itertools.combinations(range(len(sets) - 1), count - 1):
        first = others[-1] + 1 if others else 0
        bits = _bits_with(sets[first:], union(sets, others))
        if bits.max() > best.bits:
            best = Cover(
                tuple(allowed[row] for row in (*others, first + int(bits.argmax()))), int(bits.max())
            )
    return best


def best_by_swaps(
    sets: CrowdSets, count: int, start: Sequence[int] = (), barred: Collection[int] = ()
) -> Cover:
    """The best of several choices that no single swap improves. One of them grows from `start`."""
    allowed = [row for row in range(len(sets)) if row not in barred]
    starts = [start[:count], *([row] for row in allowed[:: -(-len(allowed) // _STARTS)])]
    return max((_improved(sets, count, list(each), barred) for each in starts), key=lambda cover: cover.bits)


def union(sets: CrowdSets, rows: Sequence[int]) -> CrowdSets:
    joined: CrowdSets = np.bitwise_or.reduce(sets[list(rows)])
    return joined


def _improved(sets: CrowdSets, count: int, chosen: list[int], barred: Collection[int]) -> Cover:
    """Fills the choice greedily, and then replaces each set in turn with the best that the others leave."""
    best_bits, unchanged = -1, 0
    while unchanged < count:
        given_up = chosen.pop(0) if len(chosen) == count else None
        bits = _bits_with(sets, union(sets, chosen))
        bits[[*chosen, *barred]] = -1
        is_kept = given_up is not None and bits[given_up] == bits.max()
        chosen.append(given_up if given_up is not None and is_kept else int(bits.argmax()))
        best_bits, unchanged = int(bits.max()), unchanged + 1 if is_kept else 0
    return Cover(tuple(sorted(chosen)), best_bits)


def _bits_with(sets: CrowdSets, covered: CrowdSets) -> IntArray:
    bits: IntArray = np.bitwise_count(sets | covered).sum(axis=1, dtype=np.int64)
    return bits
