"""Recordings made without sixtyhop's pulse shaping and impairments, as somebody else's would be."""

from fractions import Fraction

import numpy as np
import scipy.signal

from sixtyhop.phy.mcs import find_mcs
from sixtyhop.phy.waveforms.analysis import Measured, measure_ppdus
from sixtyhop.phy.waveforms.header import Header
from sixtyhop.phy.waveforms.recording import HeldRecording
from sixtyhop.phy.waveforms.transmitter import ppdu_chips

CHIP_RATE_HZ = 1.76e9
PULSE_REACH_CHIPS = 8


def random_ppdu(mcs, psdu_bytes, generator, training_units=0):
    psdu = generator.bytes(psdu_bytes)
    header = Header(find_mcs(mcs), psdu_bytes, int(generator.integers(1, 16)), training_units)
    return psdu, ppdu_chips(header, psdu).astype(complex)


def shaped(chips, rate_hz=4 * CHIP_RATE_HZ, roll_off=0.3):
    """The textbook's root-raised-cosine pulse. The first chip peaks `PULSE_REACH_CHIPS` in."""
    time = np.arange(-4 * PULSE_REACH_CHIPS, 4 * PULSE_REACH_CHIPS + 1) / 4 + 1e-7
    above = np.sin(np.pi * time * (1 - roll_off)) + 4 * roll_off * time * np.cos(
        np.pi * time * (1 + roll_off)
    )
    pulse = above / (np.pi * time * (1 - (4 * roll_off * time) ** 2))
    ratio = Fraction(rate_hz / (4 * CHIP_RATE_HZ)).limit_denominator(1000)
    return scipy.signal.resample_poly(
        scipy.signal.upfirdn(pulse, chips, 4), ratio.numerator, ratio.denominator
    )


def shifted(samples, cfo_hz, rate_hz=CHIP_RATE_HZ):
    return samples * np.exp(2j * np.pi * cfo_hz / rate_hz * np.arange(len(samples)) + 1j)


def noisy(samples, snr_db, generator, rate_hz=CHIP_RATE_HZ):
    """For a signal of unit power, with the SNR counted in the chip rate's band."""
    power = 10 ** (-snr_db / 10) * rate_hz / CHIP_RATE_HZ
    return samples + np.sqrt(power / 2) * generator.standard_normal(2 * len(samples)).view(complex)


def found_in(samples, rate_hz=CHIP_RATE_HZ):
    return list(measure_ppdus(HeldRecording(samples, rate_hz)))


def only_ppdu(samples, rate_hz=CHIP_RATE_HZ):
    (ppdu,) = found_in(samples, rate_hz)
    assert isinstance(ppdu, Measured), ppdu
    return ppdu
