"""Keeps Python's cycle collector from taking a tenth of a large run."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

_ALLOCATIONS_PER_COLLECTION: Final = 30_000


@contextmanager
def rare_collections() -> Iterator[None]:
    """By default it runs every 700 allocations, and soon walks all of a network's objects again and again."""
    first, *later = gc.get_threshold()
    gc.set_threshold(first and max(first, _ALLOCATIONS_PER_COLLECTION), *later)
    try:
        yield
    finally:
        gc.set_threshold(first, *later)
