from pathlib import Path

import pytest

import sixtyhop
from sixtyhop.report.campaign_page import render_campaign
from tests.scenarios.campaign.cases import read_csv

CUT = {
    "duration_s": 0.6,
    "mac": {"access": "cbap"},
    "traffic": {"kind": "video", "rate_mbps": 20},
    "ap": [{"position_m": [0, 0, 2]}],
    "client": [{"position_m": [2, 0, 1]}],
    "outage": [{"between": ["c1", "ap1"], "start_s": 0.3, "end_s": 0.35}],
}


def test_a_campaign_gives_its_runs_recoveries_and_stalls(home, cluster):
    campaign = sixtyhop.compare(CUT, "rssi", 2, out="out", scheduler=cluster.address)
    for row in read_csv("out/runs.csv"):
        summary = sixtyhop.run(CUT, "rssi", run=int(row["run"])).summary
        assert float(row["recovery_median_ms"]) == summary["recovery_ms"]["median"] > 50
        assert float(row["recovery_p99_ms"]) == summary["recovery_ms"]["p99"]
        assert float(row["longest_stall_ms"]) == summary["video"]["longest_stall_ms"] > 0
    mean_ms = sum(row["recovery_median_ms"] for row in campaign.runs) / 2
    assert campaign.summary[0]["recovery_median_ms"] == pytest.approx(mean_ms)
    header, cells = repr(campaign).splitlines()[2:4]
    assert "Recovery (ms)" in header and "Stall (ms)" in header
    assert f" {mean_ms:.1f} +/- " in cells
    assert "Median recovery from a break or a move" in Path("out/report.html").read_text()


def test_runs_that_serve_nobody_or_never_recover_are_flagged(home, cluster):
    lasting = CUT | {"outage": [{"between": ["c1", "ap1"], "start_s": 0.3}]}
    campaign = sixtyhop.compare(lasting, "rssi", 1, scheduler=cluster.address)
    (row,) = campaign.summary
    assert (row["gap"], row["underserved_runs"], row["unrecovered_runs"]) == (1, 1, 1)
    assert all(words in repr(campaign) for words in ("100.00%", "served too few", "not seen to recover"))


def test_a_campaign_and_a_result_from_before_recovery_was_measured_claim_none(tmp_path):
    folder = Path(__file__).parent
    page = render_campaign(sixtyhop.load_campaign(folder / "format-1"))
    assert "Paired differences" in page
    assert "Recovery and video" not in page
    stored = sixtyhop.load_result(folder.parent / "data" / "result-format-1")
    stored.write(tmp_path)
    assert not (tmp_path / "disturbances.csv").exists()
    assert "Median recovery" not in stored._repr_html_()
