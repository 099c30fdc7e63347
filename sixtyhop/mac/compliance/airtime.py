"""The standard's times and limits, stated apart from the MAC's. Every time in this package is in us."""

import math
from functools import lru_cache
from typing import Final

from sixtyhop.mac.capture.comments import EdmgFormat

SIFS: Final = 3.0
PIFS: Final = 8.0
SBIFS: Final = 1.0
RIFS: Final = 1.0
MBIFS: Final = 9.0
#: How long after its own frame a sender may go on without a response: PIFS, or the timeout for either PHY.
RECOVERY_WAITS: Final = (PIFS, PIFS + 3.6, PIFS + 10)
MAX_BRPIFS: Final = 44.0
SP_IDLE_TIMEOUT: Final = 200.0
PROPAGATION: Final = 0.1
#: How late a frame may come: the standard's allowance, and the way there and back.
IFS_LATENESS: Final = 0.49 + 2 * PROPAGATION
SBIFS_LATENESS: Final = 0.03
#: An antenna change takes 16.9 us or, in the 2012 edition, 18 us.
LBIFS_LATENESS: Final = 1.1 + IFS_LATENESS
#: Two clocks of 20 ppm each: the AP's, and the sniffer's or a station's.
DRIFT: Final = 40e-6
TU: Final = 1024
MAX_PPDU: Final = 2000.0
MAX_SECTORS: Final = 128
MAX_TRAINING_UNITS: Final = 31
CONTROL_TRAILER_BYTES: Final = 18
CHIPS_PER_US: Final = 1760
# PSDU bits in a codeword, bits sent for it, and bits in a block of 448 symbols.
_SINGLE_CARRIER: Final = {
    "1": (168, 672, 448), "2": (336, 672, 448), "3": (420, 672, 448), "4": (504, 672, 448),
    "5": (546, 672, 448), "6": (336, 672, 896), "7": (420, 672, 896), "8": (504, 672, 896),
    "9": (546, 672, 896), "9.1": (546, 624, 896), "10": (336, 672, 1792), "11": (420, 672, 1792),
    "12": (504, 672, 1792), "12.1": (546, 672, 1792), "12.2": (546, 624, 1792), "12.3": (420, 672, 2688),
    "12.4": (504, 672, 2688), "12.5": (546, 672, 2688), "12.6": (546, 624, 2688),
}  # fmt: skip
KNOWN_MCS: Final = frozenset(("0", *_SINGLE_CARRIER))
FASTEST_MCS: Final = "12.6"
# PSDU bits in a short codeword and bits sent for it, at each code rate.
_EDMG_CODES: Final = ((336, 672), (420, 672), (504, 672), (546, 672), (546, 624))
# Those two, and the bits in a symbol.
_EDMG_ROWS: Final = ((168, 672, 1), *((*code, bits) for bits in (1, 2, 4, 6) for code in _EDMG_CODES))
_EDMG_SINGLE_CARRIER: Final = {str(number): row for number, row in enumerate(_EDMG_ROWS, 1)}
KNOWN_EDMG_MCS: Final = frozenset(_EDMG_SINGLE_CARRIER)
FASTEST_EDMG_MCS: Final = str(len(_EDMG_ROWS))


@lru_cache(maxsize=4096)
def airtime(mcs: str, octets: int, training_units: int = 0) -> float:
    """TXTIME of a DMG PPDU, duplicated or not."""
    if mcs == "0":
        codewords = 1 + math.ceil((octets - 6) * 8 / 168)
        chips = 6400 + 1152 + 32 * (40 + 8 * octets + 168 * codewords)
    else:
        payload_bits, sent_bits, block_bits = _SINGLE_CARRIER[mcs]
        blocks = math.ceil(math.ceil(8 * octets / payload_bits) * sent_bits / block_bits)
        chips = 2176 + 1152 + 1024 + 512 * max(blocks, 18 if training_units else 0) + 64
    return (chips + 4992 * training_units) / CHIPS_PER_US


@lru_cache(maxsize=4096)
def edmg_airtime(mcs: str, octets: int, edmg: EdmgFormat) -> float:
    """TXTIME of an EDMG single-carrier PPDU for one user, with up to two streams and no training field."""
    payload_bits, sent_bits, symbol_bits = _EDMG_SINGLE_CARRIER[mcs]
    lifting, lanes = edmg.codeword_bits // 672, edmg.width * edmg.streams
    coded_bits = math.ceil(8 * octets / (payload_bits * lifting)) * sent_bits * lifting
    blocks = math.ceil(coded_bits / ((512 - edmg.guard_chips) * lanes * symbol_bits))
    # After the legacy fields comes Header-A. On one channel with one stream, no EDMG-STF or EDMG-CEF follows.
    fields = 1024 + max(edmg.guard_chips, 64) if lanes == 1 else 1088 + 2432 + 1152 + edmg.guard_chips
    return (2176 + 1152 + 1024 + fields + 512 * blocks) / CHIPS_PER_US


def edmg_airtime_bounds(octets: int) -> tuple[float, float]:
    """In any single-carrier mode, with up to eight streams and for several users."""
    quickest = EdmgFormat(1, 1, 32, 672), EdmgFormat(4, 8, 32, 672)
    shortest = min(edmg_airtime(FASTEST_EDMG_MCS, octets, each) for each in quickest)
    most_fields = (1088 - 1024 + 2432 + 4992 + 512) / CHIPS_PER_US
    return shortest, edmg_airtime("1", octets, EdmgFormat(1, 1, 128, 1344)) + most_fields


SHORTEST_PPDU: Final = airtime(FASTEST_MCS, 14)
SSW_TIME: Final = airtime("0", 26)
SSW_PERIOD: Final = SSW_TIME + SBIFS
FEEDBACK_TIME: Final = airtime("0", 28)


def sweep_time(frames: int) -> float:
    return frames * SSW_PERIOD - SBIFS


def abft_slot_time(frames: int) -> float:
    return PROPAGATION + sweep_time(frames) + MBIFS + FEEDBACK_TIME + MBIFS
