"""What a preamble tells: timing, frequency offset, DC offset, the channel and the noise.

The receiver does not know the transmitter's pulse. It takes two samples a chip where the recording has them, as
two branches with a channel each, so that the equaliser is the matched filter too.
"""

import functools
from typing import Final

import attrs
import numpy as np
import scipy.fft
import scipy.ndimage

from sixtyhop.core.arrays import ComplexArray, FloatArray
from sixtyhop.core.time import CHIPS_PER_S
from sixtyhop.phy.waveforms.detection import Sighting
from sixtyhop.phy.waveforms.fields import CE_CHIPS, Preamble
from sixtyhop.phy.waveforms.recording import Recording
from sixtyhop.phy.waveforms.resampling import resample, tone

#: The channel is estimated from this long before its strongest path to this long after.
EARLY_CHIPS: Final = 64
LATE_CHIPS: Final = 127
_TAPS: Final = EARLY_CHIPS + 1 + LATE_CHIPS
#: Against the signal: the carrier leakage to be expected, and the least noise that is assumed.
LIKELY_LEAKAGE: Final = 0.01
_LEAST_NOISE: Final = 1e-10
#: A tap is kept if it has this many times the power of its error, or five neighbours have the second on average.
_LONE_TAP_RATIO: Final = 7.0
_CLUSTER_RATIO: Final = 2.5
_SUMMED_CHIPS: Final = 32
_FREQUENCY_BINS: Final = 4096
_TIMING_STEPS: Final = 64
#: A preamble is plainly there if each part of this length matches this many times better than noise would.
_MATCHED_CHIPS: Final = CE_CHIPS // 3
_MATCH_RATIO: Final = 20


@attrs.frozen
class Tuning:
    """How to take a PPDU's chips from a recording. Chip 0 peaks at `start_sample`."""

    recording: Recording
    start_sample: float
    samples_per_chip: float
    branches: int
    cfo_hz: float = 0.0
    dc: complex = 0.0

    def sample_at(self, chip: float) -> float:
        return self.start_sample + chip * self.samples_per_chip

    def take(self, first_chip: int, count: int) -> ComplexArray:
        """(branches, count)."""
        step, size = self.samples_per_chip / self.branches, count * self.branches
        values = resample(self.recording, self.sample_at(first_chip), step, size, self.cfo_hz, self.dc)
        return values.reshape(count, self.branches).T

    def dc_shape(self, first_chip: int, count: int) -> ComplexArray:
        """What a DC offset of 1 becomes in the first branch."""
        cycles_per_chip = -self.cfo_hz / self.recording.sample_rate_hz * self.samples_per_chip
        return tone(cycles_per_chip, self.sample_at(first_chip) / self.samples_per_chip, count)


@attrs.frozen(eq=False)
class Lock:
    """A receiver's knowledge at the end of a preamble. `taps` is (branches, taps), from `EARLY_CHIPS` early."""

    preamble: Preamble
    tuning: Tuning
    taps: ComplexArray
    noise_power: float


def first_tuning(recording: Recording, sighting: Sighting) -> Tuning:
    """With a frequency offset that is right to some tens of kHz."""
    preamble, step = sighting.preamble, recording.samples_per_chip
    dc = recording.read(sighting.start_sample, sighting.start_sample + step * len(preamble)).mean()
    tuning = Tuning(recording, sighting.start_sample, step, 1 if step < 1.01 else 2, dc=dc)
    heard = tuning.take(-1, len(preamble) + 2)
    near_paths = np.concatenate([heard[:, lag : lag + len(preamble)] for lag in range(3)])
    sums = (near_paths * preamble.chips.conj()).reshape(len(near_paths), -1, _SUMMED_CHIPS).sum(axis=2)
    power = (np.abs(scipy.fft.fft(sums, _FREQUENCY_BINS)) ** 2).sum(axis=0)
    cfo_hz = np.fft.fftfreq(_FREQUENCY_BINS, _SUMMED_CHIPS / CHIPS_PER_S)[power.argmax()]
    return attrs.evolve(tuning, cfo_hz=float(cfo_hz))


def is_plainly_there(preamble: Preamble, tuning: Tuning) -> bool:
    """Tells a preamble from what shares only a part of it, as a training field does."""
    recorded = min(len(preamble), int(tuning.sample_at(len(preamble)) / tuning.samples_per_chip))
    count = max(recorded - recorded % _MATCHED_CHIPS, CE_CHIPS)
    heard = tuning.take(len(preamble) - count, count)
    parts = (heard * preamble.chips[-count:].conj()).reshape(len(heard), -1, _MATCHED_CHIPS)
    stands_out = np.abs(parts.sum(axis=2)) ** 2 > _MATCH_RATIO * (np.abs(parts) ** 2).sum(axis=2)
    return bool(stands_out.all(axis=1).any())


def acquire(preamble: Preamble, tuning: Tuning) -> Lock:
    """Corrects the tuning by one estimate of the channel, and then makes another."""
    rough = _Sounding(preamble, tuning)
    tuning = attrs.evolve(
        tuning,
        start_sample=tuning.sample_at(rough.late_chips()),
        cfo_hz=tuning.cfo_hz + rough.cfo_error_hz(),
        dc=tuning.dc + rough.dc,
    )
    fine = _Sounding(preamble, tuning)
    return Lock(preamble, attrs.evolve(tuning, dc=tuning.dc + fine.dc), fine.strong_taps(), fine.noise_power)


@functools.cache
def _delayed_copies(preamble: Preamble) -> tuple[ComplexArray, ComplexArray, FloatArray]:
    """A row for each tap; the products of the rows; and each tap's error for noise of power 1."""
    windows = np.lib.stride_tricks.sliding_window_view(preamble.chips.astype(complex), _TAPS)
    copies = np.ascontiguousarray(windows[:, ::-1].T)
    gram = copies.conj() @ copies.T
    return copies, gram, np.linalg.inv(gram).diagonal().real


class _Sounding:
    """A least-squares fit of the taps, the carrier leakage and the DC offset to the STF and the CE field."""

    def __init__(self, preamble: Preamble, tuning: Tuning) -> None:
        self._copies, gram, unit_error = _delayed_copies(preamble)
        count = self._copies.shape[1]
        self._heard = tuning.take(LATE_CHIPS, count)
        self._tones = np.array([np.ones(count), tuning.dc_shape(LATE_CHIPS, count)])
        crossed = self._matched(self._tones)
        self._normal = np.block([[gram, crossed[:_TAPS]], [crossed.conj().T]])
        power = self.noise_power = float(np.mean(np.abs(self._heard) ** 2))
        for _ in range(2):
            # As far as noise hides the difference between the two tones, this lays them on the DC offset.
            self._normal[_TAPS, _TAPS] = count + self.noise_power / power / LIKELY_LEAKAGE
            fitted, self._errors = self._fit(self._heard)
            freedom = tuning.branches * (count - _TAPS - len(self._tones))
            self.noise_power = float(np.sum(np.abs(self._errors) ** 2)) / freedom + _LEAST_NOISE * power
        self._taps = fitted[:, :_TAPS]
        self._expected = self._taps @ self._copies
        self._tap_error = self.noise_power * unit_error
        self.dc = complex(fitted[:, -1].mean())

    def _matched(self, rows: ComplexArray) -> ComplexArray:
        return np.concatenate([self._copies @ rows.conj().T, self._tones @ rows.conj().T]).conj()

    def _fit(self, rows: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """For each row, its taps and then its tones; and what they leave of it."""
        fitted = np.linalg.solve(self._normal, self._matched(rows)).T.astype(complex)
        return fitted, rows - fitted[:, :_TAPS] @ self._copies - fitted[:, _TAPS:] @ self._tones

    def cfo_error_hz(self) -> float:
        """From the turn of the errors against what was expected, along the preamble."""
        turns = (self._errors * self._expected.conj()).imag.sum(axis=0)
        chips = np.arange(len(turns)) - (len(turns) - 1) / 2
        radians_per_chip = turns @ chips / ((np.abs(self._expected) ** 2).sum(axis=0) @ chips**2)
        return float(radians_per_chip * CHIPS_PER_S / (2 * np.pi))

    def late_chips(self) -> float:
        """How far the strongest path lies after its place."""
        branches = len(self._taps)
        response = self._taps.T.ravel()
        shifts = np.arange(-_TIMING_STEPS // 2, _TIMING_STEPS // 2) / _TIMING_STEPS
        ramps = np.exp(2j * np.pi * np.outer(shifts, np.fft.fftfreq(len(response))))
        power = np.abs(scipy.fft.ifft(scipy.fft.fft(response) * ramps)) ** 2
        if branches == 1:
            # Between chips a path rings on for longer than the taps last. So take the timing with the fewest taps.
            best = np.log(power + _LONE_TAP_RATIO * self._tap_error.mean()).sum(axis=1).argmin()
        else:
            best = power.max(axis=1).argmax()
        return float((power[best].argmax() + shifts[best]) / branches - EARLY_CHIPS)

    def strong_taps(self) -> ComplexArray:
        """Fitted again without those that are only noise. The strongest always stays.

        IQ imbalance adds the signal's mirror image, a part of which would pass for echoes in so regular a field.
        """
        of_image, image_errors = self._fit(self._expected.conj())
        image = np.vdot(image_errors, self._errors) / np.vdot(image_errors, image_errors)
        all_taps = self._taps - image * of_image[:, :_TAPS]
        ratio = np.mean(np.abs(all_taps) ** 2, axis=0) / self._tap_error
        is_strong = ratio >= min(_LONE_TAP_RATIO, ratio.max())
        in_cluster = scipy.ndimage.uniform_filter1d(ratio.clip(max=_LONE_TAP_RATIO), 5) > _CLUSTER_RATIO
        kept = np.flatnonzero(is_strong | in_cluster)
        gram = self._normal[kept, :_TAPS]
        taps = np.zeros_like(all_taps)
        taps[:, kept] = np.linalg.solve(gram[:, kept], gram @ all_taps.T).T
        return taps
