"""Nothing finished is lost, and nothing stale is kept."""

import errno
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import sixtyhop
from sixtyhop.scenarios.campaign import journal, results
from sixtyhop.scenarios.campaign.folder import claimed
from tests.scenarios.campaign.cases import fingerprints, read_csv, rssi_after, wait_until


@pytest.fixture
def compare(home, cluster):
    """Runs a campaign into `out`, and returns how many runs that took."""

    def run(policies="rssi,strongest.py:Strongest", runs=2, **options):
        done = []
        options |= {"level": "snapshot", "scheduler": cluster.address, "report": False}
        sixtyhop.compare("room.toml", policies, runs, out="out", progress=done.append, **options)
        return len(done)

    return run


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def test_a_campaign_grows_by_the_missing_runs_alone(compare):
    assert compare() == 4
    first = contents("out")
    assert compare() == 0
    assert contents("out")["runs.csv"] == first["runs.csv"]
    assert compare(runs=3) == 2
    assert compare("optimal,rssi,strongest.py:Strongest", 3) == 3
    assert compare("optimal,rssi,strongest.py:Strongest", 3, vary=["phy.sectors=16,8"]) == 9
    assert compare(force=True) == 4
    assert len(read_csv("out/runs.csv")) == 4


def test_changes_are_noticed_and_nothing_is_replaced_unasked(compare, home):
    (home / "errors.csv").write_text("mcs,snr_db,per,bytes\n1,0,1,1000\n1,3,0.001,1000\n")
    settings = {"phy.error_model": "errors.csv"}
    compare(settings=settings)
    before = contents("out")

    def refused(words, **options):
        with pytest.raises(sixtyhop.InputError, match=words):
            compare(**{"settings": settings} | options)
        assert contents("out") == before

    refused("a change in phy.tx_power_dbm", settings=settings | {"phy.tx_power_dbm": 3})
    refused("a change in seed", seed=2)
    refused("run 2 is not among its runs", runs=1)
    refused("no policy 'rssi'", policies="strongest.py:Strongest")
    with (home / "strongest.py").open("a") as file:
        file.write("# edited\n")
    refused("2 of the runs here .* a change in the file strongest.py")
    assert compare(settings=settings, update=True) == 2
    before = contents("out")
    with (home / "errors.csv").open("a") as file:
        file.write("1,4,0.0001,1000\n")
    refused("4 of the runs here .* a change in the file errors.csv")


def test_a_failed_run_is_tried_again(compare, home):
    (home / "needy.py").write_text(rssi_after(f"open({str(home / 'ready')!r}).close()"))
    with pytest.warns(sixtyhop.SixtyhopWarning, match="2 of 4 runs failed"):
        compare("rssi,needy.py:Plugged")
    (home / "ready").touch()
    assert compare("rssi,needy.py:Plugged") == 2
    assert not sixtyhop.load_campaign("out").failures


def test_damaged_and_torn_lines_are_run_again(compare):
    compare()
    expected = fingerprints(sixtyhop.load_campaign("out"))
    path = Path("out/journal.log")
    path.write_bytes(path.read_bytes().replace(b'"geomean_mbps":', b'"geomean_mbps":1', 1)[:-30])
    with pytest.warns(sixtyhop.SixtyhopWarning, match="damaged"):
        assert compare() == 2
    assert fingerprints(sixtyhop.load_campaign("out")) == expected


@pytest.mark.parametrize(("module", "name", "left"), [(journal, "os", 3), (results, "pq", 0)])
def test_a_full_disk_leaves_nothing_that_looks_complete(compare, monkeypatch, module, name, left):
    class Full:
        def __getattr__(self, name):
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(sixtyhop.InputError, match="No space left"):
        patch.setattr(module, name, Full())
        compare()
    assert sorted(contents("out")) == ["UNFINISHED.txt", "journal.log"]
    with pytest.raises(sixtyhop.InputError, match="unfinished"):
        sixtyhop.load_campaign("out")
    assert compare() == left
    assert "UNFINISHED.txt" not in contents("out")


def test_other_files_are_never_replaced(compare, home):
    (home / "out").mkdir()
    (home / "out/notes.txt").write_text("mine")
    with pytest.raises(sixtyhop.InputError, match="not empty"):
        compare()
    for name in ("runs.csv", "journal.log"):
        (home / "out" / name).write_text("mine")
        with pytest.raises(sixtyhop.InputError, match="did not write"):
            compare(force=True)
        assert contents("out") == {"notes.txt": b"mine", name: b"mine"}
        (home / "out" / name).unlink()
    compare(force=True)
    assert contents("out")["notes.txt"] == b"mine"


def test_one_folder_takes_one_campaign_at_a_time(compare):
    with claimed(Path("out"), False), pytest.raises(sixtyhop.InputError, match="is running in this folder"):
        compare()


def test_killing_a_worker_loses_nothing(home):
    (home / "mortal.py").write_text(
        rssi_after(
            "if not os.path.exists('died'): open('died', 'w').close(); os.kill(os.getpid(), signal.SIGKILL)"
        )
    )
    campaign = sixtyhop.compare("room.toml", "rssi,mortal.py:Plugged", 4, level="snapshot", workers=1)
    assert (home / "died").exists()
    assert None not in fingerprints(campaign)
    assert fingerprints(campaign)[:4] == fingerprints(campaign)[4:]


def test_a_run_that_always_kills_its_worker_takes_no_other_with_it(home):
    (home / "fatal.py").write_text(rssi_after("os._exit(1)"))
    with pytest.warns(sixtyhop.SixtyhopWarning, match="its worker died"):
        campaign = sixtyhop.compare(
            "room.toml", "rssi,fatal.py:Plugged,optimal", 1, level="snapshot", workers=1
        )
    assert [row["policy"] for row in campaign.failures] == ["fatal.py:Plugged"]


@pytest.mark.parametrize(("number", "code"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)])
def test_a_stopped_command_leaves_no_worker_and_resumes(home, cli, cluster, number, code):
    calls = home / "calls"
    (home / "slow.py").write_text(
        rssi_after(
            f"with open({str(calls)!r}, 'a') as file: file.write('x')",
            f"while os.path.getsize({str(calls)!r}) > 2 and os.path.exists({str(home / 'hold')!r}): time.sleep(0.1)",
        )
    )
    (home / "hold").touch()
    command = ["compare", "room.toml", "--policies", "slow.py:Plugged", "--runs", "5", "--level", "snapshot"]
    command += ["--out", "out", "--no-report"]
    process = subprocess.Popen(
        [sys.executable, "-m", "sixtyhop", *command, "--workers", "1"],
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(home)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        log = home / "out/journal.log"
        wait_until(
            lambda: (
                log.exists() and log.read_text().count('"fingerprint"') == 2 and calls.read_text() == "xxx"
            )
        )
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children()]
        ports = [
            each.laddr.ip for member in family for each in member.net_connections() if each.status == "LISTEN"
        ]
        process.send_signal(number)
        said = process.communicate(timeout=120)[1]
    finally:
        process.kill()
    assert ports == ["127.0.0.1"] * 2
    assert (process.returncode, said) == (code, "interrupted\n" * (code == 130))
    wait_until(lambda: not is_alive(family[1]))
    assert sorted(contents("out")) == ["UNFINISHED.txt", "journal.log"]
    (home / "hold").unlink()
    done = cli(*command, "--scheduler", cluster.address)
    assert (done.code, calls.read_text()) == (0, "x" * 6)
    assert [row["run"] for row in read_csv("out/runs.csv")] == list("12345")


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False
