"""Interframe spaces, response rules and the other times of IEEE 802.11-2020 for DMG, in chips."""

import math
from typing import Final, NamedTuple

from sixtyhop.core.time import CHIPS_PER_US, from_us
from sixtyhop.mac.frames.control import ACK_BYTES, BLOCK_ACK_BYTES, SSW_BYTES, SSW_FEEDBACK_BYTES
from sixtyhop.phy.errors.model import MANDATORY_MCS
from sixtyhop.phy.mcs import CONTROL

#: In place of a node's number.
NOBODY: Final = -1

SIFS: Final = 3 * CHIPS_PER_US
SLOT: Final = 5 * CHIPS_PER_US
PIFS: Final = SIFS + SLOT
SBIFS: Final = 1 * CHIPS_PER_US
MBIFS: Final = 3 * SIFS
AIR_PROPAGATION: Final = from_us(0.1)
#: A preamble is noticed this long after it starts, so stations that start within it collide.
CCA_DELAY: Final = 3 * CHIPS_PER_US
#: EIFS less DIFS.
EIFS_EXTRA: Final = SIFS + CONTROL.txtime(ACK_BYTES)
CONTROL_TIMEOUT: Final = SIFS + SLOT + from_us(10)
SC_TIMEOUT: Final = SIFS + SLOT + from_us(3.6)
#: Silence for this long at the start of an SP tells its destination that something is wrong.
SP_IDLE_TIMEOUT: Final = 200 * CHIPS_PER_US
#: After a refusal that names no comeback time.
REFUSAL_WAIT: Final = 2_000_000 * CHIPS_PER_US
TSF_DRIFT: Final = 20e-6
#: Failed exchanges in a row that are no longer put down to chance.
FAILURES_TO_ACT: Final = 3
#: The beacon intervals that a station waits at most for an Association Response, and that an AP keeps its AID.
ANSWER_INTERVALS: Final = 3
#: One end of a link waits for the other so many intervals longer than that is meant to take.
GRACE_INTERVALS: Final = 2
#: A relay that has changed AP puts its client before its own data for at most this many short CBAPs.
ESCORT_PERIODS: Final = 4

SSW_CHIPS: Final = CONTROL.txtime(SSW_BYTES)
SSW_FEEDBACK_CHIPS: Final = CONTROL.txtime(SSW_FEEDBACK_BYTES)

#: By the `index` of a mode's `response`.
ACK_CHIPS: Final = tuple(mcs.txtime(ACK_BYTES) for mcs in MANDATORY_MCS)
BLOCK_ACK_CHIPS: Final = tuple(mcs.txtime(BLOCK_ACK_BYTES) for mcs in MANDATORY_MCS)


class Category(NamedTuple):
    """An EDCA access category. A station's own flow takes the first TID, and one that is relayed the second."""

    priority: int
    cw_min: int
    cw_max: int
    aifs: int
    tids: tuple[int, int]


CATEGORIES: Final = {
    "background": Category(0, 15, 1023, SIFS + 7 * SLOT, (1, 2)),
    "best-effort": Category(1, 15, 1023, SIFS + 3 * SLOT, (0, 3)),
    "video": Category(2, 7, 15, SIFS + 2 * SLOT, (5, 4)),
    "voice": Category(3, 3, 7, SIFS + 2 * SLOT, (6, 7)),
}
MANAGEMENT_CATEGORY: Final = CATEGORIES["voice"]
#: How long after its NAV a PPDU can still bear on when somebody may send.
SENSING_MEMORY: Final = EIFS_EXTRA + max(category.aifs for category in CATEGORIES.values())


def sweep_chips(slots: int, frame_chips: int = SSW_CHIPS) -> int:
    return slots * (frame_chips + SBIFS) - SBIFS


def abft_slot_chips(frames: int) -> int:
    return AIR_PROPAGATION + sweep_chips(frames) + MBIFS + SSW_FEEDBACK_CHIPS + MBIFS


def guard_us(unsynchronised_us: int) -> int:
    """The guard between two allocations whose stations' clocks have each run free for that long."""
    return math.ceil(2 * unsynchronised_us * TSF_DRIFT + (SIFS + AIR_PROPAGATION) / CHIPS_PER_US)
