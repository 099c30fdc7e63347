"""Whether data in a CBAP is worth an RTS, which turns the addressee's beam and makes collisions short."""

from typing import Final

from sixtyhop.mac.timing import ACK_CHIPS, BLOCK_ACK_CHIPS, SIFS, SLOT
from sixtyhop.mac.transfer.data_psdu import DataPsdu
from sixtyhop.mac.transfer.short_frames import RTS_CHIPS
from sixtyhop.phy.mcs import MAX_PPDU_CHIPS

#: The weight of the last PPDU without an RTS in `bare_loss_share`. With more, one collision would put short
#: PPDUs on RTS.
_LEARNING: Final = 0.125
#: What each PPDU with an RTS leaves of that share, so that about one in a hundred tries without again.
_FORGETTING: Final = 0.99
#: With less, even the longest PPDU loses far less time than an RTS takes.
_HARMLESS_SHARE: Final = RTS_CHIPS / (2 * MAX_PPDU_CHIPS)


def note_loss(psdu: DataPsdu, had_rts: bool) -> None:
    """After each PPDU of data."""
    ladder = psdu.link.ladder
    if had_rts:
        psdu.bare_loss_share *= _FORGETTING
    # A rate control that tries a faster MCS than the SNR allows has not met a collision.
    elif psdu.mcs.rate_mbps <= ladder.rungs[ladder.rung_at(psdu.link.steered.known_db)].rate_mbps:
        psdu.bare_loss_share += _LEARNING * (psdu.last_loss_share - psdu.bare_loss_share)


def is_faster_with_rts(psdu: DataPsdu, room: int, steered: bool) -> bool:
    """For what its originator has to send in `room` chips. `steered`: the addressee already points at the sender."""
    link = psdu.link
    ladder, steered_db = link.ladder, link.steered.known_db
    bare_db = steered_db if steered else link.omni.known_db
    if bare_db < ladder.floor_db:
        return steered_db >= ladder.floor_db
    if ladder.is_fixed or (bare_db >= ladder.thresholds_db[-1] and psdu.bare_loss_share < _HARMLESS_SHARE):
        return False
    # A rate control that learns from losses must meet the same channel whatever the queue holds.
    psdu_bytes = psdu.originator.most_psdu_bytes()
    if link.ceiling is not None:
        psdu_bytes = min(psdu_bytes, psdu.originator.waiting_bytes())
    with_rts = _bytes_per_chip(psdu, steered_db, psdu_bytes, room, RTS_CHIPS)
    return with_rts > _bytes_per_chip(psdu, bare_db, psdu_bytes, room, 0)


def _bytes_per_chip(psdu: DataPsdu, snr_db: float, psdu_bytes: int, room: int, rts_chips: int) -> float:
    """The octets of one attempt over its mean length. An RTS collides as often, but then no data follows."""
    ladder, category = psdu.link.ladder, psdu.originator.category
    mcs = ladder.rungs[ladder.rung_at(snr_db)]
    reply_chips = (
        SIFS + (BLOCK_ACK_CHIPS if psdu.originator.packer.aggregates else ACK_CHIPS)[mcs.response.index]
    )
    sent_bytes = min(psdu_bytes, mcs.bytes_within(room - rts_chips - reply_chips))
    data_share = 1 - psdu.bare_loss_share if rts_chips else 1.0
    wait_chips = category.aifs + category.cw_min * SLOT // 2
    return sent_bytes / (wait_chips + rts_chips + data_share * (mcs.txtime(sent_bytes) + reply_chips))
