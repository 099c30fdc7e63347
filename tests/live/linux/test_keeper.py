"""Who may make hosts, and that nothing is left of them."""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from sixtyhop import SixtyhopError
from tests.conftest import need
from tests.live.hosts import SIXTYHOP, emulate, log, need_hosts, python, summary

#: It leaves its session and ignores what it can. Once the server has answered, it names its network namespace.
DAEMON = """
import os, signal, socket, sys, time
if os.fork():
    time.sleep(float(sys.argv[2]))
    sys.exit()
os.setsid()
for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, signal.SIG_IGN)
socket.socket().connect_ex((sys.argv[3], 9))
os.symlink(os.readlink("/proc/self/ns/net"), sys.argv[1])
time.sleep(100)
"""
#: Within namespaces of the test's own: a user without capabilities, after a first step as root.
AS_A_USER = 'eval "$1"; shift; exec unshare --map-user=1000 --map-group=1000 "$@"'


@pytest.fixture(autouse=True)
def hosts():
    need_hosts()


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def holders(namespace):
    """The processes that are in that namespace, or hold it open."""
    found = set()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            for link in (process / "ns/net", *(process / "fd").iterdir()):
                with suppress(OSError):
                    found |= {int(process.name)} if str(link.readlink()) == namespace else set()
    return found


@contextmanager
def under_way(tmp_path, lasts_s=100):
    """Yields the emulator's process, and c1's namespace."""
    marker = tmp_path / "namespace"
    command = ["emulate", "single-link", "--duration=100", "--no-report", "--out", tmp_path / "out"]
    with subprocess.Popen(
        [*SIXTYHOP, *command, "--exec", f"c1={python(DAEMON, str(marker), str(lasts_s), '{server}')}"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as emulator:
        try:
            wait_for(marker.is_symlink)
            yield emulator, str(marker.readlink())
        finally:
            emulator.kill()


@pytest.mark.parametrize("number", [None, signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=str)
def test_no_process_or_namespace_is_left(tmp_path, number):
    with under_way(tmp_path, 100 if number else 1) as (emulator, namespace):
        if number:
            assert len(holders(namespace)) >= 3
            os.killpg(emulator.pid, number)
        out, err = emulator.communicate(timeout=60)
    wait_for(lambda: not holders(namespace))
    assert "Traceback" not in err
    assert emulator.returncode == {None: 0, signal.SIGINT: 130}.get(number, -(number or 0))
    assert (tmp_path / "out").exists() == (number in (None, signal.SIGINT)) == ("Results are in" in out)
    if number == signal.SIGINT:
        assert summary(tmp_path / "out")["emulation"]["ended_by"] == "interrupt"


def test_the_keepers_death_ends_the_run_with_a_message(tmp_path):
    with under_way(tmp_path) as (emulator, namespace):
        for process in holders(namespace) - {emulator.pid}:
            if b"linux.keeper" in Path(f"/proc/{process}/cmdline").read_bytes():
                os.kill(process, signal.SIGKILL)
                break
        _, err = emulator.communicate(timeout=60)
    assert (emulator.returncode, "keeps the hosts has ended" in err, holders(namespace)) == (2, True, set())


def test_so_does_its_death_before_the_commands_start(tmp_path):
    def kill_the_keeper(_):
        children = Path("/proc/thread-self/children").read_text().split()
        (outer,) = (
            each for each in children if b"linux.keeper" in Path(f"/proc/{each}/cmdline").read_bytes()
        )
        os.killpg(int(outer), signal.SIGKILL)
        time.sleep(0.2)

    with pytest.raises(SixtyhopError, match="keeps the hosts has ended"):
        emulate(tmp_path / "out", {"c1": "true"}, on_start=kill_the_keeper)
    assert list(tmp_path.iterdir()) == []


def test_a_shell_joins_a_host_and_ends_with_the_emulation(tmp_path):
    def shell(*arguments, **options):
        command = [*SIXTYHOP, "shell", tmp_path / "out", *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)

    with under_way(tmp_path) as (emulator, namespace):
        assert "1 received" in shell("server", "--", "ping", "-c", "1", "{c1}").stdout
        typed = shell("c1", input="readlink /proc/self/ns/net; pwd; exit 7", cwd=tmp_path)
        assert (typed.returncode, typed.stdout.split()) == (7, [namespace, str(tmp_path)])
        assert "Did you mean 'server'" in shell("sever").stderr
        again = subprocess.run(
            [*SIXTYHOP, "emulate", "single-link", "--host=c1", "--out", tmp_path / "out"], capture_output=True
        )
        assert (again.returncode, b"another emulation" in again.stderr) == (2, True)
        with subprocess.Popen(
            [*SIXTYHOP, "shell", tmp_path / "out", "c1", "--", "sh", "-c", "echo; sleep 100"],
            stdout=subprocess.PIPE,
        ) as left:
            left.stdout.readline()
            emulator.kill()
            assert left.wait(60) == 128 + signal.SIGKILL
    late = shell("c1")
    assert (late.returncode, "no emulation is under way" in late.stderr) == (2, True)


def as_a_user(first_step, *arguments):
    wrapper = ["unshare", "--map-root-user", "--mount", "sh", "-c", AS_A_USER, "sh"]
    need(subprocess.run([*wrapper, "true", "true"]).returncode == 0, "user namespaces are not allowed")
    return subprocess.run(
        [*wrapper, first_step, *SIXTYHOP, *arguments], capture_output=True, text=True, timeout=120
    )


@pytest.mark.parametrize("device", ["tap", "veth"])
def test_an_ordinary_user_needs_no_root_and_no_tun(tmp_path, device):
    need(device == "veth" or os.access("/dev/net/tun", os.W_OK), "this user may not open /dev/net/tun")
    commands = ["id -u", "ping -c 1 {server}", "iperf3 -c {server} -n 10M -C cubic"]
    done = as_a_user(
        "mount -t tmpfs none /dev/net" if device == "veth" else "true",
        *("emulate", "single-link", "--duration=30", "--no-report", "--json", "--out", tmp_path),
        *("--server=iperf3 -s -1", *(f"--exec=c1={each}" for each in commands)),
    )
    assert done.returncode == 0, done.stderr + log(tmp_path, "c1")
    assert json.loads(done.stdout)["emulation"]["device"] == device
    assert "1000" in log(tmp_path, "c1").splitlines()


def test_where_namespaces_are_forbidden_it_says_what_to_do(tmp_path):
    """The limit is that of the test's own user namespace."""
    done = as_a_user(
        "echo 1 > /proc/sys/user/max_user_namespaces",
        "emulate",
        "single-link",
        "--host=c1",
        "--out",
        tmp_path / "out",
    )
    assert (done.returncode, "may not make namespaces" in done.stderr, "sysctl" in done.stderr) == (
        2,
        True,
        True,
    )
    assert list(tmp_path.iterdir()) == []
