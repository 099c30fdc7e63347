"""A beamformed multipath channel within the chip-rate band, and its MMSE frequency-domain equaliser."""

import hashlib
from typing import Final, Literal, TypeAlias

import numpy as np
import scipy.fft

from sixtyhop.core.arrays import ComplexArray, FloatArray
from sixtyhop.core.errors import InputError
from sixtyhop.phy.errors.blocks import DMG_BLOCK, Block
from sixtyhop.phy.errors.effective_sinr import aligned_delay_chips, frequency_response, spilled_power
from sixtyhop.phy.link import waveform
from sixtyhop.phy.link.waveform import Levels, Samples

#: Sectors at both ends, at the sender alone, or at neither.
Beams: TypeAlias = Literal["trained", "sweep", "quasi-omni"]

MAX_PATHS: Final = 10_000
MAX_DELAY_SPREAD_S: Final = 1e-5
_SOUNDING_BLOCKS: Final = 400


class Multipath:
    """Paths of given delay and complex amplitude, scaled so that the mean gain over the band is 1."""

    def __init__(self, delay_s: FloatArray, amplitude: ComplexArray, block: Block = DMG_BLOCK) -> None:
        if not np.any(amplitude):
            raise InputError("the impulse response has no power", "Give at least one path that is not zero")
        if len(delay_s) > MAX_PATHS:
            raise InputError(f"there are {len(delay_s)} paths", f"Keep the strongest {MAX_PATHS} at most")
        if np.ptp(delay_s) > MAX_DELAY_SPREAD_S:
            raise InputError(
                f"the delays span {np.ptp(delay_s):.3g} s, and the limit is {MAX_DELAY_SPREAD_S:g} s",
                "Check their unit",
            )
        #: The receiver is timed and the band is cut for this.
        self.block = block
        order = np.argsort(delay_s, kind="stable")
        self._amplitude = amplitude[order] / np.abs(amplitude).max()
        self._delay_chips = aligned_delay_chips(delay_s[order], np.abs(self._amplitude) ** 2, block)
        mean_gain = float(np.mean(np.abs(self._compute_response(self.block.chips)) ** 2))
        if mean_gain < 1e-12:
            raise InputError("the paths cancel each other", "Give an impulse response that has some power")
        self._amplitude /= np.sqrt(mean_gain)
        self._responses: dict[int, Samples] = {}

    @property
    def name(self) -> str:
        """Tells this channel from others, so that a table is never resumed on the wrong one."""
        numbers = np.round(np.r_[self._delay_chips, self._amplitude.real, self._amplitude.imag], 5) + 0.0
        return "multipath-" + hashlib.sha256(numbers.tobytes()).hexdigest()[:12]

    @property
    def paths(self) -> tuple[FloatArray, ComplexArray]:
        """Delays in seconds from the first path, and amplitudes."""
        return (self._delay_chips - self._delay_chips[0]) / self.block.chips_per_s, self._amplitude

    def apply(self, chips: Samples) -> Samples:
        """Linear convolution, so that an echo from beyond the guard falls into the next block."""
        size = self._padded_size(chips)
        echoed: Samples = scipy.fft.ifft(scipy.fft.fft(chips, size) * self._response(size))
        return echoed[:, : chips.shape[1]]

    def equalise_blocks(self, windows: Samples, noise_power: float) -> tuple[Samples, float]:
        """Unbiased estimates of the chips, and the power of their error."""
        spill = spilled_power(self._delay_chips, np.abs(self._amplitude) ** 2, self.block, self.block.chips)
        return self._equalise(windows, self.block.chips, noise_power + spill)

    def symbol_error_power(self, noise_power: float) -> Levels:
        """Of each of a block's symbols, from a fixed sounding. What spills gathers at the block's ends."""
        generator = np.random.default_rng(0)
        bits = generator.integers(0, 2, (1, 2 * self.block.symbols * _SOUNDING_BLOCKS), dtype=np.uint8)
        symbols = waveform.map_symbols(bits, 2)
        echoed = waveform.block_windows(self.apply(waveform.block_chips(symbols, self.block)), self.block)
        errors = waveform.window_symbols(self.equalise_blocks(echoed, noise_power)[0], self.block) - symbols
        residual = np.mean(np.abs(errors.reshape(-1, self.block.symbols)) ** 2, axis=0)
        impulse, _ = self.equalise_blocks(np.eye(1, self.block.chips, dtype=np.complex64), noise_power)
        power: Levels = (residual + noise_power * np.sum(np.abs(impulse) ** 2)).astype(np.float32)
        return power

    def equalise_packets(self, chips: Samples, noise_power: float) -> tuple[Samples, float]:
        """As `equalise_blocks`, for the control PHY, which has no blocks."""
        return self._equalise(chips, self._padded_size(chips), noise_power)

    def _equalise(self, chips: Samples, size: int, noise_power: float) -> tuple[Samples, float]:
        response = self._response(size)
        gain = np.abs(response).astype(float) ** 2
        square_error = float(np.mean(noise_power / (gain + noise_power)))
        weights = (response.conj() / (gain + noise_power) / (1 - square_error)).astype(np.complex64)
        estimates = scipy.fft.ifft(scipy.fft.fft(chips, size) * weights)
        return estimates[..., : chips.shape[-1]], square_error / (1 - square_error)

    def _padded_size(self, chips: Samples) -> int:
        return int(
            scipy.fft.next_fast_len(chips.shape[1] + int(np.ptp(self._delay_chips)) + self.block.chips)
        )

    def _response(self, size: int) -> Samples:
        if size not in self._responses:
            self._responses[size] = self._compute_response(size)
        return self._responses[size]

    def _compute_response(self, size: int) -> Samples:
        return frequency_response(self._delay_chips, self._amplitude, size).astype(np.complex64)
