"""Co-channel APs: staggered beacons, and silence during each other's."""

import pytest

from sixtyhop.mac.ap.cluster import assign_slots, overlap_groups
from tests.mac import harness as kinds
from tests.mac.harness import Run, ring, scenario

APS = [{"position_m": [x, 0, 2.5], "channel": 2} for x in (0, 4, 8)]
CLIENTS = [{"position_m": [x, 1, 1]} for x in (0, 4, 8)]


def frames_during_beacons(run):
    btis = run.spans_us("BTI")
    others = [each for each in run.air if each.kind != kinds.BEACON]
    return [
        each for each in others if any(each.start_us < end - 9 and start < each.end_us for start, end in btis)
    ]


@pytest.mark.parametrize("access", ["sp", "cbap"])
@pytest.mark.parametrize("policy", ["none", "market"])
def test_members_keep_silent_during_each_others_beacons(access, policy):
    changes = {"mac.access": access, "association.policy": policy, "phy.mcs": 1}
    run = Run(scenario(CLIENTS, changes, aps=APS), air=True)
    assert [start for start, _ in run.spans_us("BTI")][:4] == [0, 25_600, 51_200, 102_400]
    assert frames_during_beacons(run) == []
    # The Clustering Control field: the first AP synchronises a cluster of up to four.
    controls = {each.sender: each.mpdus[0][31:38] for each in run.sent(kinds.BEACON)}
    assert controls == {ap: bytes([2, 0, 0, 0, 0, 1, 4 << 2 | (2 if ap else 1)]) for ap in range(3)}


def test_without_clustering_they_do_not():
    run = Run(scenario(CLIENTS, {"mac.clustering": False, "phy.mcs": 1}, aps=APS), air=True)
    assert frames_during_beacons(run)
    assert {each.mpdus[0][23] & 1 for each in run.sent(kinds.BEACON)} == {0}


def test_co_channel_bsss_disturb_each_other_unless_interference_is_off():
    changes = {"phy.antenna": "isotropic", "phy.tx_power_dbm": 30}
    apart = Run(scenario(CLIENTS, changes | {"channel.interference": False}, aps=APS)).total_mbps
    assert apart == pytest.approx(3 * 4230, rel=0.02)
    assert Run(scenario(CLIENTS, changes, aps=APS)).total_mbps < 0.6 * apart


def test_distant_aps_reuse_a_slot():
    offsets_us = [
        slot.offset_us for slot in assign_slots([1] * 12, [(10.0 * n, 0, 0) for n in range(12)], 102_400)
    ]
    assert offsets_us == [number % 5 * 20_480 for number in range(12)]


def test_aps_on_other_channels_beacon_at_other_times():
    assert [slot.offset_us for slot in assign_slots([1, 2, 3, 4], [None] * 4, 102_400)] == [
        0,
        25_600,
        51_200,
        76_800,
    ]


def test_aps_whose_channels_overlap_are_one_cluster():
    assert overlap_groups([[2, 1], [3], [2, 3], [4], [6, 5], [6]]) == [1, 1, 1, 4, 5, 5]
    aps = [{"position_m": [0, 0, 1], "channel": 9, "standard": "ay"}, {"position_m": [3, 0, 1], "channel": 2}]
    run = Run(scenario(ring(1), aps=aps))
    (start_us, end_us), quiet = run.spans_us("BTI", ap="ap2")[1], run.spans_us("quiet", ap="ap1")
    assert any(begins <= start_us and end_us <= ends for begins, ends in quiet)
