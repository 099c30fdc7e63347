"""How SPs are dealt to flows that wait for feedback. tests/scenarios/test_tcp_access.py holds the figures."""

from itertools import pairwise

import pytest

from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.running.simulation import Simulation
from tests.mac.harness import INTERVAL_S, Run, ring, scenario

SP = {"mac.access": "sp"}
KINDS = ["scheduled", "pseudo-static", "dynamic"]
BULK = {"transport": "tcp"}
SMALL = {"kind": "transfer", "size_bytes": 10**4}
#: Early in the third interval, whose plan knows nothing of a flow that starts then.
START_S = 2.1 * INTERVAL_S


def run(traffics, settings=(), intervals=3, **tables):
    clients = [
        place | {"traffic": each} for place, each in zip(ring(len(traffics), 2), traffics, strict=True)
    ]
    return Run(scenario(clients, SP | dict(settings), intervals=intervals, **tables))


def third_interval_mbps(traffics, settings=()):
    return [
        row["goodput_mbps"] for row in run(traffics, {"warmup_s": START_S, **dict(settings)}).result.flows
    ]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_flows_that_start_in_mid_interval_get_their_share_before_the_next_plan(kind, direction):
    late = BULK | {"start_s": START_S, "direction": direction}
    first, second, *others = third_interval_mbps([late, late, {}], {"mac.sp_kind": kind})
    third_mbps = (first + second + sum(others)) / 3
    assert third_mbps > 1200
    assert [first, second] == pytest.approx([third_mbps] * 2, rel=0.2)


def test_the_scheduler_says_what_that_share_is():
    slow = {"position_m": [0, 2, 1], "mcs": 4, "traffic": BULK | {"start_s": START_S}}
    settings = SP | {"warmup_s": START_S, "mac.scheduler": "equal-rate"}
    fast_mbps, slow_mbps = Run(scenario([*ring(1, 2), slow], settings)).goodputs_mbps
    assert slow_mbps > 700
    assert slow_mbps == pytest.approx(fast_mbps, rel=0.35)


def test_a_download_gets_its_part_from_its_own_stations_saturated_upload():
    upload, download = third_interval_mbps([[{}, BULK | {"direction": "downlink", "start_s": START_S}]])
    assert download > 0.7 * upload > 1000


@pytest.mark.parametrize("kind", KINDS)
def test_a_flow_that_stops_in_mid_interval_leaves_its_air_to_the_others(kind):
    _, other_mbps = third_interval_mbps([BULK | {"stop_s": START_S - 0.01}, {}], {"mac.sp_kind": kind})
    assert other_mbps > 3500


def test_so_does_one_that_its_window_holds_back():
    held = BULK | {"window_bytes": 250_000, "server_delay_ms": 5, "direction": "downlink"}
    own_mbps, other_mbps = third_interval_mbps([held, {}])
    assert 150 < own_mbps <= 1.1 * 8 * 250_000 / 10_000
    assert other_mbps > 3400


def test_spare_time_costs_a_flow_with_a_deadline_none_of_its_credit():
    video = {
        "kind": "video",
        "rate_mbps": 200,
        "frame_rate_fps": 90,
        "deadline_ms": 10,
        "access_category": "video",
    }
    pages = {"kind": "transfer", "size_bytes": 10**7, "transfers": 99, "think_ms": 110, "name": "pages"}
    assert run([[video, pages], {}, {}], intervals=8).summary["video"]["missed"] == 0


@pytest.mark.parametrize(("settings", "period_us"), [({}, 5000), ({"mac.sp_period_ms": 25.6}, 25600)])
def test_sps_recur_every_5_ms_unless_a_period_is_set(settings, period_us):
    spans = run([BULK, {}], settings).spans_us("SP", sender="c1")
    starts_us = [start for start, _ in spans if start > 2e6 * INTERVAL_S]
    assert max(later - start for start, later in pairwise(starts_us)) == pytest.approx(period_us, rel=0.06)


def test_a_long_period_is_obeyed_though_a_window_is_all_that_each_round_carries():
    settings = {"mac.sp_period_ms": 25.6, "mac.reverse_direction": False, "warmup_s": 3 * INTERVAL_S}
    starved = run([BULK | {"window_bytes": 10**6}], settings, intervals=5)
    assert starved.total_mbps == pytest.approx(8 * 10**6 / 25600, rel=0.02)
    assert not starved.spans_us("returned time")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_a_silent_flow_keeps_a_live_link_and_soon_gives_up_a_dead_one(kind, direction):
    cut_s = 4.2 * INTERVAL_S
    cut = [{"between": ["c1", "ap1"], "start_s": cut_s}]
    settings = {"mac.sp_kind": kind, "association.policy": "market"}
    (lost,) = run([SMALL | {"direction": direction}], settings, intervals=5, outage=cut).events("link_lost")
    assert 0 < lost["time_s"] - cut_s < 0.025


def test_an_idle_flows_link_is_trained_without_room_in_each_of_its_sps():
    rare, often = (run([SMALL, {}], {"mac.retrain_intervals": each}, intervals=6) for each in (0, 2))
    cost = often.summary["airtime"]["training"] - rare.summary["airtime"]["training"]
    assert any(each.kind == "training" and each.sender == "c1" for each in often.exchanges)
    assert cost > 0.005
    assert often.total_mbps > (0.99 - cost) * rare.total_mbps


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("rate_mbps", [1, 200])
def test_a_bulk_flow_leaves_a_light_station_its_rate(kind, direction, rate_mbps):
    light = {"kind": "cbr", "rate_mbps": rate_mbps, "direction": direction}
    bulk, flow = run([BULK, light], {"mac.sp_kind": kind}, intervals=5).result.flows
    # Of the five intervals, the last one's packets may still wait.
    assert flow["delivered"] > 0.78 * flow["offered"]
    assert flow["delay_max_ms"] < 1500 * INTERVAL_S
    assert bulk["goodput_mbps"] > 3400


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize(
    "timed", [{"kind": "cbr", "rate_mbps": 1200}, {"kind": "video", "rate_mbps": 300, "deadline_ms": 200}]
)
def test_a_timed_flow_gets_its_rate_beside_a_saturated_one_though_its_window_starts_small(
    kind, direction, timed
):
    settings = {"mac.sp_kind": kind, "warmup_s": 3 * INTERVAL_S}
    done = run([BULK | timed | {"direction": direction}, {}], settings, intervals=6)
    own_mbps, other_mbps = done.goodputs_mbps
    assert own_mbps == pytest.approx(timed["rate_mbps"], rel=0.15)
    assert own_mbps + other_mbps > 3300
    assert done.summary["video"]["missed"] == 0


def test_stations_may_leave_in_the_middle_of_anothers_sp():
    settings = {"traffic.transport": "tcp", "duration_s": 0.1, "warmup_s": 0, "results.gap_intervals": 0}
    simulation = Simulation(load_scenario("hall", settings))
    simulation.run()
    assert simulation.result().summary["handovers"] > 0


def test_small_pages_that_crawl_through_long_periods_take_little_air():
    pages = {"kind": "web", "size_bytes": 1000, "think_ms": 10}
    _, other_mbps = run(
        [pages, {}], {"mac.sp_period_ms": 25, "mac.reverse_direction": False}, 6
    ).goodputs_mbps
    assert other_mbps > 3900
