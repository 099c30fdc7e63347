"""Control frames. `ra` is the receiver's address and `ta` the transmitter's."""

from typing import Final

from sixtyhop.mac.frames import fields
from sixtyhop.mac.frames.fields import mpdu, pack_bits

ACK_BYTES: Final = 14
RTS_BYTES: Final = 20
DMG_CTS_BYTES: Final = 20
CF_END_BYTES: Final = 20
POLL_BYTES: Final = 22
BLOCK_ACK_REQUEST_BYTES: Final = 24
SSW_BYTES: Final = 26
SPR_BYTES: Final = 27
GRANT_BYTES: Final = 27
GRANT_ACK_BYTES: Final = 27
SSW_FEEDBACK_BYTES: Final = 28
SSW_ACK_BYTES: Final = 28
BLOCK_ACK_BYTES: Final = 32

_EXTENSION: Final = 0x64
_COMPRESSED: Final = 2
_EDMG_COMPRESSED: Final = 8
_SHORTEST_BITMAP_BYTES: Final = 8
#: The buffer capacity octet of a recipient that has room for any A-MPDU.
_BUFFER_EMPTY: Final = 0xFF


def ack(ra: bytes, *, duration_us: int = 0) -> bytes:
    return mpdu(0xD4, 0, duration_us, ra)


def rts(ra: bytes, ta: bytes, *, duration_us: int) -> bytes:
    return mpdu(0xB4, 0, duration_us, ra + ta)


def dmg_cts(ra: bytes, ta: bytes, *, duration_us: int) -> bytes:
    return mpdu(_EXTENSION, 5, duration_us, ra + ta)


def cf_end(ra: bytes, ta: bytes, *, duration_us: int = 0) -> bytes:
    return mpdu(0xE4, 0, duration_us, ra + ta)


def _block_ack_start(tid: int, start: int, kind: int = _COMPRESSED) -> bytes:
    return pack_bits((0, 1), (kind, 4), (0, 7), (tid, 4)) + fields.sequence_control(start)


def block_ack_request(ra: bytes, ta: bytes, *, start: int, duration_us: int, tid: int = 0) -> bytes:
    return mpdu(0x84, 0, duration_us, ra + ta + _block_ack_start(tid, start))


def block_ack_bytes(window: int, mpdus: int) -> int:
    """Of the Block Ack that tells of so many MPDUs, in an agreement with that window.

    Past the window that a Compressed one holds it is EDMG Compressed, with the shortest bitmap that will do.
    """
    if window <= 8 * _SHORTEST_BITMAP_BYTES:
        return BLOCK_ACK_BYTES
    bitmap_bytes = max(_SHORTEST_BITMAP_BYTES, 1 << (max(mpdus - 1, 0) >> 3).bit_length())
    return BLOCK_ACK_BYTES - _SHORTEST_BITMAP_BYTES + bitmap_bytes + 1


def block_ack(
    ra: bytes,
    ta: bytes,
    *,
    start: int,
    bitmap: int,
    tid: int = 0,
    duration_us: int = 0,
    frame_bytes: int = BLOCK_ACK_BYTES,
) -> bytes:
    """Bit i of `bitmap` acknowledges sequence number `start` + i. `frame_bytes` is from `block_ack_bytes`."""
    is_edmg = frame_bytes > BLOCK_ACK_BYTES
    bitmap_bytes = frame_bytes - BLOCK_ACK_BYTES + _SHORTEST_BITMAP_BYTES - is_edmg
    head = _block_ack_start(tid, start, _EDMG_COMPRESSED if is_edmg else _COMPRESSED)
    tail = bytes([_BUFFER_EMPTY] * is_edmg)
    return mpdu(0x94, 0, duration_us, ra + ta + head + pack_bits((bitmap, 8 * bitmap_bytes)) + tail)


def poll(ra: bytes, ta: bytes, *, duration_us: int, response_offset_us: int = 0) -> bytes:
    """The SPR is due SIFS plus `response_offset_us` after this frame."""
    return mpdu(_EXTENSION, 2, duration_us, ra + ta + pack_bits((response_offset_us, 16)))


def _dynamic_allocation(tid: int, cbap: bool, source_aid: int, destination_aid: int, length_us: int) -> bytes:
    return pack_bits((tid, 4), (cbap, 3), (source_aid, 8), (destination_aid, 8), (length_us, 16), (0, 1))


def spr(
    ra: bytes,
    ta: bytes,
    *,
    source_aid: int,
    destination_aid: int,
    allocation_us: int,
    duration_us: int = 0,
    tid: int = 0,
    training: bool = False,
) -> bytes:
    """Service Period Request."""
    wanted = _dynamic_allocation(tid, False, source_aid, destination_aid, allocation_us)
    return mpdu(_EXTENSION, 3, duration_us, ra + ta + wanted + fields.bf_control(training))


def _grant_bf_control(sectors: int, antennas: int) -> bytes:
    if not sectors:
        return fields.bf_control(False)
    return pack_bits((0b111, 3), (sectors - 1, 7), (antennas - 1, 2), (0, 4))


def grant(
    ra: bytes,
    ta: bytes,
    *,
    source_aid: int,
    destination_aid: int,
    allocation_us: int,
    duration_us: int,
    tid: int = 0,
    cbap: bool = False,
    training_sectors: int = 0,
    training_antennas: int = 1,
) -> bytes:
    """With `training_sectors`, the allocation is for a sector-level sweep."""
    given = _dynamic_allocation(tid, cbap, source_aid, destination_aid, allocation_us)
    training = _grant_bf_control(training_sectors, training_antennas)
    return mpdu(_EXTENSION, 4, duration_us, ra + ta + given + training)


def grant_ack(
    ra: bytes, ta: bytes, *, duration_us: int = 0, training_sectors: int = 0, training_antennas: int = 1
) -> bytes:
    training = _grant_bf_control(training_sectors, training_antennas)
    return mpdu(_EXTENSION, 7, duration_us, ra + ta + bytes(5) + training)


def initiator_ssw(
    ra: bytes,
    ta: bytes,
    *,
    duration_us: int,
    cdown: int,
    sector: int,
    total_sectors: int,
    antenna: int = 0,
    rx_antennas: int = 1,
) -> bytes:
    sweep = fields.sector_sweep(responder=False, cdown=cdown, sector=sector, antenna=antenna)
    totals = pack_bits((total_sectors - 1, 9), (rx_antennas - 1, 2), (0, 13))
    return mpdu(_EXTENSION, 8, duration_us, ra + ta + sweep + totals)


def responder_ssw(
    ra: bytes,
    ta: bytes,
    *,
    duration_us: int,
    cdown: int,
    sector: int,
    best_sector: int,
    snr_db: float,
    antenna: int = 0,
    best_antenna: int = 0,
    poll_required: bool = False,
) -> bytes:
    """In an A-BFT or after an initiator's sweep. `best_sector` is the initiator's."""
    sweep = fields.sector_sweep(responder=True, cdown=cdown, sector=sector, antenna=antenna)
    heard = fields.sweep_feedback(sector=best_sector, antenna=best_antenna, snr_db=snr_db, poll=poll_required)
    return mpdu(_EXTENSION, 8, duration_us, ra + ta + sweep + heard)


def ssw_feedback(
    ra: bytes,
    ta: bytes,
    *,
    best_sector: int,
    snr_db: float,
    duration_us: int = 0,
    best_antenna: int = 0,
    rx_training_units: int = 0,
    link_timeout_us: int = 0,
    link_master: bool = False,
    is_ack: bool = False,
) -> bytes:
    """An SSW-Feedback, or the SSW-Ack that answers it with the same fields."""
    result = (
        fields.sweep_feedback(sector=best_sector, antenna=best_antenna, snr_db=snr_db, poll=False)
        + fields.brp_request(rx_training_units=rx_training_units)
        + fields.link_maintenance(link_timeout_us, master=link_master)
    )
    return mpdu(_EXTENSION, 10 if is_ack else 9, duration_us, ra + ta + result)
