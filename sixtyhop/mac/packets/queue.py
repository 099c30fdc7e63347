"""The packets of one flow that wait at one node."""

from collections import deque
from collections.abc import Callable

from sixtyhop.core.time import NEVER
from sixtyhop.mac.packets.leg import Leg
from sixtyhop.mac.packets.ranges import PacketRange, append_range, first_of


def _sleep_on() -> None:
    """No sender draws on the queue."""


class PacketQueue:
    """A queue of ranges on a leg. Its sender calls `admit` from `due_at` on, and is woken by `wake`."""

    __slots__ = (
        "_kept_until", "due_at", "kept", "lead", "leg", "limit", "msdu_bytes", "packets", "passed_on",
        "pushed_until", "ranges", "wake",
    )  # fmt: skip

    def __init__(self, leg: Leg, limit: int) -> None:
        self.leg = leg
        self.limit = limit
        self.ranges: deque[PacketRange] = deque()
        #: In all of `ranges`. A saturated queue counts as holding NEVER of each, give or take.
        self.packets = self.msdu_bytes = 0
        #: What a relay has taken from it, but not yet said that it has passed on.
        self.kept: deque[PacketRange] = deque()
        self._kept_until = 0
        #: The sender is finished with every packet before this one.
        self.passed_on = 0
        #: The packet after the last that was put in.
        self.pushed_until = 0
        #: How long its packets have been under way when they reach it.
        self.lead = 0
        self.due_at = NEVER
        self.wake: Callable[[], None] = _sleep_on

    def admit(self, now: int) -> None:
        """Queue what has arrived since the sender last looked. Packets that are pushed need none of this."""

    def next_arrival(self) -> int:
        return NEVER

    def push(self, first: int, end: int, msdu_bytes: int, born: int) -> None:
        self.pushed_until = end
        self.packets += end - first
        self.msdu_bytes += (end - first) * msdu_bytes
        append_range(self.ranges, first, end, msdu_bytes, born)

    def offer(self, now: int, first: int, end: int, msdu_bytes: int, born: int) -> None:
        """Queue as many as the limit allows, and drop the rest."""
        stop, was_empty = min(end, first + max(0, self.limit - self.packets)), not self.packets
        if stop > first:
            self.push(first, stop, msdu_bytes, born)
        if stop < end:
            self.leg.account.drop(now, stop, end, "queue")
        if was_empty:
            self.wake()

    def take(self, packets: int) -> None:
        """Remove so many from the first range."""
        head = self.ranges[0]
        head.first += packets
        self.packets -= packets
        self.msdu_bytes -= packets * head.msdu_bytes
        if head.first == head.end:
            self.ranges.popleft()

    def confirm(self, passed_on: int) -> None:
        """The relay is finished with the packets before this one."""
        kept = self.kept
        for _ in range(len(kept) if kept and kept[0].first < passed_on else 0):
            packets = kept.popleft()
            if packets.end > passed_on:
                packets.first = max(packets.first, passed_on)
                kept.append(packets)

    def take_back(self, ranges: list[PacketRange]) -> None:
        """Put packets that may not have arrived back at the head of the queue, with all that are `kept`."""
        ranges = sorted([*ranges, *self.kept], key=first_of, reverse=True)
        self._kept_until = max([self._kept_until, *[each.end for each in self.kept]])
        self.kept.clear()
        self.ranges.extendleft(ranges)
        for each in ranges:
            self.packets += each.end - each.first
            self.msdu_bytes += (each.end - each.first) * each.msdu_bytes

    def attach(self, wake: Callable[[], None]) -> None:
        """A sender draws on it. In joining, the leg's far end has said what it has of the packets that were kept."""
        self.wake, ranges = wake, self.ranges
        until = min(self._kept_until, self.leg.awaited)
        while ranges and ranges[0].first < until:
            self.take(min(ranges[0].end, until) - ranges[0].first)

    def detach(self) -> None:
        self.wake = _sleep_on
