"""QoS Data and QoS Null frames, and the lengths of aggregates."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Final

from sixtyhop.mac.frames import fields
from sixtyhop.mac.frames.fields import mpdu, pack_bits

#: The header and the FCS; a QoS Null is no more than that.
QOS_DATA_BYTES: Final = 30
FOUR_ADDRESS_QOS_DATA_BYTES: Final = 36
AMSDU_SUBFRAME_HEADER_BYTES: Final = 14
AMPDU_DELIMITER_BYTES: Final = 4
MAX_MSDU_BYTES: Final = 7920
MAX_AMSDU_BYTES: Final = 7935
#: LLC/SNAP with the local experimental EtherType, which Wireshark leaves alone.
LLC_SNAP: Final = bytes.fromhex("aaaa0300000088b5")
#: By the version of IP.
_ETHER_TYPES: Final = {4: bytes.fromhex("0800"), 6: bytes.fromhex("86dd")}


class WithContent(bytes):
    """An MPDU that carries a program's packets, and not zeros alone."""


class Addressing(IntEnum):
    """The To DS and From DS bits."""

    DIRECT = 0
    TO_AP = 1
    FROM_AP = 2
    FOUR_ADDRESS = 3


class AckPolicy(IntEnum):
    NORMAL = 0  # inside an A-MPDU, this asks for a Block Ack
    NO_ACK = 1
    BLOCK_ACK = 3


def padded(length: int) -> int:
    """Every subframe of an aggregate but the last is padded to a multiple of four octets."""
    return length + 3 & ~3


def amsdu_bytes(msdu_bytes: int, count: int) -> int:
    subframe = AMSDU_SUBFRAME_HEADER_BYTES + msdu_bytes
    return (count - 1) * padded(subframe) + subframe


def ampdu_bytes(mpdu_bytes: int, count: int) -> int:
    subframe = AMPDU_DELIMITER_BYTES + mpdu_bytes
    return (count - 1) * padded(subframe) + subframe


def blank_msdu(msdu_bytes: int) -> bytes:
    """An MSDU of that length, at least 8 octets, whose payload is zeros."""
    return LLC_SNAP + bytes(msdu_bytes - len(LLC_SNAP))


def ip_msdu(packet: bytes) -> bytes:
    """The MSDU of an IP packet. Other content keeps the experimental EtherType."""
    return LLC_SNAP[:-2] + _ETHER_TYPES.get(packet[0] >> 4, LLC_SNAP[-2:]) + packet


def _amsdu(ends: Sequence[tuple[bytes, bytes]], msdus: Sequence[bytes]) -> bytes:
    subframes = [
        destination + source + len(msdu).to_bytes(2, "big") + msdu
        for (source, destination), msdu in zip(ends, msdus, strict=True)
    ]
    return b"".join(each.ljust(padded(len(each)), b"\0") for each in subframes[:-1]) + subframes[-1]


def qos_data(
    ra: bytes,
    ta: bytes,
    msdus: Sequence[bytes],
    *,
    addressing: Addressing,
    bssid: bytes,
    sequence: int,
    duration_us: int,
    amsdu: bool = False,
    source: bytes | None = None,
    destination: bytes | None = None,
    subframe_ends: Sequence[tuple[bytes, bytes]] = (),
    tid: int = 0,
    retry: bool = False,
    ack_policy: AckPolicy = AckPolicy.NORMAL,
    reverse_grant: bool = False,
    ac_constraint: bool = False,
    end_of_service: bool = False,
    power_save: bool = False,
) -> bytes:
    """One MSDU, or with `amsdu` one or more; none makes a QoS Null.

    `source` and `destination` are the ends of the path, where they are not `ta` and `ra`. `subframe_ends` gives
    the two for each MSDU of an A-MSDU, where they differ.
    """
    if len(msdus) > 1 and not amsdu:
        raise ValueError("several MSDUs need an A-MSDU")
    source, destination = source or ta, destination or ra
    amsdu = amsdu and bool(msdus)
    if amsdu or addressing == Addressing.DIRECT:
        third = bssid
    else:
        third = source if addressing == Addressing.FROM_AP else destination
    fourth = (bssid if amsdu else source) if addressing == Addressing.FOUR_ADDRESS else b""
    qos = pack_bits(
        (tid, 4), (end_of_service, 1), (ack_policy, 2), (amsdu, 1), (0, 1), (reverse_grant, 6), (ac_constraint, 1)
    )  # fmt: skip
    body = _amsdu(subframe_ends or [(source, destination)] * len(msdus), msdus) if amsdu else b"".join(msdus)
    rest = b"".join((ra, ta, third, fields.sequence_control(sequence), fourth, qos, body))
    flags = addressing | retry * fields.RETRY_FLAG | power_save * fields.POWER_MANAGEMENT_FLAG
    return mpdu(0x88 if msdus else 0xC8, flags, duration_us, rest)


def qos_null(
    ra: bytes,
    ta: bytes,
    *,
    addressing: Addressing,
    bssid: bytes,
    duration_us: int,
    tid: int = 0,
    reverse_grant: bool = False,
    ac_constraint: bool = False,
) -> bytes:
    return qos_data(
        ra, ta, (), addressing=addressing, bssid=bssid, sequence=0, duration_us=duration_us, tid=tid,
        reverse_grant=reverse_grant, ac_constraint=ac_constraint,
    )  # fmt: skip
