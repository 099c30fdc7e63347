"""Cut links, one at a time, and measure how long their flows take to recover. docs/backup.md has the figures.

python benchmarks/failover.py [--scenarios headset,tcp,lab,vr-arena,office,hall] [--runs 10] [--set KEY=VALUE]...
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from figures import mean_with_interval, print_header, print_row
from scipy.stats import quantile_test

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from sixtyhop.core.time import CHIPS_PER_MS, to_s
from sixtyhop.mac.oracle.paths import is_served
from sixtyhop.scenarios.description.loading import as_mapping, load_scenario
from sixtyhop.scenarios.running.simulation import Simulation
from tests.scenarios import headset

SETTLED_S = 2.5
CUTS = 12
#: Cuts start this far apart, and last long enough for a station without a backup to scan and join.
SPACING_S = 0.15
LENGTH_S = 2.0
NETWORK_CASES = {
    "uplink": {},
    "downlink": {"traffic.direction": "downlink"},
    "no-backup": {"association.backup": False},
}
#: For each case and direction.
HEADSET_DRAWS = 40
TCP_DRAWS = 10
LAB_CASES = {
    "`market`": {},
    '`market`, `scheduler = "deadline"`': {"mac.scheduler": "deadline"},
    "`market`, no backups": {"association.backup": False},
    "`reactive`, no backups": headset.REACTIVE,
    "`rssi-hysteresis`": {"association.policy": "rssi-hysteresis"},
    "`auction`": {"association.policy": "auction"},
    "`market`, nobody walks": {"blocker": []},
    "The same, no backups": {"blocker": [], "association.backup": False},
}
ARENA_CASES = {
    "`market`": {},
    "`market`, `leave_fading_links = false`": {"mac.leave_fading_links": False},
    "`reactive`, no backups": headset.REACTIVE,
    "`market`, no backups": {"association.backup": False},
}


def simulation_of(name, settings, duration_s, outages=()):
    changes = {"duration_s": duration_s, "blocker": [], "outage": list(outages), "results.gap_intervals": 0}
    return Simulation(load_scenario(name, settings | changes))


def plan_cuts(name, settings, run):
    """A first pass shows who uses which link once the network has settled."""
    simulation = simulation_of(name, settings, SETTLED_S)
    simulation.run()
    generator = np.random.default_rng(run)
    stations = [station for station in simulation.network.stations if is_served(simulation.network, station)]
    cuts = []
    for number, place in enumerate(generator.permutation(len(stations))[:CUTS]):
        start_s = SETTLED_S + SPACING_S * (number + generator.random() / 2)
        between = [stations[place].name, stations[place].standing.path.link.receiver.name]
        cuts.append({"between": between, "start_s": start_s, "end_s": start_s + LENGTH_S, "loss_db": 60})
    return cuts


def has_another_path(simulation, station):
    peers = [link.peer for link in simulation.truth.links() if link.station is station]
    others = [peer for peer in peers if peer is not station.standing.path.link.receiver]
    relays = [simulation.network.station(peer.index) for peer in others if peer.role == "relay"]
    return len(relays) < len(others) or any(
        each.standing.is_served and each.relaying.role.client is None for each in relays
    )


def measure(name, settings, run):
    """For each cut that counts: the recovery, outage and interruption in ms, and whether it recovered."""
    settings = settings | {"run": run}
    cuts = plan_cuts(name, settings, run)
    tail_s = 0.8 if load_scenario(name, settings).association.backup else LENGTH_S
    simulation = simulation_of(name, settings, cuts[-1]["start_s"] + tail_s, cuts)
    stations = {station.name: station for station in simulation.network.stations}
    log, counted = simulation.recorder.outage_log, {}
    for cut in cuts:
        simulation.run(cut["start_s"])
        station = stations[cut["between"][0]]
        is_in_use = (
            is_served(simulation.network, station)
            and station.standing.path.link.receiver.name == cut["between"][1]
        )
        if is_in_use and has_another_path(simulation, station):
            counted[station.index] = cut["start_s"]
    simulation.run()
    found, disturbances = {}, simulation.result().disturbances
    for station, broke, start, end in log.outages():
        if station not in found and to_s(end) >= counted.get(station, np.inf):
            recovery_ms, recovered = recovery_from(
                counted[station], simulation.network.nodes[station], disturbances
            )
            found[station] = (
                recovery_ms,
                (end - start) / CHIPS_PER_MS,
                (end - broke) / CHIPS_PER_MS,
                recovered,
            )
    return list(found.values())


def recovery_from(cut_s, station, disturbances):
    """A cut may fall within an earlier disturbance, and then counts from the cut."""
    for row in disturbances:
        end_s = row["start_s"] + row["recovery_ms"] / 1000
        if row["station"] == station.name and end_s > cut_s:
            return 1000 * (end_s - cut_s), row["recovered"]
    raise AssertionError(f"the cut of {station.name} at {cut_s} s disturbed nothing")


def print_headset(settings):
    print_header(
        "Case", "Median recovery, ms", "Downlink", "Uplink", "99th percentile", "Median frames missed", "Most",
        "With none missed", "Scans",
    )  # fmt: skip
    for name, case in headset.CASES.items():
        rows = headset.disturb_often(case._replace(settings=case.settings | settings), HEADSET_DRAWS)
        recovery_ms, missed = (np.array([row[key] for row in rows]) for key in ("recovery_ms", "missed"))
        low, high = quantile_test(recovery_ms).confidence_interval()
        frames = (f"{np.median(missed):g}", missed.max(), f"{np.mean(missed == 0):.0%}")
        print_row(
            name, f"{np.median(recovery_ms):.1f} ({low:.1f}-{high:.1f})",
            *(f"{np.median(each):.1f}" for each in np.split(recovery_ms, 2)), f"{np.percentile(recovery_ms, 99):.1f}",
            *(("", "", "") if case.is_saturated else frames), sum(row["scans"] for row in rows),
        )  # fmt: skip


def print_tcp(settings):
    print_header("Case", "Median recovery, ms", "Longest", "With an RTO", "With a retransmission", "Scans")
    for name, case in headset.TCP_CASES.items():
        rows = headset.disturb_often(case._replace(settings=case.settings | settings), TCP_DRAWS)
        recovery_ms = [row["recovery_ms"] for row in rows]
        counts = [sum(row[key] > 0 for row in rows) for key in ("timeouts", "retransmissions", "scans")]
        print_row(name, f"{np.median(recovery_ms):.1f}", f"{max(recovery_ms):.0f}", *counts)


def print_room(source, cases, settings, count):
    print_header("Case", "Frames missed, %", "Longest stall, ms", "Total goodput, Mbit/s", "Handovers a run")
    for name, own in cases.items():
        summaries = []
        for run in range(1, count + 1):
            simulation = Simulation(
                load_scenario(source, own | settings | {"run": run, "results.gap_intervals": 0})
            )
            simulation.run()
            summaries.append(simulation.result().summary)
        print_row(
            name, mean_with_interval([100 * each["video"]["missed_share"] for each in summaries], 2),
            f"{max(each['video']['longest_stall_ms'] for each in summaries):.0f}",
            mean_with_interval([each["goodput_mbps"]["total"] for each in summaries], 0),
            f"{np.mean([each['handovers'] for each in summaries]):.1f}",
        )  # fmt: skip


def print_network(name, case, settings, count, each):
    runs = [np.array(measure(name, NETWORK_CASES[case] | settings, run)) for run in range(1, count + 1)]
    runs = [own for own in runs if len(own)]
    recovery_ms, _, _, recovered = np.concatenate(runs).T
    medians = np.array([np.median(own, axis=0) for own in runs]).T
    print_row(
        f"`{name}`", case, len(recovery_ms), mean_with_interval(medians[0], 0), f"{recovery_ms.max():.0f}",
        int((recovered == 0).sum()), mean_with_interval(medians[2], 0), mean_with_interval(medians[1]),
    )  # fmt: skip
    if each:
        print(*(np.round(own[:, 0], 1).tolist() for own in runs), sep="\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--scenarios", default="headset,tcp,lab,vr-arena,office,hall")
    parser.add_argument("--cases", default=",".join(NETWORK_CASES))
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--each", action="store_true", help="print every recovery in a network too")
    arguments = parser.parse_args()
    names, settings = arguments.scenarios.split(","), as_mapping(arguments.set)
    if "headset" in names:
        names.remove("headset")
        print_headset(settings)
    if "tcp" in names:
        names.remove("tcp")
        print_tcp(settings)
    for name, source, cases in (("lab", headset.LAB, LAB_CASES), ("vr-arena", "vr-arena", ARENA_CASES)):
        if name in names:
            names.remove(name)
            print_room(source, cases, settings, arguments.runs)
    if names:
        print_header(
            "Scenario", "Case", "Cuts", "Median recovery, ms", "Longest", "Not recovered", "Median interruption",
            "Median outage",
        )  # fmt: skip
    for name in names:
        for case in arguments.cases.split(","):
            print_network(name, case, settings, arguments.runs, arguments.each)


if __name__ == "__main__":
    main()
