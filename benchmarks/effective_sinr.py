"""The effective SINR against the full link simulation, on traced links of the bundled office.

    python benchmarks/effective_sinr.py [--links 24] [--packets 200] [--bonded-channels 2] [--guard-interval short]

For each link it prints the wideband SNR at which 10% of packets fail, as predicted and as simulated.
"""

import argparse
import itertools
import math
import time
from typing import get_args

import numpy as np
from scipy.optimize import brentq

from sixtyhop.core.errors import InputError
from sixtyhop.core.random import Streams
from sixtyhop.phy.edmg import EDMG_NUMBERS, GUARD_CHIPS, edmg_mcs
from sixtyhop.phy.errors.blocks import block_of
from sixtyhop.phy.errors.table_model import shipped_model
from sixtyhop.phy.link.multipath import Beams, Multipath
from sixtyhop.phy.mcs import MCS_TABLE, find_mcs
from sixtyhop.phy.spectrum import REFERENCE_CHANNEL, SPEED_OF_LIGHT_M_PER_S, centre_hz
from sixtyhop.scenarios.building.world import build_propagation
from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.surveys.link_response import link_response

PER = 0.1
PSDU_BYTES = 1500
TOLERANCE_DB = 1.0
MCS_IN_TURN = [find_mcs(number) for number in (1, 12, 4, 9, 2, 10, 12.4)]
STEP_DB = 0.25
# No link of the office has more SNR than this.
HIGHEST_SNR_DB = 35.0


def has_line_of_sight(propagation, a, b):
    """Whether the direct path is there at its free-space strength, so passes through no wall."""
    ends_m = [propagation.sites[node].motion.position_m(0.0) for node in (a, b)]
    distance_m = math.dist(*ends_m)
    friis = SPEED_OF_LIGHT_M_PER_S / centre_hz(REFERENCE_CHANNEL) / (4 * math.pi * distance_m)
    paths = propagation.model.paths(a, b, 0.0)
    is_direct = np.abs(paths.delay_s * SPEED_OF_LIGHT_M_PER_S - distance_m) < 1e-3
    return bool(np.any(np.abs(paths.amplitude[is_direct]) > 0.95 * friis))


def predicted_db(link, mcs):
    """None if the link's own echoes keep it from the target at any SNR it could have."""
    model = shipped_model()
    needed_db = model.threshold_db(mcs.curve, PER, PSDU_BYTES)

    def margin_db(snr_db):
        return snr_db - model.mode_loss_db(mcs, link.delay_s, link.amplitude, snr_db) - needed_db

    return brentq(margin_db, needed_db - 1, HIGHEST_SNR_DB) if margin_db(HIGHEST_SNR_DB) > 0 else None


def simulated_db(simulator, link, mcs, start_db, packets):
    """Steps from `start_db` until the target is crossed, then interpolates. Infinite if it never is."""
    multipath = Multipath(link.delay_s, link.amplitude, block_of(mcs))

    def log_excess(snr_db):
        generator = Streams().generator("", f"{multipath.name} {snr_db}")
        batch = simulator.batch_packets(mcs, PSDU_BYTES)
        sizes = [min(batch, packets - sent) for sent in range(0, packets, batch)]
        errors = sum(simulator.send(mcs, snr_db, PSDU_BYTES, n, generator, multipath).errors for n in sizes)
        return math.log((errors + 0.5) / packets / PER)

    snr_db, excess = start_db, log_excess(start_db)
    step_db = math.copysign(STEP_DB, excess)
    while abs(snr_db - start_db) < 10:
        next_excess = log_excess(snr_db + step_db)
        if (next_excess > 0) != (excess > 0):
            return snr_db + step_db * excess / (excess - next_excess)
        snr_db, excess = snr_db + step_db, next_excess
        step_db *= 1.3
    return math.copysign(math.inf, step_db)


def chosen_links(scenario, count, seed, width=1):
    """Random pairs with several paths: equally many with and without sight, for each kind of beams."""
    propagation = build_propagation(scenario)
    pairs = list(itertools.combinations(range(len(scenario.nodes)), 2))
    Streams(seed).generator("", "links").shuffle(pairs)
    for sight, beams in itertools.islice(
        itertools.cycle(itertools.product((True, False), get_args(Beams))), count
    ):
        for a, b in pairs:
            try:
                link = link_response(scenario, propagation, a, b, beams, width)
            except InputError:
                continue
            if len(link.delay_s) > 2 and has_line_of_sight(propagation, a, b) == sight:
                pairs.remove((a, b))
                yield f"{scenario.nodes[a].name} > {scenario.nodes[b].name}", sight, beams, link
                break


def in_form(mcs, width, guard):
    """The EDMG mode of the same modulation and code, unless 802.11ad has that width and guard."""
    if (width, guard) == (1, "normal"):
        return mcs
    return next(edmg_mcs(number, width, guard) for number in EDMG_NUMBERS if edmg_mcs(number).curve is mcs)


def main():
    from sixtyhop.phy.link.simulator import LinkSimulator

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", type=int, default=24)
    parser.add_argument("--packets", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--bonded-channels", type=int, default=1)
    parser.add_argument("--guard-interval", choices=GUARD_CHIPS, default="normal")
    options = parser.parse_args()
    form = (options.bonded_channels, options.guard_interval)

    simulator, errors_db, costs_s = LinkSimulator(), [], []
    print("link          sight beams      paths   MCS  loss dB  predicted  simulated  difference")
    links = chosen_links(load_scenario("office"), options.links, options.seed, options.bonded_channels)
    for (name, sight, beams, link), mcs in zip(links, itertools.cycle(MCS_IN_TURN), strict=False):
        while (prediction_db := predicted_db(link, in_form(mcs, *form))) is None:
            mcs = MCS_TABLE[mcs.index - 1]
        mcs = in_form(mcs, *form)
        start_s = time.process_time()
        for _ in range(100):
            loss_db = shipped_model().mode_loss_db(mcs, link.delay_s, link.amplitude, prediction_db)
        costs_s.append((time.process_time() - start_s) / 100)
        simulation_db = simulated_db(simulator, link, mcs, prediction_db, options.packets)
        errors_db.append(prediction_db - simulation_db)
        print(
            f"{name:13} {'yes' if sight else 'no':5} {beams:10} {len(link.delay_s):5} {mcs.name:>5} "
            f"{loss_db:8.2f} {prediction_db:10.2f} {simulation_db:10.2f} {errors_db[-1]:+11.2f}",
            flush=True,
        )
    worst_db = max(np.abs(errors_db))
    print(f"{len(errors_db)} links: mean difference {np.mean(errors_db):+.2f} dB, largest {worst_db:.2f} dB")
    print(f"One mapping takes {np.median(costs_s) * 1e6:.0f} CPU microseconds")
    return int(worst_db > TOLERANCE_DB)


if __name__ == "__main__":
    raise SystemExit(main())
