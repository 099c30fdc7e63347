"""How far a received PPDU is from the one that was meant: EVM, carrier and clock offset, and carrier leakage.

The PPDU is equalised again, from a channel estimate that knows the drift, and with every decoded symbol as a pilot.
"""

import math
from typing import Final

import attrs
import numpy as np

from sixtyhop.core.arrays import BoolArray, ComplexArray, FloatArray
from sixtyhop.phy.link.ldpc import Bits
from sixtyhop.phy.link.waveform import Samples, block_chips, map_symbols
from sixtyhop.phy.mcs import CONTROL, SC_BLOCK_CHIPS, SC_BLOCK_SYMBOLS
from sixtyhop.phy.waveforms.acquisition import Lock, acquire
from sixtyhop.phy.waveforms.demodulation import SC_DATA_CHIP
from sixtyhop.phy.waveforms.estimate import DEVIATIONS, Estimate
from sixtyhop.phy.waveforms.fields import GUARD_CHIPS
from sixtyhop.phy.waveforms.receiver import Reception
from sixtyhop.phy.waveforms.tracking import Tracker
from sixtyhop.phy.waveforms.transmitter import control_chips

_TRIAL_CHIPS: Final = 8 * SC_BLOCK_CHIPS
_KEPT_SYMBOLS: Final = 4000
#: Carrier leakage is told from a DC offset if at least this share of one's shape is not the other's.
_DISTINCT_SHARE: Final = 0.1
#: The idle time is short, so its noise may be this many times what it shows.
_IDLE_ALLOWANCE: Final = 1.2
_UNDECODED: Final = "the payload does not decode, so the true figure may be higher"


@attrs.frozen(eq=False)
class Accuracy:
    """`symbols` are the first that were measured, without the pi/2 rotation, and `ideal_symbols` their points."""

    start_sample: float
    evm_db: Estimate
    cfo_hz: Estimate
    clock_ppm: Estimate
    leakage_db: Estimate
    symbols: ComplexArray
    ideal_symbols: ComplexArray


@attrs.frozen(eq=False)
class _Reference:
    """The chips that were meant from `first_chip` on, 0 where unknown. The EVM is that of those that count."""

    first_chip: int
    chips: Samples
    counts: BoolArray

    @property
    def last_chip(self) -> int:
        return self.first_chip + len(self.chips) - GUARD_CHIPS

    def pilots(self, first_chip: int, heard: ComplexArray) -> ComplexArray:
        return self.chips[first_chip - self.first_chip :][: len(heard)].astype(complex)


def compare(reception: Reception) -> "Comparison":
    """If the payload is lost, the worse of two that each understate the error.

    The preamble shows noise in full, but little of an amplifier. The way to the nearest point shows that.
    """
    header, payload = reception.header, reception.payload
    if reception.is_sound:
        bits = payload.coding.sent_bits(payload.words[None], np.array([header.scrambler_state]))
        return Comparison(reception, _payload_reference(reception, bits))
    chips = np.pad(reception.preamble.chips[SC_BLOCK_CHIPS:], (0, GUARD_CHIPS))
    references = [_Reference(SC_BLOCK_CHIPS, chips, chips != 0)]
    if header.mcs is not CONTROL:
        references.append(_payload_reference(reception, payload.heard_bits[None]))
    return max((Comparison(reception, each) for each in references), key=lambda each: each.error_power)


def _payload_reference(reception: Reception, bits: Bits) -> _Reference:
    header, payload = reception.header, reception.payload
    if header.mcs is CONTROL:
        chips = np.pad(control_chips(bits[0]), (0, GUARD_CHIPS))
        return _Reference(len(reception.preamble), chips, chips != 0)
    # No check covers the padding after the last codeword, so it is left out.
    sent_bits = payload.coding.codewords * header.mcs.sent_bits_per_codeword
    symbols = map_symbols(bits[:, :sent_bits], header.mcs.bits_per_symbol)
    chips = block_chips(np.pad(symbols, ((0, 0), (0, header.blocks * SC_BLOCK_SYMBOLS - symbols.size))))[0]
    is_guard = np.resize(np.arange(SC_BLOCK_CHIPS) < GUARD_CHIPS, len(chips))
    return _Reference(SC_DATA_CHIP, chips, (chips != 0) & ~is_guard)


class Comparison:
    """Fits a gain, the carrier leakage and a DC offset to the errors of the counted chips. The rest is the EVM."""

    def __init__(self, reception: Reception, reference: _Reference) -> None:
        self._is_sound = reception.is_sound
        self._lock = _best_lock(reception, reference)
        self._tracker = Tracker(self._lock, reception.header.txtime)
        self._products = np.zeros((4, 4), dtype=complex)
        phases: list[FloatArray] = []
        self._symbols = np.zeros((2, 0), dtype=complex)
        for stretch in self._tracker.follow(reference.first_chip, reference.last_chip, reference.pilots):
            count = len(stretch.chips) - GUARD_CHIPS
            places = np.flatnonzero(reference.counts[stretch.first_chip - reference.first_chip :][:count])
            meant = reference.pilots(stretch.first_chip, stretch.chips)[places]
            rows = np.array([meant, *stretch.tones[:, places], stretch.chips[places] - meant])
            self._products += rows.conj() @ rows.T
            phases.append(np.array([stretch.phase_chip, stretch.phase_rad, stretch.phase_weight]))
            if self._symbols.shape[1] < _KEPT_SYMBOLS:
                unrotated = np.array([stretch.clean_chips[places], meant]) * (-1j) ** (places % 4)
                self._symbols = np.hstack([self._symbols, unrotated])[:, :_KEPT_SYMBOLS]
        self._phases = np.hstack(phases)
        self._count = self._products[1, 1].real
        self._fit = np.linalg.lstsq(self._products[:3, :3], self._products[:3, 3], rcond=1e-9)[0]
        self._gain = abs(1 + self._fit[0])
        residue = (self._products[3, 3] - self._products[3, :3] @ self._fit).real
        #: Against the constellation's mean power.
        self.error_power = float(max(residue, 0) / self._count / self._gain**2)

    def accuracy(self, idle_share: float, idle_dc: complex | None) -> Accuracy:
        """Given what the recorder alone shows: its noise against the PPDU's power, and its DC offset."""
        tuning = self._tracker.tuning
        clock = tuning.recording.samples_per_chip / tuning.samples_per_chip - 1
        return Accuracy(
            tuning.start_sample,
            self._evm_db(idle_share),
            self._cfo_hz(),
            Estimate.around(1e6 * clock, 1e6 * self._tracker.drift_deviation),
            self._leakage_db(idle_dc),
            *self._symbols,
        )

    def _evm_db(self, idle_share: float) -> Estimate:
        power = Estimate.around(self.error_power, self.error_power / math.sqrt(self._count))
        recorders = _IDLE_ALLOWANCE * idle_share * self._tracker.noise_gain
        foreign, why = max(
            (recorders, "the recording's own noise could be the cause"),
            (self._tracker.own_error, "echoes that the equaliser cannot undo could be the cause"),
        )
        if foreign > power.value - power.low:
            power = attrs.evolve(power, low=power.low - foreign, why_low=why)
        return power.in_db() if self._is_sound else power.at_least(_UNDECODED).in_db()

    def _cfo_hz(self) -> Estimate:
        """The slope of the carrier's phase, from the preamble to the last pilot."""
        tuning, preamble_chips = self._lock.tuning, len(self._lock.preamble)
        chips, phases, weights = np.column_stack([[preamble_chips / 2, 0, preamble_chips], self._phases])
        # A differential encoder may start with either sign.
        phases[1:] -= np.pi * round(phases[1] / np.pi)
        line, covariance = np.polyfit(chips, phases, 1, w=np.sqrt(weights), cov="unscaled")
        scatter = weights @ (phases - np.polyval(line, chips)) ** 2 / max(len(chips) - 2, 1)
        deviation = math.sqrt(covariance[0, 0] * max(scatter, self.error_power / 2))
        hz = tuning.recording.sample_rate_hz / tuning.samples_per_chip / (2 * np.pi)
        return Estimate.around(float(tuning.cfo_hz + line[0] * hz), deviation * hz)

    def _leakage_db(self, idle_dc: complex | None) -> Estimate:
        """Leakage turns with the transmitter's carrier, and the recorder's DC offset does not."""
        _, leakage, dc = self._fit
        overlap = self._products[1, 2] / self._count
        distinct = 1 - abs(overlap) ** 2
        why_low = ""
        if distinct >= _DISTINCT_SHARE:
            value = low = high = abs(leakage)
        else:
            distinct, dc_gain = 1, self._tracker.dc_gain * overlap
            both = leakage + dc * overlap + self._lock.tuning.dc * dc_gain
            value = abs(both)
            low, high = sorted([value, 0 if idle_dc is None else abs(both - idle_dc * dc_gain)])
            if low < value / 2:
                why_low = "with so little frequency offset, the recorder's DC offset could be the cause"
        spread = DEVIATIONS * math.sqrt(self.error_power / self._count / distinct)
        value, low, high = (np.array([value, max(low - spread, 0), high + spread]) / self._gain).tolist()
        return Estimate(value**2, low**2, high**2, why_low).in_db()


def _best_lock(reception: Reception, reference: _Reference) -> Lock:
    """Two branches suit most pulses. One does better if the spectrum ends sharply at half the chip rate."""
    tuning = reception.tuning
    locks = [
        acquire(reception.preamble, attrs.evolve(tuning, branches=n)) for n in range(tuning.branches, 0, -1)
    ]

    def trial_error(lock: Lock) -> float:
        last_chip = min(reference.first_chip + _TRIAL_CHIPS, reference.last_chip)
        error = 0.0
        tracker = Tracker(lock, reception.header.txtime)
        for stretch in tracker.follow(reference.first_chip, last_chip, reference.pilots):
            meant = reference.pilots(stretch.first_chip, stretch.chips)
            error += np.sum(np.abs(stretch.clean_chips - meant)[meant != 0] ** 2)
        return error

    return min(locks, key=trial_error) if len(locks) > 1 else locks[0]
