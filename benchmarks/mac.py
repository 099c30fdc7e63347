"""The MAC beside its outside references: the figures of docs/mac.md and docs/80211ay.md.

    python benchmarks/mac.py [--peer FOLDER] [--captures [SCENARIO ...]]

FOLDER holds ns-3 WiGig's goodput.csv, edmg.csv, dense.csv and samples. `--captures` checks a capture of each bundled
scenario at its own load instead, and exits with 1 if one breaks a rule.
"""

import argparse
import sys
import tempfile
from itertools import product
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from sixtyhop.mac.compliance.report import check_capture
from sixtyhop.scenarios.description.catalogue import bundled_scenarios
from tests.mac import agreement
from tests.mac.agreement import bundled
from tests.mac.captures import capture, degrade
from tests.mac.harness import Run


def compared(simulated, reference):
    return f"{simulated:8.1f} against {reference:7.1f} ({simulated / reference - 1:+.1%})"


def show_peer(folder):
    print("Goodput of single-link in Mbit/s, and ns-3 WiGig's:", ", ".join(agreement.PEER_MODES))
    for mcs in range(1, 13):
        print(
            f"  MCS {mcs:<3}",
            *(compared(*agreement.peer_goodput(folder, mcs, mode)) for mode in agreement.PEER_MODES),
        )
    for (channel, mcs), goodputs_mbps in agreement.peer_edmg(folder).items():
        print(f"802.11ay, channel {channel}, MCS {mcs}:", compared(*goodputs_mbps))
    for mode in ("resend", "ask"):
        totals, theirs = agreement.peer_dense(folder, mode)
        print(
            f"dense on its Q-D set, missed_block_ack = {mode}:", *(compared(each, theirs) for each in totals)
        )


def show_models():
    for mode, intervals in agreement.BIANCHI_INTERVALS.items():
        for stations in (2, 5, 10, 20):
            print(
                f"Bianchi, {mode}, {stations} stations:",
                compared(*agreement.bianchi(stations, mode, intervals)),
            )
    for stations in (2, 3):
        print(f"{stations} hidden stations:", compared(*agreement.hidden_stations(stations)))
    for stations, slots in (5, 2), (10, 8), (24, 8):
        print(
            f"A-BFT successes, {stations} stations, {slots} slots:",
            compared(*agreement.abft(stations, slots, 200)),
        )


def show_scenarios():
    for changes in {}, {"mac.carrier_sense_dbm": -68}, {"mac.carrier_sense_dbm": -68, "mac.rts": True}:
        print(f"dense, {changes}: {Run(bundled('dense', changes, 40, 10)).total_mbps:.0f} Mbit/s")
    simulated, closed_form, overhead, _ = agreement.hall_closed_form(20)
    print(f"hall, geometric mean: {compared(simulated, closed_form)}; overheads {overhead:.1%} of the air")
    for run in (1, 2, 3):
        cold = Run(bundled("hall", {"association.start": "cold", "run": run}, 120))
        first_s = {row["station"]: row["time_s"] for row in reversed(cold.events("associated"))}
        times_s = sorted(first_s.values())
        print(
            f"hall, cold, run {run}: {len(times_s)} of {cold.summary['servable']} joined; "
            f"half by {times_s[len(times_s) // 2]:.1f} s, 95% by {times_s[len(times_s) * 19 // 20]:.1f} s, "
            f"the last at {times_s[-1]:.1f} s"
        )


def check_captures(names):
    broken = 0
    for name, access, start in product(names or bundled_scenarios(), ("sp", "cbap"), ("warm", "cold")):
        source = bundled(
            name, {"mac.access": access, "association.start": start}, 7 if start == "cold" else 3
        )
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "air.pcapng"
            capture(source, path)
            whole, poor = check_capture(path), check_capture(degrade(path, path.with_suffix(".pcap"), 0.3))
        print(f"{name}, {access}, {start}: {whole.frames} frames, {len(whole.violations)} violations; "
              f"{len(poor.violations)} when degraded")  # fmt: skip
        broken += len(whole.violations) + len(poor.violations)
    return int(broken > 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=Path)
    parser.add_argument("--captures", nargs="*")
    options = parser.parse_args()
    if options.captures is not None:
        return check_captures(options.captures)
    if options.peer:
        show_peer(options.peer)
    show_models()
    show_scenarios()
    return 0


if __name__ == "__main__":
    sys.exit(main())
