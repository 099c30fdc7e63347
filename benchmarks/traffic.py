"""CPU time of the traffic sources and the flow statistics: python benchmarks/traffic.py"""

import time

from sixtyhop.core.random import Streams
from sixtyhop.core.time import CHIPS_PER_S, CHIPS_PER_TU, CHIPS_PER_US
from sixtyhop.scenarios.traffic import TrafficSettings, TrafficSource, make_source
from sixtyhop.scenarios.traffic.flow_stats import FlowStats

SIMULATED_S = 20
PPDU_SPACING = 100 * CHIPS_PER_US
INTERVAL = 100 * CHIPS_PER_TU


def source(kind: str, rate_mbps: float) -> TrafficSource:
    settings = TrafficSettings(kind=kind, rate_mbps=None if kind == "saturated" else rate_mbps)
    return make_source(settings, Streams(), "c1", "uplink")


def arrived_by_us(kind: str) -> float:
    arrived_by = source(kind, 30).arrived_by
    times = range(0, SIMULATED_S * CHIPS_PER_S, PPDU_SPACING)
    start_s = time.process_time()
    for now in times:
        arrived_by(now)
    return (time.process_time() - start_s) / len(times) * 1e6


def record_us(kind: str, rate_mbps: float, deliveries: int) -> float:
    """One interval's deliveries, with their share of the deferred work on delays."""
    flow, logs, sent = source(kind, rate_mbps), [], 0
    for start in range(0, 10 * SIMULATED_S * CHIPS_PER_S, INTERVAL):
        logs.append([])
        for now in range(start, start + INTERVAL, INTERVAL // deliveries):
            count = 170 if flow.saturated else flow.arrived_by(now) - sent
            logs[-1] += [now, sent, count, start] if count else []
            sent += count
    stats = FlowStats(flow, 0)
    start_s = time.process_time()
    for log in logs:
        stats.record(log)
    return (time.process_time() - start_s) / len(logs) * 1e6


def main() -> None:
    print("Microseconds a call   arrived_by   record: 3 Mbit/s, 4 PPDUs   300 Mbit/s, 16 PPDUs")
    for kind in ("saturated", "cbr", "poisson", "on-off", "video"):
        light_us, heavy_us = record_us(kind, 3, 4), record_us(kind, 300, 16)
        print(f"{kind:<20}{arrived_by_us(kind):>12.2f}{light_us:>28.1f}{heavy_us:>23.1f}")


if __name__ == "__main__":
    main()
