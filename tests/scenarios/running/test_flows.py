"""Several flows on a station, from the scenario to the result folder."""

import math
from collections import Counter

import pytest

import sixtyhop
from sixtyhop import Simulation
from sixtyhop.scenarios.campaign.measures import true_problem
from tests.scenarios.description.test_flows import PICTURE, POSE, table

RANDOM = {"kind": "poisson", "rate_mbps": 5}
QUIET = {"client.c2.kind": "none", "duration_s": 0.512}


def arrivals(traffic):
    flows = Simulation(table(traffic), settings=QUIET).assembly.flows
    return {each.name: [each.stats.source.arrival_time(packet) for packet in range(20)] for each in flows}


def test_flows_draw_apart_and_a_new_one_changes_no_other():
    few = arrivals([RANDOM, RANDOM, RANDOM | {"name": "a"}])
    many = arrivals([RANDOM | {"name": "b"}, RANDOM | {"name": "a"}, RANDOM, RANDOM, RANDOM])
    assert few.items() <= many.items()
    assert len({time for times in many.values() for time in times}) == 5 * 20
    assert few["uplink"] == arrivals(RANDOM)["uplink"]


@pytest.mark.parametrize("access", [{"mac.sp_period_ms": 5}, {"mac.access": "cbap"}])
def test_each_flow_has_its_own_rate_queue_lifetime_and_results(access):
    flood = {"kind": "cbr", "rate_mbps": 5000}
    traffic = [POSE, PICTURE | {"deadline_ms": 250}, flood | {"name": "short", "queue_packets": 50}]
    traffic.append(flood | {"name": "hasty", "lifetime_ms": 1, "queue_packets": 10**6})
    result = sixtyhop.run(table(traffic), settings=QUIET | access)
    pose, picture, short, hasty = result.flows
    assert [row["flow"] for row in result.flows] == ["Pose-1", "picture", "short", "hasty"]
    assert pose["offered"] == pytest.approx(1e6 * 0.512 / 800, abs=1)
    assert (pose["goodput_mbps"], picture["goodput_mbps"]) == pytest.approx((1, 50), rel=0.1)
    assert pose["dropped"] == picture["dropped"] == short["dropped_lifetime"] == hasty["dropped_queue"] == 0
    assert short["dropped_queue"] > 0 < hasty["dropped_lifetime"]
    assert all(row["offered"] == row["delivered"] + row["dropped"] + row["queued"] for row in result.flows)
    assert result.stations[0]["goodput_mbps"] == pytest.approx(
        sum(row["goodput_mbps"] for row in result.flows)
    )


def test_names_survive_the_folder_and_its_scenario_repeats_the_run(tmp_path):
    names = ["007", "=1+1", 'a/b, "c"']
    traffic = [PICTURE | {"name": name, "deadline_ms": 300} for name in names]
    outage = {"between": ["c1", "ap1"], "start_s": 0.25, "end_s": 0.3, "loss_db": 80}
    result = sixtyhop.run(table(traffic, outage=[outage]), settings=QUIET, out=tmp_path, report=False)
    stored = sixtyhop.load_result(tmp_path)
    assert (stored.flows, stored.video) == (result.flows, result.video)
    for rows in (stored.flows, stored.video, stored.disturbances, stored.details["flows"]):
        assert {row["flow"] for row in rows} == set(names)
    assert list(stored.details["delays"]) == names
    assert sixtyhop.run(tmp_path / "scenario.toml").summary["fingerprint"] == result.summary["fingerprint"]


def test_each_flow_is_traced_by_name_and_logged_once():
    traffic = [POSE, RANDOM | {"name": "mac"}, RANDOM | {"name": "a/b", "direction": "downlink"}]
    simulation, counts, lines = Simulation(table(traffic), settings=QUIET), Counter(), []
    for pattern in ("/nodes/c1/flows/*/delivery", "/nodes/c1/*/delivery"):
        simulation.connect(pattern, lambda path, time, first, packets: counts.update({path[10:-9]: packets}))
    simulation.log("delivery", lines.append)
    simulation.run()
    delivered = {row["flow"]: row["delivered"] for row in simulation.flows()}
    pose, other, down = delivered.values()
    assert counts == {
        "flows/Pose-1": pose,
        "flows/mac": other,
        "flows/a%2Fb": down,
        "uplink": pose,
        "downlink": down,
    }
    logged = Counter()
    for fields in (dict(word.split("=") for word in line.split()[2:]) for line in lines):
        logged[fields["flow"]] += int(fields["packets"])
    assert logged == delivered


def test_a_flow_with_a_peer_belongs_to_its_station_and_is_demanded_at_both(tmp_path):
    source = table([POSE, RANDOM | {"peer": "007", "direction": "both"}])
    source["client"][1] |= {"name": "007", "kind": "cbr", "rate_mbps": 100}
    scenario = sixtyhop.load_scenario(source, {"duration_s": 0.11})
    assert true_problem(scenario).demand_mbps.tolist() == [11, 110]
    saturated = sixtyhop.load_scenario(scenario, ["client.c1.traffic.both.kind=saturated"])
    assert true_problem(saturated).demand_mbps.tolist() == [math.inf, math.inf]
    sixtyhop.run(scenario, out=tmp_path, report=False)
    assert [(row["station"], row["flow"], row["peer"]) for row in sixtyhop.load_result(tmp_path).flows] == [
        ("c1", "Pose-1", None),
        ("c1", "uplink", "007"),
        ("c1", "downlink", "007"),
        ("007", "uplink", None),
    ]


def test_a_flow_between_two_stations_of_one_ap_gets_half_of_what_one_link_carries():
    settings = QUIET | {"duration_s": 1.024, "warmup_s": 0.512}
    alone, passed_on = (
        sixtyhop.run(table(traffic), settings=settings).flows[0] for traffic in ({}, {"peer": "c2"})
    )
    assert passed_on["goodput_mbps"] == pytest.approx(alone["goodput_mbps"] / 2, rel=0.08)


@pytest.mark.parametrize(
    ("keys", "limit", "reason"), [({"lifetime_ms": 5}, 40_000, "lifetime"), ({}, 6, "queue")]
)
def test_packets_for_a_peer_that_is_cut_off_expire_or_overflow_on_the_backbone(keys, limit, reason):
    outage = {"between": ["c2", "ap1"], "start_s": 0.15, "end_s": 0.35, "loss_db": 80}
    traffic = {"kind": "cbr", "rate_mbps": 0.8, "payload_bytes": 100, "peer": "c2"} | keys
    settings = QUIET | {"mac.access": "cbap", "mac.backbone_queue_packets": limit}
    (row,) = sixtyhop.run(table(traffic, outage=[outage]), settings=settings).flows
    assert row[f"dropped_{reason}"] > 0.9 * 200
    assert row["offered"] == row["delivered"] + row["dropped"] + row["queued"]


@pytest.mark.filterwarnings("error::sixtyhop.core.errors.SixtyhopWarning")
def test_the_sps_are_not_blamed_for_the_frames_of_a_peer_that_is_off():
    traffic = PICTURE | {"direction": "uplink", "peer": "c2"}
    settings = QUIET | {"duration_s": 1.5, "mac.sp_period_ms": 4, "client.c2.off_s": [[0, 9]]}
    assert sixtyhop.run(table(traffic), settings=settings).summary["video"]["missed_share"] == 1
