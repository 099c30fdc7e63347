"""Finding preambles, whatever their power and frequency offset.

The chips are correlated with Ga128 and Gb128. Each word of a preamble, times the conjugate of the word before,
then has the same phase. The sum of those products is held against the energy under them.
"""

import math
from typing import Final

import attrs
import numpy as np
import scipy.fft
import scipy.ndimage

from sixtyhop.core.arrays import FloatArray
from sixtyhop.phy.link.waveform import Samples, rotated
from sixtyhop.phy.waveforms.fields import CONTROL_PREAMBLE, GOLAY_CHIPS, GOLAY_WORDS, SC_PREAMBLE, Preamble
from sixtyhop.phy.waveforms.recording import Recording
from sixtyhop.phy.waveforms.resampling import resample

#: In standard deviations of what noise gives.
_THRESHOLD: Final = 6.0
#: An STF repeats, so it also matches a few words early or late. The best match within this reach wins.
_RIVAL_CHIPS: Final = 8 * GOLAY_CHIPS
#: A tone matches equally everywhere, so a match must be this many times the mean of those around it.
_CONTRAST: Final = 4.0
_LOCAL_CHIPS: Final = 2 * GOLAY_CHIPS
#: Below this share of the mean power, there is only rounding error.
_SILENCE: Final = 1e-9
_PREAMBLES: Final = (SC_PREAMBLE, CONTROL_PREAMBLE)


@attrs.frozen
class Sighting:
    """What may be a preamble. Its start is right to half a chip."""

    preamble: Preamble
    start_sample: float


def find_preambles(recording: Recording, first_chip: int, last_chip: int) -> list[Sighting]:
    """Those that end between these chips of the recording, in order."""
    step, lead = recording.samples_per_chip, len(CONTROL_PREAMBLE)
    origin, ends = first_chip - _RIVAL_CHIPS, last_chip - first_chip + 2 * _RIVAL_CHIPS
    present = recording.read((origin - lead) * step, (origin + ends) * step)
    if (present == present[:1]).all():
        return []
    wide = resample(recording, (origin - lead) * step, step, lead + ends, dc=present.mean())
    # A strong neighbour's carrier leakage, or its mean, would drown a weak PPDU.
    wide -= scipy.ndimage.uniform_filter1d(wide, _LOCAL_CHIPS)
    chips = (wide / np.abs(wide).max()).astype(np.complex64)
    products = _products(chips)
    energy = np.concatenate([[0], np.cumsum(np.abs(chips) ** 2, dtype=float)])
    energy += _SILENCE * np.linspace(0, energy[-1], len(energy))
    matches = np.array([_match(preamble, products, energy, ends) for preamble in _PREAMBLES])
    best = matches.max(axis=0)
    is_peak = best == scipy.ndimage.maximum_filter1d(best, 2 * _RIVAL_CHIPS + 1)
    is_peak &= best > _CONTRAST * scipy.ndimage.uniform_filter1d(best, _LOCAL_CHIPS)
    peaks = np.flatnonzero(is_peak[_RIVAL_CHIPS:-_RIVAL_CHIPS]) + _RIVAL_CHIPS
    sightings = []
    # Of equal rivals, the first wins.
    for end in peaks[np.diff(peaks, prepend=-1) > _RIVAL_CHIPS]:
        preamble = _PREAMBLES[matches[:, end].argmax()]
        if best[end] * GOLAY_CHIPS * math.sqrt(len(preamble.words)) > _THRESHOLD:
            sightings.append(Sighting(preamble, float(origin + end - len(preamble)) * step))
    return sightings


def _products(chips: Samples) -> dict[str, Samples]:
    """For each pair of words, as "ab", how well they match from each chip on."""
    size = scipy.fft.next_fast_len(len(chips))
    spectrum = scipy.fft.fft(chips, size)
    heard = {
        word: scipy.fft.ifft(spectrum * scipy.fft.fft(rotated(GOLAY_WORDS[word]), size).conj())
        for word in "ab"
    }
    return {
        one + other: heard[one][:-GOLAY_CHIPS].conj() * heard[other][GOLAY_CHIPS:]
        for one in "ab"
        for other in "ab"
    }


def _match(preamble: Preamble, products: dict[str, Samples], energy: FloatArray, ends: int) -> FloatArray:
    """For each place where the preamble could end, about the share of the power that it explains."""
    first = len(CONTROL_PREAMBLE) - len(preamble)
    total = np.zeros(ends, dtype=np.complex64)
    for place in range(len(preamble.words) - 1):
        pair = preamble.words[place : place + 2]
        combine = np.add if pair[0].islower() == pair[1].islower() else np.subtract
        combine(total, products[pair.lower()][first + place * GOLAY_CHIPS :][:ends], out=total)
    match: FloatArray = np.abs(total) / (energy[first + len(preamble) :][:ends] - energy[first:][:ends])
    return match / GOLAY_CHIPS
