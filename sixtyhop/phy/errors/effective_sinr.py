"""One number for a multipath channel: the SINR behind an MMSE frequency-domain equaliser."""

import math
from typing import Final

import numpy as np

from sixtyhop.core.arrays import ComplexArray, FloatArray
from sixtyhop.phy.errors.blocks import DMG_BLOCK, Block
from sixtyhop.phy.spectrum import from_db, to_db

# A path between two chips rings this far to each side, so the receiver keeps it from the guard's ends.
_PULSE_CHIPS: Final = 8
# That of 16QAM serves for every MCS.
_CODEWORD_SYMBOLS: Final = 168
# How far white noise in a packet's worst codeword lies above its mean power: three standard deviations.
_WORST_EXCESS: Final = 3 / math.sqrt(_CODEWORD_SYMBOLS)
_PULSE_TAPS: Final = np.arange(-_PULSE_CHIPS, _PULSE_CHIPS + 1)


def aligned_delay_chips(delay_s: FloatArray, power: FloatArray, block: Block = DMG_BLOCK) -> FloatArray:
    """The delays from the guard's start, for a receiver that lets the least power spill out of the guard.

    It samples on the strongest path. The spill is a weighted sum of distances, so a median minimises it.
    """
    delay_chips: FloatArray = (delay_s - delay_s[power.argmax()]) * block.chips_per_s
    starts = np.concatenate([delay_chips - _PULSE_CHIPS, delay_chips - (block.guard_chips - _PULSE_CHIPS)])
    order = starts.argsort()
    weight = power.take(order, mode="wrap").cumsum()
    return delay_chips - round(starts.item(order.item(weight.searchsorted(weight[-1] / 2))))


def frequency_response(delay_chips: FloatArray, amplitude: ComplexArray, bins: int) -> ComplexArray:
    """Each path is a tapered sinc pulse. An endless one would outlast any guard, as no real pulse does."""
    chips = np.rint(delay_chips).astype(int)[:, None] + _PULSE_TAPS
    offset = chips - delay_chips[:, None]
    pulses = np.sinc(offset) * np.cos(offset * (np.pi / 2 / (_PULSE_CHIPS + 1)))
    taps = np.zeros(bins, dtype=complex)
    np.add.at(taps, (chips % bins).ravel(), (amplitude[:, None] * pulses).ravel())
    return np.fft.fft(taps)


def spilled_power(delay_chips: FloatArray, power: FloatArray, block: Block, over_chips: int) -> float:
    """Interference between blocks, as a mean over that many chips at the end of one.

    A path e chips outside the guard misses e chips of its own block and brings in e of another.
    """
    excess_chips = np.maximum(np.abs(delay_chips - block.guard_chips / 2) - block.guard_chips / 2, 0)
    return float(power @ np.minimum(excess_chips, min(over_chips, block.symbols))) * 2 / over_chips


def square_errors(
    delay_s: FloatArray,
    amplitude: ComplexArray,
    snr_db: float,
    at_worst: bool = False,
    block: Block = DMG_BLOCK,
) -> FloatArray:
    """What the equaliser leaves in each of a block's bins, as a share of the signal's power.

    Nothing is interleaved, so one codeword takes the spill of a whole block. The code absorbs a weak burst
    as it does noise, so `at_worst` counts that only as far as the spill outweighs the noise.
    """
    power = np.abs(amplitude) ** 2
    delay_chips = aligned_delay_chips(delay_s, power, block)
    gain = np.abs(frequency_response(delay_chips, amplitude, block.chips)) ** 2
    spill = spilled_power(delay_chips, power, block, block.chips)
    noise = float(gain.sum()) / block.chips / from_db(snr_db) + spill
    if at_worst and spill:
        noise += (spilled_power(delay_chips, power, block, _CODEWORD_SYMBOLS) - spill) * (spill / noise) ** 2
    return noise / (noise + gain) if noise else np.ones(block.chips)


def multipath_loss_db(
    delay_s: FloatArray, amplitude: ComplexArray, snr_db: float, block: Block = DMG_BLOCK
) -> float:
    """`snr_db`, the mean over the band, less the effective SINR.

    Errors that gather in a few bins are correlated, so their power varies more from codeword to codeword
    than that of white noise. A packet fails with its worst codeword, so that spread costs SINR too.
    """
    if len(delay_s) < 2 or not -100 < snr_db < 200:
        return 0.0
    errors = square_errors(delay_s, amplitude, snr_db, at_worst=True, block=block)
    mean_error = float(errors.sum()) / block.chips
    spread = math.sqrt(float(errors @ errors) / block.chips) / mean_error
    sinr = (1 / mean_error - 1) * (1 + _WORST_EXCESS) / (1 + _WORST_EXCESS * spread)
    loss_db = snr_db - to_db(sinr)
    return max(loss_db, 0.0) if math.isfinite(loss_db) else 0.0
