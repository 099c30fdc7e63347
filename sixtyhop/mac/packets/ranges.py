"""Packets as ranges of numbers, so that none needs an object of its own."""

from collections import deque
from typing import Final

from sixtyhop.core.time import NEVER

#: The birth time of saturated packets that the MAC has not taken yet.
UNBORN: Final = -NEVER


class PacketRange:
    """The packets of one flow from `first` to before `end`, as MSDUs of equal size.

    `born` is when the MAC took them, if they are saturated; the source knows when any others arrived.
    """

    __slots__ = ("born", "end", "first", "msdu_bytes")

    def __init__(self, first: int, end: int, msdu_bytes: int, born: int) -> None:
        self.first = first
        self.end = end
        self.msdu_bytes = msdu_bytes
        self.born = born


def append_range(ranges: deque[PacketRange], first: int, end: int, msdu_bytes: int, born: int) -> None:
    """Packets that follow on from the last range, and are like it, join it."""
    if ranges:
        last = ranges[-1]
        if last.end == first and last.msdu_bytes == msdu_bytes and last.born == born:
            last.end = end
            return
    ranges.append(PacketRange(first, end, msdu_bytes, born))


def first_of(packets: PacketRange) -> int:
    return packets.first
