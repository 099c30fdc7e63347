"""ns-3's TCP over the module, beside ns-3 WiGig: the figures of docs/ns3-module.md.

    python benchmarks/ns3.py [--peer FOLDER]

Run make ns3 first. FOLDER holds ns-3 WiGig's tcp.csv.
"""

import argparse
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from figures import print_header, print_row

from tests.ns3.programs import peer_goodput, run
from tests.transport.agreement import peer_rows

DURATION_S = 2.048


def show_peer(folder):
    print_header(
        "MCS", "Direction", "Window", "A-MSDU", "A-MPDU", "ns-3 WiGig", "The module", "", "s a simulated s"
    )
    for row in peer_rows(folder):
        start_s = time.monotonic()
        ours, theirs = peer_goodput(row, DURATION_S)
        took_s = time.monotonic() - start_s
        print_row(*row.values(), f"{ours:.1f}", f"{ours / theirs - 1:+.1%}", f"{took_s / DURATION_S:.1f}")


def show_delay():
    print_header("sixtyhop-handover with a Delay of", "s")
    for delay in ("0us", "20us", "100us"):
        start_s = time.monotonic()
        run("sixtyhop-handover", f"--delay={delay}", check=True)
        print_row(delay, f"{time.monotonic() - start_s:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--peer", type=Path)
    if folder := parser.parse_args().peer:
        show_peer(folder)
    show_delay()
