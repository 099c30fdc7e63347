"""From paths to the SNR at the decoder: antennas, blockage, frequency and noise."""

from sixtyhop.phy.antennas import QUASI_OMNI
from sixtyhop.phy.propagation.band import Band, Training
from sixtyhop.phy.propagation.propagation import Propagation

__all__ = ["QUASI_OMNI", "Band", "Propagation", "Training"]
