"""The single-carrier header's 64 bits as the 448 of a block, and back."""

from fractions import Fraction
from typing import Final

import numpy as np

from sixtyhop.phy.link import ldpc
from sixtyhop.phy.link.coding import KNOWN_ZERO_LLR, Llrs
from sixtyhop.phy.link.ldpc import Bits
from sixtyhop.phy.link.sequences import ALL_ONES_SEED, scrambler
from sixtyhop.phy.waveforms.bit_fields import octets_of
from sixtyhop.phy.waveforms.decoding import decode

_RATE: Final = Fraction(3, 4)
_HEADER_BITS: Final = 64
_SEED_BITS: Final = 7
_PARITY: Final = ldpc.information_bits(_RATE)
#: The codeword's places that are sent: the header and p1-p160, then the header, p1-p152 and p161-p168.
_PLACES: Final = np.r_[
    :_HEADER_BITS,
    _PARITY : _PARITY + 160,
    :_HEADER_BITS,
    _PARITY : _PARITY + 152,
    _PARITY + 160 : _PARITY + 168,
]
_HALF: Final = len(_PLACES) // 2
_FLIPS: Final = np.pad(scrambler(ALL_ONES_SEED, _HALF), (_HALF, 0))


def encode_sc_header(bits: Bits) -> Bits:
    codeword = ldpc.encode(np.pad(_scrambled(bits), (0, _PARITY - _HEADER_BITS)), _RATE)
    coded: Bits = codeword[_PLACES] ^ _FLIPS
    return coded


def decode_sc_header(llrs: Llrs) -> Bits:
    codeword = np.bincount(_PLACES, np.where(_FLIPS, -llrs, llrs)).astype(np.float32)
    codeword[_HEADER_BITS:_PARITY] = KNOWN_ZERO_LLR
    words, _ = decode(codeword[None], _RATE)
    return _scrambled(words[0, :_HEADER_BITS])


def _scrambled(bits: Bits) -> Bits:
    """The seed goes in clear, so this undoes itself."""
    (seed,) = octets_of(bits[:_SEED_BITS])
    return bits ^ np.pad(scrambler(seed, _HEADER_BITS - _SEED_BITS), (_SEED_BITS, 0))
