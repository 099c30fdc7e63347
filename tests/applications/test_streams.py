"""Bulk and timed traffic over TCP, as the application sees it."""

import itertools

import pytest

from sixtyhop.applications.timed import LEAST_WRITE_GAP
from sixtyhop.core.time import CHIPS_PER_MS, to_s
from tests.applications.parts import SEGMENT_BYTES, cut, link, run

VIDEO = {"kind": "video", "rate_mbps": 200, "direction": "downlink"}


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_bulk_from_afar_carries_a_window_in_each_round_trip(direction):
    traffic = {"direction": direction, "server_delay_ms": 10, "window_bytes": 100 * SEGMENT_BYTES}
    (flow,) = run(link(traffic, {"warmup_s": 0.2}, duration_s=1.2)).flows
    assert 20 < flow["rtt_mean_ms"] < 21
    assert flow["goodput_mbps"] == pytest.approx(8e-3 * 100 * SEGMENT_BYTES / flow["rtt_mean_ms"], rel=0.03)


def test_a_bulk_packet_waits_for_the_send_buffer_to_drain():
    (flow,) = run(
        link({"window_bytes": 3_000_000}, {"warmup_s": 0.2, "phy.mcs": 4, "mac.access": "sp"})
    ).flows
    # Little's law. A packet's place is free again only once its ACK is back, an A-MPDU of about 2 ms later.
    assert -3 < flow["delay_mean_ms"] - 8e-3 * 3_000_000 / flow["goodput_mbps"] < 0


def test_bulk_starts_and_stops_and_leaves_nothing_behind():
    result, reads = run(link({"start_s": 0.1, "stop_s": 0.3}), "tcp/read")
    (flow,) = result.flows
    assert 0.1 < to_s(reads[0][0]) < 0.103
    assert 0.3 < to_s(reads[-1][0]) < 0.315
    assert (flow["queued"], flow["offered"]) == (0, flow["delivered"])
    assert sum(octets for _, octets in reads) == flow["delivered_bytes"] == flow["delivered"] * SEGMENT_BYTES


@pytest.mark.parametrize("kind", ["cbr", "poisson", "on-off", "video"])
def test_timed_packets_are_those_of_udp_and_come_hardly_later(kind):
    traffic = {"kind": kind, "rate_mbps": 150, "payload_bytes": 1000, "start_s": 0.02, "stop_s": 0.4}
    udp, tcp = (
        run(link(traffic | {"transport": each}, {"warmup_s": 0.1})).flows[0] for each in ("udp", "tcp")
    )
    assert tcp["delivered_bytes"] == udp["delivered_bytes"] > 0
    assert tcp["delay_mean_ms"] == pytest.approx(
        udp["delay_mean_ms"], abs=0.1 + LEAST_WRITE_GAP / CHIPS_PER_MS
    )


def test_what_the_link_cannot_carry_waits_and_is_not_dropped():
    traffic = {"kind": "cbr", "rate_mbps": 2000, "queue_packets": 200}
    result, deliveries = run(link(traffic, {"phy.mcs": 4}), "delivery")
    (flow,) = result.flows
    assert flow["segments_dropped"] > 0 == flow["dropped"]
    assert flow["queued"] == flow["offered"] - flow["delivered"] > 0.5 * flow["offered"]
    assert flow["delay_max_ms"] == pytest.approx(500 * flow["queued"] / flow["offered"], rel=0.03)
    assert all(first + count == then for (_, first, count), (_, then, _) in itertools.pairwise(deliveries))


def test_an_outage_makes_video_frames_late_and_loses_none():
    result = run(link(VIDEO | {"lifetime_ms": 20}, outage=cut(0.2, 0.3), duration_s=1.2))
    (disturbance,) = result.disturbances
    assert result.flows[0]["segments_dropped"] > 0
    assert not any(frame["lost"] for frame in result.video)
    assert disturbance["recovered"]
    assert disturbance["missed_frames"] == result.summary["video"]["missed"] >= 5
    # The frames of the last 20 ms before the backlog is cleared are still in time.
    assert -40 < result.summary["video"]["longest_stall_ms"] - disturbance["recovery_ms"] < 0


def test_a_queue_with_a_limit_in_time_bounds_the_round_trip():
    def flow(**keys):
        return run(
            link({"congestion": "newreno", **keys}, {"phy.mcs": 4, "warmup_s": 0.3}, duration_s=1)
        ).flows[0]

    deep, shallow = flow(), flow(queue_ms=8)
    assert deep["rtt_mean_ms"] > 20
    assert shallow["rtt_max_ms"] < 8 + 7  # a PPDU ahead, its own, and a beacon header
    assert shallow["goodput_mbps"] > 0.95 * deep["goodput_mbps"]
