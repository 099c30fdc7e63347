"""An AP knows its members only from their frames and from the backbone."""

import pytest

import sixtyhop
from sixtyhop.core.time import from_s, to_s
from sixtyhop.mac.compliance.report import check_capture
from tests.mac.harness import AP, INTERVAL_S, Run, ring, scenario

LIGHT = {"traffic.kind": "cbr", "traffic.rate_mbps": 20}
MODES = [
    {},
    {"mac.sp_kind": "pseudo-static"},
    {"mac.sp_kind": "dynamic", "mac.sp_period_ms": 2},
    {"mac.access": "cbap"},
]
DISASSOCIATION = 0xA0


def test_the_case_of_the_restarted_ap(shared):
    summary = sixtyhop.run(shared / "cases" / "network" / "ap-restart.toml").summary
    assert (summary["outage_ms"]["count"], summary["served"]) == (1, 1)
    assert 88 <= summary["outage_ms"]["max"] < 95


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("mode", MODES)
def test_a_restarted_ap_carries_nothing_until_its_station_has_joined_again(tmp_path, mode, direction):
    changes = LIGHT | mode | {"traffic.direction": direction}
    with (tmp_path / "air").open("wb") as capture:
        run = Run(
            scenario(ring(1), changes, intervals=5, aps=[AP | {"off_s": [[0.22, 0.25]]}]), capture=capture
        )
    rejoined = run.events("associated")[1]
    assert rejoined["detail"].startswith("rejoin")
    assert 3 * INTERVAL_S < rejoined["time_s"] < 3 * INTERVAL_S + 0.005
    answered_s = [to_s(each.end) for each in run.exchanges if each.answered]
    assert not any(0.2201 < time_s < 3 * INTERVAL_S for time_s in answered_s)
    data_s = [to_s(each.end) for each in run.exchanges if each.answered and each.kind == "data"]
    assert min(time_s for time_s in data_s if time_s > 0.2201) > rejoined["time_s"]
    assert run.summary["packets"]["queued"] < 5
    assert check_capture(tmp_path / "air").violations == []


@pytest.mark.parametrize(("mode", "intervals"), [({}, 6), ({"mac.access": "cbap"}, 10)])
def test_a_station_that_is_switched_off_keeps_its_place_until_its_silence_shows(mode, intervals):
    simulation = sixtyhop.Simulation(scenario(ring(1, off_s=[[0.15, 9]]), LIGHT | mode, intervals=14))
    (ap,) = simulation.assembly.services.aps
    simulation.run(0.15 + intervals * INTERVAL_S)
    assert ap.members()[1].is_silent
    simulation.run(0.15 + (intervals + 1) * INTERVAL_S)
    assert ap.members() == {}


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("mode", MODES)
def test_a_station_that_outwaits_its_ap_is_told_that_it_is_no_member(mode, direction):
    patient = ring(1, mac={"max_lost_beacons": 32})
    cut = [{"between": ["c1", "ap1"], "start_s": 0.15, "end_s": 1.5, "loss_db": 80}]
    changes = LIGHT | mode | {"traffic.direction": direction, "traffic.rate_mbps": 1}
    run = Run(scenario(patient, changes, intervals=19, outage=cut), air=True)
    assert {each.sender for each in run.sent(DISASSOCIATION)} == {0}
    assert run.events("associated")[1]["detail"].startswith("rejoin")
    assert (run.summary["served"], run.summary["packets"]["queued"]) == (1, pytest.approx(0, abs=1))


@pytest.mark.parametrize("delay_ms", [0.1, 30])
def test_the_old_ap_hears_of_a_move_and_hands_over_its_queue_by_the_backbone(delay_ms):
    aps = [AP, AP | {"name": "ap2", "position_m": [4, 0, 1], "channel": 3}]
    changes = LIGHT | {
        "mac.access": "cbap",
        "traffic.direction": "downlink",
        "mac.backbone_delay_ms": delay_ms,
    }
    changes |= {"association.policy": "rssi-hysteresis", "association.params.margin_db": 60}
    run = Run(
        scenario(ring(1), changes, intervals=5, aps=aps),
        prepare=lambda simulation: simulation.schedule(0.15, simulation.move, "c1", "ap2"),
    )
    moved = from_s(run.events("handover")[0]["time_s"])
    last_try = max(
        each.start for each in run.exchanges if each.sender == "ap1" and each.start < moved + from_s(0.1)
    )
    first_data = min(each.start for each in run.exchanges if (each.sender, each.kind) == ("ap2", "data"))
    assert delay_ms - 6 < 1000 * to_s(last_try - moved) < delay_ms + 0.1
    assert 2 * delay_ms < 1000 * to_s(first_data - moved) < 2 * delay_ms + 1


def test_a_member_that_asks_to_join_anew_is_none_until_it_has_the_answer():
    source = scenario(ring(1, off_s=[[0.12, 0.13]]), LIGHT | {"mac.access": "cbap"}, intervals=8)
    simulation = sixtyhop.Simulation(source)
    (ap,), seen = simulation.assembly.services.aps, []
    simulation.run(0.13)
    assert list(ap.members()) == [1]
    simulation.connect("/nodes/c1/mac/exchange", lambda _, each: seen.append((each.kind, list(ap.members()))))
    simulation.run()
    assert next(members for kind, members in seen if kind == "signalling") == []
    assert seen[-1] == ("data", [1])
