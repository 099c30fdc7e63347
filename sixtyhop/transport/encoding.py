"""A segment as the octets of an IPv4 packet, for captures."""

import struct
from typing import Final

from sixtyhop.transport.ip import TCP, address_of, checksum
from sixtyhop.transport.options import MAX_UNSCALED_WINDOW_BYTES
from sixtyhop.transport.segments import ACK, SYN, Segments

_DONT_FRAGMENT: Final = 0x4000
_TIME_TO_LIVE: Final = 64
_NOP, _MSS, _WINDOW_SCALE, _SACK_PERMITTED, _SACK, _TIMESTAMPS = 1, 2, 3, 4, 5, 8
_WORD: Final = 0xFFFFFFFF


def ip_packet(segment: Segments, ends: tuple[int, int], number: int) -> bytes:
    """The first of a run, with zeros for data. `ends` are nodes, and `number` is the packet's in its flow."""
    heading, options = segment.heading, _options(segment)
    addresses = struct.pack("!II", *map(address_of, ends))
    if segment.flags & SYN:
        window = min(heading.options.window_bytes, MAX_UNSCALED_WINDOW_BYTES)
    else:
        window = heading.options.window_bytes >> heading.options.window_shift
    header_bytes = 20 + len(options)
    tcp_bytes = header_bytes + segment.payload_bytes
    tcp = struct.pack(
        "!HHIIBBH", heading.source_port, heading.destination_port, _on_wire(segment.sequence),
        _on_wire(segment.ack) if segment.flags & ACK else 0, header_bytes // 4 << 4, segment.flags, window,
    )  # fmt: skip
    tcp += checksum(addresses + struct.pack("!HH", TCP, tcp_bytes) + tcp + options) + bytes(2) + options
    ip = struct.pack("!BBHHHBB", 0x45, 0, 20 + tcp_bytes, number & 0xFFFF, _DONT_FRAGMENT, _TIME_TO_LIVE, TCP)
    return ip + checksum(ip + addresses) + addresses + tcp + bytes(segment.payload_bytes)


def _on_wire(octet: int) -> int:
    """The initial sequence number is 0."""
    return octet + 1 & _WORD


def _options(segment: Segments) -> bytes:
    stamps = struct.pack("!BBII", _TIMESTAMPS, 10, segment.stamp & _WORD, segment.echo & _WORD)
    if segment.flags & SYN:
        options = segment.heading.options
        # The MSS leaves out only the fixed headers (RFC 6691).
        mss = struct.pack("!BBH", _MSS, 4, options.segment_bytes + 2 + len(stamps))
        return (
            mss + bytes((_SACK_PERMITTED, 2)) + stamps + bytes((_NOP, _WINDOW_SCALE, 3, options.window_shift))
        )
    edges = b"".join(struct.pack("!II", _on_wire(start), _on_wire(end)) for start, end in segment.blocks)
    sack = bytes((_NOP, _NOP, _SACK, 2 + len(edges))) + edges if edges else b""
    return bytes((_NOP, _NOP)) + stamps + sack
