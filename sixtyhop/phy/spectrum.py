"""The 60 GHz channels, alone and bonded, and the noise in one."""

import math
from statistics import fmean
from typing import Final

from sixtyhop.core.time import CHIPS_PER_S

SPEED_OF_LIGHT_M_PER_S: Final = 299_792_458.0
CHANNEL_SPACING_MHZ: Final = 2160.0
#: Noise and multipath count over the chip rate, as in the standard's sensitivities.
SIGNAL_BANDWIDTH_HZ: Final = float(CHIPS_PER_S)
THERMAL_NOISE_DBM_PER_HZ: Final = -174.0
#: The most 2.16 GHz channels that 802.11ay bonds into one.
MAX_WIDTH: Final = 4
LAST_DMG_CHANNEL: Final = 6
_FIRST_CENTRE_MHZ: Final = 58320
# Of channels 1-8: ITU-R P.676-12, at sea level and 15 degrees Celsius.
_OXYGEN_DB_PER_KM: Final[tuple[float, ...]] = (12.9, 15.0, 12.2, 4.3, 1.1, 0.4, 0.2, 0.2)
_CHANNELS: Final = len(_OXYGEN_DB_PER_KM)


def bonded_channel(first: int, width: int) -> int:
    """The number of the channel that takes so many 2.16 GHz channels, from `first` up."""
    return _CHANNELS * (width - 1) + first


#: By channel number: the 2.16 GHz channels that it takes.
MEMBERS: Final = {
    bonded_channel(first, width): tuple(range(first, first + width))
    for width in range(1, MAX_WIDTH + 1)
    for first in range(1, _CHANNELS - width + 2)
}
CENTRE_MHZ: Final = {
    channel: round(_FIRST_CENTRE_MHZ + CHANNEL_SPACING_MHZ * (fmean(members) - 1))
    for channel, members in MEMBERS.items()
}
OXYGEN_DB_PER_KM: Final = {
    channel: fmean([_OXYGEN_DB_PER_KM[each - 1] for each in members]) for channel, members in MEMBERS.items()
}
#: Channel models state their paths at the centre of this channel.
REFERENCE_CHANNEL: Final = 2


def centre_hz(channel: int) -> float:
    return CENTRE_MHZ[channel] * 1e6


def width_of(channel: int) -> int:
    return len(MEMBERS[channel])


def bonding_order(channel: int, primary: int) -> list[int]:
    """A channel's members in the order that a PPDU takes them as it widens, so that it never has a gap.

    The primary's partner comes second, counting pairs from the lowest member.
    """
    members = MEMBERS[channel]
    pair = (primary - members[0]) // 2
    return sorted(
        members,
        key=lambda each: (each != primary, (each - members[0]) // 2 != pair, abs(each - primary)),
    )


def noise_dbm(noise_figure_db: float) -> float:
    return THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(SIGNAL_BANDWIDTH_HZ) + noise_figure_db


def from_db(value_db: float) -> float:
    return math.pow(10.0, value_db / 10)


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf
