"""How fast `market` settles on the air in a static network. docs/market.md has the figures.

python benchmarks/market.py [--runs 10] [--scenario hall] [--cases warm,lossy,cold] [--set KEY=VALUE]...
"""

import argparse

import numpy as np
from figures import mean_with_interval

import sixtyhop
from sixtyhop.scenarios.description.loading import as_mapping

INTERVAL_S = 0.1024
#: Each case's settings, its length, and the interval from which its gap is judged.
CASES = {
    "warm": ({}, 50, 10),
    "lossy": ({"association.signalling_loss": 0.2}, 50, 30),
    "cold": ({"association.start": "cold"}, 130, 100),
}


def measure(scenario, settings, intervals, judged_from, settled_from):
    result = sixtyhop.run(scenario, duration_s=intervals * INTERVAL_S, settings=settings | {"warmup_s": 0})
    gaps = [100 * row["gap"] for row in result.intervals]
    handovers = [row["handovers"] for row in result.intervals]
    summary = result.summary
    return {
        "Gap then, %": gaps[judged_from],
        "Mean gap from then on, %": np.mean(gaps[judged_from:]),
        "Handovers": sum(handovers),
        f"After interval {settled_from}": sum(handovers[settled_from:]),
        "Last in interval": max(np.flatnonzero(handovers), default=0),
        "Signalling, % of the air": 100 * summary["airtime"]["signalling"],
        "All joined, s": np.nan if summary["all_joined_s"] is None else summary["all_joined_s"],
    }


def main(description, cases, settled_from):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--scenario", default="hall")
    parser.add_argument("--cases", default=",".join(cases))
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--each", action="store_true", help="print every run too")
    arguments = parser.parse_args()
    for number, case in enumerate(arguments.cases.split(",")):
        settings, intervals, judged_from = cases[case]
        settings = settings | as_mapping(arguments.set)
        runs = [
            measure(arguments.scenario, settings | {"run": run}, intervals, judged_from, settled_from)
            for run in range(1, arguments.runs + 1)
        ]
        if not number:
            print(f"| Case | From interval | {' | '.join(runs[0])} |\n" + "|---" * (len(runs[0]) + 2) + "|")
        cells = [mean_with_interval([run[name] for run in runs], 2 if "," in name else 1) for name in runs[0]]
        print(f"| {case} | {judged_from} | {' | '.join(cells)} |", flush=True)
        for run in runs if arguments.each else ():
            print(np.round(list(run.values()), 2).tolist())


if __name__ == "__main__":
    main(__doc__, CASES, settled_from=30)
