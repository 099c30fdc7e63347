"""What a host's device reads and writes: an IPv4 packet behind a virtio header and an Ethernet header.

With segmentation offload a frame is a *super-packet*: one TCP or UDP header, and the payload of many segments.
"""

import struct
from typing import Final

from sixtyhop.scenarios.running.port import MAX_PACKET_BYTES
from sixtyhop.transport.ip import TCP, checksum

#: Flags, kind of offload, length of the headers, payload of a segment, and where the checksum starts and lies.
_VIRTIO: Final = struct.Struct("=BBHHHH")
_NEEDS_CHECKSUM: Final = 1
_ETHERNET_BYTES: Final = 14
_IP: Final = _VIRTIO.size + _ETHERNET_BYTES
_UDP_HEADER_BYTES: Final = 8
_FIN_PSH, _CWR = 0x09, 0x80
#: A frame starts with no more headers than this, and is no longer than that.
MAX_HEAD_BYTES: Final = _IP + 60 + 60
MAX_FRAME_BYTES: Final = _IP + 0xFFFF


def addressing(frame: bytes) -> bytes:
    """All that decides a frame's flow: its EtherType, DSCP and destination."""
    return frame[_IP - 2 : _IP] + bytes((frame[_IP + 1] >> 2,)) + frame[_IP + 16 : _IP + 20]


def addressing_of(dscp: int, destination: int) -> bytes:
    return struct.pack("!HBI", 0x0800, dscp, destination)


def blank_frame(packet_bytes: int) -> bytes:
    """Zeros, but for the length."""
    return bytes(_IP + 2) + packet_bytes.to_bytes(2, "big") + bytes(packet_bytes - 4)


def is_whole(frame: bytes) -> bool:
    """Whether it is as long as its IP header says, which the kernel's own are."""
    return len(frame) >= _IP + 20 and len(frame) == _IP + (frame[_IP + 2] << 8 | frame[_IP + 3])


class Frame:
    """`count` IP packets, of `packet_bytes` each but for the last. Sizes can be told from the headers alone."""

    __slots__ = ("_header_bytes", "_octets", "count", "last_bytes", "packet_bytes", "unsettled")

    def __init__(self, octets: bytes) -> None:
        self._octets = octets
        total = octets[_IP + 2] << 8 | octets[_IP + 3]
        self.count, self.packet_bytes, self.last_bytes = 1, total, total
        self._header_bytes = 0
        if octets[1]:
            segment_bytes = _VIRTIO.unpack_from(octets)[3]
            ip_bytes = 4 * (octets[_IP] & 15)
            is_tcp = octets[_IP + 9] == TCP
            headers = ip_bytes + (4 * (octets[_IP + ip_bytes + 12] >> 4) if is_tcp else _UDP_HEADER_BYTES)
            self._header_bytes, self.packet_bytes = headers, headers + segment_bytes
            self.count = -(-(total - headers) // segment_bytes)
            self.last_bytes = total - (self.count - 1) * segment_bytes
        #: Its packets that are neither delivered nor dropped.
        self.unsettled = self.count

    @property
    def fits_msdus(self) -> bool:
        """A program may have raised its host's MTU."""
        return self.count > 0 and self.packet_bytes <= MAX_PACKET_BYTES

    def piece(self, first: int, count: int) -> list[bytes | memoryview]:
        """A frame of these packets alone, as buffers to be written in one call. Their payload is not copied."""
        if count == self.count:
            return [self._octets]
        octets, headers = self._octets, self._header_bytes
        segment_bytes = self.packet_bytes - headers
        start = _IP + headers + first * segment_bytes
        payload = memoryview(octets)[start : start + count * segment_bytes]
        head = bytearray(octets[: _IP + headers])
        transport = _IP + 4 * (head[_IP] & 15)
        transport_bytes = len(head) - transport + len(payload)
        identification = (head[_IP + 4] << 8 | head[_IP + 5]) + first & 0xFFFF
        struct.pack_into("!HH", head, _IP + 2, headers + len(payload), identification)
        head[_IP + 10 : _IP + 12] = bytes(2)
        head[_IP + 10 : _IP + 12] = checksum(bytes(head[_IP:transport]))
        protocol = head[_IP + 9]
        if protocol == TCP:
            (sequence,) = struct.unpack_from("!I", head, transport + 4)
            struct.pack_into("!I", head, transport + 4, sequence + first * segment_bytes & 0xFFFFFFFF)
            head[transport + 13] &= ~(
                (_CWR if first else 0) | (_FIN_PSH if first + count < self.count else 0)
            )
        else:
            struct.pack_into("!H", head, transport + 4, transport_bytes)
        # An offloaded checksum holds the sum of the pseudo-header alone.
        offset = 16 if protocol == TCP else 6
        pseudo_header = int.from_bytes(head[_IP + 12 : _IP + 20], "big") + protocol + transport_bytes
        struct.pack_into("!H", head, transport + offset, pseudo_header % 0xFFFF)
        kind, size = (head[1], segment_bytes) if count > 1 else (0, 0)
        _VIRTIO.pack_into(
            head, 0, _NEEDS_CHECKSUM, kind, _ETHERNET_BYTES + headers, size, transport - _VIRTIO.size, offset
        )
        return [bytes(head), payload]

    def ip_packets(self) -> list[bytes]:
        """As they would be on a wire, with their checksums finished."""
        return [_finished(bytearray().join(self.piece(place, 1))) for place in range(self.count)]


def _finished(frame: bytearray) -> bytes:
    flags, _, _, _, start, offset = _VIRTIO.unpack_from(frame)
    if flags & _NEEDS_CHECKSUM:
        start += _VIRTIO.size
        # To UDP, zero means that there is no checksum.
        finished = checksum(bytes(frame[start:]))
        is_udp_zero = finished == bytes(2) and frame[_IP + 9] != TCP
        frame[start + offset : start + offset + 2] = b"\xff\xff" if is_udp_zero else finished
    return bytes(frame[_IP:])
