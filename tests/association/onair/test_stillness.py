"""In a still network every policy settles, and stays settled through the periodic retraining."""

import random

import pytest

import sixtyhop
from sixtyhop.scenarios.description.loading import load_scenario
from tests.association.onair.networks import INTERVAL_S, cut, events_of

CASES = [
    ("market", "cold", {"association.relay_duplex": "full"}),
    ("market", "warm", {"mac.sp_kind": "dynamic", "mac.max_stations": 4}),
    ("optimal", "cold", {"mac.sp_kind": "pseudo-static"}),
    ("dual-descent", "cold", {"mac.access": "cbap", "traffic.direction": "downlink"}),
    ("least-loaded", "cold", {"mac.max_stations": 4}),
    ("rssi", "cold", {"traffic.kind": "cbr", "traffic.rate_mbps": 1}),
    ("rssi-hysteresis", "cold", {"traffic.kind": "cbr", "traffic.rate_mbps": 1, "mac.access": "cbap"}),
    ("random", "cold", {"traffic.kind": "cbr", "traffic.rate_mbps": 1, "mac.max_stations": 4}),
]


def still_network(seed):
    """Two APs in one corner, so that loads and rates differ. One client is a legacy station."""
    draws = random.Random(seed)

    def nodes(count, side_m, height_m):
        return [
            {"position_m": [draws.uniform(0, side_m), draws.uniform(0, side_m), height_m]}
            for _ in range(count)
        ]

    table = {"ap": nodes(2, 6, 2.5), "relay": nodes(2, 10, 1.5), "client": nodes(4, 14, 1)}
    table["client"][3]["legacy"] = True
    return table | {"outage": [cut("c1", ap, 0, loss_db=8) for ap in ("ap1", "ap2")]}


@pytest.mark.parametrize(("seed", "case"), list(enumerate(CASES)), ids=[case[0] for case in CASES])
def test_nobody_hands_over_after_interval_50(seed, case):
    policy, start, mode = case
    settings = {"association.start": start, "results.gap_intervals": 0, "duration_s": 112 * INTERVAL_S}
    result = sixtyhop.run(load_scenario(still_network(seed), settings | mode), policy)
    assert result.unserved == []
    changes = events_of(result, "handover", "associated", "link_lost", "suspended")
    assert max(each["time_s"] for each in changes) < 50 * INTERVAL_S
