"""The packets of one flow that wait at one node."""

from bisect import bisect_left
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
        """Take in what has arrived, and drop what has expired, since the sender last looked."""

    def next_arrival(self) -> int:
        return NEVER

    def push(self, first: int, end: int, msdu_bytes: int, born: int) -> None:
        self.pushed_until = end
        self.packets += end - first
        self.msdu_bytes += (end - first) * msdu_bytes
        append_range(self.ranges, first, end, msdu_bytes, born)

    def take(self, packets: int) -> None:
        """Remove so many from the first range."""
        head = self.ranges[0]
        head.first += packets
        self.packets -= packets
        self.msdu_bytes -= packets * head.msdu_bytes
        if head.first == head.end:
            self.ranges.popleft()

    def expire(self, now: int, oldest: int) -> None:
        """Drop the packets that arrived before that time."""
        ranges, arrival_time = self.ranges, self.arrival_time
        while ranges and arrival_time(ranges[0].first) < oldest:
            first = ranges[0].first
            expired = bisect_left(range(first, ranges[0].end), oldest, key=arrival_time)
            self.take(expired)
            self.leg.account.drop(now, first, first + expired, "lifetime")

    def arrival_time(self, packet: int) -> int:
        """When it reached the flow's first queue."""
        time = self.leg.source.arrival_time(packet)
        return min(time + self.lead, NEVER) if self.lead else time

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
