"""A campaign leads with what its traffic, or its user, cares about."""

import json
from pathlib import Path

import pytest
from scipy import stats

import sixtyhop
from sixtyhop.scenarios.campaign import overview
from sixtyhop.scenarios.campaign.statistics import summarise
from tests.scenarios.campaign.cases import read_csv
from tests.scenarios.campaign.test_statistics import rows

PAIR = {"duration_s": 0.4096, "ap": [{"position_m": [0, 0, 2]}], "client": [{"position_m": [2, 0, 1]}]}
#: Both are nearer to ap1. The bulk flow makes it a bad place for video in a CBAP.
MIXED = {
    "duration_s": 0.5,
    "mac": {"access": "cbap"},
    "ap": [{"position_m": [0, 0, 2]}, {"position_m": [9, 0, 2]}],
    "client": [
        {"count": 2, "area_m": [[1, -2], [4, 2]]},
        {"name": "tv", "position_m": [3, 0, 1], "kind": "video", "rate_mbps": 400, "deadline_ms": 4},
    ],
}


@pytest.mark.parametrize(
    ("traffic", "lead"),
    [
        ({"kind": "saturated"}, "geomean_mbps"),
        ({"kind": "video", "rate_mbps": 20}, "video_missed_share"),
        ({"kind": "web", "transport": "tcp"}, "completion_median_ms"),
        ({"kind": "cbr", "rate_mbps": 20}, "delay_p99_ms"),
        ({"kind": "cbr", "rate_mbps": 9000}, "undelivered_share"),
    ],
    ids=str,
)
def test_the_lead_fits_the_traffic(home, cluster, traffic, lead):
    scenario = PAIR | {"traffic": traffic, "warmup_s": 0}
    campaign = sixtyhop.compare(scenario, "rssi", 1, scheduler=cluster.address)
    assert campaign.description["rank"] == campaign.summary[0]["rank"] == lead
    assert f"Compared on {lead}" in repr(campaign)


def test_rank_leads_the_table_the_page_and_the_paired_difference_without_a_new_run(cli, home, cluster):
    (home / "mixed.toml").write_text(sixtyhop.load_scenario(MIXED).to_toml())
    command = ["compare", "mixed.toml", "--policies", "rssi,least-loaded", "--runs", 3, "--out", "out"]
    command += ["--scheduler", cluster.address]
    for options, column, heading, factor in (
        ([], "video_missed_share", "Late or lost (%)", 100),
        (["--rank", "p5_mbps"], "p5_mbps", "Goodput (Mbit/s)", 1),
    ):
        outcome = cli(*command, *options)
        assert outcome.out.splitlines()[2].removeprefix("Policy").strip().startswith(heading)
        first, second = (
            [float(row[column]) for row in read_csv("out/runs.csv") if row["policy"] == policy]
            for policy in ("rssi", "least-loaded")
        )
        row, difference = read_csv("out/summary.csv")[1], (sum(second) - sum(first)) / 3
        assert difference != 0
        assert (row["rank"], float(row["difference"])) == (column, pytest.approx(difference))
        low, high = stats.ttest_rel(second, first).confidence_interval()
        if factor == 1:
            assert [float(row["difference_low"]), float(row["difference_high"])] == pytest.approx([low, high])
        page = Path("out/report.html").read_text(encoding="utf-8")
        assert page.partition("<h3>")[2].startswith(overview.metric(column).title)
    assert "6 of 6 runs are done already" in outcome.err

    for wrong in ("p5_mpbs", "fingerprint", "tcp_timeouts"):
        refused = cli(*command, "--rank", wrong)
        assert (refused.code, f"'{wrong}'" in refused.err) == (2, True)
    assert cli("report", "out", "--rank", "jain", "--out", "fair.html").code == 0
    assert Path("fair.html").read_text(encoding="utf-8").partition("<h3>")[2].startswith("Fairness")
    assert json.loads(Path("out/campaign.json").read_text())["runs"] == 3


@pytest.mark.parametrize("column", ["video_missed_share", "my_share", "longest_stall_ms"])
def test_no_interval_reaches_where_its_figure_cannot(column):
    shares = [0, 0, 0, 0.9]
    runs = [row | {column: share} for row, share in zip(rows("a", [1] * 4), shares, strict=True)]
    (row,), _ = summarise(runs, ["setting"], column)
    low, high = stats.ttest_1samp(shares, 0).confidence_interval()
    assert low < 0
    assert [row[f"{column}_low"], row[f"{column}_high"]] == pytest.approx([0, high])
    assert overview.with_interval(row, column) == f"0.225 (0.000 to {high:.3f})"


def test_a_policy_that_follows_a_moving_scene_is_not_flagged_but_one_that_churns_in_a_still_one_is(
    home, cluster
):
    (home / "restless.py").write_text(
        "from sixtyhop.association import Assignment, Policy\n"
        "class Restless(Policy):\n"
        "    turn = 0\n"
        "    def decide(self, problem):\n"
        "        self.turn += 1\n"
        "        return Assignment(client_ap=[self.turn % 2], relay_ap=[])\n"
    )
    still = PAIR | {"duration_s": 1.5, "ap": MIXED["ap"], "traffic": {"kind": "cbr", "rate_mbps": 5}}
    walk = {"waypoints_m": [[2, 0], [7, 0]], "speed_m_per_s": 1}
    moving = still | {"client": [{"position_m": [2, 0, 1], "mobility": walk}]}
    for scenario, is_flagged in ((still, True), (moving, False)):
        campaign = sixtyhop.compare(scenario, "restless.py:Restless", 1, scheduler=cluster.address)
        assert not campaign.runs[0]["settled"]
        assert campaign.summary[0]["never_settled"] == ("never settled" in repr(campaign)) == is_flagged
        assert ("settling is not judged" in repr(campaign)) != is_flagged


@pytest.mark.parametrize(("client", "is_fixed"), [(PAIR["client"], True), (MIXED["client"][:1], False)])
def test_the_length_of_the_runs_is_said_and_so_is_a_layout_that_never_changed(
    home, cluster, client, is_fixed
):
    scenario = PAIR | {"client": client, "warmup_s": 0.1, "traffic": {"kind": "poisson", "rate_mbps": 9}}
    campaign = sixtyhop.compare(scenario, "rssi", 2, out="out", scheduler=cluster.address)
    for text in (repr(campaign), Path("out/report.html").read_text(encoding="utf-8")):
        assert "Each run lasts 0.4096 s, of which the first 0.1 s are a warm-up." in text
        assert ("The layout never changed" in text) == is_fixed
