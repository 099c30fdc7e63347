"""Frames as a device gives them, and a plain reference for cutting them."""

import struct

TCP, UDP = 6, 17
SOURCE, DESTINATION = bytes([10, 1, 0, 2]), bytes([10, 0, 0, 1])
FIN, PSH, ACK, CWR = 0x01, 0x08, 0x10, 0x80


def word_sum(octets):
    total = sum(struct.unpack(f"!{(len(octets) + 1) // 2}H", octets + bytes(len(octets) % 2)))
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return total


def ip_packet(protocol, payload, *, number=0, sequence=0, flags=ACK, options=b"", dscp=0, is_finished=True):
    """Unless it `is_finished`, its checksum is left to the device."""
    if protocol == TCP:
        offset = (20 + len(options)) // 4 << 4
        header = struct.pack("!HHIIBBHHH", 5, 6, sequence % 2**32, 7, offset, flags, 8, 0, 0) + options
    else:
        header = struct.pack("!HHHH", 5, 6, 8 + len(payload), 0)
    length, at = len(header) + len(payload), 16 if protocol == TCP else 6
    pseudo_header = SOURCE + DESTINATION + struct.pack("!HH", protocol, length)
    finished = word_sum(pseudo_header + header + payload) ^ 0xFFFF or (0xFFFF if protocol == UDP else 0)
    header = (
        header[:at]
        + struct.pack("!H", finished if is_finished else word_sum(pseudo_header))
        + header[at + 2 :]
    )
    ip = struct.pack("!BBHHHBB", 0x45, dscp << 2, 20 + length, number % 2**16, 0x4000, 64, protocol)
    return (
        ip
        + struct.pack("!H", word_sum(ip + SOURCE + DESTINATION) ^ 0xFFFF)
        + SOURCE
        + DESTINATION
        + header
        + payload
    )


def frame(protocol, payload, segment_bytes, **fields):
    kind = 0 if len(payload) <= segment_bytes else 1 if protocol == TCP else 5
    virtio = struct.pack(
        "=BBHHHH", 1, kind, 0, segment_bytes if kind else 0, 34, 16 if protocol == TCP else 6
    )
    return virtio + bytes(12) + b"\x08\x00" + ip_packet(protocol, payload, is_finished=False, **fields)


def segments(protocol, payload, segment_bytes, *, number=0, sequence=0, flags=ACK, **fields):
    """What a network card sends for that frame."""
    starts = range(0, len(payload), segment_bytes)
    return [
        ip_packet(
            protocol,
            payload[start : start + segment_bytes],
            number=number + place,
            sequence=sequence + start,
            flags=flags & ~(CWR if place else 0) & ~(0 if start == starts[-1] else FIN | PSH),
            **fields,
        )
        for place, start in enumerate(starts)
    ]
