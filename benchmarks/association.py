"""CPU time, memory and gap of the snapshot solvers.

    python benchmarks/association.py [--drops 20] [--skip-large]

Exits with 1 if a target is missed.
"""

import argparse
import importlib
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from sixtyhop.association import GapMeter, LinkTable, Problem, decide, make_policy, mcs_mbps
from sixtyhop.core.random import Streams
from sixtyhop.scenarios.paper.drops import draw_drop


def timed(action, *arguments):
    start_s = time.process_time()
    result = action(*arguments)
    return result, time.process_time() - start_s


def start_up():
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "links.csv"
        table.write_text(LinkTable.from_problem(draw_drop(Streams(), 9).problem()).to_csv())
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, "-m", "sixtyhop", "solve", table], check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    yield "solve 9/3/5, start-up included, CPU s", sum(after[:2]) - sum(before[:2]), 1.5


def hall(duplex, drops):
    rows = []
    for number in range(1, drops + 1):
        drop = draw_drop(Streams(1, number))
        problem = drop.problem(duplex)
        tied = Problem(*map(mcs_mbps, drop.snr_db.values()), duplex=duplex)
        best, optimal_s = timed(decide, make_policy("optimal"), problem)
        found, auction_s = timed(decide, make_policy("auction"), problem)
        gap = problem.evaluate(found).gap_to(*problem.evaluate(best).score)
        tied_best, tied_s = timed(decide, make_policy("optimal"), tied)
        tied_gap = tied.evaluate(decide(make_policy("auction"), tied)).gap_to(*tied.evaluate(tied_best).score)
        rows.append((100 * gap, auction_s, optimal_s, tied_s, 100 * tied_gap))
    mean, most = np.mean(rows, axis=0), np.max(rows, axis=0)
    label = f"150/50/5, {duplex} duplex:"
    yield f"{label} auction, mean gap %", mean[0], 0.1
    yield f"{label} auction, mean CPU s", mean[1], 2
    yield f"{label} auction, most CPU s", most[1], 2
    yield f"{label} optimal, mean CPU s", mean[2], 5
    yield f"{label} optimal on MCS rates, mean CPU s", mean[3], 5
    yield f"{label} auction on MCS rates, mean gap %", mean[4], None


def ten_halls(duplex):
    problem = draw_drop(Streams(), halls=10).problem(duplex)
    found, auction_s = timed(decide, make_policy("auction"), problem)
    gap, reference_s = timed(GapMeter().measure, problem, found)
    label = f"1500/500/50, {duplex} duplex:"
    yield f"{label} auction, CPU s", auction_s, 60
    yield f"{label} gap to the {'optimum' if gap.is_exact else 'bound'}, %", 100 * gap.value, None
    yield f"{label} that reference, CPU s", reference_s, None
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    yield f"{label} peak memory, GB", peak * (1 if sys.platform == "darwin" else 1024) / 1e9, 2


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--drops", type=int, default=20)
    parser.add_argument("--skip-large", action="store_true")
    options = parser.parse_args()
    importlib.import_module("scipy.optimize")  # so that the first drop does not pay for it
    parts = [start_up(), *(hall(duplex, options.drops) for duplex in ("half", "full"))]
    parts += [] if options.skip_large else [ten_halls(duplex) for duplex in ("half", "full")]
    missed = False
    for part in parts:
        for label, value, limit in part:
            verdict = "" if limit is None else f"{'under' if value < limit else 'MISSES'} {limit}"
            missed |= verdict.startswith("MISSES")
            print(f"{label:62}{value:9.4f}  {verdict}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
