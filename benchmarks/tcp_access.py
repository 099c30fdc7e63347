"""What TCP gets in SPs and in a CBAP, beside UDP in its place. docs/tcp-on-air.md has the figures.

python benchmarks/tcp_access.py [--tables bulk,transfers,idle,video,periods]
"""

import argparse
import sys
import warnings
from pathlib import Path
from statistics import median

from figures import print_header, print_row

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from sixtyhop.core.errors import SixtyhopWarning
from tests.scenarios import tcp_access as access
from tests.scenarios.tcp_access import DIRECTIONS, MODES, SP_MODES

#: For each case and direction.
TRANSFER_DRAWS = 20


def print_bulk():
    print_header("Case", *MODES)
    for name, case in access.BULK_CASES.items():
        cells = []
        for mode in MODES:
            parts, indices = zip(
                *(access.bulk_against_udp(case, mode, each) for each in DIRECTIONS), strict=True
            )
            fairness = f" ({min(indices):.2f})" if case.flows > 1 else ""
            cells.append(" / ".join(f"{100 * part:.0f}" for part in parts) + fairness)
        print_row(name, *cells)


def print_transfers():
    print_header("Transfer", *SP_MODES)
    for name, case in access.TRANSFER_CASES.items():
        times_ms = [
            [
                time
                for each in DIRECTIONS
                for time in access.completion_times_ms(case, mode, each, TRANSFER_DRAWS)
            ]
            for mode in SP_MODES
        ]
        print_row(name, *(f"{median(each):.1f} ({max(each):.1f})" for each in times_ms))


def print_idle():
    print_header("Beside two saturated stations", *SP_MODES)
    for name, case in access.IDLE_CASES.items():
        costs = [max(access.idle_cost(case, mode, each) for each in DIRECTIONS) for mode in SP_MODES]
        print_row(name, *(f"{100 * cost:.1f}" for cost in costs))


def print_video():
    print_header("Video", *MODES)
    for transport in ("udp", "tcp"):
        worst = [[access.worst_frame_ms(transport, mode, each) for each in DIRECTIONS] for mode in MODES]
        cells = [f"{max(ms for ms, _ in both):.1f} ({sum(missed for _, missed in both)})" for both in worst]
        print_row(f"Over {transport.upper()}", *cells)


def print_periods():
    modes = ("Scheduled", "No reverse direction")
    print_header("`sp_period_ms`", *modes)
    for period_ms in (2, 10, 25, 102.4):
        case = access.Case(settings={"mac.sp_period_ms": period_ms})
        parts = [[access.bulk_against_udp(case, mode, each)[0] for each in DIRECTIONS] for mode in modes]
        print_row(period_ms, *(" / ".join(f"{100 * part:.0f}" for part in both) for both in parts))


TABLES = {
    "bulk": print_bulk,
    "transfers": print_transfers,
    "idle": print_idle,
    "video": print_video,
    "periods": print_periods,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", default=",".join(TABLES))
    # A video that contends misses its deadline, which the table shows.
    warnings.simplefilter("ignore", SixtyhopWarning)
    for name in parser.parse_args().tables.split(","):
        TABLES[name]()


if __name__ == "__main__":
    main()
