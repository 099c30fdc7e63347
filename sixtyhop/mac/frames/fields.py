"""Bit packing, the FCS, and the fixed fields that several frames share."""

import struct
import zlib
from typing import Final

from sixtyhop.phy.mcs import DMG_WINDOW

BROADCAST: Final = b"\xff" * 6
AP_AID: Final = 0
BROADCAST_AID: Final = 255
FCS_BYTES: Final = 4
MAX_DURATION_US: Final = 32767
SEQUENCE_NUMBERS: Final = 4096
SECTORS_PER_ANTENNA: Final = 64
BLOCK_ACK_WINDOW: Final = DMG_WINDOW
_MOST_BUFFERS: Final = 1023
RETRY_FLAG: Final = 0x08
POWER_MANAGEMENT_FLAG: Final = 0x10
MORE_DATA_FLAG: Final = 0x20

_START: Final = struct.Struct("<BBH")


def node_address(index: int) -> bytes:
    """The locally administered address of the node with that number."""
    return bytes((2, 0)) + (index + 1).to_bytes(4, "big")


def pack_bits(*fields: tuple[int, int]) -> bytes:
    """Pack (value, width in bits) pairs from bit 0 upward, little-endian."""
    packed = position = 0
    for value, width in fields:
        if value >> width:
            raise ValueError(f"{value} does not fit the {width}-bit field at bit {position}")
        packed |= int(value) << position
        position += width
    return packed.to_bytes(position // 8, "little")


def mpdu(kind: int, flags: int, duration_us: int, rest: bytes) -> bytes:
    """The two Frame Control octets, Duration, the rest of the frame, and the FCS."""
    if not 0 <= duration_us <= MAX_DURATION_US:
        raise ValueError(f"a Duration of {duration_us} us is outside 0-{MAX_DURATION_US}")
    return with_fcs(_START.pack(kind, flags, duration_us) + rest)


def with_fcs(covered: bytes) -> bytes:
    return covered + zlib.crc32(covered).to_bytes(FCS_BYTES, "little")


def with_more_data(frame: bytes) -> bytes:
    kind, flags, duration_us = _START.unpack_from(frame)
    return mpdu(kind, flags | MORE_DATA_FLAG, duration_us, frame[_START.size : -FCS_BYTES])


def sequence_control(number: int) -> bytes:
    """The number may run on past 4095: it is wrapped here."""
    return (number % SEQUENCE_NUMBERS << 4).to_bytes(2, "little")


def block_ack_parameters(amsdu: bool, tid: int, window: int = BLOCK_ACK_WINDOW) -> bytes:
    """An immediate Block Ack agreement that never times out. The field stops one short of 802.11ay's window."""
    return pack_bits((amsdu, 1), (1, 1), (tid, 4), (min(window, _MOST_BUFFERS), 10), (0, 16))


def timestamp(tsf_us: int) -> bytes:
    return pack_bits((tsf_us, 64))


def sector_sweep(*, responder: bool, cdown: int, sector: int, antenna: int) -> bytes:
    return pack_bits((responder, 1), (cdown, 9), (sector, 6), (antenna, 2), (0, 6))


def snr_octet(snr_db: float) -> int:
    """Quarters of a dB from 19 dB in two's complement, held within -13 to 50.75 dB."""
    return round(4 * (min(max(snr_db, -13.0), 50.75) - 19)) & 0xFF


def sweep_feedback(*, sector: int, antenna: int, snr_db: float, poll: bool) -> bytes:
    """The sector that was heard best."""
    return pack_bits((sector, 6), (antenna, 2), (snr_octet(snr_db), 8), (poll, 1), (0, 7))


def brp_request(*, rx_training_units: int = 0, tx_training: bool = False, sector: int = 0) -> bytes:
    return pack_bits((rx_training_units, 5), (tx_training, 1), (0, 5), (sector, 6), (0, 15))


def link_maintenance(timeout_us: int, *, master: bool) -> bytes:
    """The timeout is rounded up to units of 32 us or, past 63 of those, of 2000 us. 0 means no timer."""
    coarse = timeout_us > 63 * 32
    return pack_bits((coarse, 1), (-(-timeout_us // (2000 if coarse else 32)), 6), (master, 1))


def bf_control(training: bool) -> bytes:
    """For an allocation. Training means that both ends sweep their transmit sectors."""
    return pack_bits((0b111 if training else 0, 16))
