"""ns-3's own stack over the module."""

import os
import re
import signal
import struct
import subprocess
import time
from pathlib import Path

import pytest

from sixtyhop import load_result
from tests.docs.pages import claimed
from tests.ns3.programs import BUILD, need_ns3, peer_goodput, run
from tests.transport.agreement import peer_rows


@pytest.fixture(autouse=True)
def built():
    need_ns3()


def test_the_modules_own_suite_passes(tmp_path):
    done = run("sixtyhop-test", "--suite=sixtyhop", "--verbose", cwd=tmp_path)
    assert (done.returncode, done.stdout.count("PASS")) == (0, 7), done.stdout + done.stderr


@pytest.mark.parametrize("number", range(7))
def test_tcp_carries_what_it_does_over_ns3_wigig(shared, number):
    ours, theirs = peer_goodput(peer_rows(shared / "peer")[number], 0.2048)
    assert ours == pytest.approx(theirs, rel=claimed("within {}% of what it does over ns-3 WiGig") / 100)


def test_two_runs_are_the_same_to_the_byte_and_a_capture_changes_nothing(tmp_path, tshark, cli):
    scenario = tmp_path / "my room.toml"
    scenario.write_text(cli("examples", "blockage").out)

    def outcome(name, *options):
        out = tmp_path / name
        done = run(
            "sixtyhop-tcp", f"--scenario={scenario}", "--duration=0.02", f"--out={out}", *options, check=True
        )
        files = {each.name: each.read_bytes() for each in out.iterdir() if each.suffix in (".csv", ".pcapng")}
        return done.stdout, load_result(out).summary["fingerprint"], files

    first, plain = outcome("first", "--pcap=1"), outcome("plain")
    assert first == outcome("second", "--pcap=1")
    assert plain == (*first[:2], {name: octets for name, octets in first[2].items() if name != "air.pcapng"})
    outcome("other", "--RngRun=2")
    assert load_result(tmp_path / "other").summary["run"] == 2
    capture = tmp_path / "first" / "air.pcapng"
    assert (
        subprocess.check_output([tshark, "-r", capture, "-Ytcp.flags.syn==1 && tcp.port==5201"]).count(b"\n")
        == 2
    )
    assert cli("check", capture).code == 0


def test_tcp_goes_on_through_a_handover_and_flowmonitor_counts_what_we_do(tmp_path):
    out = run("sixtyhop-handover", f"--out={tmp_path}", check=True).stdout
    result = load_result(tmp_path)
    assert (len(result.links.aps), len(result.summary["ns3_hosts"])) == (2, 10)
    assert "An ns-3 program sent the packets of c1, c2" in (tmp_path / "report.html").read_text()
    (moved,) = (each for each in result.events if (each["station"], each["event"]) == ("c1", "handover"))
    assert f"{moved['time_s']:.3f} s: c1 handover, ap2" in out
    goodputs = [(float(time_s), int(mbps)) for time_s, mbps in re.findall(r"([\d.]+) s: c1 got (\d+)", out)]
    assert goodputs[-1][0] > moved["time_s"] + 0.5
    assert min(mbps for _, mbps in goodputs) >= 48
    rows = [line.split() for line in out.splitlines() if re.match(r"(c\d+|server) ", line)]
    assert len(rows) == 20
    flows = {(row["station"], row["flow"]): row for row in result.flows}
    for source, destination, *counts in rows:
        row = flows[destination, "downlink"] if source == "server" else flows[source, "uplink"]
        assert list(map(int, counts)) == 2 * [row["offered"], row["delivered"], row["delivered_bytes"]]


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--station=c11", "there is no station 'c11'. Did you mean 'c1'?"),
        ("--scenario=nowhere.toml", "there is no file or bundled scenario"),
        ("--set=mac.acess=sp", "Did you mean 'access'?"),
        ("--pcap=1", "a capture needs a result folder"),
        ("--tcp=ns3::Node", "no congestion control"),
        ("--duration=0", "out of range"),
        ("--ns3::SixtyhopChannel::Program=/nowhere", "'/nowhere' cannot be started"),
    ],
)
def test_bad_input_ends_with_a_message(option, message):
    done = run("sixtyhop-tcp", option)
    assert (done.returncode, done.stdout, "Traceback" in done.stderr) == (2, "", False)
    assert message in done.stderr


def test_another_version_of_the_protocol_is_refused(tmp_path):
    (tmp_path / "greeting").write_bytes(struct.pack("=8sq", b"sixtyhop", 99))
    (program := tmp_path / "newer").write_text(
        f'#!/bin/bash\nfd=${{2#--fd=}}; cat "{tmp_path}/greeting" >&$fd; cat <&$fd\n'
    )
    program.chmod(0o755)
    done = run("sixtyhop-tcp", env=os.environ | {"SIXTYHOP_PROGRAM": str(program)}, errors="replace")
    assert (done.returncode, "speaks version 99" in done.stderr) == (2, True)


@pytest.mark.parametrize("victim", ["ns-3", "sixtyhop"])
def test_if_either_side_dies_the_other_ends_with_a_message(tmp_path, victim):
    command = [BUILD / "sixtyhop-tcp", "--duration=100", f"--out={tmp_path / 'out'}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as program:
        deadline = time.monotonic() + 60
        while not list(tmp_path.iterdir()) and time.monotonic() < deadline:
            time.sleep(0.05)
        (child,) = Path(f"/proc/{program.pid}/task/{program.pid}/children").read_text().split()
        os.kill(program.pid if victim == "ns-3" else int(child), signal.SIGKILL)
        _, said = program.communicate(timeout=60)
    if victim == "ns-3":
        assert said.startswith("error: the ns-3 program has ended in mid-run")
        assert list(tmp_path.iterdir()) == []
    else:
        assert (program.returncode, "sixtyhop was killed by signal 9" in said) == (2, True)
