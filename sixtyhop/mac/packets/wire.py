"""Packets on their way along a cable."""

from collections import deque

from sixtyhop.core.events import EventQueue
from sixtyhop.mac.packets.leg import Sink
from sixtyhop.mac.packets.ranges import PacketRange


class Wire:
    """Hands packets to `sink` after a delay, and in order even if the delay changes."""

    __slots__ = ("_events", "_last_at", "_sink", "under_way")

    def __init__(self, events: EventQueue, sink: Sink) -> None:
        self.under_way: deque[PacketRange] = deque()
        self._events = events
        self._sink = sink
        self._last_at = 0

    def carry(self, delay: int, now: int, first: int, end: int, msdu_bytes: int, born: int) -> None:
        self._last_at = max(self._last_at, now + delay)
        self.under_way.append(PacketRange(first, end, msdu_bytes, born))
        self._events.at(self._last_at, self._arrive)

    def _arrive(self) -> None:
        packets = self.under_way.popleft()
        self._sink(self._events.now, packets.first, packets.end, packets.msdu_bytes, packets.born)
