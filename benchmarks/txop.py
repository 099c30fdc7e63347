"""TCP with and without TXOPs and the reverse direction: the figures of docs/txop.md. python benchmarks/txop.py"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.mac.access.tcp_modes import MODES, goodput_mbps

COLUMNS = [("udp", "downlink"), ("tcp", "downlink"), ("tcp", "uplink")]


def main():
    print("Mbit/s at MCS 12 by UDP, TCP down and TCP up; then the same without A-MSDUs")
    for mode in MODES:
        cells = [goodput_mbps(mode, *column, amsdu_bytes) for amsdu_bytes in (7935, 0) for column in COLUMNS]
        print(f"| {mode} | " + " | ".join(f"{each:.0f}" for each in cells) + " |")


if __name__ == "__main__":
    main()
