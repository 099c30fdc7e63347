"""The messages between ns-3 and sixtyhop. docs/ns3-module.md has their layouts, and sixtyhop-process.h their twin."""

import socket
import struct
from collections.abc import Sequence
from contextlib import suppress
from enum import IntEnum
from typing import Final, NamedTuple

from sixtyhop.core.errors import InputError, SixtyhopError
from sixtyhop.core.time import CHIPS_PER_US

VERSION: Final = 1
#: Each side opens with this. It never changes, so that any two versions can tell that they differ.
GREETING: Final = struct.Struct("=8sq")
MAGIC: Final = b"sixtyhop"
#: The kind, and how many 64-bit words and then octets follow.
_HEADER: Final = struct.Struct("=qqq")
_MAX_BODY_BYTES: Final = 1 << 31


class Kind(IntEnum):
    SETUP = 1
    READY = 2
    MOVE = 3
    STEP = 4
    NEWS = 5
    FINISH = 6
    RESULT = 7


class News(IntEnum):
    """What an entry of a NEWS message tells."""

    DELIVERED = 0
    DROPPED = 1
    BACKLOGGED = 2
    PATH = 3


class Message(NamedTuple):
    kind: int
    words: Sequence[int]
    octets: bytes


def chips_from(time_ns: int) -> int:
    """The first chip that is not before that time."""
    return -(-time_ns * CHIPS_PER_US // 1000)


def ns_after(chips: int) -> int:
    """The first time by which an event at that chip has run."""
    return chips * 1000 // CHIPS_PER_US + 1


def join_texts(texts: Sequence[str]) -> bytes:
    return b"".join(text.encode(errors="surrogateescape") + b"\0" for text in texts)


def split_texts(octets: bytes) -> list[str]:
    return octets.decode(errors="surrogateescape").split("\0")[:-1]


class Connection:
    """One end of the socket."""

    def __init__(self, channel: socket.socket) -> None:
        self._channel = channel
        self._reader = channel.makefile("rb")

    def greet(self) -> None:
        self._write(GREETING.pack(MAGIC, VERSION))
        magic, version = GREETING.unpack(self._read(GREETING.size))
        if (magic, version) != (MAGIC, VERSION):
            theirs = f"version {version}" if magic == MAGIC else "another protocol"
            cause = f"the ns-3 module speaks {theirs}, and this sixtyhop speaks version {VERSION}"
            raise InputError(cause, "Take both from the same release, and build the ns-3 program again")

    def send(self, kind: Kind, words: Sequence[int] = (), octets: bytes = b"") -> None:
        self._write(struct.pack(f"={3 + len(words)}q", kind, len(words), len(octets), *words) + octets)

    def receive(self) -> Message:
        kind, words, octets = _HEADER.unpack(self._read(_HEADER.size))
        if min(words, octets) < 0 or 8 * words + octets > _MAX_BODY_BYTES:
            raise out_of_turn(kind)
        body = self._read(8 * words + octets)
        return Message(kind, struct.unpack_from(f"={words}q", body), body[8 * words :])

    def check_alive(self) -> None:
        """For slow work, during which the other side only waits."""
        with suppress(BlockingIOError):
            if not self._channel.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT):
                raise _gone()

    def close(self) -> None:
        self._reader.close()
        self._channel.close()

    def _read(self, count: int) -> bytes:
        try:
            octets = self._reader.read(count)
        except ConnectionError:
            raise _gone() from None
        if len(octets) < count:
            raise _gone()
        return octets

    def _write(self, octets: bytes) -> None:
        try:
            self._channel.sendall(octets)
        except ConnectionError:
            raise _gone() from None


def out_of_turn(kind: int) -> InputError:
    remedy = "Take the ns-3 module and sixtyhop from the same release"
    return InputError(f"the ns-3 module sent a message of kind {kind} that is damaged or out of turn", remedy)


def _gone() -> SixtyhopError:
    remedy = "If it did not crash, have it call Simulator::Destroy() before it ends"
    return SixtyhopError(
        "the ns-3 program has ended in mid-run, so sixtyhop ends too, without results", remedy
    )
