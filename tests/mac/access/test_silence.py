"""Each end of a link counts its own failures. The destination of a flow has only silence to go by."""

import pytest

from sixtyhop.core.time import from_s, to_s
from tests.mac.harness import INTERVAL_S, Run, ring, scenario

CUT_S = 0.25


def cut_in_downlink(changes):
    outage = [{"between": ["c1", "ap1"], "start_s": CUT_S, "loss_db": 80}]
    run = Run(scenario(ring(1), {"traffic.direction": "downlink"} | changes, intervals=5, outage=outage))
    failed = [each for each in run.exchanges if not each.answered]
    return run.events("link_lost")[0], failed


def test_in_an_sp_the_station_waits_until_its_ap_could_have_swept():
    lost, failed = cut_in_downlink({})
    assert lost["detail"] == "silence"
    before = [each for each in failed if each.end <= from_s(lost["time_s"])]
    assert ({each.sender for each in before}, before[-1].kind) == ({"ap1"}, "training")
    assert 0.003 < lost["time_s"] - to_s(failed[0].start) < 0.006


def test_in_a_cbap_the_aps_failures_tell_the_station_nothing():
    lost, failed = cut_in_downlink({"mac.access": "cbap"})
    assert len([each for each in failed if each.sender == "ap1" and each.end < from_s(3 * INTERVAL_S)]) > 20
    # It misses the next beacon, and then tries the link itself.
    assert 3 * INTERVAL_S < to_s(next(each.start for each in failed if each.sender == "c1")) < lost["time_s"]
    assert lost["time_s"] < 3 * INTERVAL_S + 0.02


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_a_polled_station_finds_its_ap_dead_when_a_round_brings_it_nothing(direction):
    changes = {"mac.sp_kind": "dynamic", "mac.sp_period_ms": 10, "traffic.direction": direction}
    changes |= {
        "traffic.kind": "cbr",
        "traffic.rate_mbps": 1,
        "ap.ap1.off_s": [[CUT_S, 9]],
        "association.policy": "rssi",
    }
    run = Run(scenario(ring(1), changes, intervals=4))
    assert 0.009 < run.events("link_lost")[0]["time_s"] - CUT_S < 0.025


def test_a_sender_cannot_see_that_its_addressee_has_turned_away():
    def turn_away(simulation):
        simulation.schedule(CUT_S, setattr, simulation.network.stations[0].radio, "facing", lambda bss: None)

    changes = {"mac.access": "cbap", "traffic.direction": "downlink", "phy.mcs": 12}
    run = Run(scenario(ring(1, 6), changes), prepare=turn_away)
    before = [each for each in run.exchanges if each.start < from_s(CUT_S)]
    first = run.exchanges[len(before)]
    assert all(each.answered and each.kind == "data" for each in before)
    assert (first.kind, first.answered) == ("data", False)
