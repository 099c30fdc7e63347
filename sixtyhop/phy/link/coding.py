"""From a PSDU's bits to coded bits and back: scrambling, shortening, repetition and puncturing."""

from fractions import Fraction
from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sixtyhop.core.arrays import IntArray
from sixtyhop.phy.errors.codewords import CONTROL_HEADER_BITS, data_bits_by_codeword
from sixtyhop.phy.link import ldpc
from sixtyhop.phy.link.ldpc import Bits
from sixtyhop.phy.link.sequences import ALL_ONES_SEED, scrambler
from sixtyhop.phy.mcs import CONTROL, Mcs

#: Log-likelihood ratios, positive for a 1.
Llrs: TypeAlias = NDArray[np.float32]

KNOWN_ZERO_LLR: Final = -100.0
_SC_HEADER_SCRAMBLED_BITS: Final = 57
_CONTROL_CLEAR_BITS: Final = 5
_CONTROL_SEED_ONES: Final = 0b1110000


class Coding:
    """How the payload of one PPDU lies in its codewords. Arrays have one row per packet.

    The payload is the PSDU, and in the control PHY also the header, which is coded with it.
    """

    def __init__(self, mcs: Mcs, psdu_bytes: int) -> None:
        self.mcs = mcs
        self.payload_bits = 8 * psdu_bytes + (CONTROL_HEADER_BITS if mcs is CONTROL else 0)
        is_punctured = mcs.code_rate == Fraction(7, 8)
        self.rate = Fraction(3, 4) if mcs is CONTROL else Fraction(13, 16) if is_punctured else mcs.code_rate
        self._information_bits = ldpc.information_bits(self.rate, mcs.codeword_bits)
        self._repeated_bits = mcs.data_bits_per_codeword if mcs.repetition == 2 else 0

        place = np.arange(mcs.codeword_bits)
        is_data = place < np.array(data_bits_by_codeword(mcs, psdu_bytes))[:, None]
        is_parity = place >= self._information_bits
        if mcs is CONTROL:
            is_sent = is_data | is_parity
        else:
            dropped_bits = mcs.codeword_bits - mcs.sent_bits_per_codeword
            is_kept = ~is_parity | (place >= self._information_bits + dropped_bits)
            is_sent = np.broadcast_to(is_kept, is_data.shape)
        self.is_data = is_data
        self.codewords = len(is_data)
        self._data_places = np.flatnonzero(is_data)
        self._sent_places = np.flatnonzero(is_sent)
        self._is_known_zero = ~is_data & ~is_parity
        block_bits = mcs.block_symbols * mcs.bits_per_symbol
        self._block_padding_bits = 0 if mcs is CONTROL else -len(self._sent_places) % block_bits

    def draw_seeds(self, generator: np.random.Generator, packets: int) -> IntArray:
        lowest = _CONTROL_SEED_ONES if self.mcs is CONTROL else 1
        return generator.integers(lowest, ALL_ONES_SEED + 1, packets)

    def codewords_of(self, payload: Bits, seeds: IntArray) -> Bits:
        """The whole LDPC codewords, (packets, codewords, bits), before anything is repeated or dropped."""
        scrambled = self._scrambling(seeds)[:, : len(self._data_places)].copy()
        scrambled[:, : self.payload_bits] ^= payload
        words = np.zeros((len(payload), self.codewords, self.mcs.codeword_bits), dtype=np.uint8)
        _flat(words)[:, self._data_places] = scrambled
        return ldpc.encode(words[..., : self._information_bits], self.rate)

    def sent_bits(self, words: Bits, seeds: IntArray) -> Bits:
        if count := self._repeated_bits:
            words = words.copy()
            words[..., count : 2 * count] = words[..., :count] ^ scrambler(ALL_ONES_SEED, count)
        padding = self._scrambling(seeds)[:, len(self._data_places) :]
        return np.concatenate([_flat(words).take(self._sent_places, axis=1), padding], axis=1)

    def codeword_llrs(self, sent_llrs: Llrs) -> Llrs:
        """What the decoder is told of each bit of each codeword."""
        llrs = np.zeros((len(sent_llrs), self.codewords, self.mcs.codeword_bits), dtype=np.float32)
        llrs.reshape(len(llrs), -1)[:, self._sent_places] = sent_llrs[:, : len(self._sent_places)]
        if count := self._repeated_bits:
            copies = llrs[..., count : 2 * count]
            llrs[..., :count] += np.where(scrambler(ALL_ONES_SEED, count), -copies, copies)
        np.copyto(llrs, KNOWN_ZERO_LLR, where=self._is_known_zero)
        return llrs

    def payload_of(self, words: Bits, seeds: IntArray) -> Bits:
        scrambled = _flat(words).take(self._data_places[: self.payload_bits], axis=1)
        return scrambled ^ self._scrambling(seeds)[:, : self.payload_bits]

    def _scrambling(self, seeds: IntArray) -> Bits:
        """One run covers the header, the PSDU and both paddings."""
        length = len(self._data_places) + self._block_padding_bits
        if self.mcs is CONTROL:
            return np.pad(scrambler(seeds, length - _CONTROL_CLEAR_BITS), ((0, 0), (_CONTROL_CLEAR_BITS, 0)))
        return scrambler(seeds, _SC_HEADER_SCRAMBLED_BITS + length)[:, _SC_HEADER_SCRAMBLED_BITS:]


def _flat(words: Bits) -> Bits:
    return words.reshape(len(words), -1)
