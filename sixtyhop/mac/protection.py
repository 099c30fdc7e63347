"""Whether data in a CBAP is worth an RTS, which turns the addressee's beam and so allows a faster MCS."""

from sixtyhop.core.time import NEVER
from sixtyhop.mac.hop import Hop
from sixtyhop.mac.rate_control import SnrRateControl
from sixtyhop.mac.short_frames import RTS_CHIPS
from sixtyhop.mac.timing import ACK_CHIPS, BLOCK_ACK_CHIPS, SIFS, SLOT


def is_faster_with_rts(hop: Hop, room: int) -> bool:
    """For what the hop has to send in `room` chips, to an addressee that listens quasi-omni."""
    link = hop.link
    ladder, omni_db, steered_db = link.ladder, link.omni.known_db, link.steered.known_db
    if omni_db >= ladder.thresholds_db[-1] or steered_db < ladder.floor_db:
        return False
    if omni_db < ladder.floor_db:
        return True
    # A rate control that learns from losses must meet the same channel whatever the queue holds.
    psdu_bytes = hop.bytes_in_psdu(hop.waiting_packets() if type(link.control) is SnrRateControl else NEVER)
    with_rts = _bytes_per_chip(hop, steered_db, psdu_bytes, room, RTS_CHIPS)
    return with_rts > _bytes_per_chip(hop, omni_db, psdu_bytes, room, 0)


def _bytes_per_chip(hop: Hop, snr_db: float, psdu_bytes: int, room: int, opening_chips: int) -> float:
    """Over one access: the mean wait for it, the opening, as much of the PSDU as fits, and the response."""
    ladder, category = hop.link.ladder, hop.flow.category
    mcs = ladder.rungs[ladder.rung_at(snr_db)]
    fixed_chips = opening_chips + SIFS + (BLOCK_ACK_CHIPS if hop.packer.aggregates else ACK_CHIPS)[mcs.index]
    sent_bytes = min(psdu_bytes, mcs.bytes_within(room - fixed_chips))
    return sent_bytes / (category.aifs + category.cw_min * SLOT // 2 + fixed_chips + mcs.txtime(sent_bytes))
