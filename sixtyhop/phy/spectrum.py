"""The 60 GHz channels, and the noise in one."""

import math
from typing import Final

from sixtyhop.core.time import CHIPS_PER_S

SPEED_OF_LIGHT_M_PER_S: Final = 299_792_458.0
CHANNEL_SPACING_MHZ: Final = 2160.0
#: Noise and multipath count over the chip rate, as in the standard's sensitivities.
SIGNAL_BANDWIDTH_HZ: Final = float(CHIPS_PER_S)
THERMAL_NOISE_DBM_PER_HZ: Final = -174.0
CENTRE_MHZ: Final = {1: 58320, 2: 60480, 3: 62640, 4: 64800, 5: 66960, 6: 69120}
#: ITU-R P.676-12, at sea level and 15 degrees Celsius.
OXYGEN_DB_PER_KM: Final = {1: 12.9, 2: 15.0, 3: 12.2, 4: 4.3, 5: 1.1, 6: 0.4}
#: Channel models state their paths at the centre of this channel.
REFERENCE_CHANNEL: Final = 2


def centre_hz(channel: int) -> float:
    return CENTRE_MHZ[channel] * 1e6


def noise_dbm(noise_figure_db: float) -> float:
    return THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(SIGNAL_BANDWIDTH_HZ) + noise_figure_db


def from_db(value_db: float) -> float:
    return math.pow(10.0, value_db / 10)


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf
