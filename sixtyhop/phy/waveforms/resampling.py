"""A recording's values between its samples, by band-limited interpolation."""

import math
from typing import Final

import numpy as np
import scipy.fft
import scipy.signal

from sixtyhop.core.arrays import ComplexArray
from sixtyhop.phy.waveforms.recording import Recording

#: Read on each side. A spectrum that is cut within the signal's band rings for longer, and leaves about -43 dB.
_MARGIN_CHIPS: Final = 256
_RINGING_MARGIN_CHIPS: Final = 4096
#: A step this near to 1 is a clock's error, and no reason to filter.
_CLOCK_SLACK: Final = 1.001
#: The cut lies a little beyond the new band, which folds back. The STF has a line at half the chip rate.
_SPARE_BAND: Final = 1.01


def resample(
    recording: Recording, start: float, step: float, count: int, cfo_hz: float = 0.0, dc: complex = 0.0
) -> ComplexArray:
    """The values at samples `start + step * n`, less `dc`, shifted down by `cfo_hz`, and cut to the new band.

    The recording is silent beyond its ends.
    """
    is_on_samples = step == 1 and start == round(start)
    is_cut_in_band = max(step, 1) * _CLOCK_SLACK > recording.samples_per_chip
    margin_chips = 0 if is_on_samples else _RINGING_MARGIN_CHIPS if is_cut_in_band else _MARGIN_CHIPS
    margin = math.ceil(margin_chips * recording.samples_per_chip)
    first = math.floor(start) - margin
    size = scipy.fft.next_fast_len(math.ceil(step * count) + 2 * margin)
    samples = np.zeros(size, dtype=complex)
    present = recording.read(first, first + size)
    samples[max(-first, 0) :][: len(present)] = present - dc
    if cfo_hz:
        samples *= tone(-cfo_hz / recording.sample_rate_hz, first, size)
    if is_on_samples:
        return samples[:count]
    bins = size if step < _CLOCK_SLACK else min(int(_SPARE_BAND * size / step), size)
    lowest = -(bins // 2)
    spectrum = np.roll(scipy.fft.fft(samples, norm="forward"), -lowest)[:bins]
    # An inverse transform at any even spacing is a zoomed transform at negative frequencies.
    lead = start - first
    values = scipy.signal.zoom_fft(spectrum, [-lead, -lead - step * count], count, fs=size)
    centred: ComplexArray = values * tone(lowest * step / size, lead / step, count)
    return centred


def tone(cycles_per_sample: float, first: float, count: int) -> ComplexArray:
    """exp(2 pi j f n) from n = `first` on, as the product of a coarse and a fine one, which is faster."""
    fine = np.arange(math.isqrt(count) + 1)
    turn = 2j * np.pi * cycles_per_sample
    return np.outer(np.exp(turn * (first + len(fine) * fine)), np.exp(turn * fine)).ravel()[:count]
