import json
import signal
import subprocess
import sys
import time

import pytest

from sixtyhop.scenarios.results.result import load_result

SCENARIO = """
duration_s = 0.3072
association.policy = "rssi"
ap = [{ name = "ap1", position_m = [0, 0, 2] }]
client = [
    { name = "near", position_m = [2, 0, 1], kind = "poisson", rate_mbps = 100 },
    { name = "far", position_m = [5000, 0, 1] },
]
"""
PLUG_IN = """
from sixtyhop.association import Assignment, Policy

class First(Policy):
    def decide(self, problem):
        return Assignment(client_ap=[0, -1], relay_ap=[])
"""
FILES = {"summary.json", "stations.csv", "intervals.csv", "events.csv", "links.csv", "scenario.toml"}


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "my office.toml").write_text(SCENARIO)
    return tmp_path / "my office.toml"


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_a_run_writes_its_folder_and_names_the_unserved(cli, scenario, tmp_path):
    outcome = cli("run", scenario, "--out", tmp_path / "out")
    assert outcome.code == 0
    assert "1 of 2" in outcome.out
    assert "Unserved at the end: far\n" in outcome.out
    assert FILES | {"report.html"} < names(tmp_path / "out")
    assert not {"air.pcapng", "video.csv"} & names(tmp_path / "out")
    near, far = load_result(tmp_path / "out").stations
    assert (near["ap"], far["ap"]) == ("ap1", None)


def test_the_resolved_scenario_reruns_to_the_same_fingerprint(cli, scenario, tmp_path):
    options = ["--seed", 7, "--run", 3, "--duration", 0.25, "--policy", "optimal", "--no-report", "--json"]
    options += ["--set", "client.near.rate_mbps=50", "--set", "client.far.position_m=[0, 3, 1]"]
    first = json.loads(cli("run", scenario, "--out", tmp_path / "a", *options).out)
    assert [first[key] for key in ("seed", "run", "policy", "served")] == [7, 3, "optimal", 2]
    assert first["simulated_s"] == pytest.approx(0.25)
    assert first == json.loads((tmp_path / "a" / "summary.json").read_text())
    assert "report.html" not in names(tmp_path / "a")

    def fingerprint(*options):
        arguments = [
            "run",
            tmp_path / "a" / "scenario.toml",
            "--out",
            tmp_path / "b",
            "--force",
            "--no-report",
        ]
        return json.loads(cli(*arguments, "--json", *options).out)["fingerprint"]

    assert fingerprint("--pcap") == first["fingerprint"]
    assert (tmp_path / "b" / "air.pcapng").read_bytes().startswith(b"\n\r\r\n")
    assert fingerprint("--run", 4) != first["fingerprint"]
    assert "air.pcapng" not in names(tmp_path / "b")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "mac.acess=cbap"], "Did you mean 'access'?"),
        (["--policy", "rsi"], "Did you mean 'rssi'?"),
        (["--duration", "nan"], "not a finite number"),
        (["--seed", "-1"], "out of range"),
        (["--seed", "1", "--set", "seed=2"], "seed is given twice"),
        (["--set", "client.near.kind=poison"], "Did you mean 'poisson'?"),
        (["--set", "client.far.kind=trace", "--set", "client.far.file=absent.csv"], "no such file"),
        (["--set", "association.params.epsilon=1"], "epsilon"),
    ],
)
def test_bad_input_is_named_and_leaves_no_folder(cli, scenario, tmp_path, options, message):
    outcome = cli("run", scenario, "--out", tmp_path / "results" / "out", *options)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert names(tmp_path) == {scenario.name}


def test_earlier_results_need_force(cli, scenario, tmp_path):
    arguments = ["run", scenario, "--out", tmp_path / "out", "--no-report"]
    cli(*arguments)
    refused = cli(*arguments, "--seed", 2)
    assert (refused.code, load_result(tmp_path / "out").summary["seed"]) == (2, 1)
    assert "--force" in refused.err
    assert cli(*arguments, "--seed", 2, "--force").code == 0
    assert load_result(tmp_path / "out").summary["seed"] == 2


def test_code_runs_only_when_the_command_line_says_so(cli, scenario, tmp_path):
    (tmp_path / "first.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\n{PLUG_IN}")
    scenario.write_text(SCENARIO.replace("rssi", "first.py:First"))
    arguments = ["run", scenario, "--out", tmp_path / "out", "--no-report", "--force"]
    refused = cli(*arguments)
    assert (refused.code, "--allow-code" in refused.err, "ran" in names(tmp_path)) == (2, True, False)
    assert cli(*arguments, "--policy", f"{tmp_path / 'first.py'}:First").code == 0
    assert cli(*arguments, "--allow-code").code == 0
    assert "ran" in names(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_leaves_nothing(scenario, tmp_path):
    command = [sys.executable, "-m", "sixtyhop", "run", scenario, "--out", tmp_path / "out", "--pcap"]
    process = subprocess.Popen(
        [*command, "--duration", "10000"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while process.poll() is None and not any(path.stat().st_size for path in tmp_path.rglob("*.pcapng")):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=120)[1].endswith("interrupted\n")
    finally:
        process.kill()
    assert (process.returncode, names(tmp_path)) == (130, {scenario.name})
