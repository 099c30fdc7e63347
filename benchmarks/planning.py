"""What `place` costs on the office, and how its APs do in runs beside the bundled ones. See docs/planning.md.

python benchmarks/planning.py [--runs 10] [--duration 4.096]
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import attrs
from figures import mean_with_interval, print_header, print_row

import sixtyhop

#: The bundled APs were placed with the bundled clients in mind. These are anywhere on the floor.
SCATTERED = {"client": [{"count": 24}]}


def place(folder):
    """With an empty cache. Returns placement.json, and the CPU seconds of the command and its tracer."""
    command = [
        sys.executable,
        "-m",
        "sixtyhop",
        "place",
        "office",
        "--aps",
        "3",
        "--json",
        "--out",
        folder / "site",
    ]
    printed = subprocess.check_output(command, env=os.environ | {"SIXTYHOP_CACHE": str(folder / "cache")})
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return json.loads(printed), used.ru_utime + used.ru_stime


def measure(scenario, duration_s, run):
    summary = sixtyhop.run(scenario, None, duration_s, run=run, settings={"results.gap_intervals": 0}).summary
    goodput = summary["goodput_mbps"]
    return (
        summary["served"],
        goodput["geomean"],
        goodput["p5"],
        goodput["total"],
        summary["recovery_ms"]["total"],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--duration", type=float, default=4.096)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        found, cpu_s = place(Path(scratch))
        placed = sixtyhop.load_scenario(Path(scratch, "site", "scenario.toml"))
    print(
        f"{cpu_s:.0f} CPU s for {len(found['candidates_m'])} places and {found['points']} points: {found['aps']}"
    )
    print_header("APs", "Score", "Covered", "Fast")
    for name, own in (("Bundled", found["before"]), ("Placed", found)):
        print_row(name, *(f"{own[key]:.1%}" for key in ("score", "covered_share", "fast_share")))
    print_header("Clients", "APs", "Served", "Geomean, Mbit/s", "5th percentile", "Total", "Recovering, ms")
    bundled = sixtyhop.load_scenario("office")
    scattered = sixtyhop.load_scenario(bundled.to_table() | SCATTERED).client
    for clients, entries in (("Bundled", bundled.client), ("Scattered", scattered)):
        for aps, scenario in (("Bundled", bundled), ("Placed", placed)):
            own = attrs.evolve(scenario, client=entries)
            runs = [measure(own, arguments.duration, run) for run in range(1, arguments.runs + 1)]
            print_row(clients, aps, *map(mean_with_interval, zip(*runs, strict=True)))


if __name__ == "__main__":
    main()
