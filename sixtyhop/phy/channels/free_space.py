"""Friis's law."""

import math
from typing import Final

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.phy.channels.single_path import StraightLineModel
from sixtyhop.phy.spectrum import REFERENCE_CHANNEL, SPEED_OF_LIGHT_M_PER_S, centre_hz

_GAIN_AT_1_M: Final = (SPEED_OF_LIGHT_M_PER_S / centre_hz(REFERENCE_CHANNEL) / (4 * math.pi)) ** 2


class FreeSpace(StraightLineModel):
    def gain(self, a: int, others: IntArray, distance_m: FloatArray) -> FloatArray:
        return _GAIN_AT_1_M / distance_m**2
