"""Speed and memory of whole runs, against their targets. docs/speed.md has the figures.

    python benchmarks/speed.py [--only NAME]...

Each case is one `sixtyhop run` command. Exits with 1 if a target is missed.
"""

import argparse
import heapq
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

PEER_SAMPLES = Path(__file__).resolve().parents[2] / "shared" / "peer" / "samples"
MB_PER_RSS_UNIT = 1e-6 if sys.platform == "darwin" else 1024e-6
HALL_MB, MOST_GROWTH, TEN_HALLS_MB = 400, 0.10, 2000


class Case(NamedTuple):
    """Targets are in loops per simulated second."""

    name: str
    arguments: list[str]
    must_reach: float
    aim: float
    peer: float | None = None


def settings(*assignments):
    return [part for assignment in assignments for part in ("--set", assignment)]


ON_PEER_SET = settings(
    "channel.model=qd",
    f"channel.file={PEER_SAMPLES / 'DenseScenario'}",
    f"phy.antenna={PEER_SAMPLES / 'codebook' / 'NUMERICAL_TALONAD7200_STA.txt.xz'}",
    f"ap.ap1.antenna={PEER_SAMPLES / 'codebook' / 'NUMERICAL_TALONAD7200_AP.txt.xz'}",
)
OVER_TCP = ["single-link", *settings("traffic.transport=tcp")]
ON_FOUR_CHANNELS = settings("phy.standard=ay", "phy.mcs=21", "ap.ap1.channel=25", "phy.tx_power_dbm=20")
TCP_DURATION = ["--duration", "10.24"]
CASES = [
    Case("single-link", ["single-link"], 0.11, 0.041, 8.2),
    Case("single-link, TCP", [*OVER_TCP, *TCP_DURATION], 0.1, 0.04),
    Case("single-link, 802.11ay", ["single-link", *ON_FOUR_CHANNELS], 0.05, 0.02, 100),
    Case("dense", ["dense"], 0.2, 0.06, 12),
    Case("dense, the peer's Q-D set", ["dense", *ON_PEER_SET], 0.2, 0.06, 12),
    Case("dense, 30 Mbit/s each", ["dense", *settings("traffic.rate_mbps=30")], 1.1, 0.4),
    Case("hall", ["hall"], 1.1, 0.3),
    Case("hall-10x", ["hall-10x"], 12, 4),
    Case("office", ["office"], 1.1, 0.4),
]


def loop_s():
    """The CPU time of the calibration loop."""
    start_s = time.process_time()
    heap = []
    for i in range(2_000_000):
        heapq.heappush(heap, ((i * 7919) % 1009, i))
        if len(heap) > 64:
            heapq.heappop(heap)
    return time.process_time() - start_s


def run(arguments):
    """The run's summary, and the CPU seconds and peak megabytes of the whole command."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as errors:
        command = [sys.executable, "-m", "sixtyhop", "run", *arguments, "--out", f"{folder}/out"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            sys.exit(errors.read())
        summary = json.loads(Path(folder, "out", "summary.json").read_text())
    return summary, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * MB_PER_RSS_UNIT


def verdict(is_met):
    return "met" if is_met else "MISSED"


def has_flat_memory(name, arguments, duration=()):
    summary, _, short_mb = run([*arguments, *duration])
    long_mb = run([*arguments, "--duration", str(10 * summary["simulated_s"])])[2]
    growth = long_mb / short_mb - 1
    print(
        f"{name} peaks at {short_mb:.0f} MB, and at {long_mb:.0f} MB when it runs ten times as long: "
        f"{growth:+.1%}, of at most {MOST_GROWTH:.0%}: {verdict(growth <= MOST_GROWTH)}."
    )
    return growth <= MOST_GROWTH


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=[*(case.name for case in CASES), "memory"])
    only = parser.parse_args().only
    cases = [case for case in CASES if not only or case.name in only]
    if any(case.name == "office" for case in cases):
        run(["office", "--duration", "0.01", "--no-report"])  # fills the cache of traced paths
    print("| Case | Loops per simulated s | Must reach | Aim | ns-3 WiGig | CPU s per simulated s | ", end="")
    print("Whole command, CPU s | Peak MB | |\n" + "|---" * 9 + "|")
    loops_s, all_met = [loop_s()], True
    for case in cases:
        if case.arguments[1:] == ON_PEER_SET and not PEER_SAMPLES.is_dir():
            print(f"| {case.name} | left out, as the peer's data is not at {PEER_SAMPLES} |")
            continue
        summary, command_s, peak_mb = run(case.arguments)
        # A machine's speed drifts, so each case is set against the loops just before and after it.
        loops_s.append(loop_s())
        cpu_s = summary["cpu_s"]["run"] / summary["simulated_s"]
        loops = cpu_s / statistics.mean(loops_s[-2:])
        is_met = loops <= case.must_reach and peak_mb <= {"hall": HALL_MB}.get(case.name, TEN_HALLS_MB)
        all_met &= is_met
        peer = f"{case.peer:g} ({case.peer / loops:.0f}x)" if case.peer else "-"
        print(
            f"| {case.name} | {loops:.3f} | {case.must_reach:g} | {case.aim:g} | {peer} | {cpu_s:.3f} | "
            f"{command_s:.1f} | {peak_mb:.0f} | {verdict(is_met)} |",
            flush=True,
        )
    print(f"\nOne loop took {statistics.median(loops_s):.2f} CPU s.")
    if not only or "memory" in only:
        all_met &= has_flat_memory("hall", ["hall"])
        all_met &= has_flat_memory("single-link over TCP", OVER_TCP, TCP_DURATION)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
