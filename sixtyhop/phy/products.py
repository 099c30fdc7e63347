"""Matrix products that stay on one core."""

from typing import Final

import numpy as np

from sixtyhop.core.arrays import ComplexArray

# OpenBLAS hands larger complex products to threads, whose waiting then costs several times the work.
_MOST_MULTIPLICATIONS: Final = 32_000


def product(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    """left @ right for two matrices, a few rows at a time."""
    rows = _MOST_MULTIPLICATIONS // max(right.size, 1)
    if rows < 2 or len(left) <= rows:
        return left @ right
    whole = len(left) - len(left) % rows
    blocks = left[:whole].reshape(-1, rows, len(right)) @ right
    return np.concatenate([blocks.reshape(whole, -1), left[whole:] @ right])
