import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.scenarios.surveys import cover_search

ROWS = 9


def drawn(seed):
    """The same sets, as rows of bits and as Python's own."""
    flags = np.random.default_rng(seed).random((ROWS, 128)) < 0.25
    return np.packbits(flags, axis=1).view(np.uint64), [set(np.flatnonzero(row)) for row in flags]


def covered(sets, chosen):
    return len(set().union(*(sets[row] for row in chosen)))


CASES = given(st.integers(0, 10_000), st.integers(1, 5), st.sets(st.integers(0, ROWS - 1), max_size=3))


@CASES
def test_trying_every_choice_finds_what_plain_sets_do(seed, count, barred):
    bits, sets = drawn(seed)
    most = max(covered(sets, each) for each in itertools.combinations(set(range(ROWS)) - barred, count))
    found = cover_search.best_of_all(bits, count, barred)
    assert (found.bits, covered(sets, found.chosen), len(set(found.chosen) - barred)) == (most, most, count)


@CASES
def test_no_single_swap_improves_on_the_swaps_and_they_are_no_worse_than_their_start(seed, count, barred):
    bits, sets = drawn(seed)
    allowed = set(range(ROWS)) - barred
    start = cover_search.best_of_all(bits, count, barred).chosen if seed % 2 else sorted(allowed)[:count]
    found = cover_search.best_by_swaps(bits, count, start, barred)
    assert found.bits == covered(sets, found.chosen) >= covered(sets, start)
    assert len(set(found.chosen) & allowed) == count
    for out, into in itertools.product(found.chosen, allowed):
        assert covered(sets, {*found.chosen} - {out} | {into}) <= found.bits
