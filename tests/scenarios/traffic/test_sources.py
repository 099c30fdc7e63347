import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sixtyhop.core.errors import InputError, PluginError
from sixtyhop.core.random import Streams
from sixtyhop.core.time import CHIPS_PER_MS, CHIPS_PER_S, NEVER, from_s
from sixtyhop.scenarios.traffic import TrafficSettings, make_source
from sixtyhop.scenarios.traffic.ticks import Ticks

TIMED = [
    {"kind": "cbr"},
    {"kind": "poisson"},
    {"kind": "on-off", "on_ms": 2, "off_ms": 3},
    {"kind": "on-off", "on_ms": 2, "off_ms": 3, "periods": "constant"},
    {"kind": "video", "frame_rate_fps": 900},
]


def source(name="c1", direction="uplink", run=1, **keys):
    return make_source(TrafficSettings(**keys), Streams(1, run), name, direction)


def arrivals(flow, count):
    return flow.arrival_times(np.arange(count))


@given(
    st.sampled_from(TIMED),
    st.floats(0.5, 100),
    st.integers(500, 3000),
    st.floats(0, 0.05),
    st.lists(st.floats(0, 0.25), max_size=20),
    st.randoms(use_true_random=False),
)
def test_counts_and_times_agree_in_any_order_of_asking(keys, rate_mbps, payload, start_s, times_s, random):
    keys = {**keys, "rate_mbps": rate_mbps, "payload_bytes": payload, "start_s": start_s, "stop_s": 0.2}
    reference, listed = source(**keys), []
    while (time := reference.arrival_time(len(listed))) != NEVER:
        listed.append(time)
    assert listed == sorted(listed)
    assert all(from_s(start_s) <= time < from_s(0.2) for time in listed)

    flow = source(**keys)
    packets = random.choices(range(len(listed)), k=20) if listed else []
    edges = [listed[packet] + shift for packet in packets for shift in (-1, 0)]
    for time in sorted([*map(from_s, times_s), *edges, from_s(9)]):
        assert flow.arrived_by(time) == np.searchsorted(listed, time, side="right")
        if packets:
            packet = random.choice(packets)
            assert flow.arrival_time(packet) == listed[packet]
    assert flow.arrival_times(np.array(packets, dtype=np.int64)).tolist() == [listed[p] for p in packets]


@given(st.floats(55, 1e9), st.integers(0, 86_400 * CHIPS_PER_S))
def test_ticks_keep_their_rate_over_a_day(spacing, time):
    ticks = Ticks(0, spacing)
    count = ticks.count_by(time)
    assert ticks.time(count - 1) <= time < ticks.time(count)
    assert ticks.time(count) == pytest.approx(count * spacing, rel=3e-7, abs=1.1)
    assert ticks.times(np.array([count])).tolist() == [ticks.time(count)]


@pytest.mark.parametrize("keys", TIMED)
def test_the_stated_demand_is_what_arrives(keys):
    flow = source(rate_mbps=50, **keys)
    arrived_mbps = 8e-6 * flow.payload_between(0, flow.arrived_by(40 * CHIPS_PER_S)) / 40
    assert flow.demand_mbps == (20 if keys["kind"] == "on-off" else 50)
    is_even = keys["kind"] == "cbr" or "periods" in keys
    assert arrived_mbps == pytest.approx(flow.demand_mbps, rel=1e-4 if is_even else 0.03)


def test_poisson_gaps_are_exponential_and_independent():
    gaps = np.diff(arrivals(source(kind="poisson", rate_mbps=8, payload_bytes=1000), 20_000)) / CHIPS_PER_MS
    assert stats.kstest(gaps, "expon").pvalue > 0.01
    for lag in (1, 64, 100):
        assert abs(np.corrcoef(gaps[lag:], gaps[:-lag])[0, 1]) < 0.03


def test_on_off_periods_have_their_lengths():
    keys = {"kind": "on-off", "rate_mbps": 800, "payload_bytes": 1000, "on_ms": 2, "off_ms": 6}
    gaps_ms = np.diff(arrivals(source(**keys), 400_000)) / CHIPS_PER_MS
    pauses = np.flatnonzero(gaps_ms > 0.0101)
    assert stats.kstest(gaps_ms[pauses] - 0.01, "expon", args=(0, 6)).pvalue > 0.01
    assert np.diff(pauses).mean() * 0.01 == pytest.approx(2, rel=0.07)
    gaps_ms = np.diff(arrivals(source(**keys, periods="constant"), 2000)) / CHIPS_PER_MS
    assert set(np.round(gaps_ms, 4)) == {0.01, 6.01}


@pytest.mark.parametrize("keys", TIMED)
def test_flows_start_in_their_steady_state_and_out_of_step(keys):
    flows = [source(f"c{number}", rate_mbps=30, **keys) for number in range(400)]
    octets = [flow.payload_between(0, flow.arrived_by(CHIPS_PER_MS // 2)) for flow in flows]
    expected = flows[0].demand_mbps * 500 / 8
    assert abs(np.mean(octets) - expected) < 4 * stats.sem(octets)
    assert len({flow.arrival_time(0) for flow in flows}) > 390


@pytest.mark.parametrize("keys", TIMED)
def test_arrivals_depend_on_node_direction_and_run_alone(keys):
    names = [{}, {}, {"name": "c2"}, {"direction": "downlink"}, {"run": 2}]
    firsts = [source(**name, rate_mbps=1, **keys).arrival_time(5) for name in names]
    assert firsts[0] == firsts[1]
    assert len(set(firsts)) == 4


def test_a_video_frame_is_cut_into_packets_that_arrive_together():
    flow = source(kind="video", rate_mbps=1.68, frame_rate_fps=60, frame_spread=0, payload_bytes=1000)
    assert [flow.payload_run(packet) for packet in (0, 2, 3, 4)] == [
        (1000, 3),
        (1000, 3),
        (500, 4),
        (1000, 7),
    ]
    times = arrivals(flow, 8)
    assert set(times - times[0]) == {0, CHIPS_PER_S // 60}


def test_video_frame_sizes_spread_as_asked():
    flow = source(kind="video", rate_mbps=48, frame_rate_fps=60, frame_spread=0.2)
    sizes = np.diff(flow.octets.totals(np.arange(4001))) / 100_000
    assert stats.kstest(sizes, stats.truncnorm(-3, 3, loc=1, scale=0.2).cdf).pvalue > 0.01
    assert flow.packets.total(4000) == sum(math.ceil(round(size * 100_000) / 1472) for size in sizes)


@pytest.mark.parametrize("keys", TIMED)
def test_memory_stays_flat(keys):
    flow = source(rate_mbps=500, **keys)
    tracemalloc.start()
    flow.arrived_by(1 * CHIPS_PER_S)
    before = tracemalloc.get_traced_memory()[0]
    packets = flow.arrived_by(11 * CHIPS_PER_S)
    grown = tracemalloc.get_traced_memory()[0] - before
    tracemalloc.stop()
    assert grown < packets / 10


def test_saturated_and_silent_flows():
    assert (source().saturated, source().demand_mbps) == (True, None)
    silent = source(kind="none")
    assert (silent.demand_mbps, silent.arrived_by(CHIPS_PER_S), silent.arrival_time(0)) == (0, 0, NEVER)


PLUG_IN = """
from sixtyhop.scenarios.traffic import TrafficSource

class Steps(TrafficSource):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.step = self.settings.params["step"]

    def arrived_by(self, time):
        return time // self.step + 1

    def arrival_time(self, packet):
        return packet * self.step
"""


def test_a_plug_in_needs_two_methods(tmp_path):
    (tmp_path / "steps.py").write_text(PLUG_IN)
    kind = f"{tmp_path / 'steps.py'}:Steps"
    flow = source(kind=kind, params={"step": 7})
    assert arrivals(flow, 3).tolist() == [0, 7, 14]
    assert flow.payload_between(2, 5) == 3 * 1472
    with pytest.raises(PluginError, match="Steps for c1 raised KeyError"):
        source(kind=kind, params={})
    with pytest.raises(PluginError, match=r"Steps for c1 raised ZeroDivisionError"):
        source(kind=kind, params={"step": 0}).arrived_by(2 * CHIPS_PER_S)
    with pytest.raises(PluginError, match=r"arrival_time\(0\) with 0\.0"):
        source(kind=kind, params={"step": 0.5})
    with pytest.raises(InputError, match="Did you mean 'poisson'"):
        source(kind="poison")
