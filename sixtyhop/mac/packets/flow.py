"""A station's packets in one direction, numbered end to end and kept as ranges."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from typing import Final, TypeAlias

from sixtyhop.core.time import NEVER
from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.packets.source import Source
from sixtyhop.mac.timing import Category

DROP_REASONS: Final = ("queue", "retry", "lifetime")
#: The birth time of saturated packets that the MAC has not taken yet.
UNBORN: Final = -1

#: [first packet, the one after the last, payload octets of each, when saturated packets were born]
Range: TypeAlias = list[int]


class PacketQueue:
    __slots__ = ("packets", "ranges")

    def __init__(self) -> None:
        self.ranges: deque[Range] = deque()
        self.packets = 0

    def push(self, first: int, end: int, payload_bytes: int, born: int) -> None:
        self.packets += end - first
        if self.ranges:
            last = self.ranges[-1]
            if last[1] == first and last[2] == payload_bytes and last[3] == born:
                last[1] = end
                return
        self.ranges.append([first, end, payload_bytes, born])


class Flow:
    """The origin keeps each packet until the final receiver has it, so packets can follow a change of path.

    `log` gains (time, first packet, count, birth time) for each delivery; whoever reads it empties it.
    """

    __slots__ = (
        "_arrived", "_arrives_at", "_drained", "_endless", "_expires_at", "air_chips", "category", "delivered",
        "delivery_trace", "drop_trace", "dropped", "due_at", "grain", "lifetime", "limit", "log", "mpdus_lost",
        "mpdus_sent", "on_next_delivery", "queue", "saturated", "source", "uplink",
    )  # fmt: skip

    def __init__(
        self, source: Source, *, uplink: bool, category: Category, limit: int, lifetime: int | None = None
    ) -> None:
        self.source = source
        self.saturated = source.saturated
        self.uplink = uplink
        self.category = category
        self.limit = limit
        self.lifetime = lifetime
        #: A full queue admits whole MPDUs' worth, or the gaps that drops leave would shred its A-MSDUs.
        self.grain = 1
        self.queue = PacketQueue()
        self.delivered = 0
        self.dropped = dict.fromkeys(DROP_REASONS, 0)
        #: Over all hops: time in data exchanges after the warm-up.
        self.air_chips = 0
        #: Over all hops and the whole run: tries to send an MPDU, and those that got no Ack, or no CTS.
        self.mpdus_sent = self.mpdus_lost = 0
        self.log: list[int] = []
        self.on_next_delivery: Callable[[], None] | None = None
        self.delivery_trace = TraceSource("(time in chips, first packet, count) when packets are delivered")
        self.drop_trace = TraceSource("(time in chips, reason, count) when a drop is counted")
        self._arrived = self._drained = 0
        # Before these times nothing arrives, and nothing expires.
        self._arrives_at = source.arrival_time(0)
        self._expires_at = NEVER if lifetime is None else 0
        #: Before this, `admit` has nothing to do.
        self.due_at = 0
        if self.saturated:
            self.queue.push(0, NEVER, source.payload_bytes, UNBORN)
        self._endless = self.queue.ranges[0] if self.saturated else None

    def admit(self, now: int) -> None:
        """Queue what has arrived since the MAC last looked. Not for saturated flows."""
        if now >= self._arrives_at:
            first, arrived = self._arrived, self.source.arrived_by(now)
            if arrived > first:
                if not self.queue.packets:
                    self._drained = first
                self._arrived, self._arrives_at = arrived, self.source.arrival_time(arrived)
                fits = arrived - first <= self.limit - self.queue.packets
                end = arrived if fits else first + self._accepted(arrived - first)
                self._enqueue(first, end)
                if end < arrived:
                    self._overflow(end, arrived, now)
        if now >= self._expires_at and self.lifetime is not None:
            self._expire(now, now - self.lifetime)
            ranges = self.queue.ranges
            self._expires_at = (self.source.arrival_time(ranges[0][0]) if ranges else now) + self.lifetime
        self.due_at = self._arrives_at if self._arrives_at < self._expires_at else self._expires_at

    def next_arrival(self) -> int:
        return self._arrives_at

    def next_unsent(self) -> int:
        """The packet that the MAC will take next. It may be yet to arrive."""
        return self.queue.ranges[0][0] if self.queue.ranges else self._arrived

    def drained(self) -> int:
        """How many packets had been admitted when the queue last ran empty."""
        return self._drained if self.queue.packets else self._arrived

    def deliver(self, now: int, first: int, count: int, born: int) -> None:
        self.delivered += count
        self.log += (now, first, count, born)
        if self.delivery_trace.listeners:
            self.delivery_trace.fire(now, first, count)
        if self.on_next_delivery is not None:
            notify, self.on_next_delivery = self.on_next_delivery, None
            notify()

    def drop(self, reason: str, count: int, now: int) -> None:
        self.dropped[reason] += count
        if self.drop_trace.listeners:
            self.drop_trace.fire(now, reason, count)

    def take_back(self, ranges: list[Range]) -> None:
        """Put packets that were on their way back at the head of the queue."""
        if self.lifetime is not None:
            self._expires_at = self.due_at = 0
        self.queue.ranges.extendleft(sorted(ranges, reverse=True))
        self.queue.packets += sum(end - first for first, end, _, _ in ranges)

    def census(self, now: int) -> tuple[int, int, int]:
        """Packets offered by `now`, those waiting at the origin, and overflow that `dropped` lacks as yet."""
        waiting = sum(end - first for first, end, _, _ in self.queue.ranges if end != NEVER)
        if self._endless is not None:
            return self._endless[0], waiting, 0
        offered = self.source.arrived_by(now)
        accepted = self._accepted(offered - self._arrived)
        return offered, waiting + accepted, offered - self._arrived - accepted

    def _accepted(self, arrivals: int) -> int:
        room = max(0, self.limit - self.queue.packets)
        if arrivals <= room:
            return arrivals
        return room - room % self.grain if self.limit >= 2 * self.grain else room

    def _enqueue(self, first: int, end: int) -> None:
        while first < end:
            payload_bytes, run_end = self.source.payload_run(first)
            if run_end > end:
                run_end = end
            self.queue.push(first, run_end, payload_bytes, 0)
            first = run_end

    def _overflow(self, first: int, end: int, now: int) -> None:
        """These packets found the queue full, unless older ones had outlived their lifetime when they came."""
        lifetime, arrival_time, ranges = self.lifetime, self.source.arrival_time, self.queue.ranges
        while lifetime is not None and first < end and ranges:
            oldest = ranges[0]
            room_at = arrival_time(min(oldest[0] + self.grain, oldest[1]) - 1) + lifetime + 1
            if room_at > now:
                break
            shut_out = bisect_left(range(first, end), room_at, key=arrival_time)
            if shut_out:
                self.drop("queue", shut_out, now)
                first += shut_out
            if first < end:
                self._expire(now, arrival_time(first) - lifetime)
                accepted = self._accepted(end - first)
                self._enqueue(first, first + accepted)
                first += accepted
        if first < end:
            self.drop("queue", end - first, now)

    def _expire(self, now: int, oldest: int) -> None:
        ranges, arrival_time = self.queue.ranges, self.source.arrival_time
        while ranges and arrival_time(ranges[0][0]) < oldest:
            head = ranges[0]
            expired = bisect_left(range(head[0], head[1]), oldest, key=arrival_time)
            head[0] += expired
            self.queue.packets -= expired
            self.drop("lifetime", expired, now)
            if head[0] == head[1]:
                ranges.popleft()
