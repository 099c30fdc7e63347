"""Transfers and pages, against counts of round trips."""

import math

import numpy as np
import pytest

from tests.applications.parts import SEGMENT_BYTES, cut, link, run

DELAY_MS = 20
RTT_MS = 2 * DELAY_MS
#: A beacon header and the air's own time, over all round trips.
SLACK_MS = 5


@pytest.mark.parametrize(("direction", "first_rtts"), [("uplink", 0.5), ("downlink", 1)])
@pytest.mark.parametrize(("segments", "rounds"), [(1, 1), (10, 1), (11, 2), (70, 3), (71, 4), (300, 5)])
def test_a_transfer_takes_its_handshake_and_the_rounds_of_slow_start(direction, first_rtts, segments, rounds):
    size_bytes = segments * SEGMENT_BYTES - 7
    traffic = {"kind": "transfer", "size_bytes": size_bytes, "direction": direction}
    result = run(link(traffic | {"server_delay_ms": DELAY_MS, "start_s": 0.01}))
    (row,) = result.transfers
    assert (row["start_s"], row["bytes"]) == (0.01, size_bytes)
    assert 0 < row["completion_ms"] - (first_rtts + rounds) * RTT_MS < SLACK_MS
    assert result.flows[0]["delivered_bytes"] == size_bytes


def test_a_large_transfer_takes_as_long_as_bulk_needs_for_it():
    bulk_mbps = run(link({})).flows[0]["goodput_mbps"]
    (row,) = run(link({"kind": "transfer", "size_bytes": 10**8})).transfers
    assert row["completion_ms"] == pytest.approx(8e5 / bulk_mbps, rel=0.02)


@pytest.mark.parametrize(("objects", "parallel"), [(1, 6), (7, 6), (8, 6), (20, 3), (20, 100)])
def test_a_small_page_takes_a_round_trip_for_each_batch_of_objects(objects, parallel):
    traffic = {"kind": "web", "size_bytes": 100 * objects, "objects": objects, "parallel_requests": parallel}
    (row,) = run(link(traffic | {"server_delay_ms": DELAY_MS, "transfers": 1})).transfers
    assert 0 < row["completion_ms"] - (2 + math.ceil((objects - 1) / parallel)) * RTT_MS < SLACK_MS
    assert (row["flow"], row["bytes"]) == ("downlink", 100 * objects)


@pytest.mark.parametrize("periods", ["constant", "exponential"])
def test_think_times_lie_between_pages(periods):
    traffic = {"kind": "web", "size_bytes": 20_000, "objects": 4, "think_ms": 4, "periods": periods}
    rows = run(link(traffic | {"stop_s": 1.5}, duration_s=1.6)).transfers
    starts_ms, times_ms = (np.array([row[key] for row in rows]) for key in ("start_s", "completion_ms"))
    pauses_ms = np.diff(1000 * starts_ms) - times_ms[:-1]
    assert pauses_ms.mean() == pytest.approx(4, rel=0.15)
    assert pauses_ms.std() == pytest.approx(4 * (periods == "exponential"), abs=0.8)
    assert 1.45 < rows[-1]["start_s"] < 1.5


def test_the_network_does_not_change_the_pages_or_the_pauses():
    def pauses_ms(mcs):
        rows = run(link({"kind": "web", "think_ms": 20, "transfers": 5}, {"phy.mcs": mcs})).transfers
        ends_ms = [1000 * row["start_s"] + row["completion_ms"] for row in rows]
        return [1000 * row["start_s"] - end_ms for row, end_ms in zip(rows[1:], ends_ms, strict=False)]

    assert len(pauses_ms(12)) == 4
    assert pauses_ms(4) == pytest.approx(pauses_ms(12))


def test_a_transfer_that_hangs_counts_until_the_end():
    traffic = {"kind": "transfer", "size_bytes": 10**6, "transfers": 9, "think_ms": 90}
    result = run(link(traffic, outage=cut(0.15, 1)))
    assert len(result.transfers) == 2
    last = result.transfers[-1]
    age_ms = 500 - (1000 * last["start_s"] + last["completion_ms"] + 90)
    assert result.flows[0]["unfinished_ms"] == pytest.approx(age_ms)
    assert result.summary["unfinished_transfers"] == 1
    assert (result.summary["completion_ms"]["count"], result.summary["completion_ms"]["max"]) == (
        3,
        pytest.approx(age_ms),
    )


def test_one_that_has_only_just_begun_does_not_shorten_the_figures():
    traffic = {"kind": "transfer", "size_bytes": 10**7, "transfers": 2, "think_ms": 470}
    result = run(link(traffic))
    assert 0 < result.flows[0]["unfinished_ms"] < result.transfers[0]["completion_ms"]
    assert result.summary["unfinished_transfers"] == 0
    assert result.summary["completion_ms"]["median"] == result.transfers[0]["completion_ms"]


def test_the_warm_up_leaves_out_pages_but_not_transfers():
    flows = [
        {"kind": "transfer", "size_bytes": 1000},
        {"kind": "web", "think_ms": 150, "periods": "constant"},
    ]
    result = run(link(flows, {"warmup_s": 0.25}))
    assert [row["flow"] for row in result.transfers].count("downlink") == 4
    assert result.summary["completion_ms"]["count"] == 1 + 2


def test_a_finished_station_is_not_counted_as_starved():
    result = run(link({"kind": "transfer", "size_bytes": 1000}, {"warmup_s": 0.25}))
    assert (result.stations[0]["goodput_mbps"], result.stations[0]["counted"]) == (0, False)
