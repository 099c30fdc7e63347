"""What is pooled over runs, against the tables of the runs themselves."""

from collections import Counter
from statistics import fmean

import numpy as np
import pytest

import sixtyhop
from sixtyhop.report.campaign_charts import CampaignCharts

CUT_S, MENDED_S = 0.5, 0.7
VIDEO = {"kind": "video", "direction": "downlink", "rate_mbps": 100, "deadline_ms": 15, "lifetime_ms": 100}
SCENARIO = {
    "duration_s": 1.3,
    "warmup_s": 0.2,
    "mac": {"access": "cbap"},
    "ap": [{"position_m": [0, 0, 2]}],
    "client": [
        {"name": "tv", "position_m": [2, 0, 1], "traffic": VIDEO},
        {
            "name": "web",
            "position_m": [0, 2, 1],
            "traffic": {"kind": "web", "transport": "tcp", "think_ms": 100},
        },
    ],
    "outage": [{"between": ["tv", "ap1"], "start_s": CUT_S, "end_s": MENDED_S}],
}


@pytest.fixture(scope="module")
def study(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples") / "out"
    sixtyhop.compare(SCENARIO, "rssi", 3, out=folder, scheduler=cluster.address, report=False)
    return sixtyhop.load_campaign(folder), [sixtyhop.run(SCENARIO, "rssi", run=run) for run in (1, 2, 3)]


def pooled_ms(campaign, quantity):
    counts = {row["value_ms"]: row["count"] for row in campaign.distributions if row["quantity"] == quantity}
    return list(Counter(counts).elements())


def assert_rounded_up(pooled, true):
    assert len(pooled) == len(true) > 0
    assert all(0 <= kept - value <= value / 100 for kept, value in zip(pooled, sorted(true), strict=True))


def test_counting_deliveries_changes_no_run(study):
    campaign, results = study
    assert [row["fingerprint"] for row in campaign.runs] == [each.summary["fingerprint"] for each in results]


def test_the_distributions_hold_every_frame_recovery_stall_and_page_of_every_run(study):
    campaign, results = study
    frames = [
        row for each in results for row in each.video if row["created_s"] >= 0.2 and row["lost"] is not None
    ]
    latencies_ms = pooled_ms(campaign, "frame_latency")
    assert latencies_ms.count(None) == sum(row["lost"] for row in frames) > 0
    known_ms = [value for value in latencies_ms if value is not None]
    assert_rounded_up(known_ms, [row["latency_ms"] for row in frames if not row["lost"]])
    assert sum(value > 15 for value in known_ms) == sum(row["late"] for row in frames)

    recoveries_ms = [row["recovery_ms"] for each in results for row in each.disturbances]
    assert_rounded_up(pooled_ms(campaign, "recovery"), recoveries_ms)
    longest_ms = [each.summary["video"]["longest_stall_ms"] for each in results]
    assert_rounded_up(pooled_ms(campaign, "stall")[-3:], longest_ms)
    completions_ms = pooled_ms(campaign, "completion")
    assert len(completions_ms) == sum(each.summary["completion_ms"]["count"] for each in results)
    assert_rounded_up(completions_ms[-1:], [max(each.summary["completion_ms"]["max"] for each in results)])


def test_the_tail_crosses_the_deadline_at_the_share_of_missed_frames(study):
    campaign, results = study
    (tail,) = (each for each in CampaignCharts(campaign).distributions() if each.title.startswith("Tail"))
    (curve,) = tail.traces
    missed, frames = (sum(each.summary["video"][key] for each in results) for key in ("missed", "frames"))
    assert curve["y"][np.searchsorted(curve["x"], 15, "right") - 1] == pytest.approx(
        100 * missed / frames, abs=1e-3
    )


def test_the_aligned_series_shows_the_cut_where_it_was(study):
    campaign, results = study
    rows = [row for row in campaign.aligned if row["cause"] == "break"]

    def between(from_ms, to_ms):
        return [row for row in rows if from_ms < row["time_ms"] < to_ms]

    # It ends with the run, 800 ms after the cut.
    assert [row["time_ms"] for row in rows] == list(range(-195, 800, 10))
    assert {row["disturbances"] for row in rows} == {3}
    assert fmean(row["goodput_mbps"] for row in between(-200, 0)) == pytest.approx(100, rel=0.15)
    assert {row["goodput_mbps"] for row in between(0, 200)} == {0}
    assert {row["missed_share"] for row in between(0, 180) if row["frames"]} == {1}
    assert {row["missed_share"] for row in between(-200, -20) + between(600, 800) if row["frames"]} == {0}
    made_s = [row["created_s"] for each in results for row in each.video if row["lost"] is not None]
    counts = np.histogram(made_s, CUT_S + np.arange(-200, 801, 10) / 1000)[0]
    assert [row["frames"] for row in rows] == counts.tolist()
