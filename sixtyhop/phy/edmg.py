"""The single-carrier modes of 802.11ay (EDMG): MCS 1-21 at each width, guard and length of codeword.

The figures follow drafts 4 to 7, as ns-3 WiGig and NIST's ISAC-PLM state them, and not the 2021 text.
"""

import functools
import itertools
import math
from typing import Final

import attrs

from sixtyhop.core.errors import InputError
from sixtyhop.phy.mcs import (
    CODEWORD_BITS,
    CONTROL,
    CONTROL_PREAMBLE_CHIPS,
    MCS_TABLE,
    SC_BLOCK_CHIPS,
    SC_BLOCK_SYMBOLS,
    Mcs,
    single_carrier,
)
from sixtyhop.phy.spectrum import MAX_WIDTH

GUARD_CHIPS: Final = {"short": 32, "normal": 64, "long": 128}
MAX_EDMG_PSDU_BYTES: Final = 4194303
EDMG_WINDOW: Final = 1024
#: Durations are known up to this many. A run uses one.
MAX_STREAMS: Final = 2
SHORT_SSW_BYTES: Final = 6
#: As one codeword of the control PHY, which no source confirms.
SHORT_SSW_CHIPS: Final = CONTROL.txtime(SHORT_SSW_BYTES)
#: The 18 octets that may follow an RTS, CTS, DTS, Grant or SPR, in a codeword of their own.
CONTROL_TRAILER_CHIPS: Final = 32 * (8 * 18 + 168)
# L-STF, L-CEF, L-Header and Header-A; and with those the longer Header-A, the EDMG-STF and the EDMG-CEF.
_PLAIN_PREAMBLE_CHIPS: Final = 5376
_FULL_PREAMBLE_CHIPS: Final = 9024

# Bits per symbol, code rate, sensitivity in dBm. The sensitivities of MCS 6, 11 and 15-21 are unconfirmed.
_ROWS: Final = (
    (1, "1/2", -68), (1, "1/2", -66), (1, "5/8", -65), (1, "3/4", -64), (1, "13/16", -62), (1, "7/8", -61),
    (2, "1/2", -63), (2, "5/8", -62), (2, "3/4", -61), (2, "13/16", -59), (2, "7/8", -57),
    (4, "1/2", -55), (4, "5/8", -54), (4, "3/4", -53), (4, "13/16", -51), (4, "7/8", -50),
    (6, "1/2", -50), (6, "5/8", -48), (6, "3/4", -46), (6, "13/16", -44), (6, "7/8", -42),
)  # fmt: skip
EDMG_NUMBERS: Final = range(1, len(_ROWS) + 1)
_SPELLINGS: Final[dict[str | float, int]] = {
    form: each for each in EDMG_NUMBERS for form in (each, str(each))
}
#: Width, guard and whether codewords are long.
_FORMATS: Final = tuple(itertools.product(range(1, MAX_WIDTH + 1), GUARD_CHIPS, (False, True)))
#: Stands for an EDMG PPDU on another channel than its primary: its legacy header can be read there, and no more.
LEGACY_PART: Final = attrs.evolve(MCS_TABLE[1], index=len(MCS_TABLE))
_FIRST_INDEX: Final = LEGACY_PART.index + 1
#: The modes that a run can use have an `index` below this.
MODE_COUNT: Final = _FIRST_INDEX + len(_FORMATS) * len(_ROWS)


@attrs.frozen(eq=False)
class EdmgMcs(Mcs):
    """Get one from `edmg_mcs`. Its `txtime` takes no training units, since beams are refined with DMG frames."""

    @property
    def curve(self) -> Mcs:
        return _curve(self.name, self.has_long_codewords)


@functools.cache
def _curve(name: str, is_long: bool) -> Mcs:
    """Width and guard leave the code as it is, and most short codes are those of an 802.11ad MCS."""
    plain = edmg_mcs(name, long_codewords=is_long)
    twins = [] if is_long else [each for each in MCS_TABLE[1:] if _coding(each) == _coding(plain)]
    return twins[0] if twins else plain


def _coding(mcs: Mcs) -> tuple[object, ...]:
    return mcs.bits_per_symbol, mcs.code_rate, mcs.repetition


def edmg_mcs(
    number: str | float, width: int = 1, guard: str = "normal", long_codewords: bool = False, streams: int = 1
) -> Mcs:
    """The one mode with that EDMG number, on so many bonded channels."""
    if number not in _SPELLINGS:
        raise InputError(f"802.11ay has no single-carrier MCS {number}", f"Use 1 to {EDMG_NUMBERS[-1]}")
    if (width, guard, long_codewords) not in _FORMATS or not 1 <= streams <= MAX_STREAMS:
        raise InputError(
            f"there is no mode with {width} channels, {streams} streams and the guard '{guard}'",
            f"Use 1 to {MAX_WIDTH} channels, 1 to {MAX_STREAMS} streams, and one of {', '.join(GUARD_CHIPS)}",
        )
    return _mode(_SPELLINGS[number], width, guard, long_codewords, streams)


@functools.cache
def _mode(number: int, width: int, guard: str, long_codewords: bool, streams: int) -> Mcs:
    place = (streams - 1) * len(_FORMATS) + _FORMATS.index((width, guard, long_codewords))
    plain = single_carrier(_FIRST_INDEX + place * len(_ROWS) + number - 1, str(number), *_ROWS[number - 1])
    guard_chips, lifting = GUARD_CHIPS[guard], 2 if long_codewords else 1
    block_symbols = (SC_BLOCK_CHIPS - guard_chips) * width * streams
    return EdmgMcs(
        plain.index,
        plain.name,
        plain.bits_per_symbol,
        plain.code_rate,
        plain.repetition,
        plain.data_bits_per_codeword * lifting,
        plain.sent_bits_per_codeword * lifting,
        plain.sensitivity_dbm + 10 * math.log10(width),
        plain.rate_mbps * block_symbols / SC_BLOCK_SYMBOLS,
        standard="ay",
        width=width,
        streams=streams,
        guard_chips=guard_chips,
        codeword_bits=CODEWORD_BITS * lifting,
        block_symbols=block_symbols,
        overhead_chips=(
            _PLAIN_PREAMBLE_CHIPS + max(guard_chips, GUARD_CHIPS["normal"])
            if width * streams == 1
            else _FULL_PREAMBLE_CHIPS + guard_chips
        ),
        max_psdu_bytes=MAX_EDMG_PSDU_BYTES,
        window=EDMG_WINDOW,
    )


def edmg_modes(max_width: int = MAX_WIDTH, long_codewords: bool = True) -> list[Mcs]:
    """All with one stream that a station with these capabilities can take."""
    return [
        _mode(number, width, guard, is_long, 1)
        for width, guard, is_long in _FORMATS
        if width <= max_width and (long_codewords or not is_long)
        for number in EDMG_NUMBERS
    ]


def edmg_control_codewords(psdu_bytes: int) -> int:
    return 1 - (-8 * (psdu_bytes + 3) // 168)


def edmg_control_txtime(psdu_bytes: int) -> int:
    """Of the EDMG control mode, in chips. A run sends DMG control PPDUs in its place, which all stations read."""
    return CONTROL_PREAMBLE_CHIPS + 32 * (8 * (psdu_bytes + 14) + 168 * edmg_control_codewords(psdu_bytes))
