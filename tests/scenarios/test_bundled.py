"""What the bundled scenarios are there to show, on one run each. benchmarks/ repeats them."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import sixtyhop
from sixtyhop.core.time import from_s
from sixtyhop.scenarios.building.world import build_blockers, channel_context
from sixtyhop.scenarios.description.catalogue import bundled_scenarios

INTERVAL_S = 0.1024
NO_GAPS = {"results.gap_intervals": 0}

# A hash shows that nothing has changed, not that it is right. Find out why one differs before you replace it.
FINGERPRINTS = {
    ("single-link", 4): "20e8dc58b60bef88",
    ("dense", 4): "e167a047ec35327c",
    ("blockage", 50): "0cfcaf57fd7d9820",
    ("hall", 4): "d11d8b2b65abf5d8",
    ("hall-10x", 1): "c3f8f47772ab9f0c",
}


@pytest.mark.parametrize(("name", "intervals"), FINGERPRINTS)
def test_the_fingerprints_stand(name, intervals):
    simulation = sixtyhop.Simulation(name, settings=NO_GAPS)
    simulation.run(intervals * INTERVAL_S)
    assert simulation.network.world.fingerprint.hexdigest() == FINGERPRINTS[name, intervals]


def test_every_bundled_scenario_that_needs_no_tracer_has_a_fingerprint():
    untraced = {
        name for name in bundled_scenarios() if sixtyhop.load_scenario(name).channel.model != "raytrace"
    }
    assert untraced == {name for name, _ in FINGERPRINTS}


@pytest.mark.parametrize("policy", ["auction", "optimal"])
def test_another_process_gives_the_same_fingerprint_with_a_capture(tmp_path, policy):
    here = sixtyhop.run("office", policy, 0.7, settings=NO_GAPS).summary
    command = [sys.executable, "-m", "sixtyhop", "run", "office", "--policy", policy, "--duration", "0.7"]
    command += ["--out", tmp_path / "out", "--pcap", "--no-report", "--json"]
    there = subprocess.run(command, capture_output=True, check=True, env=os.environ | {"PYTHONHASHSEED": "7"})
    assert json.loads(there.stdout)["fingerprint"] == here["fingerprint"]
    assert here["handovers"] > 0


def test_looking_at_a_run_and_cutting_it_into_steps_changes_nothing():
    whole = sixtyhop.run("blockage", duration_s=3, settings=NO_GAPS)
    stepped = sixtyhop.Simulation("blockage", duration_s=3)
    stepped.connect("/nodes/*/*/*", lambda *record: None)
    for time_s in np.arange(0.013, 3, 0.171):
        stepped.run(time_s)
        stepped.result()
    stepped.run()
    assert stepped.result().summary["fingerprint"] == whole.summary["fingerprint"]
    for ap in stepped.network.aps:
        assert sum(ap.bss.ledger.chips(from_s(3))) == from_s(3) - from_s(0.75)


@pytest.fixture(scope="module")
def office():
    policies = ("rssi", "rssi-hysteresis", "auction", "market")
    return {
        policy: sixtyhop.run(
            "office", policy, 30 * INTERVAL_S, settings=NO_GAPS | {"warmup_s": 10 * INTERVAL_S}
        )
        for policy in policies
    }


def test_in_the_office_bids_move_stations_and_beat_the_strongest_ap(office):
    auction, rssi = office["auction"], office["rssi"]
    assert any(
        event["event"] == "handover" and event["detail"].startswith("order") for event in auction.events
    )
    assert any(row["relay"] for row in auction.stations)
    assert auction.summary["served"] >= rssi.summary["served"]
    assert auction.summary["goodput_mbps"]["geomean"] > rssi.summary["goodput_mbps"]["geomean"]


def test_in_the_office_the_market_beats_hysteresis(office):
    market, baseline = office["market"].summary, office["rssi-hysteresis"].summary
    assert market["served"] >= baseline["served"]
    for figure in ("geomean", "p5"):
        assert market["goodput_mbps"][figure] > baseline["goodput_mbps"][figure]


def test_in_the_office_nobody_moves_without_frames():
    result = sixtyhop.run("office", "auction", 1.2, settings=NO_GAPS | {"association.signalling_loss": 1})
    assert result.summary["handovers"] == 0


def test_the_market_settles_in_the_hall():
    result = sixtyhop.run("hall", duration_s=50 * INTERVAL_S, settings={"warmup_s": 0})
    assert np.mean([row["gap"] for row in result.intervals[10:]]) < 0.0015
    assert not any(row["handovers"] for row in result.intervals[20:])
    assert result.summary["airtime"]["signalling"] == pytest.approx(0.016, abs=0.001)


def test_the_market_settles_in_the_hall_when_a_fifth_of_its_messages_are_lost():
    result = sixtyhop.run("hall", duration_s=30 * INTERVAL_S, settings={"association.signalling_loss": 0.2})
    # The documented mean over ten runs, and three standard deviations of one run.
    assert result.summary["gap"] < 0.0012 + 3 * 0.0007
    assert result.summary["airtime"]["signalling"] < 0.017


def test_in_the_arena_walkers_break_the_links_of_headsets_that_stay_put():
    """With a backup, a headset may leave a fading link before it breaks."""

    def broken(**changes):
        settings = NO_GAPS | {"association.backup": False} | changes
        rows = sixtyhop.run("vr-arena", "none", 3.0, settings=settings).disturbances
        return {row["station"] for row in rows if (row["flow"], row["cause"]) == ("picture", "break")}

    users = [{"attached_to": name} for name in ("vr1", "vr2", "vr3")]
    assert len(broken() - broken(blocker=users)) >= 2


def test_in_the_arena_nobody_walks_through_anybody():
    scenario = sixtyhop.load_scenario("vr-arena")
    people = build_blockers(scenario, channel_context(scenario).sites)
    for time_s in np.arange(0, scenario.duration_s, 0.05):
        assert pdist([person.motion.position_m(time_s)[:2] for person in people]).min() > 0.48


def test_the_headset_gets_most_of_its_video_while_it_turns():
    result = sixtyhop.run("vr-room", duration_s=2.0)
    decided = [row for row in result.video if row["late"] is not None]
    assert len(decided) > 170
    assert sum(row["late"] or row["lost"] for row in decided) < 0.25 * len(decided)
