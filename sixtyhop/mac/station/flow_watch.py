"""A station's look at its own flows. Looking changes nothing in them."""

import math
from bisect import bisect_left
from functools import partial
from typing import NamedTuple

from sixtyhop.mac.air.load import is_endless
from sixtyhop.mac.packets.leg import Leg
from sixtyhop.mac.packets.queue import PacketQueue
from sixtyhop.mac.packets.ranges import PacketRange
from sixtyhop.mac.packets.source_queue import SourceQueue
from sixtyhop.mac.station.path import Standing
from sixtyhop.mac.station.routes import Routes
from sixtyhop.mac.timing import CATEGORIES


class FlowRecord(NamedTuple):
    """A flow as one of its stations knows it. Times are in chips, and None is unknown."""

    name: str
    is_uplink: bool
    category: str
    deadline: int
    rate_mbps: float
    queue_bytes: float | None
    delay: int | None


class FlowWatch:
    """It times a downlink flow's packets from the first look on, so that an unwatched flow costs nothing."""

    def __init__(self, standing: Standing, routes: Routes) -> None:
        self._standing = standing
        self._routes = routes
        self._events = standing.radio.events
        self._delays: dict[Leg, int | None] = {}

    def flows(self) -> list[FlowRecord]:
        """The uplink flows, then the downlink flows."""
        return [*map(self._uplink, self._routes.queues), *map(self._downlink, self._routes.downlinks)]

    def _uplink(self, queue: PacketQueue) -> FlowRecord:
        if queue.leg.source.saturated:
            return _record(queue.leg, math.inf, None)
        assert isinstance(queue, SourceQueue)
        now = self._events.now
        waiting = [*self._unacknowledged(queue), *_queued(queue, now)]
        octets = sum((each.end - each.first) * each.msdu_bytes for each in waiting)
        oldest = min((queue.arrival_time(each.first) for each in waiting), default=now)
        return _record(queue.leg, octets, now - oldest)

    def _unacknowledged(self, queue: PacketQueue) -> list[PacketRange]:
        hop = self._routes.hop
        return [
            packets
            for psdu in ([] if hop is None else hop.psdus)
            for run in (*psdu.originator.burst, *psdu.originator.retries)
            for source, packets in run.contents()
            if source is queue
        ]

    def _downlink(self, leg: Leg) -> FlowRecord:
        if leg not in self._delays:
            self._delays[leg] = None
            if not leg.source.saturated:
                leg.account.delivery_trace.connect(partial(self._on_received, leg))
        return _record(leg, self._told_backlog_bytes(leg.category.priority), self._delays[leg])

    def _on_received(self, leg: Leg, now: int, first: int, count: int) -> None:
        self._delays[leg] = now - leg.source.arrival_time(first)

    def _told_backlog_bytes(self, priority: int) -> float | None:
        path = self._standing.path
        if path is None or self._standing.is_lost:
            return None
        load = path.link.back.load_of(self._standing.radio.index)
        if not load.is_known:
            return None
        backlog_bytes = load.bytes_from(priority) - load.bytes_from(priority + 1)
        return math.inf if is_endless(backlog_bytes) else backlog_bytes


def _record(leg: Leg, queue_bytes: float | None, delay: int | None) -> FlowRecord:
    category = next(name for name, each in CATEGORIES.items() if each == leg.category)
    needs = leg.needs
    return FlowRecord(needs.name, leg.uplink, category, needs.deadline, needs.rate_mbps, queue_bytes, delay)


def _queued(queue: SourceQueue, now: int) -> list[PacketRange]:
    """What the queue would hold if its sender looked now."""
    source, ranges = queue.leg.source, []
    for each in queue.ranges:
        first = _first_alive(queue, each.first, each.end, now)
        if first < each.end:
            ranges.append(PacketRange(first, each.end, each.msdu_bytes, each.born))
    offered, accepted, overflow = queue.census(now)
    first = _first_alive(queue, offered - accepted - overflow, offered, now)
    end = min(offered, first + queue.limit - sum(each.end - each.first for each in ranges))
    while first < end:
        payload_bytes, run_end = source.payload_run(first)
        ranges.append(PacketRange(first, min(run_end, end), payload_bytes + source.header_bytes, 0))
        first = run_end
    return ranges


def _first_alive(queue: SourceQueue, first: int, end: int, now: int) -> int:
    if queue.lifetime is None:
        return first
    return first + bisect_left(range(first, end), now - queue.lifetime, key=queue.arrival_time)
