"""The user's own measures, and the runs that are kept."""

import json
import shutil
from pathlib import Path

import pytest
from scipy import stats

import sixtyhop
from tests.scenarios.campaign.cases import read_csv

MEASURES = """
import numpy as np

def slowest(result):
    rates = [row["goodput_mbps"] for row in result.stations]
    return {"slowest_mbps": np.min(rates), "=odd": len(rates), "seldom": None}

def meddler(result):
    print("debugging")
    result.stations[:] = []
    return {}

def fastest(result):
    return {"fastest_mbps": max(row["goodput_mbps"] for row in result.stations)}
"""
POLICIES = ("rssi", "least-loaded")


@pytest.fixture
def compare(cli, home, cluster):
    (home / "mine.py").write_text(MEASURES)

    def run(*options, runs=2, policies=POLICIES):
        command = ["compare", "room.toml", "--policies", ",".join(policies), "--runs", runs, "--out", "out"]
        return cli(*command, "--scheduler", cluster.address, *options)

    return run


def column(name, policy=None):
    return [row[name] for row in sixtyhop.load_campaign("out").runs if policy in (None, row["policy"])]


def kept_names():
    return sorted(folder.name.rpartition("-")[0] for folder in Path("out/runs").iterdir())


def test_a_measure_gets_its_columns_its_paired_interval_and_the_lead(compare):
    outcome = compare(
        "--measure", "mine.py:slowest", "--measure", "mine.py:fastest", "--rank", "slowest_mbps", runs=3
    )
    assert outcome.code == 0
    assert outcome.out.splitlines()[2].split()[:2] == ["Policy", "slowest_mbps"]
    campaign = sixtyhop.load_campaign("out")
    for row in campaign.runs:
        rates = [
            own["goodput_mbps"] for own in sixtyhop.run("room.toml", row["policy"], run=row["run"]).stations
        ]
        assert [row[name] for name in ("slowest_mbps", "fastest_mbps", "seldom")] == [
            min(rates),
            max(rates),
            None,
        ]
    (pair,) = (row for row in campaign.differences if row["metric"] == "slowest_mbps")
    first, second = (column("slowest_mbps", policy) for policy in POLICIES)
    interval = stats.ttest_rel(second, first).confidence_interval()
    assert [pair["difference_low"], pair["difference_high"]] == pytest.approx(list(interval))
    assert campaign.summary[1]["difference"] == pair["difference"]
    assert not any(name.startswith("=") for name in read_csv("out/runs.csv")[0])
    assert "<h3>fastest_mbps</h3>" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_campaign_with_a_measure_resumes_and_never_keeps_an_old_figure(compare, home):
    compare("--measure", "mine.py:fastest")
    before = column("fastest_mbps")
    assert "4 of 6 runs are done already" in compare("--measure", "mine.py:fastest", runs=3).err
    (home / "mine.py").write_text(MEASURES.replace("max(", "2 * max("))
    assert "6 more must be run again" in compare("--measure", "mine.py:fastest", runs=3).err
    assert column("fastest_mbps")[:2] == [2 * value for value in before[:2]]
    assert "6 of 6 runs are done already" in compare(runs=3).err
    assert "fastest_mbps" not in read_csv("out/runs.csv")[0]


def test_a_function_of_a_script_is_a_measure_too(home, cluster):
    def served(result):
        return {"all_served": result.summary["served"] == result.summary["stations"]}

    campaign = sixtyhop.compare("room.toml", "rssi", 1, measures=[served], scheduler=cluster.address)
    assert campaign.summary[0]["all_served"] == 1


def test_kept_runs_are_whole_and_a_new_measure_needs_no_new_run(cli, compare):
    compare("--keep")
    assert kept_names() == ["least-loaded-run1", "least-loaded-run2", "rssi-run1", "rssi-run2"]
    for row in sixtyhop.load_campaign("out").runs:
        kept = sixtyhop.load_result(Path("out", row["folder"]))
        alone = sixtyhop.run("room.toml", row["policy"], run=row["run"])
        assert kept.summary["fingerprint"] == row["fingerprint"] == alone.summary["fingerprint"]
        assert (kept.stations, kept.intervals, kept.details) == (
            alone.stations,
            alone.intervals,
            alone.details,
        )
        assert sixtyhop.run(kept.scenario).summary["fingerprint"] == row["fingerprint"]
    assert cli("report", Path("out", row["folder"])).code == 0

    assert "4 of 4 runs are done already" in compare("--keep", "--measure", "mine.py:slowest").err
    assert column("=odd") == [4] * 4
    shutil.rmtree(Path("out", row["folder"]))
    assert "3 of 4 runs are done already" in compare("--keep").err
    assert len(kept_names()) == 4


def test_a_measure_disturbs_neither_another_nor_the_output_and_a_damaged_run_is_done_again(compare):
    compare("--keep")
    Path("out", column("folder")[0], "summary.json").write_text("torn")
    outcome = compare("--keep", "--measure", "mine.py:meddler", "--measure", "mine.py:slowest", "--json")
    assert "3 of 4 runs are done already" in outcome.err
    assert [row["=odd"] for row in json.loads(outcome.out)] == [4, 4]
    assert len(sixtyhop.load_result(Path("out", column("folder")[0])).stations) == 4


def test_a_slip_in_the_name_of_a_measures_column_costs_no_run(compare):
    outcome = compare("--measure", "mine.py:fastest", "--rank", "fastest")
    assert (outcome.code, "They are stored" in outcome.err, "fastest_mbps" in outcome.err) == (2, True, True)
    assert len(column("fastest_mbps")) == 4


def test_a_run_that_is_replaced_loses_its_folder_and_the_users_files_stay(compare):
    compare("--keep")
    Path("out/runs/notes-on.txt").write_text("mine")
    assert compare("--keep", "--set", "phy.sectors=8", "--update", runs=1, policies=["rssi"]).code == 0
    assert kept_names() == ["notes", "rssi-run1"]
    assert sixtyhop.load_result(Path("out", *column("folder"))).scenario.phy.sectors == 8


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return 1 / 0", "ZeroDivisionError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("return 3.5", "Return a dict"),
        ("return {'x': 'fast'}", "gave 'fast' for 'x'"),
        ("return {'x': float('inf')}", "gave inf for 'x'"),
        ("return {'late_share': 7}", "a share from 0 to 1"),
        ("return {'jain': 1}", "named a column 'jain'"),
        ("return {'x_low': 1}", "named a column 'x_low'"),
        ("return {3: 1}", "named a column 3"),
    ],
)
def test_a_faulty_measure_is_named_and_costs_no_kept_run(compare, home, body, words):
    (home / "faulty.py").write_text(f"def measure(result):\n    {body}\n")
    options = {"runs": 1, "policies": ["rssi"]}
    outcome = compare("--measure", "faulty.py:measure", "--keep", **options)
    assert (outcome.code, "faulty.py:measure" in outcome.err, words in outcome.err) == (2, True, True)
    mended = compare("--measure", "mine.py:fastest", **options)
    assert (mended.code, "1 of 1 runs are done already" in mended.err) == (0, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--measure", "mine.py:slowst"], "slowest"),
        (["--measure", "absent.py:slowest"], "absent.py"),
        (["--measure", "mine.py"], "file.py:function"),
        (["--measure", "mine.py:slowest", "--level", "snapshot"], "snapshot"),
        (["--keep", "--level", "snapshot"], "snapshot"),
        (["--rank", "goodput"], "'goodput'"),
    ],
    ids=str,
)
def test_what_cannot_work_is_refused_before_any_run(compare, options, words):
    outcome = compare(*options)
    assert (outcome.code, words in outcome.err, Path("out").exists()) == (2, True, False)
