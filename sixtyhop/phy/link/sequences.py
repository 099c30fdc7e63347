"""The scrambler and the Golay sequences."""

import functools
from typing import Final

import numpy as np
from numpy.typing import NDArray

from sixtyhop.core.arrays import IntArray
from sixtyhop.phy.link.ldpc import Bits

SCRAMBLER_PERIOD: Final = 127
ALL_ONES_SEED: Final = 0b1111111


def _chips(hex_digits: str) -> NDArray[np.float32]:
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(hex_digits), dtype=np.uint8))
    return np.where(bits, 1, -1).astype(np.float32)


GA32: Final = _chips("fa39c90a")
GA64: Final = _chips("28d8282728d8d7d8")
GB64: Final = _chips("d727d7d828d8d7d8")
GA128: Final = _chips("c059cf563fa6cf56c059cf56c05930a9")
GB128: Final = _chips("3fa630a9c05930a9c059cf56c05930a9")


@functools.cache
def _periods() -> Bits:
    state: IntArray = np.arange(ALL_ONES_SEED + 1)
    periods = np.empty((len(state), SCRAMBLER_PERIOD), dtype=np.uint8)
    for step in range(SCRAMBLER_PERIOD):
        periods[:, step] = (state >> 3 ^ state >> 6) & 1
        state = (state << 1 | periods[:, step]) & ALL_ONES_SEED
    return periods


def scrambler(seed: int | IntArray, length: int) -> Bits:
    """The output of x^7 + x^4 + 1, of shape (..., length). Bit 0 of a seed is x1."""
    return np.tile(_periods()[seed], -(-length // SCRAMBLER_PERIOD))[..., :length]
