"""The power that a set of paths delivers over the signal's band."""

import numpy as np

from sixtyhop.core.arrays import ComplexArray, FloatArray
from sixtyhop.phy.products import product
from sixtyhop.phy.spectrum import (
    OXYGEN_DB_PER_KM,
    REFERENCE_CHANNEL,
    SIGNAL_BANDWIDTH_HZ,
    centre_hz,
)


def coherence(delay_s: FloatArray, width: int = 1) -> ComplexArray:
    """K, for which the mean of |sum_p x_p exp(-2j pi f delay_p)|^2 over |f| < B / 2 is x^H K x.

    K_pq = sinc(B (delay_p - delay_q)): paths much less than a chip apart add as fields, others as powers.
    B is the chip rate of `width` bonded channels.
    """
    return np.sinc(width * SIGNAL_BANDWIDTH_HZ * (delay_s[:, None] - delay_s)).astype(complex)


def powers(amplitudes: ComplexArray, kernel: ComplexArray) -> FloatArray:
    """x^H K x for each row x of `amplitudes`."""
    power: FloatArray = np.vecdot(amplitudes, product(amplitudes, kernel)).real
    return power


def channel_gain(channel: int, length_m: FloatArray, oxygen: bool) -> FloatArray:
    """What a path of each length keeps on this channel, of its power on the reference channel."""
    loss_db = length_m * (OXYGEN_DB_PER_KM[channel] / 1000 if oxygen else 0.0)
    return (centre_hz(REFERENCE_CHANNEL) / centre_hz(channel)) ** 2 * 10 ** (-loss_db / 10)
