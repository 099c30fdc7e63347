"""Whole commands that meet bad input, a kill, a full disk or a poor terminal."""

import os
import resource
import subprocess
import sys
import time

import pytest

from sixtyhop import load_result

PAIR = '[[ap]]\nposition_m = [1, 1, 2.5]\n[[client]]\nname = "Zoë"\nposition_m = [3, 1, 1]\n'
ROOM = '[channel]\nmodel = "raytrace"\n[channel.room]\nsize_m = [6, 4, 3]\n'


def command(out, *options):
    return [sys.executable, "-m", "sixtyhop", "run", "single-link", "--out", out, "--no-report", *options]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def earlier(cli, tmp_path):
    assert cli(*command(tmp_path / "out", "--duration", 0.01)[3:]).code == 0
    return tmp_path / "out"


@pytest.mark.parametrize("name", ["run", "links"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[phy]\nsector = 8\n" + PAIR, "phy.sector: unknown key. Did you mean 'sectors'?"),
        ("[phy]\nsectors = 'many'\n" + PAIR, "phy.sectors: expected a whole number, but found 'many'"),
        (ROOM + PAIR.replace("[3, 1, 1]", "[7, 1, 1]"), "'Zoë' at [7, 1, 1] is outside the room"),
        (PAIR * 2, "duplicate name: two nodes are called 'Zoë'"),
        (ROOM + "wall_material = 'brick'\n" + PAIR, "'brick'"),
        (PAIR + "mobility = { file = 'walk.csv' }", "walk.csv: there is no such file"),
        ("format = 2\n", "has format 2, which is newer"),
        ("association.policy = 'mine.py:Mine'\n" + PAIR, "--allow-code"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_file_is_named_and_nothing_is_written(cli, tmp_path, name, text, message):
    (tmp_path / "my room.toml").write_text(text, encoding="utf-8")
    outcome = cli(name, tmp_path / "my room.toml", "--out", tmp_path / "results" / "out")
    assert (outcome.code, outcome.out, os.listdir(tmp_path)) == (2, "", ["my room.toml"])  # noqa: PTH208
    assert outcome.err.startswith(f"error: {tmp_path}")
    assert message in outcome.err


def test_settings_that_could_not_be_saved_are_refused_before_the_run(cli, tmp_path):
    (tmp_path / "caf\udce9.csv").write_text("time_s,bytes\n0,100\n")
    options = [
        "--set",
        "traffic.kind=trace",
        "--set",
        f"traffic.file={tmp_path}/caf\udce9.csv",
        "--log",
        "path",
    ]
    outcome = cli("run", "single-link", "--out", tmp_path / "out", *options)
    assert (outcome.code, outcome.err[:36]) == (2, "error: the settings cannot be saved:")


def test_a_kill_leaves_the_earlier_results_and_the_next_run_tidies_up(cli, earlier):
    before = contents(earlier)
    process = subprocess.Popen(command(earlier, "--force", "--pcap", "--duration", "10000"))
    try:
        while process.poll() is None and not any(path.stat().st_size for path in earlier.rglob("*.pcapng")):
            time.sleep(0.05)
    finally:
        process.kill()
    assert process.wait() == -9
    assert contents(earlier) == before
    assert load_result(earlier).summary["simulated_s"] == 0.01
    assert cli(*command(earlier, "--force", "--duration", 0.02)[3:]).code == 0
    assert {path.name for path in earlier.iterdir()} == before.keys()


def test_a_full_disk_leaves_the_earlier_results(earlier):
    before = contents(earlier)
    done = subprocess.run(
        command(earlier, "--force", "--pcap"),
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "Nothing was changed" in done.stderr
    assert (contents(earlier), len(list(earlier.iterdir()))) == (before, len(before))


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    (tmp_path / "far.toml").write_text(PAIR.replace("[3,", "[9000,"), encoding="utf-8")
    arguments = ["run", tmp_path / "far.toml", "--out", tmp_path / "out", "--no-report", "--duration", "0.01"]
    done = subprocess.run(
        [sys.executable, "-m", "sixtyhop", *arguments],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert (done.returncode, rb"Zo\xeb" in done.stdout) == (0, True)
    assert load_result(tmp_path / "out").unserved == ["Zoë"]
