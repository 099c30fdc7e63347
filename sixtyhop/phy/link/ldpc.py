"""The four LDPC codes of 802.11ad, and their systematic encoder.

The shifts are those of the standard, on which two secondary sources agree: J. Milos's 802.11ad-phy-sim
(Brno University of Technology) and the prototypes of MathWorks' WLAN Toolbox.
"""

import functools
from fractions import Fraction
from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

Bits: TypeAlias = NDArray[np.uint8]

CODEWORD_BITS: Final = 672
BLOCK_BITS: Final = 42

# Shift s puts the 1 of a block's row r in its column (r + s) mod 42. A dot is a block of zeros.
_SHIFTS: Final = {
    Fraction(1, 2): """
        40  . 38  . 13  .  5  . 18  .  .  .  .  .  .  .
        34  . 35  . 27  .  . 30  2  1  .  .  .  .  .  .
         . 36  . 31  .  7  . 34  . 10 41  .  .  .  .  .
         . 27  . 18  . 12 20  .  .  . 15  6  .  .  .  .
        35  . 41  . 40  . 39  . 28  .  .  3 28  .  .  .
        29  .  0  .  . 22  .  4  . 28  . 27  . 23  .  .
         . 31  . 23  . 21  . 20  .  . 12  .  .  0 13  .
         . 22  . 34 31  . 14  .  4  .  .  . 13  . 22 24
    """,
    Fraction(5, 8): """
        20 36 34 31 20  7 41 34  . 10 41  .  .  .  .  .
        30 27  . 18  . 12 20 14  2 25 15  6  .  .  .  .
        35  . 41  . 40  . 39  . 28  .  .  3 28  .  .  .
        29  .  0  .  . 22  .  4  . 28  . 27 24 23  .  .
         . 31  . 23  . 21  . 20  .  9 12  .  .  0 13  .
         . 22  . 34 31  . 14  .  4  .  .  .  .  . 22 24
    """,
    Fraction(3, 4): """
        35 19 41 22 40 41 39  6 28 18 17  3 28  .  .  .
        29 30  0  8 33 22 17  4 27 28 20 27 24 23  .  .
        37 31 18 23 11 21  6 20 32  9 12 29  .  0 13  .
        25 22  4 34 31  3 14 15  4  . 14 18 13 13 22 24
    """,
    Fraction(13, 16): """
        29 30  0  8 33 22 17  4 27 28 20 27 24 23  .  .
        37 31 18 23 11 21  6 20 32  9 12 29 10  0 13  .
        25 22  4 34 31  3 14 15  4  2 14 18 13 13 22 24
    """,
}
CODE_RATES: Final = tuple(_SHIFTS)


def information_bits(rate: Fraction) -> int:
    return int(CODEWORD_BITS * rate)


def parity_check_matrix(rate: Fraction) -> Bits:
    """H, of shape (672 - k, 672). A codeword is k information bits, then the parity."""
    identity = np.eye(BLOCK_BITS, dtype=np.uint8)
    return np.block(
        [
            [0 * identity if shift == "." else np.roll(identity, int(shift), axis=1) for shift in row.split()]
            for row in _SHIFTS[rate].strip().splitlines()
        ]
    )


@functools.cache
def _parity_generator(rate: Fraction) -> NDArray[np.float32]:
    """P, such that parity = information @ P mod 2, by forward substitution down H's triangular part."""
    checks = parity_check_matrix(rate).astype(np.float32)
    known = information_bits(rate)
    generator = np.eye(known, CODEWORD_BITS, dtype=np.float32)
    for rows in np.split(checks, len(checks) // BLOCK_BITS):
        unknown = slice(known, known + BLOCK_BITS)
        generator[:, unknown] = (generator[:, :known] @ rows[:, :known].T % 2) @ rows[:, unknown]
        known += BLOCK_BITS
    return generator[:, information_bits(rate) :].copy()


def encode(information: Bits, rate: Fraction) -> Bits:
    """(..., k) information bits to (..., 672) codewords."""
    rows = information.reshape(-1, information.shape[-1]).astype(np.float32)
    parity = (rows @ _parity_generator(rate)).astype(np.int32).astype(np.uint8) & 1
    return np.concatenate([information, parity.reshape(*information.shape[:-1], -1)], axis=-1)
