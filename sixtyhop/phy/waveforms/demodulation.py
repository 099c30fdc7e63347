"""From a lock on a preamble to the header and the PSDU, for the control and the single-carrier PHY."""

from abc import ABC, abstractmethod
from typing import Final

import attrs
import numpy as np

from sixtyhop.core.arrays import BoolArray, ComplexArray
from sixtyhop.phy.errors.codewords import CONTROL_HEADER_BITS, MIN_CONTROL_PSDU_BYTES
from sixtyhop.phy.link import waveform
from sixtyhop.phy.link.coding import Coding, Llrs
from sixtyhop.phy.link.ldpc import Bits
from sixtyhop.phy.link.waveform import GUARD, SPREADING, Samples
from sixtyhop.phy.mcs import CODEWORD_BITS, CONTROL, SC_BLOCK_CHIPS, SC_BLOCK_SYMBOLS
from sixtyhop.phy.waveforms.acquisition import Lock
from sixtyhop.phy.waveforms.bit_fields import octets_of
from sixtyhop.phy.waveforms.decoding import decode, demap
from sixtyhop.phy.waveforms.fields import CONTROL_PREAMBLE, GUARD_CHIPS, SC_PREAMBLE
from sixtyhop.phy.waveforms.header import HIGHEST_CONTROL_SEED, Header, read_header
from sixtyhop.phy.waveforms.header_coding import decode_sc_header
from sixtyhop.phy.waveforms.tracking import Stretch, Tracker

SC_DATA_CHIP: Final = len(SC_PREAMBLE) + 2 * SC_BLOCK_CHIPS
#: The codeword that holds the control header is the same at every length.
_SHORTEST_CONTROL: Final = Coding(CONTROL, MIN_CONTROL_PSDU_BYTES)
_CONTROL_HEADER_CODED_BITS: Final = 256
_GUARD_PILOTS: Final = np.pad(GUARD, (0, SC_BLOCK_SYMBOLS)).astype(complex)


@attrs.frozen(eq=False)
class Payload:
    """`words` are the decoder's whole codewords, and `is_sound` says which meet their parity checks.

    `heard_bits` are the coded bits as they seemed before decoding.
    """

    coding: Coding
    heard_bits: Bits
    words: Bits
    is_sound: BoolArray
    psdu: bytes


def guard_pilots(first_chip: int, chips: ComplexArray) -> ComplexArray:
    return np.resize(_GUARD_PILOTS, len(chips))


def spreading_pilots(first_chip: int, chips: ComplexArray) -> ComplexArray:
    """The control PHY has no pilots, but each despread symbol says what its chips should be."""
    symbols = chips.reshape(-1, len(SPREADING)) @ SPREADING.conj() / len(SPREADING)
    # In dead silence a symbol is still a pilot, which 0 would not be.
    symbols[symbols == 0] = np.finfo(np.float32).tiny
    symbols[-GUARD_CHIPS // len(SPREADING) :] = 0
    return np.outer(symbols, SPREADING).ravel()


class Demodulator(ABC):
    """Read the header first, and then the payload."""

    #: Where the header's last chip ends.
    header_end_chip: int

    def __init__(self, lock: Lock) -> None:
        self.tracker = Tracker(lock)

    @abstractmethod
    def header(self) -> Header:
        """Raises `HeaderError`."""

    @abstractmethod
    def _sent_llrs(self, header: Header) -> Llrs: ...

    def payload(self, header: Header) -> Payload:
        coding = Coding(header.mcs, header.psdu_bytes)
        self.tracker.end_chip = header.txtime
        llrs = self._sent_llrs(header)
        words, is_sound = decode(coding.codeword_llrs(llrs[None])[0], coding.rate)
        # A gap in the signal decodes to zeros, which meet every check. Scrambled data are never that.
        is_sound &= words.any(axis=1)
        bits = coding.payload_of(words[None], np.array([header.scrambler_state]))[0]
        return Payload(
            coding, (llrs > 0).view(np.uint8), words, is_sound, octets_of(bits[-8 * header.psdu_bytes :])
        )


class _SingleCarrier(Demodulator):
    header_end_chip = SC_DATA_CHIP

    def header(self) -> Header:
        (stretch,) = self.tracker.follow(len(SC_PREAMBLE), SC_DATA_CHIP, guard_pilots)
        plain, negated = self._llrs(stretch, 1).reshape(2, -1)
        return read_header(decode_sc_header(plain - negated), is_control=False)

    def _sent_llrs(self, header: Header) -> Llrs:
        stretches = self.tracker.follow(SC_DATA_CHIP, header.data_end_chip - GUARD_CHIPS, guard_pilots)
        return np.concatenate([self._llrs(stretch, header.mcs.bits_per_symbol) for stretch in stretches])

    def _llrs(self, stretch: Stretch, bits_per_symbol: int) -> Llrs:
        windows = waveform.block_windows(stretch.clean_chips[None].astype(np.complex64))
        amplitudes = waveform.axis_amplitudes(waveform.window_symbols(windows), bits_per_symbol)[0]
        # An amplifier distorts the data more than the guards. The way to the nearest point is the least error.
        nearest = np.abs(amplitudes - waveform.axis_levels(bits_per_symbol)[:, None]).min(axis=0)
        return demap(
            amplitudes, bits_per_symbol, max(self.tracker.error_power, 2 * float(np.mean(nearest**2)))
        )


class _Control(Demodulator):
    header_end_chip = len(CONTROL_PREAMBLE) + _CONTROL_HEADER_CODED_BITS * len(SPREADING)

    def __init__(self, lock: Lock) -> None:
        super().__init__(lock)
        # Differential detection starts from the phase that the preamble had.
        self._chips: list[Samples] = [SPREADING]

    def header(self) -> Header:
        coding = _SHORTEST_CONTROL
        llrs = np.pad(self._llrs(len(CONTROL_PREAMBLE), self.header_end_chip), (0, CODEWORD_BITS))
        words, _ = decode(coding.codeword_llrs(llrs[None])[0, :1], coding.rate)
        (first_octet,) = octets_of(words[0, :8])
        state = Header(
            CONTROL, MIN_CONTROL_PSDU_BYTES, first_octet >> 1 & HIGHEST_CONTROL_SEED
        ).scrambler_state
        bits = coding.payload_of(words.repeat(coding.codewords, axis=0)[None], np.array([state]))
        return read_header(bits[0, :CONTROL_HEADER_BITS], is_control=True)

    def _sent_llrs(self, header: Header) -> Llrs:
        return self._llrs(self.header_end_chip, header.data_end_chip)

    def _llrs(self, first_chip: int, last_chip: int) -> Llrs:
        """Takes in these chips, and gives the ratios of all bits so far."""
        for stretch in self.tracker.follow(first_chip, last_chip, spreading_pilots):
            self._chips.append(stretch.clean_chips[:-GUARD_CHIPS].astype(np.complex64))
        llrs: Llrs = waveform.despread_llrs(np.concatenate(self._chips)[None], self.tracker.error_power)[0]
        # The first bit only starts the differential encoder, and transmitters differ in how.
        llrs[0] = 0
        return llrs


def demodulator_for(lock: Lock) -> Demodulator:
    return _Control(lock) if lock.preamble is CONTROL_PREAMBLE else _SingleCarrier(lock)
