"""Holds a traffic plug-in to its contract, so that a slip stops the run instead of skewing or stalling it."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

from sixtyhop.core.blame import Culprit
from sixtyhop.core.random import Streams
from sixtyhop.core.time import CHIPS_PER_S, NEVER, to_s
from sixtyhop.scenarios.traffic.base import TrafficSource
from sixtyhop.scenarios.traffic.settings import MAX_PACKETS_PER_S, MAX_PAYLOAD_BYTES, TrafficSettings


class CheckedSource(TrafficSource):
    """It also ends the flow at `stop_s`."""

    def __init__(
        self,
        model: type[TrafficSource],
        settings: TrafficSettings,
        streams: Streams,
        node_name: str,
        direction: str,
    ) -> None:
        super().__init__(settings, streams, node_name, direction)
        self._culprit = Culprit(f"the traffic plug-in {settings.kind} for {node_name}", may_refuse=True)
        self._source: TrafficSource = self._culprit.call(model, settings, streams, node_name, direction)
        if not hasattr(self._source, "settings"):
            raise self._culprit.fault("was not set up", "Call super().__init__(*arguments) in its __init__")
        if self._source.saturated:
            raise self._culprit.fault("calls itself saturated", 'Use kind = "saturated" for that')
        self.demand_mbps = demand_mbps = self._source.demand_mbps
        if demand_mbps is not None and not (
            isinstance(demand_mbps, Real) and 0 <= float(demand_mbps) < math.inf
        ):
            raise self._culprit.fault(f"has demand_mbps = {demand_mbps!r}", "Give a rate from 0, or None")
        if self.arrival_time(0) < self.start:
            raise self._culprit.fault("has a packet before start_s", "Count time from self.start")
        # The last count, which holds until the next packet arrives.
        self._count, self._next_time = 0, self.arrival_time(0)

    def arrived_by(self, time: int) -> int:
        time = min(time, self.stop - 1)
        if time >= self._next_time:
            count = self._whole_number(self._source.arrived_by, time)
            answer = f"says that {count} packets have arrived at {to_s(time):.6f} s"
            if count > MAX_PACKETS_PER_S * (1 + time / CHIPS_PER_S):
                raise self._culprit.fault(answer, f"Keep to {MAX_PACKETS_PER_S:,.0f} packets a second")
            next_time = self.arrival_time(count)
            if count <= self._count or not self.arrival_time(count - 1) <= time < next_time:
                raise self._culprit.fault(
                    answer, "Make arrived_by(t) count the packets whose arrival_time is t or less"
                )
            self._count, self._next_time = count, next_time
        return self._count

    def arrival_time(self, packet: int) -> int:
        time = self._whole_number(self._source.arrival_time, packet)
        return time if time < self.stop else NEVER

    def payload_run(self, packet: int) -> tuple[int, int]:
        answer: Any = self._culprit.call(self._source.payload_run, packet)
        match answer:
            case (Integral() as size, Integral() as end) if (
                0 < int(size) <= MAX_PAYLOAD_BYTES and int(end) > packet
            ):
                return int(size), min(int(end), NEVER)
        remedy = f"Return 1 to {MAX_PAYLOAD_BYTES} octets, and the number of a later packet"
        raise self._culprit.fault(f"answered payload_run({packet}) with {answer!r}", remedy)

    def _whole_number(self, method: Callable[[int], object], argument: int) -> int:
        value = self._culprit.call(method, argument)
        if not isinstance(value, Integral) or int(value) < 0:
            cause = f"answered {method.__name__}({argument}) with {value!r}"
            raise self._culprit.fault(cause, "Return a whole number of packets or chips, from 0")
        return int(value)
