import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.core.random import Streams
from sixtyhop.core.time import CHIPS_PER_MS, CHIPS_PER_S
from sixtyhop.scenarios.traffic import TrafficSettings, make_source
from sixtyhop.scenarios.traffic.flow_stats import FlowStats
from sixtyhop.scenarios.traffic.histogram import DelayHistogram

KINDS = [{}, *({"kind": kind, "rate_mbps": 200} for kind in ("cbr", "poisson", "on-off", "video"))]


def source(**keys):
    return make_source(TrafficSettings(**keys), Streams(), "c1", "uplink")


def random_deliveries(flow, generator, ranges):
    """Ranges of packets, some lost and some overtaken, as (time, first, count, born)."""
    ends = generator.integers(1, 40, ranges).cumsum().tolist()
    kept = [span for span in zip([0, *ends], ends, strict=False) if generator.random() < 0.9]
    kept.sort(key=lambda span: span[0] + generator.integers(0, 200))
    time, log = 0, []
    for first, stop in kept:
        time = max(time, flow.arrival_time(stop - 1)) + int(generator.integers(1, CHIPS_PER_MS))
        log.append((time, first, stop - first, int(generator.integers(0, time))))
    return log


@pytest.mark.parametrize("ranges", [20, 1500])
@pytest.mark.parametrize("keys", KINDS)
def test_batches_give_what_a_record_for_each_packet_gives(keys, ranges):
    generator = np.random.default_rng(ranges)
    plain = source(**keys)
    log = random_deliveries(plain, generator, ranges)
    warmup = log[len(log) // 4][0]
    packets = [
        (time, time - (born if plain.saturated else plain.arrival_time(packet)), plain.payload_run(packet)[0])
        for time, first, count, born in log
        for packet in range(first, first + count)
    ]
    times, delays, sizes = np.array(packets).T
    delays_ms = delays[times >= warmup] / CHIPS_PER_MS

    stats = FlowStats(source(**keys), warmup)
    calls = np.split(np.array(log), np.sort(generator.integers(0, len(log), 30)))
    returned = [stats.record(call.ravel().tolist()) for call in calls]
    assert np.sum(returned, axis=0).tolist() == [len(packets), sizes.sum()]
    assert (stats.delivered_packets, stats.delivered_bytes) == (len(packets), sizes.sum())
    assert (stats.measured_packets, stats.measured_bytes) == (len(delays_ms), sizes[times >= warmup].sum())
    assert stats.goodput_mbps(warmup + 2 * CHIPS_PER_S) == pytest.approx(sizes[times >= warmup].sum() * 4e-6)
    assert stats.delays.mean_ms == pytest.approx(delays_ms.mean(), rel=1e-12)
    assert stats.delays.max_ms == delays_ms.max()
    assert stats.jitter_ms == pytest.approx(np.abs(np.diff(delays_ms)).mean(), rel=1e-12)
    for percent in (1, 50, 99):
        exact_ms = np.percentile(delays_ms, percent, method="inverted_cdf")
        assert stats.delays.percentile_ms(percent) == pytest.approx(exact_ms, rel=0.005)


def test_a_flow_that_delivered_nothing_has_no_delay():
    stats = FlowStats(source(), 0)
    assert stats.record([]) == (0, 0)
    assert (stats.delays.mean_ms, stats.delays.percentile_ms(99), stats.jitter_ms) == (None, None, None)
    assert (stats.goodput_mbps(0), stats.video_rows(CHIPS_PER_S)) == (0, [])


def test_video_frames_are_in_time_late_lost_or_undecided():
    flow = source(kind="video", rate_mbps=2, frame_rate_fps=100, frame_spread=0, deadline_ms=8)
    made = [flow.arrival_time(2 * frame) for frame in range(5)]
    stats = FlowStats(flow, warmup_chips=made[2])
    for frame, after_ms, first, count in [(0, 1, 1, 1), (0, 8, 0, 1), (1, 9, 2, 3)]:
        stats.record([made[frame] + after_ms * CHIPS_PER_MS, first, count, 0])
    rows = stats.video_rows(made[4] + CHIPS_PER_MS)
    assert [(row["latency_ms"], row["late"], row["lost"], row["delivered_packets"]) for row in rows] == [
        (8, False, False, 2),
        (9, True, False, 2),
        (None, False, True, 1),
        (None, False, True, 0),
        (None, None, None, 0),
    ]
    assert [(row["created_s"], row["bytes"]) for row in rows] == [(time / CHIPS_PER_S, 2500) for time in made]


@given(st.lists(st.lists(st.integers(0, 10**13), max_size=20), max_size=5), st.integers(0, 100))
def test_merged_histograms_give_the_percentiles_of_all_their_delays(parts, percent):
    merged = DelayHistogram()
    for part in parts:
        histogram = DelayHistogram()
        histogram.add(np.array(part, dtype=np.int64))
        merged.merge(histogram)
    delays = sorted(delay for part in parts for delay in part)
    assert merged.count == sum(merged.bins()[1]) == len(delays)
    if delays:
        exact = delays[max(-(-len(delays) * percent // 100) - 1, 0)]
        assert merged.percentile_ms(percent) * CHIPS_PER_MS == pytest.approx(exact, rel=0.005, abs=1.01)
