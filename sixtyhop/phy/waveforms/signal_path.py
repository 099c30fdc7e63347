"""From chips to what a recorder stores: pulse shaping, the transmitter's faults, the paths, noise and the ADC."""

import math
from typing import Final

import attrs
import numpy as np
import scipy.signal

from sixtyhop.core.arrays import ComplexArray, FloatArray
from sixtyhop.core.time import CHIPS_PER_S
from sixtyhop.phy.link.waveform import Samples
from sixtyhop.phy.spectrum import from_db
from sixtyhop.phy.waveforms.impairments import Impairments
from sixtyhop.phy.waveforms.recording import HeldRecording
from sixtyhop.phy.waveforms.resampling import resample, tone

ROLL_OFF: Final = 0.25
MAX_OVERSAMPLE: Final = 32
_PULSE_REACH_CHIPS: Final = 32
#: An amplifier widens the spectrum, so it works at no fewer samples a chip than this.
_AMPLIFIER_OVERSAMPLE: Final = 8
_ECHO_REACH_SAMPLES: Final = 32
_FULL_SCALE_RMS: Final = 4
_RESAMPLED_AT_ONCE: Final = 1 << 17


@attrs.frozen(eq=False)
class Paths:
    """Delays count from the earliest path."""

    delay_s: FloatArray
    amplitude: ComplexArray


@attrs.frozen(kw_only=True)
class SignalPath:
    """The first chip peaks at sample `delay_samples`. With one sample a chip, there is no pulse shaping.

    `snr_db` is the PPDU's received power over the noise in the 1760 MHz of the chip rate.
    """

    oversample: int = 1
    impairments: Impairments = attrs.field(factory=Impairments)
    paths: Paths | None = None
    delay_samples: float = 0.0
    snr_db: float | None = None

    @property
    def sample_rate_hz(self) -> int:
        return self.oversample * CHIPS_PER_S

    def length(self, chips: int) -> int:
        """The samples up to the end of the last echo."""
        echo_s = 0.0 if self.paths is None else float(self.paths.delay_s.max())
        sent = chips * self.oversample / self._clock_ratio
        return math.ceil(self.delay_samples + sent + echo_s * self.sample_rate_hz)

    def most_samples(self, chips: int) -> int:
        """At any stage."""
        return max(self.length(chips), chips * self._sent_oversample)

    def record(self, chips: Samples, generator: np.random.Generator) -> Samples:
        faults, oversample = self.impairments, self._sent_oversample
        rate_hz = oversample * CHIPS_PER_S
        samples = _amplified(_mixed(_shaped(chips, oversample), faults), faults)
        if faults.phase_noise_dbc_hz is not None:
            level = from_db(faults.phase_noise_dbc_hz)
            samples = samples * _phase_noise(
                level, faults.phase_noise_corner_hz, rate_hz, len(samples), generator
            )
        if self.paths is not None:
            samples = _echoed(samples, self.paths, rate_hz)
        power = float(np.sum(np.abs(samples) ** 2, dtype=float)) / (oversample * len(chips))
        samples = self._sampled(HeldRecording(samples, rate_hz), self.length(len(chips)))
        if self.snr_db is not None:
            noise_power = power * self.oversample / from_db(self.snr_db)
            noise = generator.standard_normal(2 * len(samples), dtype=np.float32).view(np.complex64)
            samples += noise * math.sqrt(noise_power / 2)
            power += noise_power
        return samples if faults.adc_bits is None else _quantised(samples, faults.adc_bits, power)

    @property
    def _sent_oversample(self) -> int:
        is_amplified = self.impairments.backoff_db is not None and self.oversample > 1
        return max(self.oversample, _AMPLIFIER_OVERSAMPLE) if is_amplified else self.oversample

    @property
    def _clock_ratio(self) -> float:
        return 1 + 1e-6 * self.impairments.offset_ppm

    def _sampled(self, sent: HeldRecording, length: int) -> Samples:
        """By the recorder's clock, and against its carrier."""
        step = self._clock_ratio * sent.sample_rate_hz / self.sample_rate_hz
        cycles_per_sample = self.impairments.carrier_offset_hz / self.sample_rate_hz
        samples = np.empty(length, dtype=np.complex64)
        for first in range(0, length, _RESAMPLED_AT_ONCE):
            count = min(_RESAMPLED_AT_ONCE, length - first)
            values = resample(sent, (first - self.delay_samples) * step, step, count)
            samples[first : first + count] = values * tone(cycles_per_sample, first, count)
        return samples


def _shaped(chips: Samples, oversample: int) -> Samples:
    """Root-raised-cosine pulses, cut at the PPDU's ends."""
    if oversample == 1:
        return chips
    reach = _PULSE_REACH_CHIPS * oversample
    into_edge = (np.abs(np.fft.fftfreq(16 * reach, 1 / oversample)) - (1 - ROLL_OFF) / 2) / ROLL_OFF
    pulse = oversample * np.fft.ifft(np.cos(np.pi / 2 * into_edge.clip(0, 1))).real
    taps = pulse[np.arange(-reach, reach + 1)].astype(np.float32)
    shaped: Samples = scipy.signal.upfirdn(taps, chips, oversample)[reach:][: oversample * len(chips)]
    return shaped


def _mixed(samples: Samples, faults: Impairments) -> Samples:
    if faults.iq_gain_db or faults.iq_phase_deg:
        q_branch = 1j * math.sqrt(from_db(faults.iq_gain_db)) * np.exp(1j * math.radians(faults.iq_phase_deg))
        power = (1 + abs(q_branch) ** 2) / 2
        samples = ((samples.real + q_branch * samples.imag) / math.sqrt(power)).astype(np.complex64)
    return samples if faults.leakage_db is None else samples + math.sqrt(from_db(faults.leakage_db))


def _amplified(samples: Samples, faults: Impairments) -> Samples:
    if faults.backoff_db is None:
        return samples
    drive = np.abs(samples).astype(float) ** 2 / from_db(faults.backoff_db)
    gain = (1 + drive**faults.rapp_smoothness) ** (-0.5 / faults.rapp_smoothness)
    amplified: Samples = samples * gain.astype(np.float32)
    return amplified


def _phase_noise(
    level_per_hz: float, corner_hz: float, rate_hz: float, count: int, generator: np.random.Generator
) -> Samples:
    """A phase whose spectrum has one pole, as that of a phase-locked loop has."""
    memory = math.exp(-2 * math.pi * corner_hz / rate_hz)
    steps = generator.standard_normal(count) * math.sqrt(math.pi * corner_hz * level_per_hz)
    steps[1:] *= math.sqrt(1 - memory**2)
    turns: Samples = np.exp(1j * scipy.signal.lfilter([1], [1, -memory], steps).astype(np.float32))
    return turns


def _echoed(samples: Samples, paths: Paths, rate_hz: float) -> Samples:
    """A path between two samples is a tapered sinc."""
    delays = paths.delay_s * rate_hz
    places = np.rint(delays).astype(int)[:, None] + np.arange(-_ECHO_REACH_SAMPLES, _ECHO_REACH_SAMPLES + 1)
    offsets = places - delays[:, None]
    pulses = np.sinc(offsets) * np.cos(offsets * np.pi / 2 / (_ECHO_REACH_SAMPLES + 1)) ** 2
    taps = np.zeros(places.max() + _ECHO_REACH_SAMPLES + 1, dtype=np.complex64)
    np.add.at(taps, places + _ECHO_REACH_SAMPLES, paths.amplitude[:, None] * pulses)
    echoed: Samples = scipy.signal.oaconvolve(samples, taps)[_ECHO_REACH_SAMPLES:]
    return echoed


def _quantised(samples: Samples, bits: int, power: float) -> Samples:
    half = 2 ** (bits - 1)
    step = _FULL_SCALE_RMS * math.sqrt(power / 2) / half
    levels = np.floor(samples.view(np.float32) / step).clip(-half, half - 1) + 0.5
    quantised: Samples = (levels * step).view(np.complex64)
    return quantised
