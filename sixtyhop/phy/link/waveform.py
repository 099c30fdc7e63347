"""From coded bits to chips and back: Gray mapping, the pi/2 rotation, guard blocks and Golay spreading."""

from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import i0e

from sixtyhop.phy.errors.blocks import DMG_BLOCK, Block
from sixtyhop.phy.link.coding import Llrs
from sixtyhop.phy.link.ldpc import Bits
from sixtyhop.phy.link.sequences import GA32, GA64

#: Complex baseband at one sample a chip and unit mean power, with one row per packet.
Samples: TypeAlias = NDArray[np.complex64]
Levels: TypeAlias = NDArray[np.float32]

_QPSK_TURN: Final = np.complex64(np.exp(-0.25j * np.pi))
_ROTATION: Final = np.array([1, 1j, -1, -1j], dtype=np.complex64)


def rotated(chips: Levels) -> Samples:
    """Chip k times j^k. Every field is a multiple of four chips long, so each starts the rotation anew."""
    return (chips * np.resize(_ROTATION, len(chips))).astype(np.complex64)


GUARD: Final = rotated(GA64)
SPREADING: Final = rotated(GA32)


def axis_levels(bits_per_symbol: int) -> Levels:
    """The amplitudes on one axis, indexed by their Gray label with its first bit highest."""
    count = 2 ** max(bits_per_symbol // 2, 1)
    rank = np.arange(count)
    levels = np.empty(count)
    levels[rank ^ (rank >> 1)] = 2 * rank - (count - 1)
    axes = min(bits_per_symbol, 2)
    return (levels / np.sqrt(axes * np.mean(levels**2))).astype(np.float32)  # type: ignore[no-any-return]


def map_symbols(bits: Bits, bits_per_symbol: int) -> Samples:
    """The constellation points, before the pi/2 rotation."""
    label_bits = max(bits_per_symbol // 2, 1)
    labels = np.zeros_like(bits[:, ::label_bits])
    for place in range(label_bits):
        labels <<= 1
        labels |= bits[:, place::label_bits]
    amplitudes = np.ascontiguousarray(axis_levels(bits_per_symbol)[labels])
    if bits_per_symbol == 1:
        return amplitudes.astype(np.complex64)
    symbols = amplitudes.view(np.complex64)
    return symbols * _QPSK_TURN if bits_per_symbol == 2 else symbols


def axis_amplitudes(symbols: Samples, bits_per_symbol: int) -> Levels:
    """Undo `map_symbols` as far as the noisy amplitudes, in the order of their bits."""
    if bits_per_symbol == 1:
        return symbols.real
    turned = symbols / _QPSK_TURN if bits_per_symbol == 2 else symbols
    return np.ascontiguousarray(turned).view(np.float32)


def block_chips(symbols: Samples, block: Block = DMG_BLOCK) -> Samples:
    """A guard, then the rotated symbols, for each block; and the closing guard.

    Ga64, cut short or repeated, stands for 802.11ay's guards of other lengths.
    """
    data = symbols.reshape(len(symbols), -1, block.symbols) * np.resize(_ROTATION, block.symbols)
    guards = np.broadcast_to(np.resize(GUARD, block.guard_chips), (*data.shape[:2], block.guard_chips))
    blocks = np.concatenate([data, guards], axis=2).reshape(len(symbols), -1)
    return np.concatenate([guards[:, 0], blocks], axis=1)


def block_windows(chips: Samples, block: Block = DMG_BLOCK) -> Samples:
    """(packets, blocks, chips): a block's symbols and the next guard. The guard before makes it cyclic."""
    return chips[:, block.guard_chips :].reshape(len(chips), -1, block.chips)


def window_symbols(windows: Samples, block: Block = DMG_BLOCK) -> Samples:
    turn_back: Samples = np.resize(_ROTATION.conj(), block.symbols)
    symbols = windows[..., : block.symbols] * turn_back
    return symbols.reshape(len(windows), -1)


def spread_chips(bits: Bits) -> Samples:
    """The control PHY: a 0 flips the sign. A reference symbol leads, in place of the preamble's end."""
    flips = np.bitwise_xor.accumulate(np.pad(bits ^ 1, ((0, 0), (1, 0))), axis=1)
    chips: Samples = np.array([SPREADING, -SPREADING])[flips]
    return chips.reshape(len(bits), -1)


def despread_llrs(chips: Samples, noise_power: float) -> Llrs:
    """Differential detection: the exact likelihood ratio from two symbols of unknown common phase."""
    sums = chips.reshape(len(chips), -1, len(GA32)) @ SPREADING.conj()
    same = np.abs(sums[:, 1:] + sums[:, :-1]) * (2 / noise_power)
    flipped = np.abs(sums[:, 1:] - sums[:, :-1]) * (2 / noise_power)
    llrs: Llrs = same - flipped + np.log(i0e(same) / i0e(flipped))
    return llrs
