"""Infer a layout from the paper's four load figures: the `inferred` layout of docs/paper.md.

    python benchmarks/paper_layout.py [--within-square]

The figures: under RSSI and under RAND, one AP has about half of the 200 stations, and one has under 10.
Nothing but the loads of those two policies is computed here, so no other claim can steer the result.

Free: the side of the square, the five AP positions and the power. The channel and the policies stay as they are.
Twelve numbers cannot be fixed by four, so there is a rule: of the layouts that fit, take the one that differs
least from the assumed layout, by `change`. If none fits, take the one that misses by least. A seeded random walk
looks for it, on drops of its own.

With `--within-square` the APs must stand among the stations. The walk then finds no fit: shadowing and fading make
even an AP in a corner the strongest for more than 10 stations.
"""

import argparse
import functools
import math

import numpy as np

from sixtyhop.association import decide, make_policy
from sixtyhop.association.model.rates import REACH_SNR_DB
from sixtyhop.core.random import Streams
from sixtyhop.phy.channels.statistical import draw_links
from sixtyhop.scenarios.paper.drops import ASSUMED, CLIENTS, CLIENTS_PER_RELAY, Layout, draw_drop

SEED, DROPS, STEPS = 2016, 60, 3000
POLICIES = ("rssi", "random")
RELAYS, APS = CLIENTS // CLIENTS_PER_RELAY, len(ASSUMED.ap_positions_m)
#: Tighter than the claims' criteria of 80-120 and under 10, so that a fit survives other drops.
BUSIEST, IDLEST = (90, 110), 9
#: A layout is a point: the APs' coordinates, the side and the power, less the assumed layout's, in these units.
#: Moving an AP by a fifth of the side counts as much as doubling the side, or as 10 dB.
UNIT_OF_SIDE, UNIT_DB = 0.2, 10
SIDES_M, POWERS_DBM = (25, 200), (-30, 40)


def layout_at(point, within_square):
    """Rounded to 5 m for the side, 0.5 m for an AP and 1 dB."""
    side_m = float(np.clip(5 * round(ASSUMED.side_m * 2 ** point[-2] / 5), *SIDES_M))
    shares = np.array(ASSUMED.ap_positions_m) / ASSUMED.side_m + UNIT_OF_SIDE * point[:-2].reshape(APS, 2)
    positions_m = np.round(2 * side_m * (shares.clip(0, 1) if within_square else shares)) / 2
    power_dbm = float(np.clip(round(ASSUMED.tx_power_dbm + UNIT_DB * point[-1]), *POWERS_DBM))
    return Layout(side_m, tuple(map(tuple, positions_m.tolist())), power_dbm, is_fitted=True)


def change(point):
    return math.hypot(*point)


def miss(loads):
    """By how many stations the mean loads of both policies lie outside the four figures."""
    busiest, idlest = loads.max(axis=1), loads.min(axis=1)
    return float(abs(busiest - busiest.clip(*BUSIEST)).sum() + (idlest - IDLEST).clip(0).sum())


class QuickLoads:
    """Both policies on all drops at once, and on the same draws for every layout. `true_loads` checks it."""

    def __init__(self):
        generator = np.random.default_rng(SEED)
        self._places = generator.random((DROPS, CLIENTS + RELAYS, 1, 2))
        # Whoever takes the peer in reach that it likes best takes a random one.
        self._liking = generator.random((DROPS, CLIENTS + RELAYS, APS + RELAYS), dtype=np.float32) + 1
        self._relay_gain_db = functools.cache(self._draw_relay_gain_db)

    def _draw_relay_gain_db(self, side_m):
        offsets = self._places[:, :CLIENTS] - self._places[:, CLIENTS:].swapaxes(1, 2)
        return draw_links(side_m * np.linalg.norm(offsets, axis=3), np.random.default_rng([SEED, 1]))[0]

    def __call__(self, layout):
        offsets_m = layout.side_m * self._places - layout.ap_positions_m
        gain_db, _ = draw_links(np.linalg.norm(offsets_m, axis=3), np.random.default_rng([SEED, 2]))
        strongest, least_db = gain_db.argmax(axis=2), REACH_SNR_DB - layout.snr_db(0)
        for_aps = self._liking[..., :APS] * (gain_db >= least_db)
        for_relays = self._liking[:, :CLIENTS, APS:] * (self._relay_gain_db(layout.side_m) >= least_db)
        at_random = np.where(for_aps.any(axis=2), for_aps.argmax(axis=2), strongest)
        to_beat, is_free, drops = for_aps.max(axis=2), np.ones((DROPS, RELAYS), bool), np.arange(DROPS)
        for client in range(CLIENTS):
            offers = for_relays[:, client] * is_free
            relay = offers.argmax(axis=1)
            relayed = np.flatnonzero(offers[drops, relay] > to_beat[:, client])
            is_free[relayed, relay[relayed]] = False
            at_random[relayed, client] = at_random[relayed, CLIENTS + relay[relayed]]
        return np.array([np.bincount(ap.ravel(), minlength=APS) for ap in (strongest, at_random)]) / DROPS


def true_loads(layout, drops=100):
    """(2, APS) the mean loads under the policies themselves, on drops that the search did not see."""
    problems = [draw_drop(Streams(SEED, run + 1), layout=layout).problem() for run in range(drops)]
    return np.array(
        [
            np.mean([each.evaluate(decide(make_policy(name), each)).loads for each in problems], axis=0)
            for name in POLICIES
        ]
    )


def share_in_reach(layout, drops=100):
    problems = (draw_drop(Streams(SEED, run + 1), layout=layout).problem() for run in range(drops))
    return np.mean([each.station_ap_snr_db.max(axis=1) >= REACH_SNR_DB for each in problems])


def infer(within_square):
    """From the assumed layout, keep each random step that is no worse. The steps shrink as the walk goes on."""
    generator, loads = np.random.default_rng([SEED, 3]), QuickLoads()

    def rank(point):
        return miss(loads(layout_at(point, within_square))), change(point)

    best = np.zeros(2 * APS + 2)
    best_rank = rank(best)
    for size in np.geomspace(0.6, 0.05, STEPS):
        point = best + size * generator.normal(size=len(best)) * (generator.random(len(best)) < 0.3)
        could_win = best_rank[0] > 0 or change(point) < best_rank[1]
        if could_win and (point_rank := rank(point)) <= best_rank:
            best, best_rank = point, point_rank
    return layout_at(best, within_square)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--within-square", action="store_true")
    inferred = infer(parser.parse_args().within_square)
    for name, layout in ("assumed", ASSUMED), ("inferred", inferred):
        print(f"{name}: {layout}")
        for where, loads in ("in the search", QuickLoads()(layout)), ("on other drops", true_loads(layout)):
            listed = (f"{policy} {row.round(1)}" for policy, row in zip(POLICIES, loads, strict=True))
            print(f"  Mean loads {where}:", *listed)
        print(f"  Stations with an AP in reach: {share_in_reach(layout):.0%}")


if __name__ == "__main__":
    main()
