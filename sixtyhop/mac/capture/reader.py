"""A streaming reader of 802.11 captures: pcap or pcapng, radiotap or bare, either byte order, or gzipped."""

import gzip
import struct
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Final

import attrs

from sixtyhop.core.errors import InputError, warn
from sixtyhop.mac.capture.comments import read_comment
from sixtyhop.mac.capture.radiotap import Record, strip_radiotap

MAX_RECORD_BYTES: Final = 1 << 24
MAX_INTERFACES: Final = 4096

_BARE, _RADIOTAP = 105, 127
_OTHER_LINK_TYPES: Final = {
    0: "loopback", 1: "Ethernet", 101: "raw IP", 113: "Linux cooked", 276: "Linux cooked v2",
    119: "Prism headers", 163: "AVS headers", 192: "PPI headers",
}  # fmt: skip
_SECTION: Final = b"\x0a\x0d\x0d\x0a"
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_COMMENT, _IDENTIFIER, _RESOLUTION, _TIME_OFFSET = 1, 5, 9, 14
_SECTION_ORDER: Final = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
# Byte order, and nanoseconds in a tick.
_PCAP_MAGIC: Final = {
    b"\xd4\xc3\xb2\xa1": ("<", 1000),
    b"\xa1\xb2\xc3\xd4": (">", 1000),
    b"\x4d\x3c\xb2\xa1": ("<", 1),
    b"\xa1\xb2\x3c\x4d": (">", 1),
}
_NS_PER_S: Final = 10**9
_REMEDY: Final = "Give a pcap or pcapng file of 802.11 frames, with or without radiotap headers"


class _DamageError(Exception):
    """The file cannot be read any further."""


@attrs.frozen
class _Interface:
    link_type: int
    ticks_per_s: int
    offset_ns: int
    resolution_ns: int


def _options(block: bytes, position: int, head: struct.Struct) -> Iterator[tuple[int, bytes]]:
    end = len(block) - 8
    while position <= end:
        code, length = head.unpack_from(block, position)
        if not code:
            return
        position += 4
        yield code, block[position : position + length]
        position += length + 3 & ~3


class CaptureReader:
    """Iterate once for the 802.11 records, numbered from 1 as Wireshark numbers them.

    A file that is cut off or damaged is read as far as it goes, with a warning.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        #: Records read so far, those left out included.
        self.count = 0
        self._link_types: set[int] = set()
        self._read: Callable[[int], bytes]
        self._tell: Callable[[], int]

    def share_read(self) -> float:
        size = self.path.stat().st_size
        return self._tell() / size if size else 0.0

    def __iter__(self) -> Iterator[Record]:
        with self.path.open("rb") as file:
            self._tell = file.tell
            self._read = gzip.GzipFile(fileobj=file).read if file.peek(2)[:2] == b"\x1f\x8b" else file.read
            left_out = 0
            try:
                for link_type, record in self._records():
                    if link_type == _BARE or (link_type == _RADIOTAP and strip_radiotap(record)):
                        yield record
                    else:
                        left_out += 1
            except (_DamageError, EOFError, zlib.error, gzip.BadGzipFile, struct.error) as error:
                cause = str(error) if isinstance(error, _DamageError) else "is cut off or damaged"
                if not self._link_types:
                    raise InputError(f"the file {cause} within its header", _REMEDY, self.path) from None
                warn(f"{self.path}: the file {cause} after frame {self.count}; it is read up to there")
        self._require_wifi()
        if 0 < left_out == self.count:
            raise InputError("no record is an 802.11 frame with a sound header", _REMEDY, self.path)
        if left_out:
            warn(f"{self.path}: {left_out} records are not 802.11, or have a damaged radiotap header")

    def _require_wifi(self) -> None:
        if self._link_types and self._link_types.isdisjoint((_BARE, _RADIOTAP)):
            found = ", ".join(
                f"{number}, {_OTHER_LINK_TYPES.get(number, 'which is not 802.11')}"
                for number in sorted(self._link_types)
            )
            raise InputError(
                f"the link type is {found}; only radiotap ({_RADIOTAP}) and bare 802.11 ({_BARE}) are read",
                "Capture on a 60 GHz interface in monitor mode, as with `tcpdump -I -y IEEE802_11_RADIO`",
                self.path,
            )

    def _take(self, count: int) -> bytes:
        if not 0 <= count <= MAX_RECORD_BYTES:
            raise _DamageError("has a record of an impossible length")
        octets = self._read(count)
        if len(octets) < count:
            raise _DamageError("is cut off")
        return octets

    def _records(self) -> Iterator[tuple[int, Record]]:
        magic = self._read(4)
        if magic == _SECTION:
            return self._pcapng()
        if magic in _PCAP_MAGIC:
            return self._pcap(*_PCAP_MAGIC[magic])
        raise InputError("this is not a capture" if magic else "the file is empty", _REMEDY, self.path)

    def _pcap(self, order: str, tick_ns: int) -> Iterator[tuple[int, Record]]:
        link_type = struct.unpack(f"{order}16xI", self._take(20))[0] & 0xFFFF
        self._link_types.add(link_type)
        self._require_wifi()
        unpack = struct.Struct(f"{order}IIII").unpack
        while head := self._read(16):
            seconds, ticks, kept, length = unpack(head)
            octets = self._take(kept)
            self.count += 1
            time_ns = seconds * _NS_PER_S + ticks * tick_ns
            yield link_type, Record(self.count, time_ns, tick_ns, octets, length if length > kept else kept)

    def _pcapng(self) -> Iterator[tuple[int, Record]]:
        head = _SECTION + self._take(4)
        while head:
            order = _SECTION_ORDER.get(self._take(4))
            if order is None:
                raise _DamageError("has no byte-order mark")
            section = self._take(struct.unpack(f"{order}4xI", head)[0] - 12)
            major = struct.unpack_from(f"{order}H", section)[0]
            if major != 1:
                raise InputError(f"pcapng version {major} is not known", "Save it as version 1", self.path)
            block_head, option_head = struct.Struct(f"{order}II"), struct.Struct(f"{order}HH")
            packet_heads = {_PACKET: struct.Struct(f"{order}5I"), _OLD_PACKET: struct.Struct(f"{order}H2x4I")}
            interfaces: list[_Interface] = []
            while (head := self._read(8)) and head[:4] != _SECTION:
                kind, length = block_head.unpack(head)
                block = self._take(length - 8)
                if block[-4:] != head[4:]:
                    raise _DamageError("has a block whose two lengths differ")
                if kind in packet_heads:
                    yield self._packet(block, interfaces, packet_heads[kind], option_head, order)
                elif kind == _SIMPLE_PACKET and interfaces:
                    length = struct.unpack_from(f"{order}I", block)[0]
                    self.count += 1
                    yield interfaces[0].link_type, Record(self.count, None, 1, block[4:-4][:length], length)
                elif kind == _INTERFACE:
                    if len(interfaces) == MAX_INTERFACES:
                        raise _DamageError(f"has more than {MAX_INTERFACES} interfaces")
                    interfaces.append(self._interface(block, option_head, order))

    def _interface(self, block: bytes, option_head: struct.Struct, order: str) -> _Interface:
        link_type = struct.unpack_from(f"{order}H", block)[0]
        self._link_types.add(link_type)
        ticks_per_s, offset_s = 10**6, 0
        for code, value in _options(block, 8, option_head):
            if code == _RESOLUTION and value:
                ticks_per_s = (2 if value[0] & 0x80 else 10) ** (value[0] & 0x7F)
            elif code == _TIME_OFFSET:
                offset_s = struct.unpack(f"{order}q", value)[0]
        return _Interface(link_type, ticks_per_s, offset_s * _NS_PER_S, -(-_NS_PER_S // ticks_per_s))

    def _packet(
        self,
        block: bytes,
        interfaces: list[_Interface],
        packet_head: struct.Struct,
        option_head: struct.Struct,
        order: str,
    ) -> tuple[int, Record]:
        index, high, low, kept, length = packet_head.unpack_from(block)
        if index >= len(interfaces) or 24 + kept > len(block):
            raise _DamageError("has a damaged packet block")
        interface = interfaces[index]
        time_ns = (high << 32 | low) * _NS_PER_S // interface.ticks_per_s + interface.offset_ns
        self.count += 1
        record = Record(
            self.count, time_ns, interface.resolution_ns, block[20 : 20 + kept], max(length, kept)
        )
        identifier = None
        for code, value in _options(block, 23 + kept & ~3, option_head):
            if code == _COMMENT and (comment := read_comment(value[:256])):
                record.mcs, record.training_units, record.width, record.edmg, record.short_ssw = comment
            elif code == _IDENTIFIER:
                identifier = int.from_bytes(value, "little" if order == "<" else "big")
        # Another writer may number the records that it kept, which says nothing of those that it missed.
        if record.mcs is not None:
            record.identifier = identifier
        return interface.link_type, record
