"""Cut primary links by 60 dB, one at a time, and measure the outages. docs/backup.md has the figures.

python benchmarks/failover.py [--runs 10] [--scenarios office,hall] [--set KEY=VALUE]...
"""

import argparse

import numpy as np
from figures import mean_with_interval

from sixtyhop.core.time import CHIPS_PER_MS, to_s
from sixtyhop.scenarios.loading import as_mapping, load_scenario
from sixtyhop.scenarios.outages import OutageLog
from sixtyhop.scenarios.simulation import Simulation

SETTLED_S = 2.5
CUTS = 12
#: Cuts start this far apart, and last long enough for a station without a backup to scan and join.
SPACING_S = 0.15
LENGTH_S = 2.0


def simulation_of(name, settings, duration_s, outages=()):
    changes = {"duration_s": duration_s, "blocker": [], "outage": list(outages), "results.gap_intervals": 0}
    return Simulation(load_scenario(name, settings | changes))


def plan_cuts(name, settings, run):
    """A first pass shows who uses which link once the network has settled."""
    simulation = simulation_of(name, settings, SETTLED_S)
    simulation.run()
    generator = np.random.default_rng(run)
    stations = [station for station in simulation.network.stations if station.is_served]
    cuts = []
    for number, place in enumerate(generator.permutation(len(stations))[:CUTS]):
        start_s = SETTLED_S + SPACING_S * (number + generator.random() / 2)
        between = [stations[place].name, stations[place].primary.receiver.name]
        cuts.append({"between": between, "start_s": start_s, "end_s": start_s + LENGTH_S, "loss_db": 60})
    return cuts


def has_another_path(simulation, station):
    peers = [link.peer for link in simulation.truth.links() if link.station is station]
    others = [peer for peer in peers if peer is not station.primary.receiver]
    return any(peer.role == "ap" or (peer.is_served and peer.client is None) for peer in others)


def measure(name, settings, run):
    """(outage, interruption) in ms for each cut of a link in use that left its station another path."""
    settings = settings | {"run": run}
    cuts = plan_cuts(name, settings, run)
    tail_s = 0.5 if load_scenario(name, settings).association.backup else LENGTH_S
    simulation = simulation_of(name, settings, cuts[-1]["start_s"] + tail_s, cuts)
    stations = {station.name: station for station in simulation.network.stations}
    log, counted = OutageLog(simulation.network), {}
    for cut in cuts:
        simulation.run(cut["start_s"])
        station = stations[cut["between"][0]]
        is_in_use = station.is_served and station.primary.receiver.name == cut["between"][1]
        if is_in_use and has_another_path(simulation, station):
            counted[station.index] = cut["start_s"]
    simulation.run()
    found = {}
    for station, broke, start, end in log.outages():
        if to_s(end) >= counted.get(station, np.inf):
            found.setdefault(station, ((end - start) / CHIPS_PER_MS, (end - broke) / CHIPS_PER_MS))
    return list(found.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--scenarios", default="office,hall")
    parser.add_argument("--cases", default="uplink,downlink,no-backup")
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--each", action="store_true", help="print every outage too")
    arguments = parser.parse_args()
    cases = {
        "uplink": {},
        "downlink": {"traffic.direction": "downlink"},
        "no-backup": {"association.backup": False},
    }
    print("| Scenario | Case | Cuts | Median outage, ms | p99 | Longest | Median interruption | p99 |")
    print("|---" * 8 + "|")
    for name in arguments.scenarios.split(","):
        for case in arguments.cases.split(","):
            settings = cases[case] | as_mapping(arguments.set)
            runs = [np.array(measure(name, settings, run)) for run in range(1, arguments.runs + 1)]
            runs = [each for each in runs if len(each)]
            outage_ms, interruption_ms = np.concatenate(runs).T
            medians = np.array([np.median(each, axis=0) for each in runs]).T
            cells = [
                len(outage_ms), mean_with_interval(medians[0]), f"{np.percentile(outage_ms, 99):.1f}",
                f"{outage_ms.max():.1f}", mean_with_interval(medians[1]), f"{np.percentile(interruption_ms, 99):.1f}",
            ]  # fmt: skip
            print(f"| `{name}` | {case} | {' | '.join(map(str, cells))} |", flush=True)
            if arguments.each:
                print(*(np.round(each[:, 0], 1).tolist() for each in runs), sep="\n")


if __name__ == "__main__":
    main()
