import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import sixtyhop
from sixtyhop.scenarios.measuring.details import snapshots, timeline
from sixtyhop.scenarios.running import simulation

PAIR = {"ap": [{"position_m": [0, 0, 1]}], "client": [{"position_m": [3, 3, 1]}]}


class Blind:
    def __init__(self, *_): ...
    def close_interval(self): ...
    def content(self, _): ...


@pytest.fixture(scope="module")
def blockage():
    return sixtyhop.run("blockage", duration_s=2.048)


@pytest.mark.parametrize("settings", [{}, {"mac.access": "cbap", "association.start": "cold"}])
def test_gathering_changes_nothing_in_the_run(settings, monkeypatch):
    watched = sixtyhop.run("blockage", duration_s=1.0, settings=settings)
    monkeypatch.setattr(simulation, "Details", Blind)
    blind = sixtyhop.run("blockage", duration_s=1.0, settings=settings)
    assert (blind.details, len(watched.details["snapshots"])) == (None, 11)
    assert watched.summary["fingerprint"] == blind.summary["fingerprint"]
    assert (watched.stations, watched.events) == (blind.stations, blind.events)


def test_snapshots_agree_with_the_tables(blockage):
    taken, names = blockage.details["snapshots"], [node["name"] for node in blockage.details["nodes"]]
    for snapshot, row in zip(taken[1:], blockage.intervals, strict=True):
        assert sum(snapshot["goodput_mbps"]) == pytest.approx(row["goodput_mbps"], abs=0.05)
    for place, row in enumerate(blockage.stations):
        assert names[taken[-1]["peer"][place]] == (row["relay"] or row["ap"])
        assert names[taken[-1]["backup"][place]] == (row["backup_relay"] or row["backup_ap"])
    walker = blockage.details["tracks"]["people"][0]
    assert walker["track"][-1] == pytest.approx([2.6, -0.5 + 1.2 * 2.048], abs=0.01)


def test_the_market_price_is_the_marginal_cost_of_the_load(blockage):
    last = blockage.details["snapshots"][-1]
    loads = Counter(last["ap"])
    assert last["prices"] == pytest.approx([1 + math.log(loads[ap]) for ap in (0, 1)], abs=0.01)


def test_the_auction_has_prices_and_a_central_policy_has_none():
    def price(policy):
        return sixtyhop.run(PAIR, policy, 0.3).details["snapshots"][-1]["prices"][0]

    assert 0 <= price("auction") < 3
    assert price("rssi") is None


def test_the_timeline_holds_one_whole_interval_of_each_ap(blockage):
    chips = blockage.details["airtime_chips"]
    for own, name in zip(blockage.details["timeline"], chips, strict=True):
        periods = own["periods"]
        assert (own["length_ms"], periods[0][0], periods[0][4]) == (102.4, 0, "BTI")
        assert all(earlier[1] <= later[0] for earlier, later in pairwise(periods))
        assert periods[-1][1] == pytest.approx(102.4, abs=0.2)
        data_ms = sum(end - start for start, end, _, _, kind, *_ in own["exchanges"] if kind == "data")
        assert data_ms / 102.4 == pytest.approx(chips[name]["data"] / sum(chips[name].values()), abs=0.03)


def test_a_long_run_keeps_a_bounded_amount_and_listens_only_near_its_end(monkeypatch):
    monkeypatch.setattr(timeline, "MOST_RECORDS", 4)
    settings = {"mac.beacon_interval_tu": 10, "duration_s": 501 * 0.01024 + 0.001}
    run = sixtyhop.Simulation(sixtyhop.load_scenario("single-link", settings))
    listeners = run.network.nodes[1].radio.exchange_trace.listeners
    run.run(498.5 * 0.01024)
    assert listeners == []
    run.run()
    details = run.result().details
    times_s = [each["time_s"] for each in details["snapshots"]]
    assert snapshots.MOST_SNAPSHOTS / 2 <= len(times_s) <= snapshots.MOST_SNAPSHOTS
    assert np.diff(times_s[:-1]) == pytest.approx(4 * 0.01024)
    (own,) = details["timeline"]
    assert (own["is_cut"], len(own["periods"]) + len(own["exchanges"]), listeners) == (True, 4, [])


@pytest.mark.parametrize("yaw_deg", [20, 70, -10])
def test_a_beam_is_drawn_towards_its_peer_however_the_antenna_is_turned(yaw_deg):
    settings = {"client.c1.orientation_deg": [180 + yaw_deg, 0, 0], "phy.array_element": "tr38901"}
    details = sixtyhop.run(PAIR, "none", 0.01, settings=settings).details
    own, own_turn_deg, peer, peer_turn_deg = details["snapshots"][-1]["lobes"][0]
    for lobe, turn_deg, bearing_deg in ((own, own_turn_deg, 225), (peer, peer_turn_deg, 45)):
        radii = details["lobes"][lobe]
        assert (360 * np.argmax(radii) / len(radii) + turn_deg) % 360 == pytest.approx(bearing_deg, abs=12)
