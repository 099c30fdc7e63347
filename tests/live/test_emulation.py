"""Real programs over the air. These check what happens; benchmarks/emulation.py measures how fast."""

import hashlib
import itertools
import json
import os
import random
import re
import socket
import subprocess
import time

import pytest

import sixtyhop
from sixtyhop import SixtyhopWarning
from sixtyhop.association.registry import make_policy
from sixtyhop.scenarios.traffic.sources import ConstantRate
from tests.conftest import need
from tests.live.hosts import answers_s, emulate, flow, log, need_hosts, python, round_trips_ms

pytestmark = pytest.mark.filterwarnings("error::sixtyhop.SixtyhopWarning")

RECEIVE = """
import hashlib, socket
connection, _ = socket.create_server(("", 9000)).accept()
print(hashlib.file_digest(connection.makefile("rb"), "sha256").hexdigest())
"""
#: Reno grows until a queue overflows. The machine's default may pace itself, and never fill one.
SEND = """
import random, socket, sys, time
while (own := socket.socket()).connect_ex((sys.argv[1], 9000)):
    time.sleep(0.05)
own.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"reno")
own.sendall(random.Random(1).randbytes(int(sys.argv[2])))
"""
#: An emulation does not wait for its server, so a sender waits for the receiver's end.
AWAIT_RECEIVER = """
own.shutdown(socket.SHUT_WR)
own.recv(1)
"""
#: Its sleeps make the download last 6 s or more. curl's own limit lets megabytes through at once.
SERVE_SLOWLY = r"""
import random, socket, time
connection, _ = socket.create_server(("", 8000)).accept()
connection.recv(4096)
connection.sendall(b"HTTP/1.0 200 OK\r\n\r\n")
file = random.Random(1).randbytes(12_000_000)
for start in range(0, len(file), 20_000):
    connection.sendall(file[start : start + 20_000])
    time.sleep(0.01)
"""
LISTEN = """
import socket
own = socket.socket(type=socket.SOCK_DGRAM)
own.bind(("", 9000))
while True:
    print(len(datagram := own.recv(65000)), datagram[:1].decode())
"""


@pytest.fixture(autouse=True)
def hosts():
    need_hosts()


def digest(octets):
    return hashlib.sha256(random.Random(1).randbytes(octets)).hexdigest()


def test_a_ping_takes_the_servers_delay_and_is_counted(tmp_path):
    """One by one, as a longer ping gives up on its last answer after two round trips."""
    pings = "sh -c 'for _ in 1 2 3 4 5; do sleep 0.03; ping -c 1 {server}; done'"
    result = emulate(tmp_path, {"c1": pings}, settings={"traffic.server_delay_ms": 10})
    times_ms = round_trips_ms(log(tmp_path, "c1"))
    assert (len(times_ms), min(times_ms) >= 20) == (5, True)
    for name in ("uplink", "downlink"):
        row = flow(result, "c1", name)
        assert (row["offered"], row["delivered"], row["delivered_bytes"]) == (5, 5, 5 * 84)
    summary = result.summary
    assert summary["emulation"]["ended_by"] == "commands"
    assert 0.2 < summary["simulated_s"] == summary["commands"][0]["ended_s"] == 4 * summary["warmup_s"]
    assert 0 < summary["lag_ms"]["median"] <= summary["lag_ms"]["p99"] <= summary["lag_ms"]["max"]
    assert sixtyhop.load_result(tmp_path).summary == summary


@pytest.mark.parametrize(("sender", "receiver"), [("c1", "server"), ("server", "c1"), ("c1", "c5")])
def test_tcp_arrives_whole_through_a_queue_that_cuts_its_super_packets(tmp_path, sender, receiver):
    small_queue = {f"client.c1.{key}": value for key, value in (("transport", "tcp"), ("queue_packets", 30))}
    commands = {
        receiver: python(RECEIVE),
        sender: python(SEND + AWAIT_RECEIVER, f"{{{receiver}}}", "3000000"),
    }
    server = commands.pop("server", ())
    result = emulate(tmp_path, commands, "blockage", server=server, settings=small_queue)
    assert log(tmp_path, receiver).strip() == digest(3_000_000)
    name = {"server": "uplink", "c1": "downlink", "c5": "to-c5"}[receiver]
    assert flow(result, "c1", name)["dropped_queue"] > 0
    assert flow(result, "c2", "uplink")["goodput_mbps"] > 100, "the others keep their simulated traffic"


@pytest.mark.parametrize("reverse", ["", "-R"])
def test_iperf3_gets_no_more_than_the_air_carries_and_agrees_with_the_results(tmp_path, reverse):
    client = f"iperf3 -c {{server}} -n 20M -C cubic -J {reverse}"
    result = emulate(tmp_path, {"c1": client}, server="iperf3 -s -1", settings={"phy.mcs": 1})
    received = json.loads(log(tmp_path, "c1"))["end"]["sum_received"]
    assert 0 < received["bits_per_second"] < 385e6
    carried = flow(result, "c1", "downlink" if reverse else "uplink")["delivered_bytes"]
    assert received["bytes"] * 1500 / 1448 <= carried < 1.5 * 20 * 2**20
    assert [each["status"] for each in result.summary["commands"]] == ["done", "done"]


def test_udp_takes_its_dscps_category_as_fragments_and_as_super_packets(tmp_path):
    send = """
import socket, sys
own, to = socket.socket(type=socket.SOCK_DGRAM), (sys.argv[1], 9000)
for dscp, datagram in ((8, b"k"), (34, b"v" * 4000), (46, b"e" * 100)):
    own.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, dscp << 2)
    own.sendto(datagram, to)
own.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, 0)
own.setsockopt(socket.IPPROTO_UDP, 103, 1000)  # UDP_SEGMENT, as QUIC stacks use it
own.sendto(b"s" * 2500, to)
"""
    result = emulate(tmp_path, {"c1": python(send, "{server}")}, server=python(LISTEN))
    received = sorted(re.findall(r"(?m)^\d+ \w$", log(tmp_path, "server")))
    assert received == ["1 k", "100 e", "1000 s", "1000 s", "4000 v", "500 s"]
    delivered = {row["flow"]: row["delivered"] for row in result.flows}
    assert delivered == {
        "uplink": 3,
        "downlink": 0,
        "background-uplink": 1,
        "video-uplink": 3,
        "voice-uplink": 1,
    }


def test_a_capture_holds_the_real_payloads_and_keeps_the_rules(tmp_path, tshark, cli):
    """The sender ends while its socket still holds data."""
    client, far = python(SEND, "{server}", "500000"), {"traffic.server_delay_ms": 20}
    emulate(tmp_path, {"c1": client}, server=python(RECEIVE), settings=far, pcap=True, mtu_bytes=2000)
    capture = tmp_path / "air.pcapng"
    checks = ["-oip.check_checksum:TRUE", "-otcp.check_checksum:TRUE", "-Tfields"]
    fields = [f"-e{each}" for each in ("ip.checksum.status", "tcp.checksum.status", "ip.len")]
    rows = subprocess.check_output([tshark, "-r", capture, "-Ytcp", *checks, *fields], text=True).splitlines()
    ip_sums, tcp_sums, lengths = (
        ",".join(each).split(",") for each in zip(*map(str.split, rows), strict=True)
    )
    assert ({*ip_sums, *tcp_sums}, max(map(int, lengths))) == ({"1"}, 2000)
    stream = subprocess.check_output([tshark, "-r", capture, "-qzfollow,tcp,raw,0"], text=True)
    payload = bytes.fromhex("".join(re.findall(r"(?m)^[0-9a-f]+$", stream)))
    assert hashlib.sha256(payload).hexdigest() == digest(500_000)
    assert cli("check", capture).code == 0


@pytest.mark.parametrize("is_legacy", [False, True])
def test_a_download_crosses_the_cut_and_ping_shows_the_fail_over(tmp_path, is_legacy):
    """`blockage` cuts c2 from ap1 at 4.6 s."""
    download = "sh -c 'curl -sS http://{server}:8000/file | sha256sum'"
    # With a deadline, ping goes on until it has so many answers, however late they are.
    commands, out = [("c2", download), ("c2", "ping -D -i 0.02 -c 300 -w 100 {server}")], tmp_path / "out"
    server, settings = python(SERVE_SLOWLY), {"client.c2.legacy": is_legacy, "warmup_s": 1}
    result = emulate(out, commands, "blockage", server=server, settings=settings, duration_s=100)
    assert digest(12_000_000) in log(out, "c2")
    (moved_s,) = (
        e["time_s"]
        for e in result.events
        if (e["station"], e["event"]) == ("c2", "handover") and e["time_s"] > 4.6
    )
    assert result.summary["commands"][1]["ended_s"] > moved_s
    lag_s, answers = result.summary["lag_ms"]["max"] / 1000, answers_s(out, "c2")
    silent_from, silent_until = max(itertools.pairwise(answers), key=lambda gap: gap[1] - gap[0])
    if is_legacy:
        # ping itself may be kept waiting for a core.
        assert (silent_from, silent_until) == pytest.approx((4.6, moved_s), abs=0.1 + lag_s)
        assert silent_until > moved_s > 4.9
    else:
        assert moved_s < 4.65
        assert silent_until - silent_from < 0.2 + 2 * lag_s
    felt = {(row["flow"], row["recovered"]) for row in result.disturbances if row["station"] == "c2"}
    assert felt == {("uplink", True), ("downlink", True)}


def test_hosts_reach_only_each_other_and_the_machine_stays_as_it_is(tmp_path, monkeypatch):
    monkeypatch.setenv("http_proxy", "http://127.0.0.1:1")
    seen = []
    with socket.create_server(("127.0.0.1", 0)) as own:
        look = f"""
import os, socket
print(sorted(name for _, name in socket.if_nameindex()), "http_proxy" in os.environ)
print(os.strerror(socket.socket().connect_ex(("127.0.0.1", {own.getsockname()[1]}))))
os.system("ip -4 route")
"""
        before = socket.if_nameindex()
        emulate(tmp_path, {"c1": python(look)}, on_start=lambda _: seen.append(socket.if_nameindex()))
    devices, refusal, *routes = log(tmp_path, "c1").splitlines()
    assert re.fullmatch(r"\['lo', ('\w+0', )*'wigig0'\] False", devices)
    assert (refusal, [route.split()[0] for route in routes]) == ("Connection refused", ["10.0.0.0/8"])
    assert seen == [before] == [socket.if_nameindex()]


def test_the_duration_stops_what_still_runs_and_says_so(tmp_path):
    deaf = python("import signal, time; signal.signal(signal.SIGINT, signal.SIG_IGN); time.sleep(60)")
    with pytest.warns(SixtyhopWarning, match="the duration was over before the commands of c1"):
        result = emulate(tmp_path, [("c1", "ping -i 0.1 {server}"), ("c1", deaf)], duration_s=0.6)
    assert [each["status"] for each in result.summary["commands"]] == ["stopped", "stopped"]
    assert result.summary["simulated_s"] == 0.6
    assert "packets transmitted" in log(tmp_path, "c1")


def test_a_slow_server_is_waited_for(tmp_path):
    server = python("import time; time.sleep(1)\n" + RECEIVE)
    once = "import socket, sys; own = socket.create_connection((sys.argv[1], 9000))" + AWAIT_RECEIVER
    emulate(tmp_path, {"c1": python(once, "{server}")}, server=server)
    assert log(tmp_path, "server").strip() == digest(0)


def test_a_broadcast_is_not_carried_and_is_counted(tmp_path):
    with pytest.warns(SixtyhopWarning, match="1 frames were not carried"):
        emulate(tmp_path, {"c1": "ping -b -c 1 -W 0.1 10.255.255.255"})


def test_frames_that_are_lost_off_the_air_are_counted(tmp_path):
    need(os.access("/dev/net/tun", os.W_OK), "this user may not open /dev/net/tun")
    flood = """
import os, socket, sys
os.system("ip link set wigig0 txqueuelen 1")
own = socket.socket(type=socket.SOCK_DGRAM)
for _ in range(5000):
    own.sendto(b"x", (sys.argv[1], 9000))
"""
    with pytest.warns(SixtyhopWarning, match="lost between a host and the emulator"):
        result = emulate(tmp_path, {"c1": python(flood, "{server}")}, server=python(LISTEN))
    assert result.summary["emulation"]["lost_frames"] + flow(result, "c1", "uplink")["offered"] == 5000


def test_a_warm_up_that_does_not_fit_gives_way(tmp_path):
    with pytest.warns(SixtyhopWarning, match="within its warm-up of 20 s"):
        result = emulate(tmp_path, {"c1": "true"}, settings={"warmup_s": 20})
    assert result.summary["warmup_s"] == result.summary["simulated_s"] / 4


class Stalling(ConstantRate):
    """Holds the process up for 0.3 s, once in each run."""

    has_stalled = False

    def arrived_by(self, time_chips):
        if time_chips > 0.2 * 1.76e9 and not self.has_stalled:
            self.has_stalled = True
            time.sleep(0.3)
        return super().arrived_by(time_chips)


class Fickle(ConstantRate):
    """Sends larger packets in each run."""

    sizes = itertools.count(1000, 400)

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.payload_bytes = next(self.sizes)


def beside(kind):
    other = {"name": "c2", "position_m": [0, 1, 1], "kind": f"{__file__}:{kind}", "rate_mbps": 50}
    return {"client": [{"name": "c1", "position_m": [1, 0, 1]}, other]}


def test_lag_is_reported_and_warned_of_and_never_hastens_a_packet(tmp_path):
    settings = beside("Stalling") | {"traffic.server_delay_ms": 10}
    with pytest.warns(SixtyhopWarning, match="did not keep up"):
        result = sixtyhop.emulate(
            "single-link",
            {"c1": "ping -c 40 -i 0.02 {server}"},
            out=tmp_path,
            settings=settings,
            duration_s=30,
        )
    times_ms = round_trips_ms(log(tmp_path, "c1"))
    assert min(times_ms) >= 20
    assert min(result.summary["lag_ms"]["p99"], max(times_ms)) > 200
    assert "did not keep up" in (tmp_path / "report.html").read_text()


def test_results_that_are_not_what_the_programs_met_say_so(tmp_path):
    with pytest.warns(SixtyhopWarning, match="did not repeat itself"):
        result = emulate(tmp_path, {"c1": "sleep 0.4"}, settings=beside("Fickle"))
    assert 0 < result.summary["emulation"]["diverged_s"] < 0.4


def test_a_policy_that_is_already_built_serves_both_runs(tmp_path):
    result = emulate(tmp_path, {"c1": "sleep 0.4"}, "blockage", policy=make_policy("random"))
    assert (result.summary["policy"], result.summary["emulation"]["diverged_s"]) == ("random", None)
