"""A relay that changes AP takes its client along."""

import random

import pytest

from sixtyhop.association import DistributedPolicy
from sixtyhop.mac.compliance.report import check_capture
from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.running.simulation import Simulation

MODES = [
    {},
    {"mac.access": "cbap"},
    {"mac.sp_kind": "dynamic"},
    {"mac.sp_kind": "pseudo-static"},
    {"mac.sp_period_ms": 10},
    {"association.relay_duplex": "full"},
]


class Still(DistributedPolicy):
    """Nobody moves unless the test or the MAC says so."""


def cut(station, peer, start_s=0, loss_db=80):
    return {"between": [station, peer], "start_s": start_s, "end_s": 99, "loss_db": loss_db}


def layout(seed, direction):
    """c1 reaches only the relay, which begins under ap1."""
    draws = random.Random(seed)

    def nodes(count, height_m):
        return [{"position_m": [draws.uniform(0, 6), draws.uniform(0, 6), height_m]} for _ in range(count)]

    table = {"ap": nodes(2, 2.5), "relay": nodes(1, 1.5), "client": nodes(draws.randint(1, 3), 1)}
    table["ap"][0]["position_m"][:2] = [each + 0.7 for each in table["relay"][0]["position_m"][:2]]
    outages = [cut("c1", "ap1"), cut("c1", "ap2"), cut("r1", "ap2", loss_db=3)]
    return table | {"outage": outages, "traffic": {"direction": direction}, "results": {"gap_intervals": 0}}


def lag_ms(simulation):
    handovers = {each["station"]: each for each in simulation.result().events if each["event"] == "handover"}
    assert (handovers["c1"]["ap"], handovers["c1"]["relay"]) == ("ap2", "r1")
    return 1000 * (handovers["c1"]["time_s"] - handovers["r1"]["time_s"])


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize(("seed", "mode"), list(enumerate(MODES)))
@pytest.mark.parametrize("is_ordered", [True, False])
def test_the_client_follows_within_milliseconds(is_ordered, seed, mode, direction):
    at_s = 0.013 * seed + (0.05 if is_ordered else 0.35)
    table = layout(f"{seed} {direction}", direction) | {"duration_s": at_s + (0.06 if is_ordered else 0.6)}
    table["outage"] += [] if is_ordered else [cut("r1", "ap1", at_s)]
    simulation = Simulation(load_scenario(table, mode), policy=Still())
    simulation.run(at_s)
    if is_ordered:
        simulation.move("r1", "ap2")
    while (
        simulation.network.stations[1].radio.agenda.home is not simulation.network.aps[1].bss
        and at_s < table["duration_s"] - 0.02
    ):
        simulation.run(at_s := at_s + 0.02)
    assert 0 < lag_ms(simulation) < 13
    assert simulation.result().summary["served"] == 1 + len(table["client"])


def test_the_market_hands_a_relay_over_without_an_outage_for_its_downlink_client():
    table = {
        "duration_s": 0.5,
        "traffic": {"direction": "downlink"},
        "ap": [{"position_m": [4.5, 2.1, 2.5]}, {"position_m": [9.1, 1.0, 2.5]}],
        "relay": [{"position_m": [7.5, 5.1, 1.5]}],
        "client": [{"position_m": [*place, 1]} for place in ([0.8, 7.1], [0.5, 6.1], [1.0, 1.3])],
        "outage": [cut("c1", "ap1"), cut("c1", "ap2")],
    }
    simulation = Simulation(load_scenario(table))
    simulation.run()
    assert lag_ms(simulation) < 13
    assert [row["outages"] for row in simulation.result().stations] == [0] * 4


@pytest.mark.parametrize("mode", MODES[:3])
def test_following_is_lawful_and_data_flows_again(tmp_path, mode):
    table = layout(1, "both") | {"duration_s": 0.45}
    table["traffic"] |= {"kind": "cbr", "rate_mbps": 2}
    with (tmp_path / "air").open("wb") as capture:
        simulation = Simulation(load_scenario(table, mode), policy=Still(), capture=capture)
        simulation.run(0.12)
        simulation.move("r1", "ap2")
        simulation.run(0.25)
        offered = [flow["offered"] for flow in simulation.flows()]
        simulation.run()
    assert lag_ms(simulation) < 13
    assert all(flow["delivered"] >= count for flow, count in zip(simulation.flows(), offered, strict=True))
    assert check_capture(tmp_path / "air", timestamp="start").violations == []


def test_a_relay_is_refused_by_an_ap_that_has_no_place_for_its_client():
    table = layout(1, "uplink") | {"duration_s": 0.1}
    table["ap"][1]["max_stations"], table["client"] = 1, table["client"][:1]
    simulation = Simulation(load_scenario(table), policy=Still())
    simulation.run(0.03)
    simulation.move("r1", "ap2")
    simulation.run()
    assert [each["station"] for each in simulation.result().events if each["event"] == "refused"] == ["r1"]
    assert [row["ap"] for row in simulation.result().stations] == ["ap1", "ap1"]
