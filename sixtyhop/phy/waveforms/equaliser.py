"""A linear MMSE equaliser, as long as its channel needs."""

from typing import Final

import attrs
import numpy as np
import scipy.fft

from sixtyhop.core.arrays import ComplexArray
from sixtyhop.phy.waveforms.acquisition import Lock

_SHORTEST_REACH_CHIPS: Final = 512
_LONGEST_REACH_CHIPS: Final = 8192
#: What lies beyond the reach may add this share to the error, or this much against the signal.
_TOLERATED_TAIL: Final = 0.05
_NEGLIGIBLE_ERROR: Final = 1e-7


@attrs.frozen(eq=False)
class Equaliser:
    """It needs `reach_chips` on each side of what it equalises, and is built for noise of `noise_power`."""

    taps: ComplexArray
    noise_power: float
    reach_chips: int = _SHORTEST_REACH_CHIPS

    @classmethod
    def of(cls, lock: Lock) -> "Equaliser":
        """Echoes that cancel at some frequency make it ring, the longer the less noise there is.

        If the longest reach does not hold that, it is built for more noise than there is.
        """
        equaliser = cls(lock.taps, lock.noise_power)
        while equaliser._rings_on():
            if equaliser.reach_chips < _LONGEST_REACH_CHIPS:
                equaliser = attrs.evolve(equaliser, reach_chips=2 * equaliser.reach_chips)
            else:
                equaliser = attrs.evolve(equaliser, noise_power=2 * equaliser.noise_power)
        return equaliser

    def weights(self, size: int) -> tuple[ComplexArray, float]:
        """The unbiased weights of each branch and bin, and the error that they leave."""
        response = scipy.fft.fft(self.taps, size)
        power = (np.abs(response) ** 2).sum(axis=0) + self.noise_power
        error = float(np.mean(self.noise_power / power))
        return response.conj() / (power * (1 - error)), error / (1 - error)

    @property
    def error_power(self) -> float:
        return self.weights(4 * self.reach_chips)[1]

    def equalised(self, heard: ComplexArray) -> ComplexArray:
        """Circular, from (branches, chips)."""
        weights, _ = self.weights(heard.shape[1])
        chips: ComplexArray = scipy.fft.ifft((scipy.fft.fft(heard) * weights).sum(axis=0))
        return chips

    def _rings_on(self) -> bool:
        weights, error = self.weights(4 * self.reach_chips)
        tail = scipy.fft.ifft(weights)[:, self.reach_chips : -self.reach_chips]
        added = np.sum(np.abs(tail) ** 2) * np.sum(np.abs(self.taps) ** 2)
        return bool(added > max(_TOLERATED_TAIL * error, _NEGLIGIBLE_ERROR))
