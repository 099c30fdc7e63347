"""The single-carrier block, in chips of the whole bonded channel: what an equaliser sees of a mode."""

import functools
from typing import Final

import attrs

from sixtyhop.core.time import CHIPS_PER_S
from sixtyhop.phy.mcs import MCS_TABLE, SC_BLOCK_CHIPS, Mcs


@attrs.frozen
class Block:
    chips_per_s: int
    chips: int
    guard_chips: int
    symbols: int


@functools.cache
def block_of(mode: Mcs) -> Block:
    chips, guard_chips = SC_BLOCK_CHIPS * mode.width, mode.guard_chips * mode.width
    return Block(CHIPS_PER_S * mode.width, chips, guard_chips, chips - guard_chips)


DMG_BLOCK: Final = block_of(MCS_TABLE[1])
