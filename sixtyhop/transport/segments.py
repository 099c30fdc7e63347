"""Segments as runs, so that none needs an object of its own."""

from collections.abc import Callable
from typing import Final, TypeAlias

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.transport.options import HEADER_BYTES, TcpOptions

#: As in the header.
FIN: Final = 0x01
SYN: Final = 0x02
ACK: Final = 0x10
#: A timestamp counts so many chips as one.
TICK: Final = CHIPS_PER_US
#: MSS and window scale. SACK-permitted takes the place of the timestamps' padding.
_SYN_OPTION_BYTES: Final = 8

#: SACK blocks, each as (first octet, end).
Blocks: TypeAlias = tuple[tuple[int, int], ...]
NO_BLOCKS: Final[Blocks] = ()


def _discard(run: "Segments", is_last: bool) -> None:
    """The connection is over."""


class Heading:
    """What all the segments of one socket have in common."""

    __slots__ = ("deliver", "destination_port", "options", "source_port")

    def __init__(self, source_port: int, destination_port: int, options: TcpOptions) -> None:
        self.source_port = source_port
        self.destination_port = destination_port
        self.options = options
        #: The far socket's `receive`, which a host would find by the ports.
        self.deliver: Callable[[Segments, bool], None] = _discard

    def release(self) -> None:
        self.deliver = _discard


class Segments:
    """`count` segments in a row with `payload_bytes` each. The other fields are those of the first.

    Octets of data count from 0, so a SYN is at -1. From one segment to the next, `ack` grows by `ack_step`, and
    the first block's end by `block_step`. If that block is a D-SACK, its start moves too.
    """

    __slots__ = (
        "ack", "ack_step", "block_step", "blocks", "count", "echo", "flags", "has_dsack", "heading", "payload_bytes",
        "sequence", "stamp",
    )  # fmt: skip

    def __init__(
        self,
        heading: Heading,
        flags: int,
        sequence: int,
        payload_bytes: int,
        count: int,
        ack: int,
        stamp: int,
        echo: int,
    ) -> None:
        self.heading = heading
        self.flags = flags
        self.sequence = sequence
        self.payload_bytes = payload_bytes
        self.count = count
        self.ack = ack
        self.stamp = stamp
        self.echo = echo
        self.ack_step = self.block_step = 0
        self.blocks = NO_BLOCKS
        self.has_dsack = False

    def packet_bytes(self) -> int:
        """Of each, as an IP packet."""
        if self.blocks:
            return HEADER_BYTES + 4 + 8 * len(self.blocks)
        return HEADER_BYTES + (_SYN_OPTION_BYTES if self.flags & SYN else self.payload_bytes)

    def part(self, skipped: int, count: int) -> "Segments":
        if count == self.count:
            return self
        part = Segments(
            self.heading, self.flags, self.sequence + skipped * self.payload_bytes, self.payload_bytes, count,
            self.ack + skipped * self.ack_step, self.stamp, self.echo,
        )  # fmt: skip
        part.ack_step = self.ack_step
        if self.blocks:
            part.block_step, part.has_dsack = self.block_step, self.has_dsack
            (start, end), moved = self.blocks[0], skipped * self.block_step
            part.blocks = ((start + moved if self.has_dsack else start, end + moved), *self.blocks[1:])
        return part

    def absorb(self, later: "Segments") -> bool:
        """Take in a run that goes on where this one ends, if it is alike."""
        if (
            later.heading is self.heading
            and later.payload_bytes == self.payload_bytes
            and later.sequence == self.sequence + self.count * self.payload_bytes
            and later.ack == self.ack + self.count * self.ack_step
            and later.ack_step == self.ack_step
            and later.echo == self.echo
            and later.stamp == self.stamp
            and later.flags == ACK
            and self.flags == ACK
            and not later.blocks
            and not self.blocks
        ):
            self.count += later.count
            return True
        return False
