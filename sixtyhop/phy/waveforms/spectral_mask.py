"""A PPDU's spectrum, the recording's own noise beside it, and how both lie against the transmit mask."""

import math
from typing import Final

import attrs
import numpy as np
import scipy.fft
import scipy.ndimage

from sixtyhop.core.arrays import BoolArray, ComplexArray, FloatArray
from sixtyhop.core.time import CHIPS_PER_S
from sixtyhop.phy.spectrum import from_db, to_db
from sixtyhop.phy.waveforms.acquisition import EARLY_CHIPS, LATE_CHIPS, Tuning
from sixtyhop.phy.waveforms.estimate import DEVIATIONS, LOWEST_DB, Estimate
from sixtyhop.phy.waveforms.fields import GOLAY_CHIPS
from sixtyhop.phy.waveforms.receiver import Reception
from sixtyhop.phy.waveforms.recording import Recording
from sixtyhop.phy.waveforms.resampling import resample

#: The corners of the mask, which is straight between them and flat beyond the last.
MASK_OFFSET_HZ: Final = (0.94e9, 1.2e9, 2.7e9, 3.06e9)
MASK_DBR: Final = (0.0, -17.0, -22.0, -30.0)
#: A Hann window of this length resolves 21 MHz.
_WINDOW_CHIPS: Final = 128
_WINDOWS_AT_ONCE: Final = 256
#: Nearer to half the sample rate, a recorder's filter or its aliases set the level.
_USABLE_BAND: Final = 0.9
#: These bins on each side of 0 Hz hold the carrier leakage and the DC offset.
_CARRIER_BINS: Final = 2
_SMOOTHED_BINS: Final = 15
#: The noise floor is known from few windows, so this many times it is allowed for.
_NOISE_ALLOWANCE: Final = 2.0
#: These repeat in either STF, with room for echoes.
_COMPARED_STF_CHIPS: Final = 13 * GOLAY_CHIPS
_IDLE_CHIPS: Final = 2048
_FEWEST_IDLE_WINDOWS: Final = 3
#: A window is idle if it has no more than this many times the power of the quietest.
_IDLE_POWER_RATIO: Final = 2.0
#: Below this share of the PPDU's density, idle time is padding, which says nothing of the recorder.
_PADDING: Final = 1e-12


@attrs.frozen(eq=False)
class Noise:
    """A power density, and the DC offset that was taken from it."""

    density: FloatArray
    dc: complex

    @classmethod
    def of(cls, windows: ComplexArray) -> "Noise":
        dc = complex(windows.mean())
        return cls(_densities(windows - dc).mean(axis=0), dc)


@attrs.frozen(eq=False)
class Spectrum:
    """The power density of a PPDU's header and data, as a mean of `windows`.

    `idle` is the recording just before or after it. `in_stf` is what differs between the words of its STF: all
    noise, and no distortion.
    """

    offset_hz: FloatArray
    density: FloatArray
    windows: int
    idle: Noise | None
    in_stf: Noise

    @property
    def usable_hz(self) -> float:
        return _USABLE_BAND * -float(self.offset_hz[0])

    @property
    def _in_band(self) -> BoolArray:
        offset_hz = np.abs(self.offset_hz)
        is_carrier = offset_hz < (_CARRIER_BINS + 0.5) * CHIPS_PER_S / _WINDOW_CHIPS
        return (offset_hz <= CHIPS_PER_S / 2) & ~is_carrier

    def dbr(self, density: FloatArray) -> FloatArray:
        """Against the highest density within the band."""
        ratio = density / self.density[self._in_band].max()
        dbr: FloatArray = 10 * np.log10(ratio.clip(from_db(LOWEST_DB)))
        return dbr

    def idle_share(self) -> float:
        """The idle time's power within the band, against the rest of the PPDU's."""
        if self.idle is None:
            return 0.0
        noise, total = (float(density[self._in_band].sum()) for density in (self.idle.density, self.density))
        return noise / (total - noise) if total > noise else math.inf

    def without_busy_idle(self, error_power: float) -> "Spectrum":
        """What is louder than the PPDU's own errors cannot be the recorder's noise. It is a neighbour."""
        if self.idle is None:
            return self
        share = self.idle.density[self._in_band].sum() / self.density[self._in_band].sum()
        is_noise = _PADDING < share < _IDLE_POWER_RATIO * error_power
        return self if is_noise else attrs.evolve(self, idle=None)

    def noise_floor(self) -> FloatArray:
        """The most that the recorder can have added."""
        weights = np.full(_SMOOTHED_BINS, _NOISE_ALLOWANCE / _SMOOTHED_BINS)
        floor: FloatArray = scipy.ndimage.convolve1d((self.idle or self.in_stf).density, weights, mode="wrap")
        return floor

    def mask_margin_db(self) -> float | None:
        """The least room under the mask, noise and all. None if the recording shows none of its slopes."""
        margin_db = float((self._judged_mask_dbr() - self.dbr(self.density)).min())
        return margin_db if math.isfinite(margin_db) else None

    def mask_excess(self) -> tuple[Estimate, float]:
        """In dB, where the transmitter is most surely over the mask, or else nearest to it; and that offset."""
        mask = self._judged_mask_dbr()
        excess = self.dbr(self.density) - mask
        # The highest of many bins lies about two deviations above its truth. The reference does so too.
        spread = (DEVIATIONS - 1) / math.sqrt(self.windows)
        own = self.dbr(self.density / (1 + spread) - self.noise_floor() * (1 + spread)) - mask
        worst = int(own.argmax() if own.max() > 0 else excess.argmax())
        estimate = Estimate(float(excess[worst]), float(own.max()), float(excess.max()) + to_db(1 + spread))
        if estimate.value > to_db(1 + spread):
            estimate = attrs.evolve(estimate, why_low="the recording's noise floor could be the cause")
        if self.usable_hz < MASK_OFFSET_HZ[-1]:
            estimate = estimate.at_least(beyond_band(self.usable_hz))
        return estimate, float(self.offset_hz[worst])

    def _judged_mask_dbr(self) -> FloatArray:
        """Infinite beyond the recording's band, and within the signal's, which sets 0 dBr."""
        offset_hz = np.abs(self.offset_hz)
        is_judged = (offset_hz > MASK_OFFSET_HZ[0]) & (offset_hz <= self.usable_hz)
        return np.where(is_judged, mask_dbr(offset_hz), np.inf)


def beyond_band(usable_hz: float) -> str:
    needed_hz = 2 * MASK_OFFSET_HZ[-1] / _USABLE_BAND
    return f"the recording shows only {usable_hz / 1e9:.2f} GHz to each side; the mask needs {needed_hz / 1e9:.1f} GS/s"


def mask_dbr(offset_hz: FloatArray) -> FloatArray:
    return np.interp(np.abs(offset_hz), MASK_OFFSET_HZ, MASK_DBR)


def measure_spectrum(reception: Reception) -> Spectrum:
    """Welch's method. The preamble is left out, since it repeats and so is a comb of lines."""
    tuning = reception.tuning
    recording = tuning.recording
    hop = round(_WINDOW_CHIPS * recording.samples_per_chip / 2)
    first = round(tuning.sample_at(len(reception.preamble)))
    last = min(round(tuning.sample_at(reception.header.data_end_chip)), recording.length)
    total, windows = np.zeros(2 * hop), 0
    for start in range(first, last - 2 * hop, _WINDOWS_AT_ONCE * hop):
        samples = recording.read(start, min(start + (_WINDOWS_AT_ONCE + 1) * hop, last))
        densities = _densities(_windows(samples - tuning.dc, hop))
        total += densities.sum(axis=0)
        windows += len(densities)
    before, after = -EARLY_CHIPS, reception.header.txtime + LATE_CHIPS
    sides = [(before - _IDLE_CHIPS, before), (after, after + _IDLE_CHIPS)]
    idle = _idle(recording, [(tuning.sample_at(start), tuning.sample_at(stop)) for start, stop in sides], hop)
    offset_hz = np.fft.fftshift(np.fft.fftfreq(2 * hop, 1 / recording.sample_rate_hz)).astype(float)
    return Spectrum(offset_hz, total / windows, windows, idle, _stf_noise(tuning, hop))


def _idle(recording: Recording, sides: list[tuple[float, float]], hop: int) -> Noise | None:
    windows = np.concatenate([_windows(recording.read(*side), hop) for side in sides])
    power = windows.var(axis=1)
    quiet = windows[power <= _IDLE_POWER_RATIO * power.min(initial=np.inf)]
    return Noise.of(quiet) if len(quiet) >= _FEWEST_IDLE_WINDOWS else None


def _stf_noise(tuning: Tuning, hop: int) -> Noise:
    count = round(_COMPARED_STF_CHIPS * tuning.samples_per_chip)
    first = round(tuning.sample_at(LATE_CHIPS + EARLY_CHIPS))
    starts = (first, first + GOLAY_CHIPS * tuning.samples_per_chip)
    earlier, later = (
        resample(tuning.recording, start, 1, count, tuning.cfo_hz, tuning.dc) for start in starts
    )
    return Noise.of(_windows((later - earlier) / math.sqrt(2), hop))


def _windows(samples: ComplexArray, hop: int) -> ComplexArray:
    halves = samples[: len(samples) // hop * hop].reshape(-1, hop)
    return np.hstack([halves[:-1], halves[1:]])


def _densities(windows: ComplexArray) -> FloatArray:
    spectra = scipy.fft.fft(windows * np.hanning(windows.shape[1]))
    return np.fft.fftshift(np.abs(spectra) ** 2, axes=1)
