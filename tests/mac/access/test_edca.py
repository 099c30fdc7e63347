"""Contention: spaces and windows, categories, collisions, NAV, EIFS, RTS, hidden nodes and deafness."""

from itertools import groupby, pairwise

import pytest

from tests.mac import harness as kinds
from tests.mac.agreement import bundled
from tests.mac.harness import ISOTROPIC, UNAGGREGATED, Run, ring, scenario

CBAP = ISOTROPIC | {"mac.access": "cbap", "phy.mcs": 12, "mac.retrain_intervals": 0}
PLAIN = CBAP | UNAGGREGATED
#: Stations 3 m either side of the AP sense it, but not each other.
HIDDEN = CBAP | {"mac.carrier_sense_dbm": -50}


def slots(wait_us):
    """A wait in slots of 5 us; None unless they are whole."""
    return round(wait_us / 5) if abs(wait_us / 5 - round(wait_us / 5)) < 0.001 else None


@pytest.mark.parametrize(
    ("category", "aifs_us", "window", "tid"),
    [("background", 38, 16, 1), ("best-effort", 18, 16, 0), ("video", 13, 8, 5), ("voice", 13, 4, 6)],
)
def test_each_category_has_its_space_window_and_tid(category, aifs_us, window, tid):
    run = Run(scenario(ring(1), PLAIN | {"traffic.access_category": category}, intervals=1), air=True)
    waits = [slots(b.start_us - a.end_us - aifs_us) for a, b in pairwise(run.air) if a.kind == kinds.ACK]
    assert set(waits) == set(range(window))
    assert sum(waits) / len(waits) == pytest.approx((window - 1) / 2, rel=0.06)
    assert {each.mpdus[0][24] & 15 for each in run.sent(kinds.DATA)} == {tid}


CATEGORIES = ["voice", "video", "best-effort", "background"]


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("pair", list(pairwise(CATEGORIES)))
def test_a_higher_category_gets_more(pair, direction):
    clients = [each | {"access_category": category} for each, category in zip(ring(2), pair, strict=True)]
    run = Run(scenario(clients, PLAIN | {"traffic.direction": direction}, intervals=1))
    assert run.goodputs_mbps[0] > 1.5 * run.goodputs_mbps[1] > 0
    # The categories of one node settle a tie among themselves, off the air.
    assert all(each.answered for each in run.exchanges) == (direction == "downlink")


def test_the_window_doubles_with_each_failure_until_the_mpdu_is_dropped():
    outage = [{"between": ["c1", "ap1"], "start_s": 0.002, "end_s": 9, "loss_db": 25}]
    changes = PLAIN | {"mac.retry_limit": 4, "mac.tracking_drop_db": 200}
    run = Run(scenario(ring(1), changes, intervals=1, outage=outage), air=True)
    data = [each for each in run.air if each.start_us > 3000]
    assert {each.kind for each in data} == {kinds.DATA}
    tries = [list(each) for _, each in groupby(data, lambda each: each.mpdus[0][22:24])][1:-1]
    assert {tuple(each.mpdus[0][1] & 8 > 0 for each in own) for own in tries} == {(False, True, True, True)}
    for retry, window in enumerate([32, 64, 128]):
        waits = [slots(own[retry + 1].start_us - own[retry].end_us - 11.6 - 18) for own in tries]
        assert 0.85 * window < max(waits) < window
        assert min(waits) >= 0
    assert run.summary["drops"]["retry"] == pytest.approx(len(tries), abs=4)


def test_after_a_collision_bystanders_wait_eifs():
    run = Run(scenario(ring(5), PLAIN, intervals=1), air=True)
    waits = {True: set(), False: set()}
    for before, first, second, after in zip(run.air, run.air[1:], run.air[2:], run.air[3:], strict=False):
        if before.kind == kinds.ACK and first.start_us == second.start_us < after.start_us:
            collided = after.sender in (first.sender, second.sender)
            waits[collided].add(slots(after.start_us - first.end_us - 18 - (11.6 if collided else 16.1636)))
    assert None not in waits[True] | waits[False]
    assert min(waits[True]) == min(waits[False]) == 0


def test_the_nav_covers_a_response_that_a_bystander_cannot_sense():
    """The AP is far weaker than the stations, which sense only each other."""
    aps = [kinds.AP | {"tx_power_dbm": 14}]
    run = Run(scenario(ring(2), PLAIN | {"mac.carrier_sense_dbm": -50}, intervals=1, aps=aps), air=True)
    turns = [
        (a, ack, b)
        for a, ack, b in zip(run.air, run.air[1:], run.air[2:], strict=False)
        if ack.kind == kinds.ACK
    ]
    waits = {slots(b.start_us - ack.end_us - 18) for a, ack, b in turns if a.sender != b.sender}
    assert None not in waits
    assert min(waits) == 0


def test_rts_and_cts_reserve_the_whole_exchange():
    run = Run(scenario(ring(1), CBAP | {"mac.rts": True}, intervals=0.2), air=True)
    air = [each for each in run.air if each.kind != kinds.BEACON]
    assert len(air) > 100
    for exchange in zip(*[iter(air)] * 4, strict=False):
        assert [each.kind for each in exchange] == [kinds.RTS, kinds.CTS, kinds.DATA, kinds.BLOCK_ACK]
        assert [b.start_us - a.end_us for a, b in pairwise(exchange)] == pytest.approx([3] * 3)
        assert all(0 <= each.duration_us - (exchange[-1].end_us - each.end_us) < 1.001 for each in exchange)


def test_hidden_stations_collide_and_a_cts_silences_them():
    heard = Run(scenario(ring(2, 3), CBAP)).total_mbps
    hidden = Run(scenario(ring(2, 3), HIDDEN)).total_mbps
    with_rts = Run(scenario(ring(2, 3), HIDDEN | {"mac.rts": True})).total_mbps
    assert hidden < 0.7 * heard
    assert with_rts > 0.9 * heard


def test_beams_hide_stations_at_the_standards_levels():
    sensitive = Run(bundled("dense", {}, 8)).total_mbps
    hidden = Run(bundled("dense", {"mac.carrier_sense_dbm": -68}, 8)).total_mbps
    assert sensitive > 2500
    assert hidden < 0.6 * sensitive


def test_an_ap_that_talks_to_one_station_is_deaf_to_another():
    clients = [{"position_m": [3, 0, 1], "direction": "downlink"}, {"position_m": [0, 3, 1]}]
    run = Run(scenario(clients, CBAP | {"mac.carrier_sense_dbm": -30}))
    downlink = [each for each in run.exchanges if each.sender == "ap1"]
    into_it = [
        each for each in run.exchanges
        if each.sender == "c2" and any(other.start < each.start < other.end - 20 * 1760 for other in downlink)
    ]  # fmt: skip
    assert len(into_it) > 20
    assert not any(each.answered for each in into_it)


def test_a_packet_on_an_idle_medium_goes_without_backoff():
    run = Run(scenario(ring(1), PLAIN | {"traffic.kind": "poisson", "traffic.rate_mbps": 2}))
    flow = run.simulation.assembly.flows[0].flow
    waits_us = [(each.start - flow.source.arrival_time(n)) / 1760 for n, each in enumerate(run.exchanges)]
    assert len(waits_us) > 30
    assert sum(wait < 5 for wait in waits_us) > 0.9 * len(waits_us)


def test_no_exchange_crosses_the_end_of_a_cbap():
    run = Run(scenario(ring(3), CBAP | {"phy.mcs": 1, "mac.beacon_interval_tu": 10}))
    cbaps = [(each.start, each.end) for each in run.periods if each.kind == "CBAP"]
    contended = [each for each in run.exchanges if each.kind != "beacon"]
    assert all(any(start <= each.start and each.end <= end for start, end in cbaps) for each in contended)
    assert len({each.psdu_bytes for each in run.exchanges}) > 5


def test_a_missed_block_ack_can_be_asked_for():
    run = Run(scenario(ring(4), CBAP | {"mac.missed_block_ack": "ask"}, intervals=1), air=True)
    own = [each for each in run.exchanges if each.sender == "c1"]
    after_misses = [b.psdu_bytes for a, b in pairwise(own) if not a.answered]
    assert set(after_misses) == {24}
    assert len(run.sent(kinds.BLOCK_ACK_REQUEST)) >= len(after_misses) > 3
