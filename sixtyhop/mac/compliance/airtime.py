"""The standard's times and limits, stated apart from the MAC's. Every time in this package is in us."""

import math
from functools import lru_cache
from typing import Final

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

_CHIPS_PER_US: Final = 1760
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


@lru_cache(maxsize=4096)
def airtime(mcs: str, octets: int, training_units: int = 0) -> float:
    """TXTIME."""
    if mcs == "0":
        codewords = 1 + math.ceil((octets - 6) * 8 / 168)
        chips = 6400 + 1152 + 32 * (40 + 8 * octets + 168 * codewords)
    else:
        payload_bits, sent_bits, block_bits = _SINGLE_CARRIER[mcs]
        blocks = math.ceil(math.ceil(8 * octets / payload_bits) * sent_bits / block_bits)
        chips = 2176 + 1152 + 1024 + 512 * max(blocks, 18 if training_units else 0) + 64
    return (chips + 4992 * training_units) / _CHIPS_PER_US


SHORTEST_PPDU: Final = airtime(FASTEST_MCS, 14)
SSW_TIME: Final = airtime("0", 26)
SSW_PERIOD: Final = SSW_TIME + SBIFS
FEEDBACK_TIME: Final = airtime("0", 28)


def sweep_time(frames: int) -> float:
    return frames * SSW_PERIOD - SBIFS


def abft_slot_time(frames: int) -> float:
    return PROPAGATION + sweep_time(frames) + MBIFS + FEEDBACK_TIME + MBIFS
