"""A link that works is kept, however many collisions or lost beacons it meets, and a dead one is noticed."""

import pytest

from tests.mac import theory
from tests.mac.harness import ISOTROPIC, Run, ring, scenario

AP = {"name": "ap1", "position_m": [0, 0, 2.5]}
CBAP = {"mac.access": "cbap"}


@pytest.mark.parametrize("mode", [{"mac.sp_kind": "dynamic"}, {"mac.sp_kind": "pseudo-static"}, CBAP])
@pytest.mark.parametrize("policy", ["market", "none"])
def test_a_link_too_weak_for_beacons_is_kept(mode, policy):
    far = [{"position_m": [33.8, 39.52, 1]}]
    run = Run(scenario(far, mode | {"association.policy": policy}, aps=[AP], intervals=30))
    assert [row["event"] for row in run.result.events] == ["associated"]
    assert run.total_mbps > 655


def test_a_crowd_is_served_and_carries_what_bianchi_says():
    crowd = [{"name": "c", "count": 250, "area_m": [[-5, -5], [5, 5]]}]
    run = Run(
        scenario(crowd, CBAP | {"mac.rts": True, "association.policy": "market"}, aps=[AP], intervals=5)
    )
    assert run.summary["served"] == 250
    assert run.summary["outage_ms"]["count"] == 0
    assert run.summary["airtime"]["training"] < 0.06
    packets, data_us, reply_us = theory.exchange(12)
    rts_us = theory.txtime_us(0, 20)
    success_us = 2 * rts_us + data_us + reply_us + 3 * theory.SIFS_US
    successes_per_us, _ = theory.bianchi(250, success_us, rts_us + theory.EIFS_EXTRA_US)
    model_mbps = theory.data_share(32) * successes_per_us * packets * 8 * 1472
    # Stations that are hidden from each other count different slots, and an AP decodes the earlier of two RTSs.
    assert model_mbps < run.total_mbps < 1.2 * model_mbps


@pytest.mark.parametrize("direction", ["uplink", "both"])
def test_collisions_are_no_outage_and_cost_no_link(direction):
    run = Run(scenario(ring(12, 4), CBAP | {"traffic.direction": direction}, aps=[AP], intervals=5))
    assert sum(not each.answered for each in run.exchanges) > 0.3 * len(run.exchanges)
    assert run.summary["outage_ms"]["count"] == 0
    assert not run.events("link_lost")


@pytest.mark.parametrize("rts", [False, True])
def test_a_short_cut_among_collisions_is_an_outage(rts):
    cut = [{"between": ["c1", "ap1"], "start_s": 0.12, "end_s": 0.17, "loss_db": 80}]
    run = Run(scenario(ring(3), ISOTROPIC | CBAP | {"mac.rts": rts}, intervals=5, outage=cut))
    assert [row["outages"] for row in run.result.stations] == [1, 0, 0]
    assert run.summary["interruption_ms"]["total"] >= 50


def test_an_ap_holds_its_frames_while_a_station_listens_to_another():
    aps = [AP, {"name": "ap2", "position_m": [9, 0, 2.5]}]
    traffic = {"traffic.kind": "cbr", "traffic.rate_mbps": 30, "traffic.direction": "downlink"}
    settings = CBAP | traffic | {"association.policy": "rssi", "mac.listen_intervals": 1}
    run = Run(scenario(ring(1, 2), settings, aps=aps, intervals=6))
    assert run.summary["outage_ms"]["count"] == run.summary["packets"]["dropped"] == 0
    assert run.result.stations[0]["retry_share"] < 0.005


def test_a_client_that_the_policy_left_out_has_no_outage_when_its_relay_does():
    cuts = [
        {"between": ["c1", "ap1"], "start_s": 0, "end_s": 9, "loss_db": 80},
        {"between": ["r1", "ap1"], "start_s": 0.3, "end_s": 0.35, "loss_db": 80},
    ]
    source = scenario(ring(1, 6), {"association.policy": "rssi"}, intervals=6, relay=ring(1, 3), outage=cuts)
    run = Run(source)
    assert run.events("suspended")
    assert {row["station"]: row["outages"] for row in run.result.stations} == {"r1": 1, "c1": 0}


BY_BEACONS = {"mac.link_loss": "beacons", "mac.max_lost_beacons": 10, "mac.beacon_interval_tu": 20}
BY_BEACONS |= {"traffic.kind": "cbr", "traffic.rate_mbps": 2}
MODES = [CBAP, CBAP | {"phy.mcs": 4}, {}, {"mac.sp_kind": "dynamic"}]


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("mode", MODES)
def test_where_only_beacons_count_a_backup_is_taken_after_that_many(mode, direction):
    aps = [AP | {"off_s": [[0.21, 9]]}, {"name": "ap2", "position_m": [9, 0, 2.5]}]
    settings = {"association.policy": "market", "association.backup": True, "traffic.direction": direction}
    run = Run(scenario(ring(1, 2), BY_BEACONS | mode | settings, aps=aps, intervals=5))
    (lost,), (moved,) = run.events("link_lost"), run.events("backup_used")
    # The AP's last beacons are those of interval 10.
    assert lost["time_s"] == pytest.approx(20 * 0.02048, abs=0.003)
    assert moved["time_s"] < lost["time_s"] + 0.02
    assert run.summary["outage_ms"]["total"] > 100


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("mode", MODES)
def test_where_only_beacons_count_both_ends_sit_out_a_shorter_cut(mode, direction):
    cut = [{"between": ["c1", "ap1"], "start_s": 0.11, "end_s": 0.29, "loss_db": 80}]
    settings = BY_BEACONS | mode | {"traffic.direction": direction}
    run = Run(scenario(ring(1, 2), settings, intervals=4, outage=cut))
    assert [row["event"] for row in run.result.events] == ["associated", "recovered"]
    assert 0.29 < run.events("recovered")[0]["time_s"] < 0.29 + 2 * 0.02048


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("mode", MODES)
def test_where_only_beacons_count_dead_beams_are_still_swept(mode, direction):
    turn = {"times_s": [0, 0.11, 0.1101], "orientations_deg": [[0, 0, 0], [0, 0, 0], [45, 0, 0]]}
    settings = BY_BEACONS | mode | {"traffic.direction": direction, "mac.retrain_intervals": 0}
    settings |= {"phy.array_rows": 8, "phy.array_columns": 8, "phy.sectors": 64, "phy.tx_power_dbm": -5}
    run = Run(scenario(ring(1, 9, mobility=turn), settings, intervals=4))
    assert [row["event"] for row in run.result.events] == ["associated", "recovered"]
