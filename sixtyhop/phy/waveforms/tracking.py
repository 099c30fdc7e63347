"""Equalising a PPDU stretch by stretch, while following its carrier's phase and its chip clock."""

import math
from collections.abc import Callable, Iterator
from typing import Final, TypeAlias

import attrs
import numpy as np
import scipy.fft

from sixtyhop.core.arrays import ComplexArray, FloatArray, IntArray
from sixtyhop.phy.link.waveform import GUARD
from sixtyhop.phy.mcs import SC_BLOCK_CHIPS
from sixtyhop.phy.waveforms.acquisition import EARLY_CHIPS, LATE_CHIPS, LIKELY_LEAKAGE, Lock, Tuning
from sixtyhop.phy.waveforms.equaliser import Equaliser
from sixtyhop.phy.waveforms.fields import GUARD_CHIPS, SC_PREAMBLE

#: From a stretch's first chip and its equalised chips, what they should be; 0 where that is not known.
Pilots: TypeAlias = Callable[[int, ComplexArray], ComplexArray]

_LONGEST_STRETCH_CHIPS: Final = 64 * SC_BLOCK_CHIPS
#: Further from the PPDU there are only its neighbours, which would make a long equaliser ring.
_OWN_MARGIN_CHIPS: Final = 512
_LIKELY_DRIFT: Final = 40e-6
#: The timing is pulled no further than this, whatever else than the PPDU is on the air.
MOST_DRIFT: Final = 200e-6
_WIDEST_LINE: Final = np.array([1.0, MOST_DRIFT])
#: A stretch is taken again if its timing was so wrong as to add this share to the noise.
_TOLERATED_TIMING_NOISE: Final = 0.02
_TIMING_NOISE_PER_CHIP_SQUARED: Final = math.pi**2 / 3
_MOST_TAKES: Final = 4
#: The preamble's noise estimate counts as this many pilots.
_PREAMBLE_WEIGHT_CHIPS: Final = 128


@attrs.frozen(eq=False)
class Stretch:
    """Equalised chips with their phase corrected, from `first_chip` on, and a guard's length beyond their end.

    `tones` holds the shapes of carrier leakage and a DC offset; `tone_part` is what the chips have of them.
    The carrier had the phase `phase_rad` at `phase_chip`, by `phase_weight` pilots.
    """

    first_chip: int
    chips: ComplexArray
    tones: ComplexArray
    tone_part: ComplexArray
    phase_chip: FloatArray
    phase_rad: FloatArray
    phase_weight: FloatArray

    @property
    def clean_chips(self) -> ComplexArray:
        return self.chips - self.tone_part


class Tracker:
    """The timing is a straight line through the preamble and all pilots so far, by weighted least squares."""

    def __init__(self, lock: Lock, end_chip: float = math.inf) -> None:
        self._lock = lock
        #: Where the PPDU ends, once that is known.
        self.end_chip = end_chip
        self.centre_chip = len(lock.preamble) / 2
        self._equaliser = equaliser = Equaliser.of(lock)
        weights, foreseen_error = equaliser.weights(4 * equaliser.reach_chips)
        #: What the equaliser makes of a DC offset.
        self.dc_gain = complex(weights[:, 0].sum())
        #: The error that it leaves, against that on a flat channel of the same power.
        self.noise_gain = foreseen_error * float(np.sum(np.abs(lock.taps) ** 2)) / lock.noise_power
        #: The part of that error which comes from its limited reach.
        self.own_error = foreseen_error - attrs.evolve(equaliser, noise_power=lock.noise_power).error_power
        self._error_energy = foreseen_error * _PREAMBLE_WEIGHT_CHIPS
        self._pilot_count = _PREAMBLE_WEIGHT_CHIPS
        # The normal equations of the line's offset and slope, in units of one pilot.
        self._normal = np.diag([self.centre_chip, foreseen_error / _LIKELY_DRIFT**2])
        self._moments = np.zeros(2)
        self._line: FloatArray = np.zeros(2)
        self._phase_rad = 0.0

    @property
    def error_power(self) -> float:
        """Of an equalised chip."""
        return self._error_energy / self._pilot_count

    @property
    def tuning(self) -> Tuning:
        first, (offset_chips, drift) = self._lock.tuning, self._line.tolist()
        return attrs.evolve(
            first,
            start_sample=first.sample_at(offset_chips - drift * self.centre_chip),
            samples_per_chip=first.samples_per_chip * (1 + drift),
        )

    @property
    def drift_deviation(self) -> float:
        """The standard deviation of the chip clock's relative error."""
        return math.sqrt(self.error_power * np.linalg.inv(self._normal)[1, 1])

    def follow(self, first_chip: int, last_chip: int, pilots: Pilots) -> Iterator[Stretch]:
        """Stretches are whole blocks. They grow as the drift becomes known."""
        while first_chip < last_chip:
            longest = min(first_chip - first_chip % SC_BLOCK_CHIPS, _LONGEST_STRETCH_CHIPS)
            count = min(last_chip - first_chip, longest)
            yield self._settled(first_chip, count + GUARD_CHIPS, pilots)
            first_chip += count

    def _settled(self, first_chip: int, count: int, pilots: Pilots) -> Stretch:
        since_centre = np.array([np.ones(count), first_chip + np.arange(count) - self.centre_chip])
        for _ in range(_MOST_TAKES):
            chips = self._equalised(first_chip, count)
            known = pilots(first_chip, chips)
            stretch = self._derotated(first_chip, chips, known)
            errors = np.where(known, stretch.clean_chips - known, 0)
            places, early_chips = _timing_errors(errors, known)
            times = since_centre[:, places]
            normal = self._normal + times @ times.T
            moments = self._moments + times @ (self._line @ times + early_chips)
            before, self._line = (
                self._line,
                np.linalg.solve(normal, moments).clip(-_WIDEST_LINE, _WIDEST_LINE),
            )
            moved = np.mean(((self._line - before) @ since_centre) ** 2)
            if moved * _TIMING_NOISE_PER_CHIP_SQUARED < _TOLERATED_TIMING_NOISE * self.error_power:
                break
        self._normal, self._moments = normal, moments
        self._phase_rad = stretch.phase_rad[-1]
        self._error_energy += float(np.sum(np.abs(errors) ** 2))
        self._pilot_count += int(np.count_nonzero(known))
        return stretch

    def _equalised(self, first_chip: int, count: int) -> ComplexArray:
        reach = self._equaliser.reach_chips
        size = scipy.fft.next_fast_len(count + 2 * reach)
        heard = self.tuning.take(first_chip - reach - EARLY_CHIPS, size)
        places = first_chip - reach + np.arange(size)
        heard[:, (places < -_OWN_MARGIN_CHIPS) | (places > self.end_chip + _OWN_MARGIN_CHIPS)] = 0
        chips = self._equaliser.equalised(heard)
        if self._lock.preamble is SC_PREAMBLE:
            chips += self._cut_echoes(first_chip - reach, chips)
        return chips[reach:][:count]

    def _cut_echoes(self, first_chip: int, chips: ComplexArray) -> ComplexArray | float:
        """What the chips lack if the recording ends with the PPDU, before the echoes of its closing guard.

        Those are known but for a gain. It is the one that best leaves the guard, and then silence.
        """
        tuning = self.tuning
        end_chip = (tuning.recording.length - 0.5 - tuning.start_sample) / tuning.samples_per_chip
        blocks, since_guard = divmod(end_chip - len(SC_PREAMBLE), SC_BLOCK_CHIPS)
        guard = len(SC_PREAMBLE) + int(blocks) * SC_BLOCK_CHIPS - first_chip
        span = GUARD_CHIPS + LATE_CHIPS
        if not (GUARD_CHIPS / 2 < since_guard < span and 0 <= guard <= len(chips) - span - EARLY_CHIPS):
            return 0.0
        sent = np.zeros_like(chips)
        sent[guard:][:GUARD_CHIPS] = GUARD
        echoes = scipy.fft.ifft(scipy.fft.fft(self._lock.taps, len(sent)) * scipy.fft.fft(sent))
        times = np.add.outer(np.arange(tuning.branches) / tuning.branches, np.arange(len(sent)))
        lacking = self._equaliser.equalised(echoes * (first_chip - EARLY_CHIPS + times > end_chip))
        present = (sent - lacking)[guard:][:span]
        return complex(np.vdot(present, chips[guard:][:span]) / np.vdot(present, present)) * lacking

    def _derotated(self, first_chip: int, chips: ComplexArray, known: ComplexArray) -> Stretch:
        """One phase for the pilots around each guard, joined by straight lines. Tones and phases disturb each other."""
        places = np.flatnonzero(known)
        groups = (places + (SC_BLOCK_CHIPS - GUARD_CHIPS) // 2) // SC_BLOCK_CHIPS
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        weights = np.diff(starts, append=len(places)).astype(float)
        centres = np.add.reduceat(places, starts) / weights
        dc_shape = self.tuning.dc_shape(first_chip, len(chips))
        pilots, heard = known[places], chips[places]
        tone_part = np.zeros_like(pilots)
        for _ in range(2):
            angles = np.angle(np.add.reduceat((heard - tone_part) * pilots.conj(), starts))
            phases = np.unwrap(np.r_[self._phase_rad, angles])[1:]
            turn = np.exp(-1j * np.interp(places, centres, phases))
            tones = np.array([np.ones(len(places)), dc_shape[places] * turn])
            normal = tones.conj() @ tones.T + np.eye(2) * self.error_power / LIKELY_LEAKAGE
            levels = np.linalg.solve(normal, tones.conj() @ (heard * turn - pilots))
            tone_part = levels @ tones / turn
        turn = np.exp(-1j * np.interp(np.arange(len(chips)), centres, phases))
        tones = np.array([np.ones(len(chips)), dc_shape * turn])
        return Stretch(first_chip, chips * turn, tones, levels @ tones, first_chip + centres, phases, weights)


def _timing_errors(errors: ComplexArray, known: ComplexArray) -> tuple[IntArray, FloatArray]:
    """Mueller and Muller's detector: the pilots between two others, and how many chips early each says we are."""
    is_known = known != 0
    places = np.flatnonzero(is_known[:-2] & is_known[1:-1] & is_known[2:]) + 1
    slopes = (known[places + 1] - known[places - 1]) / 2
    return places, -(errors[places] * slopes.conj()).real
