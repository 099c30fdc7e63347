"""Antennas: phased arrays, measured patterns and a user's own."""

from sixtyhop.phy.antennas.base import QUASI_OMNI, Antenna
from sixtyhop.phy.antennas.registry import make_antenna

__all__ = ["QUASI_OMNI", "Antenna", "make_antenna"]
