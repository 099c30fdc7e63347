"""What a campaign computes, wherever it runs."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sixtyhop
from sixtyhop.association import Assignment, Policy
from sixtyhop.phy.channels.raytrace import model
from sixtyhop.phy.channels.raytrace.availability import tracer_problem
from sixtyhop.scenarios.campaign import job
from sixtyhop.scenarios.campaign.conduct import conduct
from sixtyhop.scenarios.campaign.plan import make_plan
from tests.conftest import need
from tests.scenarios.campaign.cases import ASK_FIRST, fingerprints, read_csv, rssi_after


def test_fingerprints_are_those_of_single_runs_on_any_cluster(home, cluster):
    policies = ["market", "strongest.py:Strongest", ASK_FIRST]
    alone = [sixtyhop.run("room.toml", policy, run=run) for policy in policies for run in (1, 2)]
    expected = [result.summary["fingerprint"] for result in alone]
    assert len(set(expected)) == 6
    for place in ({"workers": 1}, {"workers": 2}, {"scheduler": cluster.address}):
        campaign = sixtyhop.compare("room.toml", policies, 2, **place)
        assert fingerprints(campaign) == expected
    assert [row["messages"] for row in campaign.runs] == [result.summary["messages"] for result in alone]
    goodputs = [row["goodput_mbps"] for result in alone for row in result.stations]
    assert [row["goodput_mbps"] for row in campaign.stations] == goodputs


def test_a_snapshot_is_what_links_and_solve_give(home, cluster, cli):
    policies = ["auction", "optimal", "strongest.py:Strongest", ASK_FIRST]
    options = ["--level", "snapshot", "--scheduler", cluster.address, "--no-report", "--json"]
    done = cli(
        "compare", "room.toml", "--policies", ",".join(policies), "--runs", 2, "--out", "out", *options
    )
    assert (done.code, [row["policy"] for row in json.loads(done.out)]) == (0, policies)
    rows = {row["policy"]: row for row in read_csv("out/runs.csv") if row["run"] == "2"}
    cli("links", "room.toml", "--set", "run=2", "--out", "links.csv")
    solved = {
        name: json.loads(cli("solve", "links.csv", "--policy", name, "--json").out) for name in policies[:3]
    }
    for name, solution in solved.items():
        assert float(rows[name]["geomean_mbps"]) == pytest.approx(solution["geomean_mbps"])
    for count in ("rounds", "messages"):
        assert float(rows["auction"][count]) == solved["auction"]["signalling"][count]
        assert rows["optimal"][count] == ""
        assert float(rows[ASK_FIRST][count]) > 0


def test_every_policy_and_setting_sees_the_same_drops(home, cluster):
    vary = {"association.params.epsilon": [0.01, 0.5], "mac.access": ["sp", "cbap"]}
    policies = ["rssi", "none", "auction"]
    campaign = sixtyhop.compare(
        "room.toml", policies, 3, vary=vary, level="snapshot", scheduler=cluster.address
    )
    assert len(campaign.runs) == 36
    nearest = {}
    for row in campaign.runs:
        if row["policy"] != "auction":
            nearest.setdefault(row["run"], set()).add(row["geomean_mbps"])
    assert [len(values) for values in nearest.values()] == [1, 1, 1]
    assert len(set.union(*nearest.values())) > 1
    assert {each["policy"] for each in campaign.description["params"]} == {"auction"}


def test_workers_need_none_of_the_files(home, cluster):
    folder = home / "mine"
    folder.mkdir()
    (folder / "links.csv").write_text("station,peer,snr_db\nc1,ap1,20\nc1,ap2,9\nc2,ap1,15\n")
    (folder / "arrivals.csv").write_text("time_s,bytes\n0.1,50000\n0.2,50000\n")
    (folder / "choice.txt").write_text("1")
    (folder / "choosing.py").write_text("def read(path):\n    return int(open(path).read())\n")
    (folder / "fixed.py").write_text(
        "import os, sys\nsys.path.insert(0, os.path.dirname(__file__))\nimport choosing\n"
        "from sixtyhop.association import Assignment, Policy\n"
        "class Fixed(Policy):\n"
        "    def __init__(self, choice):\n        self.ap = choosing.read(choice)\n"
        "    def decide(self, problem):\n        return Assignment([self.ap, 0])\n"
    )
    (folder / "table.toml").write_text(
        'duration_s = 0.35\nchannel = { model = "table", file = "links.csv" }\n'
        'traffic = { kind = "trace", file = "arrivals.csv" }\n'
    )
    arguments = {"settings": {"association.params.choice": "mine/choice.txt"}}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", list(sys.path))
        alone = sixtyhop.run("mine/table.toml", "mine/fixed.py:Fixed", **arguments)
        plan = make_plan("mine/table.toml", ["mine/fixed.py:Fixed"], 1, **arguments)
    del sys.modules["choosing"]
    shutil.rmtree(folder)
    campaign = conduct(plan, scheduler=cluster.address)
    assert fingerprints(campaign) == [alone.summary["fingerprint"]]
    assert [row["ap"] for row in campaign.stations] == ["ap2", "ap1"]


def test_each_geometry_is_traced_once_and_never_by_a_worker(home, cluster, monkeypatch):
    need(tracer_problem() is None, "Sionna RT cannot run here")
    monkeypatch.setenv("SIXTYHOP_CACHE", str(home / "cache"))
    asked, ask_engine = [], model.ask_engine
    monkeypatch.setattr(model, "ask_engine", lambda *request: asked.append(1) or ask_engine(*request))
    scenario = {
        "channel": {"model": "raytrace", "max_depth": 1, "room": {"size_m": [6, 5, 3]}},
        "ap": [{"position_m": [1, 1, 2]}],
        "client": [{"position_m": [4, 3, 1]}],
    }
    vary = {"phy.tx_power_dbm": [0, 10]}
    campaign = sixtyhop.compare(
        scenario, "rssi,market", 2, vary=vary, level="snapshot", scheduler=cluster.address
    )
    assert len(asked) == 1
    assert 0 < campaign.summary[0]["geomean_mbps"] <= campaign.summary[2]["geomean_mbps"]
    assert list((cluster.folder / "cache").rglob("*.npz"))
    assert "traced with" not in (cluster.folder / "log").read_text()


def test_a_failed_run_is_recorded_and_the_rest_go_on(home, cluster, cli):
    (home / "shaky.py").write_text(rssi_after("if problem.rng.random() < 0.5: raise KeyError('=oops')"))
    command = ["compare", "room.toml", "--policies", "rssi,shaky.py:Plugged", "--runs", 6, "--out", "out"]
    done = cli(*command, "--level", "snapshot", "--scheduler", cluster.address)
    campaign = sixtyhop.load_campaign("out")
    count = len(campaign.failures)
    assert 0 < count < 6
    assert done.code == 2
    assert f"{count} of 12 runs failed" in done.err
    assert f"failed in {count} of 6" in done.out
    assert all("'Plugged' at 0 s raised KeyError" in row["error"] for row in campaign.failures)
    assert all("shaky.py" in row["traceback"] and row["geomean_mbps"] is None for row in campaign.failures)
    assert {(row["pairs"], row["difference"]) for row in campaign.differences} == {(6 - count, 0)}


def test_a_policy_that_never_settles_is_flagged(home, cluster):
    class Restless(Policy):
        def decide(self, problem):
            return Assignment.of_stations(problem.clients, 1 - np.maximum(problem.current.station_ap, 0))

    campaign = sixtyhop.compare("room.toml", ["rssi", Restless], 1, duration_s=0.5, scheduler=cluster.address)
    assert [row["never_settled"] for row in campaign.summary] == [False, True]
    assert campaign.runs[0]["rounds"] == 0 < campaign.runs[1]["rounds"]
    assert "Restless never settled" in campaign._repr_html_()
    capped = {"association.params.max_price_rounds": 1}
    snapshot = sixtyhop.compare(
        "room.toml", "auction", 1, settings=capped, level="snapshot", scheduler=cluster.address
    )
    assert "never settled in 1 of 1" in repr(snapshot)


def test_no_run_sees_what_another_left_in_a_plug_in_or_an_object(home, cluster):
    (home / "once.py").write_text(rssi_after("assert not SEEN", "SEEN.append(1)") + "SEEN = []\n")

    class Once(Policy):
        seen = False

        def decide(self, problem):
            assert not Once.seen
            Once.seen = True
            return Assignment([0, 0, 0], [0])

    policies = ["once.py:Plugged", Once()]
    assert not sixtyhop.compare(
        "room.toml", policies, 4, level="snapshot", scheduler=cluster.address
    ).failures


def test_a_worker_with_other_code_stops_the_campaign(home, cluster, monkeypatch):
    monkeypatch.syspath_prepend(home)
    with pytest.raises(sixtyhop.SixtyhopError, match="lacks the module 'strongest'"):
        sixtyhop.compare("room.toml", "strongest:Strongest", 1, scheduler=cluster.address)
    del sys.modules["strongest"]
    monkeypatch.setattr(job, "versions", lambda: {"python": "3.0"})
    with pytest.raises(sixtyhop.SixtyhopError, match="differs from this machine in python"):
        sixtyhop.compare("room.toml", "rssi", 1, scheduler=cluster.address)


def test_a_script_needs_no_main_guard_and_its_classes_resume(home):
    script = (home / "strongest.py").read_text() + (
        "import sixtyhop\n"
        "print(sixtyhop.compare('room.toml', [Strongest], 1, level='snapshot', out='out', report=False))\n"
    )

    def run(text):
        Path("script.py").write_text(text)
        return subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)

    assert run(script).stdout.count("Geomean") == 1
    assert "1 of 1 runs are done already" in run(script).stderr
    assert "a change in the policy's code or state" in run(script.replace("argmax", "argmin")).stderr


@pytest.mark.parametrize("file", ["set", "set/QdFiles/qdOutput.json"])
def test_a_qd_set_is_sent_whole(home, cluster, cli, file):
    assert cli("export-qd", "room.toml", "--out", "set").code == 0
    scenario = {
        "duration_s": 0.2,
        "channel": {"model": "qd", "file": file},
        "ap": [{"qd_index": 0}],
        "client": [{"qd_index": 3}],
    }
    alone = sixtyhop.run(scenario, "rssi")
    plan = make_plan(scenario, "rssi", 1)
    assert any("NodePosition3" in name for given in plan.cases[0].files.values() for name in given.files)
    shutil.rmtree("set")
    assert fingerprints(conduct(plan, scheduler=cluster.address)) == [alone.summary["fingerprint"]]
