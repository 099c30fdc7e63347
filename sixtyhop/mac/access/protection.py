"""Whether data in a CBAP is worth an RTS, which turns the addressee's beam and makes collisions short."""

from typing import Final

from sixtyhop.core.time import NEVER
from sixtyhop.mac.choices.rate_control import SnrRateControl
from sixtyhop.mac.timing import ACK_CHIPS, BLOCK_ACK_CHIPS, SIFS, SLOT
from sixtyhop.mac.transfer.hop import Hop
from sixtyhop.mac.transfer.short_frames import RTS_CHIPS
from sixtyhop.phy.mcs import MAX_PPDU_CHIPS

#: The weight of the last PPDU without an RTS in a hop's `bare_loss_share`.
_LEARNING: Final = 0.25
#: What each PPDU with an RTS leaves of that share, so that about one in a hundred tries without again.
_FORGETTING: Final = 0.99
#: With less, even the longest PPDU loses far less time than an RTS takes.
_HARMLESS_SHARE: Final = RTS_CHIPS / (2 * MAX_PPDU_CHIPS)


def note_loss(hop: Hop, had_rts: bool) -> None:
    """After each PPDU of data."""
    ladder = hop.link.ladder
    if had_rts:
        hop.bare_loss_share *= _FORGETTING
    # A rate control that tries a faster MCS than the SNR allows has not met a collision.
    elif hop.mcs.index <= ladder.rungs[ladder.rung_at(hop.link.steered.known_db)].index:
        hop.bare_loss_share += _LEARNING * (hop.last_loss_share - hop.bare_loss_share)


def is_faster_with_rts(hop: Hop, room: int, steered: bool) -> bool:
    """For what the hop has to send in `room` chips. `steered`: the addressee already points at the sender."""
    link = hop.link
    ladder, steered_db = link.ladder, link.steered.known_db
    bare_db = steered_db if steered else link.omni.known_db
    if bare_db < ladder.floor_db:
        return steered_db >= ladder.floor_db
    if ladder.is_fixed or (bare_db >= ladder.thresholds_db[-1] and hop.bare_loss_share < _HARMLESS_SHARE):
        return False
    # A rate control that learns from losses must meet the same channel whatever the queue holds.
    psdu_bytes = hop.bytes_in_psdu(hop.waiting_packets() if type(link.control) is SnrRateControl else NEVER)
    with_rts = _bytes_per_chip(hop, steered_db, psdu_bytes, room, RTS_CHIPS)
    return with_rts > _bytes_per_chip(hop, bare_db, psdu_bytes, room, 0)


def _bytes_per_chip(hop: Hop, snr_db: float, psdu_bytes: int, room: int, rts_chips: int) -> float:
    """The octets of one attempt over its mean length. An RTS collides as often, but then no data follows."""
    ladder, category = hop.link.ladder, hop.flow.category
    mcs = ladder.rungs[ladder.rung_at(snr_db)]
    reply_chips = SIFS + (BLOCK_ACK_CHIPS if hop.packer.aggregates else ACK_CHIPS)[mcs.index]
    sent_bytes = min(psdu_bytes, mcs.bytes_within(room - rts_chips - reply_chips))
    data_share = 1 - hop.bare_loss_share if rts_chips else 1.0
    wait_chips = category.aifs + category.cw_min * SLOT // 2
    return sent_bytes / (wait_chips + rts_chips + data_share * (mcs.txtime(sent_bytes) + reply_chips))
