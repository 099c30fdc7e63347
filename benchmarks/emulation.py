"""Real programs beside simulated traffic, and how well the emulator keeps up: the figures of docs/emulation.md.

    python benchmarks/emulation.py [--only PART]...

It needs Linux hosts, ping and iperf3, and an idle machine. All traffic stays between its own namespaces.
"""

import argparse
import json
import sys
import tempfile
import warnings
from bisect import bisect_left
from itertools import accumulate, pairwise, product
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
from figures import print_header, print_row

import sixtyhop
from sixtyhop.core.time import to_s
from tests.live.hosts import emulate, log, python, round_trips_ms

RUNS = range(1, 6)
SECONDS = 5
TCP = {"traffic.transport": "tcp"}
OUTAGE_START_S, OUTAGE_RUN_S, WINDOW_S = 1.05, 3.0, 0.02
#: It prints when it read how much.
READER = """
import json, socket, time
connection, buffer, reads = socket.create_server(("", 9000)).accept()[0], bytearray(1 << 22), []
while octets := connection.recv_into(buffer):
    reads.append((time.time(), octets))
print(json.dumps(reads))
"""
#: It prints its host's count of timeouts.
WRITER = """
import socket, sys, time
own, block, end = socket.socket(), bytes(1 << 18), time.monotonic() + float(sys.argv[2])
own.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"cubic")
own.connect((sys.argv[1], 9000))
while time.monotonic() < end:
    own.sendall(block)
names, counts = (line.split() for line in open("/proc/net/netstat").readlines()[:2])
print(counts[names.index("TCPTimeouts")])
"""

#: The cases that have missed their targets.
missed = []


def live(commands, host="c1", **options):
    """The summary, and the logs of that host and of the server."""
    with tempfile.TemporaryDirectory() as out:
        return emulate(out, commands, **options).summary, log(out, host), log(out, "server")


def iperf3(options, **more):
    command = f"iperf3 -c {{server}} -t {SECONDS} -J {options}"
    summary, output, _ = live({"c1": command}, server="iperf3 -s -1", **more)
    return summary, json.loads(output[output.index("{") :])["end"]["sum_received"]


def spread(values, form=".0f"):
    return f"{median(values):{form}} ({min(values):{form}}-{max(values):{form}})"


def keeping_up(summaries):
    lags = (median(each["lag_ms"][key] for each in summaries) for key in ("median", "p99", "max"))
    return " / ".join(
        f"{lag:.2f}" for lag in lags
    ), f"{median(each['emulation']['busy_share'] for each in summaries):.0%}"


def show_tcp():
    print_header("Case", "iperf3", "Our TCP", "", "Lag, ms", "Busy")
    cases = {f"MCS {mcs}": {"phy.mcs": mcs} for mcs in (4, 8, 12)}
    cases |= {"MCS 12, downlink": {"traffic.direction": "downlink"}, "MCS 12, SPs": {"mac.access": "sp"}}
    for name, settings in cases.items():
        options = "-C cubic" + " -R" * ("traffic.direction" in settings)
        summaries, received = zip(*(iperf3(options, settings=settings, run=run) for run in RUNS), strict=True)
        theirs = [each["bits_per_second"] / 1e6 for each in received]
        simulated = sixtyhop.run("single-link", duration_s=SECONDS, settings=settings | TCP | {"warmup_s": 0})
        ours = simulated.summary["goodput_mbps"]["total"]
        if abs(median(theirs) / ours - 1) > 0.1 or (name == "MCS 12" and median(theirs) < 2500):
            missed.append(name)
        print_row(
            name, spread(theirs), f"{ours:.0f}", f"{median(theirs) / ours - 1:+.1%}", *keeping_up(summaries)
        )


def show_udp():
    print_header("UDP, Mbit/s", "Datagram", "Received", "Lag, ms", "Busy")
    for rate_mbps, octets in ((200, 1472), (400, 1472), (800, 1472), (1500, 7884)):
        options = f"-u -w 2M -b {rate_mbps}M -l {octets}"
        summaries, received = zip(*(iperf3(options, mtu_bytes=octets + 28) for _ in RUNS), strict=True)
        print_row(
            rate_mbps,
            octets,
            spread([each["bits_per_second"] / 1e6 for each in received]),
            *keeping_up(summaries),
        )


def show_ping():
    print_header("Scenario", "Stations", "Ping, ms: median", "99%", "Lag, ms", "Busy")
    for name, host in {
        "single-link": "c1",
        "dense": "c1",
        "blockage": "c1",
        "office": "desk1",
        "hall": "c1",
    }.items():
        command = {host: f"ping -w {SECONDS} -i 0.02 {{server}}"}
        summaries, logs, _ = zip(
            *(live(command, host, scenario=name, duration_s=SECONDS + 1) for _ in RUNS), strict=True
        )
        times_ms = list(map(round_trips_ms, logs))
        if name == "single-link" and median(map(median, times_ms)) >= 0.5:
            missed.append("idle ping")
        pings = (
            spread(list(map(median, times_ms)), ".2f"),
            f"{np.percentile(np.concatenate(times_ms), 99):.1f}",
        )
        print_row(name, summaries[0]["stations"], *pings, *keeping_up(summaries))


def recovery_ms(reads, outage_s):
    """The reader's longest silence; and from the outage's end until it reads 90% of its former rate for 20 ms."""
    times, totals = [time for time, _ in reads], [0, *accumulate(octets for _, octets in reads)]

    def rate(start_s, span_s):
        return (totals[bisect_left(times, start_s + span_s)] - totals[bisect_left(times, start_s)]) / span_s

    end_s, former = OUTAGE_START_S + outage_s, rate(OUTAGE_START_S - 0.5, 0.5)
    silence_s, resumed_s = max((later - earlier, later) for earlier, later in pairwise(times))
    full_s = next(time for time in times if time >= resumed_s and rate(time + 1e-6, WINDOW_S) >= 0.9 * former)
    return 1000 * silence_s, 1000 * (full_s - end_s)


def linux_outage(settings, run):
    writer = {"c1": python(WRITER, "{server}", str(OUTAGE_RUN_S))}
    summary, timeouts, reads = live(writer, server=python(READER), settings=settings, run=run)
    started_s = summary["emulation"]["started_unix_s"]
    return [(time - started_s, octets) for time, octets in json.loads(reads)], int(timeouts)


def simulated_outage(settings, run):
    simulation, reads = (
        sixtyhop.Simulation("single-link", duration_s=OUTAGE_RUN_S, settings=settings, run=run),
        [],
    )
    simulation.connect(
        "/nodes/c1/flows/*/tcp/read", lambda _, time, octets: reads.append((to_s(time), octets))
    )
    simulation.run()
    return reads, simulation.result().summary["tcp"]["timeouts"]


def show_outages():
    print_header("Outage", "MAC", "TCP", "Silence, ms", "Full rate after, ms", "Timeouts")
    macs = {
        "CBAP": {},
        "SPs": {"mac.access": "sp"},
        "SPs, lifetime 20 ms": {"mac.access": "sp", "traffic.lifetime_ms": 20},
    }
    for outage_s, (mac, own) in product((0.05, 0.5), macs.items()):
        cut = {
            "between": ["c1", "ap1"],
            "start_s": OUTAGE_START_S,
            "end_s": OUTAGE_START_S + outage_s,
            "loss_db": 80,
        }
        for name, outage in (("Ours", simulated_outage), ("Linux", linux_outage)):
            runs = [outage(TCP | own | {"phy.mcs": 4, "outage": [cut]}, run) for run in RUNS]
            columns = zip(
                *((*recovery_ms(reads, outage_s), timeouts) for reads, timeouts in runs), strict=True
            )
            print_row(f"{1000 * outage_s:.0f} ms", mac, name, *map(spread, columns))


PARTS = {"tcp": show_tcp, "udp": show_udp, "ping": show_ping, "outages": show_outages}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--only", action="append", choices=PARTS)
    warnings.simplefilter("ignore", sixtyhop.SixtyhopWarning)
    for part in parser.parse_args().only or PARTS:
        PARTS[part]()
    sys.exit(f"Missed: {', '.join(missed)}" if missed else 0)
