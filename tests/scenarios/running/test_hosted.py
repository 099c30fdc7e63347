"""Hosts' flows in simulated time, with simple senders in place of Linux."""

import pytest

from sixtyhop import load_scenario
from sixtyhop.core.time import CHIPS_PER_MS, from_s
from sixtyhop.report.page import render_run
from sixtyhop.scenarios.building.outside import Outside
from sixtyhop.scenarios.running.host_flows import Way
from sixtyhop.scenarios.running.hosted import HostedSimulation, UnmeasuredRun
from sixtyhop.scenarios.traffic.dscp import CATEGORY_OF_DSCP

UPLINK = Way("c1", None, "best-effort")
CUT = {"outage": [{"between": ["c1", "ap1"], "start_s": 0.65, "end_s": 0.66, "loss_db": 80}], "phy.mcs": 4}


def drive(run, duration_s, packets_for):
    """Each ms, `packets_for(under way)` packets are sent."""
    port, each = run.host_flows.get(UPLINK)
    sent = 0
    with run.stepping() as advance:
        for time in range(CHIPS_PER_MS, from_s(duration_s) + 1, CHIPS_PER_MS):
            if count := packets_for(sent - each.account.oldest):
                port.send_alike(1500, count)
                sent += count
            advance(time)


def hosted(settings, duration_s, packets_for, scenario="single-link"):
    run = HostedSimulation(load_scenario(scenario, settings | {"duration_s": duration_s}), Outside(("c1",)))
    drive(run, duration_s, packets_for)
    return run.result()


def simulated_recovery_ms(traffic):
    run = HostedSimulation(load_scenario("single-link", CUT | traffic), Outside())
    run.run()
    return run.result().disturbances[0]["recovery_ms"]


@pytest.mark.parametrize(
    ("packets_for", "traffic"),
    [
        (lambda under_way: 2000 - under_way, {}),
        (lambda _: 70, {"traffic.kind": "cbr", "traffic.rate_mbps": 70 * 1472 * 8 / 1000}),
    ],
    ids=["a window", "a rate"],
)
def test_a_hosts_flow_recovers_as_the_simulated_one_that_it_resembles(packets_for, traffic):
    (row,) = hosted(CUT, 2.048, packets_for).disturbances
    assert row["recovered"]
    assert row["recovery_ms"] == pytest.approx(simulated_recovery_ms(traffic), rel=0.2)


def test_a_host_gets_sps_often_enough_for_a_window_and_its_fair_share():
    result = hosted({}, 1.024, lambda under_way: 1000 - under_way, "blockage")
    goodputs_mbps = {row["station"]: row["goodput_mbps"] for row in result.stations}
    assert goodputs_mbps["c1"] == pytest.approx(goodputs_mbps["c3"], rel=0.15)
    assert [row["flow"] for row in result.flows if row["station"] == "c1"] == ["uplink", "downlink"]
    assert "Its programs decide what it sends" in render_run(result)


def test_an_unmeasured_run_keeps_nothing_of_the_past():
    run = UnmeasuredRun(load_scenario("blockage"), Outside(("c1",)))
    drive(run, 2, lambda _: 10)
    assert len(run.host_flows.get(UPLINK)[1].flow.source.batches._firsts) < 120
    assert max(len(flow.account.log) for flow in run.network.flows) < 2000


@pytest.mark.parametrize(
    ("category", "code_points"),
    [
        ("background", [8]),
        ("best-effort", [0, 10, 12, 14, 16, 18, 20, 22]),
        ("video", [24, 26, 28, 30, 32, 34, 36, 38, 40]),
        ("voice", [44, 46, 48, 56]),
    ],
)
def test_code_points_take_the_categories_of_rfc_8325(category, code_points):
    assert {CATEGORY_OF_DSCP[each] for each in code_points} == {category}
