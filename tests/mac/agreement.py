"""Each comparison with an outside reference, as (simulated, reference). Tests and a benchmark share them."""

import csv
import math
import warnings
from collections import Counter
from itertools import pairwise

from sixtyhop.core.errors import SixtyhopWarning
from sixtyhop.phy.edmg import edmg_mcs
from sixtyhop.scenarios.description.loading import load_scenario
from tests.mac import theory
from tests.mac.harness import INTERVAL_S, ISOTROPIC, UNAGGREGATED, Run, ring, scenario

PEER_MODES = {"cbap_mbps": {}, "sp_mbps": {"mac.access": "sp"}, "cbap_no_aggregation_mbps": UNAGGREGATED}
#: How long each kind of contention runs, so that chance moves its goodput by a few tenths of a per cent.
BIANCHI_INTERVALS = {"plain": 20, "aggregated": 200, "rts": 40}
OVERHEADS = ("beacon", "training", "signalling", "guard")


def bundled(name, settings, intervals, warmup_intervals=1):
    lengths = {"duration_s": intervals * INTERVAL_S, "warmup_s": warmup_intervals * INTERVAL_S}
    return load_scenario(name, {"results.gap_intervals": 0, **lengths, **settings})


def peer_goodput(peer_folder, mcs, mode, intervals=11):
    with (peer_folder / "goodput.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if int(row["mcs"]) == mcs)
    return Run(bundled("single-link", {"phy.mcs": mcs, **PEER_MODES[mode]}, intervals)).total_mbps, float(
        row[mode]
    )


def peer_edmg(peer_folder):
    """By channel and MCS, over three intervals, with the peer's load and queue."""
    compared = {}
    with (peer_folder / "edmg.csv").open() as file:
        for row in csv.DictReader(file):
            channel, mcs = int(row["channel"]), int(row["mcs"])
            link = {"phy.standard": "ay", "phy.mcs": mcs, "ap.ap1.channel": channel, "phy.tx_power_dbm": 20}
            load = {
                "kind": "cbr",
                "rate_mbps": edmg_mcs(mcs, int(row["bonded"])).rate_mbps,
                "queue_packets": 20_000,
            }
            settings = link | {f"traffic.{key}": value for key, value in load.items()}
            compared[channel, mcs] = (
                Run(bundled("single-link", settings, 4)).total_mbps,
                float(row["goodput_mbps"]),
            )
    return compared


def peer_dense(peer_folder, missed_block_ack):
    """Our totals in three runs on the peer's own channel and antennas, and the mean of its three."""
    samples = peer_folder / "samples"
    files = {
        "channel.model": "qd",
        "channel.file": str(samples / "DenseScenario"),
        "phy.antenna": str(samples / "codebook/NUMERICAL_TALONAD7200_STA.txt.xz"),
        "ap.ap1.antenna": str(samples / "codebook/NUMERICAL_TALONAD7200_AP.txt.xz"),
    }
    with (peer_folder / "dense.csv").open() as file:
        total_mbps = sum(float(row[f"run{run}_mbps"]) for row in csv.DictReader(file) for run in (1, 2, 3))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*implausible gains", SixtyhopWarning)
        runs = [files | {"mac.missed_block_ack": missed_block_ack, "run": run} for run in (1, 2, 3)]
        return [Run(bundled("dense", settings, 40, 10)).total_mbps for settings in runs], total_mbps / 3


def bianchi(stations, mode, intervals, mcs=12):
    """`mode` is "plain", "aggregated" or "rts", which aggregates too."""
    settings = ISOTROPIC | {
        "mac.access": "cbap",
        "phy.mcs": mcs,
        "mac.rts": mode == "rts",
        "mac.retrain_intervals": 0,
    }
    run = Run(
        scenario(ring(stations), settings | (UNAGGREGATED if mode == "plain" else {}), intervals=intervals)
    )
    return run.total_mbps, bianchi_mbps(stations, mode != "plain", mode == "rts")


def bianchi_mbps(stations, aggregated, rts):
    """The model's goodput at MCS 12."""
    packets, data_us, reply_us = theory.exchange(12) if aggregated else theory.exchange(12, 1472, 0, 0)
    rts_us = theory.txtime_us(0, 20)
    success_us = data_us + theory.SIFS_US + reply_us + (2 * (rts_us + theory.SIFS_US) if rts else 0)
    # Of two stations both collide, and wait for a response. Of more, the bystanders set the pace, after EIFS.
    timeout_us = 18 if rts else 11.6
    collision_us = (rts_us if rts else data_us) + (timeout_us if stations == 2 else theory.EIFS_EXTRA_US)
    successes_per_us, _ = theory.bianchi(stations, success_us, collision_us)
    return theory.data_share() * successes_per_us * packets * 8 * 1472


def abft(stations, slots, runs):
    """Over the A-BFTs of cold starts: the successes, and those expected of as many contenders as each had."""
    successes = expected = 0
    settings = ISOTROPIC | {"association.start": "cold", "mac.abft_slots": slots, "traffic.kind": "none"}
    for run in range(1, runs + 1):
        for record in Run(scenario(ring(stations), settings | {"run": run}, intervals=14)).abfts:
            successes += record.successes
            expected += record.attempts * theory.abft_success(record.attempts, slots)
    return successes, expected


def hall_closed_form(intervals, settings=()):
    """The geometric mean, that of equal shares of the link table's rates, the overheads' share and the gap."""
    fixed = {"channel.interference": False, "association.policy": "optimal", "association.backup": False}
    run = Run(bundled("hall", fixed | dict(settings), intervals, intervals - 4))
    rates_mbps = {(link.station, link.peer): link.rate_mbps for link in run.result.links.links}
    served = [row for row in run.result.stations if row["served"]]
    loads = Counter(row["ap"] for row in served)
    logs = []
    for row in served:
        path = [row["station"], *filter(None, [row["relay"]]), row["ap"]]
        logs.append(-math.log(loads[row["ap"]] * sum(1 / rates_mbps[hop] for hop in pairwise(path))))
    overhead = sum(run.summary["airtime"][kind] for kind in OVERHEADS)
    return (
        run.summary["goodput_mbps"]["geomean"],
        math.exp(sum(logs) / len(logs)),
        overhead,
        run.summary["gap"],
    )


def hidden_stations(stations, intervals=8):
    """Stations 3 m from the AP sense its replies, but not each other."""
    settings = {
        "mac.access": "cbap",
        "phy.mcs": 7,
        "mac.carrier_sense_dbm": -49.2,
        "mac.retrain_intervals": 0,
    }
    settings |= ISOTROPIC | UNAGGREGATED | {"traffic.payload_bytes": 7780}
    _, data_us, reply_us = theory.exchange(7, 7780, 0, 0)
    successes_per_us = theory.hidden_successes_per_us(stations, round(data_us), round(reply_us))
    simulated_mbps = Run(scenario(ring(stations, 3), settings, intervals=intervals)).total_mbps
    return simulated_mbps, theory.data_share() * successes_per_us * 8 * 7780
