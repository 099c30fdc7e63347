"""What balancing, relaying and backups each bring to the office while people walk. See docs/market.md.

python benchmarks/office.py [--runs 10] [--duration 10.24] [--set KEY=VALUE]...
"""

import argparse

import numpy as np
from figures import mean_with_interval

import sixtyhop
from sixtyhop.scenarios.description.loading import as_mapping

NO_BACKUP = {"association.backup": False}
CASES = {
    "`rssi-hysteresis`": ("rssi-hysteresis", NO_BACKUP),
    "`rssi-hysteresis` with backups": ("rssi-hysteresis", {}),
    "`market`, balancing alone": ("market", NO_BACKUP | {"association.params.relaying": False}),
    "`market`, with relaying too": ("market", NO_BACKUP),
    "`market`, with backups too": ("market", {}),
    "`auction` with backups": ("auction", {}),
}


def measure(policy, settings, duration_s, run):
    result = sixtyhop.run(
        "office", policy, duration_s, run=run, settings=settings | {"results.gap_intervals": 0}
    )
    summary = result.summary
    return {
        "Served": np.mean([row["served"] for row in result.intervals if row["time_s"] > summary["warmup_s"]]),
        "Geometric mean, Mbit/s": summary["goodput_mbps"]["geomean"],
        "5th percentile": summary["goodput_mbps"]["p5"],
        "Time in outage, ms": summary["outage_ms"]["total"],
        "Outages": summary["outage_ms"]["count"],
        "Handovers": summary["handovers"],
        "Ping-pongs": summary["ping_pongs"],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--duration", type=float, default=10.24)
    parser.add_argument("--set", action="append", default=[])
    arguments = parser.parse_args()
    for number, (name, (policy, settings)) in enumerate(CASES.items()):
        settings = settings | as_mapping(arguments.set)
        runs = [measure(policy, settings, arguments.duration, run) for run in range(1, arguments.runs + 1)]
        if not number:
            print(f"| Policy | {' | '.join(runs[0])} |\n" + "|---" * (len(runs[0]) + 1) + "|")
        cells = [mean_with_interval([run[column] for run in runs]) for column in runs[0]]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
