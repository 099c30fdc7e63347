"""A transmission mode with its exact PPDU durations, and the control and single-carrier MCSs of 802.11ad."""

import functools
import math
from fractions import Fraction
from typing import Final

import attrs

from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.time import CHIPS_PER_MS, CHIPS_PER_US

CONTROL_PREAMBLE_CHIPS: Final = 7552
SC_OVERHEAD_CHIPS: Final = 4416  # STF, CE, header and the closing guard
SC_BLOCK_CHIPS: Final = 512
SC_BLOCK_SYMBOLS: Final = 448
CODEWORD_BITS: Final = 672
TRAINING_UNIT_CHIPS: Final = 4992
MIN_BLOCKS_WITH_TRAINING: Final = 18
MAX_PPDU_CHIPS: Final = 2 * CHIPS_PER_MS
MAX_CONTROL_PSDU_BYTES: Final = 1023
MAX_SC_PSDU_BYTES: Final = 262143
DMG_WINDOW: Final = 64
# The sensitivities assume -71.5 dBm of noise (a 10 dB noise figure) and 5 dB of implementation loss.
SENSITIVITY_NOISE_DBM: Final = -66.5


@attrs.frozen(eq=False)
class Mcs:
    """A transmission mode: it owns the duration of a PPDU, the mode of its response, and its limits.

    `name` is its MCS's number, as "9.1". `index` is its place in `MCS_TABLE`, and lies past that for 802.11ay.
    """

    index: int
    name: str
    bits_per_symbol: int
    code_rate: Fraction
    repetition: int
    data_bits_per_codeword: int
    sent_bits_per_codeword: int
    sensitivity_dbm: float
    rate_mbps: float
    standard: str = attrs.field(default="ad", kw_only=True)
    #: The 2.16 GHz channels that it takes. Times count 1760 chips in a microsecond at every width.
    width: int = attrs.field(default=1, kw_only=True)
    streams: int = attrs.field(default=1, kw_only=True)
    guard_chips: int = attrs.field(default=SC_BLOCK_CHIPS - SC_BLOCK_SYMBOLS, kw_only=True)
    #: Before puncturing.
    codeword_bits: int = attrs.field(default=CODEWORD_BITS, kw_only=True)
    #: Of a single-carrier PPDU: the data symbols of a block, over all channels and streams; and all but its blocks.
    block_symbols: int = attrs.field(default=SC_BLOCK_SYMBOLS, kw_only=True)
    overhead_chips: int = attrs.field(default=SC_OVERHEAD_CHIPS, kw_only=True)
    max_psdu_bytes: int = attrs.field(default=MAX_SC_PSDU_BYTES, kw_only=True)
    #: The Block Ack window of a link that uses it, in MPDUs.
    window: int = attrs.field(default=DMG_WINDOW, kw_only=True)
    # Not a cached property, which would slow down the reading of every attribute.
    _response_index: int = attrs.field(
        init=False, repr=False, default=attrs.Factory(lambda self: min(int(self.number), 4), takes_self=True)
    )

    @property
    def curve(self) -> "Mcs":
        """The mode under which error models know its modulation and code."""
        return self

    @property
    def response(self) -> "Mcs":
        """The fastest of MCS 0-4 that is no faster than it is on one channel. Both standards number those alike."""
        return MCS_TABLE[self._response_index]

    @property
    def has_long_codewords(self) -> bool:
        return self.codeword_bits > CODEWORD_BITS

    @property
    def bonding_loss_db(self) -> float:
        """The same power meets the noise of each channel that it takes."""
        return 10 * math.log10(self.width)

    @property
    def number(self) -> float:
        return float(self.name) if self.is_extended else int(self.name)

    @property
    def is_extended(self) -> bool:
        return "." in self.name

    @property
    def sensitivity_snr_db(self) -> float:
        """The SNR at the decoder that the standard's sensitivity implies."""
        return self.sensitivity_dbm - self.bonding_loss_db - SENSITIVITY_NOISE_DBM

    def txtime(self, psdu_bytes: int, training_units: int = 0) -> int:
        """TXTIME in chips."""
        if self.index == 0:
            later_bits = 8 * (psdu_bytes - 6)
            codewords = 1 - (-later_bits // 168)
            chips = CONTROL_PREAMBLE_CHIPS + 32 * (88 + later_bits + 168 * codewords)
            return chips + TRAINING_UNIT_CHIPS * training_units
        codewords = -(-8 * psdu_bytes // self.data_bits_per_codeword)
        blocks = -(-codewords * self.sent_bits_per_codeword // (self.block_symbols * self.bits_per_symbol))
        if training_units:
            blocks = max(blocks, MIN_BLOCKS_WITH_TRAINING)
        return self.overhead_chips + SC_BLOCK_CHIPS * blocks + TRAINING_UNIT_CHIPS * training_units

    def bytes_within(self, chips: int) -> int:
        """The longest legal PSDU whose PPDU lasts at most `chips`; 0 if there is none."""
        if chips > MAX_PPDU_CHIPS:
            chips = MAX_PPDU_CHIPS
        if self.index == 0:
            room_bits = (chips - CONTROL_PREAMBLE_CHIPS) // 32 - 88 - 168
            whole, rest = divmod(room_bits, 2 * 168)
            later_bits = 168 * whole + max(0, rest - 168)
            return min(6 + later_bits // 8, self.max_psdu_bytes) if later_bits > 0 else 0
        blocks = (chips - self.overhead_chips) // SC_BLOCK_CHIPS
        if blocks <= 0:
            return 0
        psdu_bytes = bytes_in_blocks(self, blocks)
        return psdu_bytes if psdu_bytes < self.max_psdu_bytes else self.max_psdu_bytes


def bytes_in_blocks(mcs: Mcs, blocks: int) -> int:
    """The longest PSDU that so many single-carrier blocks hold, whatever the limits."""
    codewords = blocks * mcs.block_symbols * mcs.bits_per_symbol // mcs.sent_bits_per_codeword
    return codewords * mcs.data_bits_per_codeword // 8


def single_carrier(index: int, name: str, bits: int, rate: str, sensitivity_dbm: float) -> Mcs:
    """On one channel, with the normal guard and short codewords."""
    code_rate = Fraction(rate)
    repetition = 2 if name == "1" else 1
    sent_bits = 624 if rate == "7/8" else CODEWORD_BITS
    data_bits = int(sent_bits * code_rate / repetition)
    symbols_per_us = Fraction(CHIPS_PER_US * SC_BLOCK_SYMBOLS, SC_BLOCK_CHIPS)
    rate_mbps = float(symbols_per_us * bits * code_rate / repetition)
    return Mcs(index, name, bits, code_rate, repetition, data_bits, sent_bits, sensitivity_dbm, rate_mbps)


# Name, bits per symbol, code rate, sensitivity in dBm. The extended MCSs' sensitivities are unconfirmed.
_SINGLE_CARRIER_ROWS: Final = (
    ("1", 1, "1/2", -68), ("2", 1, "1/2", -66), ("3", 1, "5/8", -65), ("4", 1, "3/4", -64),
    ("5", 1, "13/16", -62), ("6", 2, "1/2", -63), ("7", 2, "5/8", -62), ("8", 2, "3/4", -61),
    ("9", 2, "13/16", -59), ("9.1", 2, "7/8", -57), ("10", 4, "1/2", -55), ("11", 4, "5/8", -54),
    ("12", 4, "3/4", -53), ("12.1", 4, "13/16", -51), ("12.2", 4, "7/8", -50), ("12.3", 6, "5/8", -48),
    ("12.4", 6, "3/4", -46), ("12.5", 6, "13/16", -44), ("12.6", 6, "7/8", -42),
)  # fmt: skip

CONTROL: Final = Mcs(
    0, "0", 1, Fraction(1, 2), 32, 168, 336, -78, 27.5, max_psdu_bytes=MAX_CONTROL_PSDU_BYTES
)
#: Every MCS, slowest first. A faster one may need less SNR: MCS 6 is more sensitive than MCS 5.
MCS_TABLE: Final = (CONTROL, *(single_carrier(i, *row) for i, row in enumerate(_SINGLE_CARRIER_ROWS, 1)))
#: MCS 1-12.
BASIC_DATA_MCS: Final = tuple(mcs for mcs in MCS_TABLE[1:] if not mcs.is_extended)
_BY_NUMBER: Final = {float(mcs.name): mcs for mcs in MCS_TABLE}


@functools.cache
def duplicated(mcs: Mcs, width: int) -> Mcs:
    """802.11ay's duplicate format: a copy of an 802.11ad PPDU on each channel, which lasts as long."""
    if width == mcs.width:
        return mcs
    return attrs.evolve(mcs, width=width, sensitivity_dbm=mcs.sensitivity_dbm + 10 * math.log10(width))


def find_mcs(number: str | float) -> Mcs:
    """The MCS of that number, such as 12, "12" or 9.1."""
    try:
        return _BY_NUMBER[float(number)]
    except (KeyError, ValueError):
        names = (mcs.name for mcs in MCS_TABLE)
        raise InputError(f"there is no MCS {number}", suggest("", names)) from None
