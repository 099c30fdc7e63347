"""The paper's policies on the MAC: they settle, and still follow what changes."""

import pytest

import sixtyhop
from tests.association.onair.networks import INTERVAL_S, cut, events_of, paths

each_policy = pytest.mark.parametrize("policy", ["auction", "auction-direct", "load-bias"])
SETTLED_S = 50 * INTERVAL_S
TWO_APS = [{"position_m": [0, 0, 2.5]}, {"position_m": [10, 0, 2.5]}]


def run(policy, duration_s, **tables):
    light = {"traffic": {"kind": "cbr", "rate_mbps": 2}, "results": {"gap_intervals": 0}}
    return sixtyhop.run({"duration_s": duration_s, "ap": TWO_APS, **light, **tables}, policy)


def handovers(result):
    return [(event["time_s"], event["ap"]) for event in events_of(result, "handover")]


@each_policy
def test_a_still_client_stays_with_the_ap_beside_it(policy):
    result = run(policy, 12, client=[{"position_m": [1, 0, 1]}])
    assert (paths(result), handovers(result)) == ({"c1": "ap1"}, [])


@each_policy
def test_a_client_that_walks_off_late_is_handed_over_once(policy):
    # Its link keeps the top rate for 10 s. It stops beside the other AP.
    aps = [{"position_m": [0, 0, 2.5]}, {"position_m": [30, 0, 2.5]}]
    walker = {"position_m": [1, 1, 1], "mobility": {"waypoints_m": [[1, 1], [29, 1]], "speed_m_per_s": 2}}
    ((time_s, ap),) = handovers(run(policy, 15, ap=aps, client=[walker]))
    assert ap == "ap2"
    assert 10 < time_s < 11


@each_policy
def test_a_late_blockage_is_followed_there_and_back(policy):
    blockage = [cut("c1", "ap1", 6, 9, loss_db=22), cut("c1", "ap2", 0, loss_db=12)]
    there, back = handovers(run(policy, 13, client=[{"position_m": [3, 0, 1]}], outage=blockage))
    assert (there[1], back[1]) == ("ap2", "ap1")
    assert 6 < there[0] < 7
    assert 9 < back[0] < 11


@each_policy
def test_a_late_newcomer_is_made_way_for(policy):
    clients = [{"position_m": [4.5, 0, 1]}, {"position_m": [-2, 0, 1], "off_s": [[0, 6]]}]
    result = run(policy, 12, client=clients, outage=[cut("c2", "ap2", 0)])
    assert paths(result) == {"c1": "ap2", "c2": "ap1"}
    ((time_s, _),) = handovers(result)
    assert 6 < time_s < 8


@each_policy
def test_a_client_that_needs_the_relay_gets_it_from_one_that_holds_it_for_speed(policy):
    result = run(
        policy,
        9,
        ap=TWO_APS[:1],
        relay=[{"position_m": [5, 0, 1.5]}],
        client=[{"position_m": [9, 1, 1]}, {"position_m": [9, -1, 1], "off_s": [[0, 3]]}],
        outage=[cut("c1", "ap1", 0, loss_db=14), cut("c2", "ap1", 0, loss_db=80)],
    )
    assert paths(result) == {"r1": "ap1", "c1": "ap1", "c2": "r1"}
    assert len(handovers(result)) == (0 if policy == "auction-direct" else 2)
    assert max(event["time_s"] for event in events_of(result, "associated", "handover")) < 5


@each_policy
def test_a_station_makes_room_at_a_full_ap_and_does_not_ask_to_return(policy):
    clients = [{"position_m": [1, 0, 1]}, {"position_m": [-2, 0, 1], "off_s": [[0, 1]]}]
    weak = [cut("c1", "ap2", 0, loss_db=10), cut("c2", "ap2", 0)]
    result = run(policy, 9, client=clients, outage=weak, mac={"max_stations": 1})
    assert paths(result) == {"c1": "ap2", "c2": "ap1"}
    assert (
        max(event["time_s"] for event in events_of(result, "refused", "associated", "handover")) < SETTLED_S
    )


def test_in_the_hall_the_auction_settles_as_near_the_optimum_as_the_docs_say():
    """The docs give a mean over runs, and single ones lie far to either side."""
    settled = []
    for number in (1, 2, 3):
        settings = {"results.gap_intervals": 10, "run": number}
        result = sixtyhop.run("hall", "auction", 60 * INTERVAL_S, settings=settings)
        gaps = [row["gap"] for row in result.intervals if row["gap"] is not None]
        assert gaps[0] > 0.1
        assert max(time_s for time_s, _ in handovers(result)) < SETTLED_S
        settled.append(max(gaps[-2:]))
    assert sum(settled) / len(settled) < 0.01
