"""CPU time and memory of the propagation layer: `python benchmarks/propagation.py`."""

import resource
import sys
import time

import numpy as np

from sixtyhop.phy.propagation import QUASI_OMNI
from sixtyhop.scenarios.building.world import build_propagation
from sixtyhop.scenarios.description.loading import load_scenario

CALLS = 300_000


def cpu_s(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def report(label, value, unit):
    print(f"{label:62s} {value:9.3f} {unit}")


def candidate_pairs(propagation):
    """Stations with APs, and clients with relays."""
    roles = np.array([site.role for site in propagation.sites])
    is_pair = (roles[:, None] != "ap") & (roles == "ap") | (roles[:, None] == "client") & (roles == "relay")
    return is_pair.nonzero()


def time_snr(name, band, queries):
    def ask():
        snr = band.snr
        for tx, tx_beam, rx, rx_beam in queries:
            snr(tx, tx_beam, rx, rx_beam)

    ask()
    report(f"{name}: one SNR, at random among pairs in reach", cpu_s(ask)[0] / len(queries) * 1e6, "us")


def random_queries(a, b, training):
    chosen = np.random.default_rng(1).choice(np.flatnonzero(training.sweep_ab), CALLS)
    return np.column_stack([a, training.a_beam, b, training.b_rx_beam])[chosen].tolist()


def static(name):
    propagation = build_propagation(load_scenario(name))
    band = propagation.band(1)
    a, b = candidate_pairs(propagation)
    first_s, training = cpu_s(lambda: band.train(a, b))
    report(f"{name}: train {len(a):,} pairs, the first time", first_s, "s")
    report(f"{name}: the same again", cpu_s(lambda: band.train(a, b))[0], "s")
    time_snr(name, band, random_queries(a, b, training))
    listeners = band.reach(0).tolist()
    sweep_s, _ = cpu_s(lambda: [band.sweep_snr(0, listeners) for _ in range(1000)])
    report(f"{name}: a sweep at {len(listeners)} listeners", sweep_s * 1000, "us")
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    report(f"{name}: peak memory so far", peak_mb, "MB")


def walking(name, duration_s=5.0):
    """Each tick, every AP serves three stations both ways; every tenth tick, it sweeps."""
    propagation = build_propagation(load_scenario(name))
    band = propagation.band(1)
    aps = [node for node, site in enumerate(propagation.sites) if site.role == "ap"]
    stations = list(range(len(aps), len(propagation.sites)))
    a, b = candidate_pairs(propagation)
    time_snr(name, band, random_queries(a, b, band.train(a, b)))

    def play(start_s, each_tick):
        time_s, tick = start_s, 0
        while (time_s := propagation.next_change_s(time_s)) is not None and time_s < start_s + duration_s:
            propagation.advance(time_s)
            each_tick(tick := tick + 1)

    def serve(tick):
        for ap in aps:
            for turn in range(3):
                station = stations[(3 * tick + turn + 11 * ap) % len(stations)]
                band.snr(ap, 3, station, 5)
                band.snr(station, 5, ap, 3)
                band.snr(station, 5, (ap + 1) % len(aps), QUASI_OMNI)
            if tick % 10 == 0:
                band.sweep_snr(ap, stations)

    def train(tick):
        if tick % 10 == 0:
            band.train(a, b)

    serving_s, _ = cpu_s(lambda: play(0.0, serve))
    report(
        f"{name}: serving and sweeping among {len(propagation.blockers)} people",
        serving_s / duration_s,
        "s/s",
    )
    training_s, _ = cpu_s(lambda: play(duration_s, train))
    report(f"{name}: training {len(a)} pairs every 100 ms", training_s / duration_s, "s/s")


if __name__ == "__main__":
    static("hall")
    static("hall-10x")
    walking("office")
