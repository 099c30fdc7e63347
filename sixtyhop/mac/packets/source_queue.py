"""The queue at a flow's origin, which is filled from its source only when the sender looks."""

from bisect import bisect_left, bisect_right

from sixtyhop.core.time import NEVER
from sixtyhop.mac.packets.leg import Leg
from sixtyhop.mac.packets.queue import PacketQueue
from sixtyhop.mac.packets.ranges import UNBORN, PacketRange


class SourceQueue(PacketQueue):
    """Holds and drops what a queue would that took each packet as it came, without an event for any."""

    __slots__ = (
        "_arrived",
        "_arrives_at",
        "_drained",
        "_endless",
        "_expires_at",
        "_longest_wait",
        "_source",
        "lifetime",
    )

    def __init__(self, leg: Leg, limit: int, lifetime: int | None, lead: int, longest_wait: int) -> None:
        super().__init__(leg, limit)
        self.lifetime = lifetime
        self.lead = lead
        #: It counts as full while its oldest packet has waited longer.
        self._longest_wait = longest_wait
        self._source = source = leg.source
        self._arrived = self._drained = 0
        self._endless: PacketRange | None = None
        # Before these times nothing arrives, and nothing expires.
        self._arrives_at = self._expires_at = NEVER
        if source.saturated:
            self._endless = PacketRange(0, NEVER, source.payload_bytes + source.header_bytes, UNBORN)
            self.ranges.append(self._endless)
            self.packets = self.msdu_bytes = NEVER
        else:
            self._arrives_at = self.arrival_time(0)
            self._expires_at = NEVER if lifetime is None else 0
            self.due_at = 0

    def admit(self, now: int) -> None:
        if now >= self._arrives_at:
            first, arrived = self._arrived, self._arrived_by(now)
            if arrived > first:
                if not self.packets:
                    self._drained = first
                self._arrived, self._arrives_at = arrived, self.arrival_time(arrived)
                end = first + self._accepted(first, arrived)
                self._enqueue(first, end)
                if end < arrived:
                    self._overflow(end, arrived, now)
        if now >= self._expires_at and self.lifetime is not None:
            self.expire(now, now - self.lifetime)
            ranges = self.ranges
            self._expires_at = (self.arrival_time(ranges[0].first) if ranges else now) + self.lifetime
        self.due_at = self._arrives_at if self._arrives_at < self._expires_at else self._expires_at

    def look_again(self, now: int) -> None:
        """The source has packets that it could not foresee."""
        self._arrives_at = self.arrival_time(self._arrived)
        self.admit(now)

    def next_arrival(self) -> int:
        return self._arrives_at

    def next_unsent(self) -> int:
        """The packet that the MAC will take next. It may be yet to arrive."""
        return self.ranges[0].first if self.ranges else self._arrived

    def drained(self) -> int:
        """How many packets had been admitted when the queue last ran empty."""
        return self._drained if self.packets else self._arrived

    def take_back(self, ranges: list[PacketRange]) -> None:
        if self.lifetime is not None and self._endless is None:
            self._expires_at = self.due_at = 0
        super().take_back(ranges)

    def census(self, now: int) -> tuple[int, int, int]:
        """Packets offered by `now`, and of those yet to be admitted the ones that will be, and will not."""
        if self._endless is not None:
            return self._endless.first, 0, 0
        offered, due = self._source.arrived_by(now), self._arrived_by(now) - self._arrived
        overflow = due - self._accepted(self._arrived, self._arrived + due)
        return offered, offered - self._arrived - overflow, overflow

    def _arrived_by(self, now: int) -> int:
        sent = self._source.arrived_by(now)
        if not self.lead:
            return sent
        return self._arrived + bisect_right(range(self._arrived, sent), now, key=self.arrival_time)

    def _accepted(self, first: int, end: int) -> int:
        """How many of these arrivals find room, if none leaves meanwhile."""
        room = self.limit - self.packets
        accepted = end - first if end - first <= room else max(0, room)
        if self._longest_wait == NEVER or not accepted:
            return accepted
        full_after = self.arrival_time(self.ranges[0].first if self.ranges else first) + self._longest_wait
        return bisect_right(range(first, first + accepted), full_after, key=self.arrival_time)

    def _enqueue(self, first: int, end: int) -> None:
        source = self._source
        while first < end:
            payload_bytes, run_end = source.payload_run(first)
            if run_end > end:
                run_end = end
            self.push(first, run_end, payload_bytes + source.header_bytes, 0)
            first = run_end

    def _overflow(self, first: int, end: int, now: int) -> None:
        """These packets found the queue full, unless older ones had outlived their lifetime when they came."""
        lifetime, arrival_time, ranges, account = (
            self.lifetime,
            self.arrival_time,
            self.ranges,
            self.leg.account,
        )
        while lifetime is not None and first < end and ranges:
            room_at = arrival_time(ranges[0].first) + lifetime + 1
            if room_at > now:
                break
            shut_out = bisect_left(range(first, end), room_at, key=arrival_time)
            account.drop(now, first, first + shut_out, "queue")
            first += shut_out
            if first < end:
                self.expire(now, arrival_time(first) - lifetime)
                accepted = self._accepted(first, end)
                self._enqueue(first, first + accepted)
                first += accepted
        account.drop(now, first, end, "queue")
