"""The four LDPC codes of 802.11ad, 802.11ay's of twice the length, and their systematic encoder.

The shifts are those of the standard, on which two secondary sources agree: J. Milos's 802.11ad-phy-sim
(Brno University of Technology) and the prototypes of MathWorks' WLAN Toolbox. The lifting has one source:
Milos's 802.11ay-phy-sim.
"""

import functools
from fractions import Fraction
from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sixtyhop.phy.mcs import CODEWORD_BITS

Bits: TypeAlias = NDArray[np.uint8]

BLOCK_BITS: Final = 42
#: Of either decoder.
MAX_ITERATIONS: Final = 20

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
# A word for each row, with column 0 in its top bit. A long code has each block twice: on the diagonal of a
# 2 x 2 square for a 0, and on the other diagonal for a 1.
_LIFTING: Final = {
    Fraction(1, 2): (0x2200, 0x0900, 0x1140, 0x5400, 0x2810, 0xA450, 0x0404, 0x1008),
    Fraction(5, 8): (0x3340, 0x54C0, 0x2810, 0xA458, 0x0404, 0x1000),
    Fraction(3, 4): (0x3930, 0xBCD8, 0x0414, 0xB528),
    Fraction(13, 16): (0xBCD8, 0x041C, 0xB528),
}
_COLUMNS: Final = CODEWORD_BITS // BLOCK_BITS
CODE_RATES: Final = tuple(_SHIFTS)


def information_bits(rate: Fraction, codeword_bits: int = CODEWORD_BITS) -> int:
    return int(codeword_bits * rate)


def parity_check_matrix(rate: Fraction, codeword_bits: int = CODEWORD_BITS) -> Bits:
    """H, of shape (n - k, n). A codeword is k information bits, then the parity."""
    identity = np.eye(BLOCK_BITS, dtype=np.uint8)
    diagonal = np.eye(codeword_bits // CODEWORD_BITS, dtype=np.uint8)

    def square(shift: str, is_crossed: str) -> Bits:
        block = 0 * identity if shift == "." else np.roll(identity, int(shift), axis=1)
        return np.kron(np.roll(diagonal, int(is_crossed), axis=1), block).astype(np.uint8)

    rows = zip(_SHIFTS[rate].strip().splitlines(), _LIFTING[rate], strict=True)
    return np.block([list(map(square, row.split(), f"{word:0{_COLUMNS}b}")) for row, word in rows])


@functools.cache
def _parity_generator(rate: Fraction, codeword_bits: int) -> NDArray[np.float32]:
    """P, such that parity = information @ P mod 2, by forward substitution down H's triangular part."""
    checks = parity_check_matrix(rate, codeword_bits).astype(np.float32)
    known, step = information_bits(rate, codeword_bits), codeword_bits // _COLUMNS
    generator = np.eye(known, codeword_bits, dtype=np.float32)
    for rows in np.split(checks, len(checks) // step):
        unknown = slice(known, known + step)
        generator[:, unknown] = (generator[:, :known] @ rows[:, :known].T % 2) @ rows[:, unknown]
        known += step
    return generator[:, len(generator) :].copy()


def encode(information: Bits, rate: Fraction) -> Bits:
    """(..., k) information bits to (..., k / rate) codewords."""
    rows = information.reshape(-1, information.shape[-1]).astype(np.float32)
    parity = (rows @ _parity_generator(rate, int(rows.shape[1] / rate))).astype(np.int32).astype(np.uint8) & 1
    return np.concatenate([information, parity.reshape(*information.shape[:-1], -1)], axis=-1)
