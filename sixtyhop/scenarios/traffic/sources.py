"""The traffic models whose packets all have one size."""

from bisect import bisect_right

from sixtyhop.core.arrays import IntArray
from sixtyhop.core.random import Streams
from sixtyhop.core.time import CHIPS_PER_MS, CHIPS_PER_S, CHIPS_PER_US, NEVER
from sixtyhop.scenarios.traffic.base import TrafficSource
from sixtyhop.scenarios.traffic.running_sum import RunningSum, constant, exponential
from sixtyhop.scenarios.traffic.settings import TrafficSettings
from sixtyhop.scenarios.traffic.ticks import Ticks


def _mean_gap(settings: TrafficSettings) -> float:
    assert settings.rate_mbps is not None
    return 8 * settings.payload_bytes / settings.rate_mbps * CHIPS_PER_US


class Saturated(TrafficSource):
    """Always has a packet."""

    saturated = is_greedy = True

    def __init__(self, settings: TrafficSettings, streams: Streams, node_name: str, direction: str) -> None:
        super().__init__(settings, streams, node_name, direction)
        if settings.uses_tcp and settings.window_bytes and settings.server_delay_ms:
            # TCP carries at most one window in each round trip.
            self.demand_mbps = 8e-3 * settings.window_bytes / (2 * settings.server_delay_ms)

    def arrived_by(self, time: int) -> int:
        return NEVER

    def arrival_time(self, packet: int) -> int:
        return 0


class Silent(TrafficSource):
    """Never has one."""

    def __init__(self, settings: TrafficSettings, streams: Streams, node_name: str, direction: str) -> None:
        super().__init__(settings, streams, node_name, direction)
        self.demand_mbps = 0.0

    def arrived_by(self, time: int) -> int:
        return 0

    def arrival_time(self, packet: int) -> int:
        return NEVER


class ConstantRate(TrafficSource):
    """Evenly spaced packets, with a random phase."""

    def __init__(self, settings: TrafficSettings, streams: Streams, node_name: str, direction: str) -> None:
        super().__init__(settings, streams, node_name, direction)
        gap = _mean_gap(settings)
        self._ticks = Ticks(self.start + int(self.generator("phase").random() * gap), gap)

    def arrived_by(self, time: int) -> int:
        return self._ticks.count_by(time if time < self.stop else self.stop - 1)

    def arrival_time(self, packet: int) -> int:
        time = self._ticks.time(packet)
        return time if time < self.stop else NEVER

    def arrival_times(self, packets: IntArray) -> IntArray:
        return self._ticks.times(packets)


class Poisson(TrafficSource):
    """Independent, exponentially distributed gaps."""

    def __init__(self, settings: TrafficSettings, streams: Streams, node_name: str, direction: str) -> None:
        super().__init__(settings, streams, node_name, direction)
        gap = _mean_gap(settings)
        block_terms = min(max(int(0.1 * CHIPS_PER_S / gap), 64), 1024)
        self._gaps = RunningSum(self.generator("gaps"), exponential(gap), block_terms)
        # The block that holds the present, as a list because that is searched fastest.
        self._block: list[int] = []
        self._block_end = 0
        self._before_block = 0

    def arrived_by(self, time: int) -> int:
        elapsed = (time if time < self.stop else self.stop - 1) - self.start
        if elapsed >= self._block_end:
            index = self._gaps.block_holding(elapsed)
            self._block = self._gaps.block(index)[1:].tolist()
            self._block_end = self._block[-1]
            self._before_block = index * self._gaps.block_terms
        return self._before_block + bisect_right(self._block, elapsed)

    def arrival_time(self, packet: int) -> int:
        offset = packet - self._before_block
        elapsed = self._block[offset] if 0 <= offset < len(self._block) else self._gaps.total(packet + 1)
        return self.start + elapsed if self.start + elapsed < self.stop else NEVER

    def arrival_times(self, packets: IntArray) -> IntArray:
        return self.start + self._gaps.totals(packets + 1)


class OnOff(TrafficSource):
    """Evenly spaced packets on a clock that runs only during on periods. It starts in its steady state."""

    def __init__(self, settings: TrafficSettings, streams: Streams, node_name: str, direction: str) -> None:
        super().__init__(settings, streams, node_name, direction)
        assert settings.on_ms and settings.off_ms and settings.rate_mbps
        on, off = settings.on_ms * CHIPS_PER_MS, settings.off_ms * CHIPS_PER_MS
        self.demand_mbps = settings.rate_mbps * on / (on + off)
        shape = constant if settings.periods == "constant" else exponential
        self._ons = RunningSum(self.generator("on"), shape(on))
        self._offs = RunningSum(self.generator("off"), shape(off))
        phases = self.generator("phase")
        starts_on = phases.random() < on / (on + off)
        if settings.periods == "constant":
            on_used, off_left = (phases.random() * on, 0.0) if starts_on else (0.0, phases.random() * off)
        else:
            on_used, off_left = 0.0, 0.0 if starts_on else phases.exponential(off)
        gap = _mean_gap(settings)
        self._ticks = Ticks(int(on_used + phases.random() * gap), gap)
        self._origin = self.start + int(off_left) - int(on_used)
        # The period that holds the present: the clock's lag in it, and when its on part and the whole end.
        self._period = -1
        self._lag = self._on_end = self._period_end = self._origin

    def arrived_by(self, time: int) -> int:
        if time >= self.stop:
            time = self.stop - 1
        while time >= self._period_end:
            self._period += 1
            on_total = self._ons.total(self._period + 1)
            self._lag = self._origin + self._offs.total(self._period)
            self._on_end = self._lag + on_total
            self._period_end = self._origin + self._offs.total(self._period + 1) + on_total
        return self._ticks.count_by((time if time < self._on_end else self._on_end - 1) - self._lag)

    def arrival_time(self, packet: int) -> int:
        clock = self._ticks.time(packet)
        time = self._origin + clock + self._offs.total(self._ons.count_within(clock))
        return time if time < self.stop else NEVER

    def arrival_times(self, packets: IntArray) -> IntArray:
        clocks = self._ticks.times(packets)
        return self._origin + clocks + self._offs.totals(self._ons.counts_within(clocks))
