"""Air time in mid-interval: for newcomers, and for backlogs with a deadline."""

import pytest

from sixtyhop.association.distributed import DistributedPolicy
from sixtyhop.core.time import from_s
from tests.mac import harness as kinds
from tests.mac.harness import AP, INTERVAL_S, ISOTROPIC, Run, granted_us, ring, scenario

SP_KINDS = ["scheduled", "pseudo-static", "dynamic"]
DIRECTIONS = ["uplink", "downlink"]
#: What MCS 12 carries in an SP, less the short CBAPs.
FULL_MBPS = 4323 * 0.95
VIDEO = {"kind": "video", "rate_mbps": 200, "frame_rate_fps": 90, "deadline_ms": 10}
#: Early in the second AP's interval, which begins half an interval after the first's.
MOVE_S = 2.5 * INTERVAL_S + 0.01


class Still(DistributedPolicy):
    """Nobody moves unless the test or the MAC says so."""


def two_aps(own, others, settings=(), intervals=4, **tables):
    """c1 begins under ap1, and the others under ap2."""
    clients = [{"position_m": [1, 0, 1], "traffic": own}]
    clients += [{"position_m": [4, 0.2 * place, 1], "traffic": each} for place, each in enumerate(others)]
    changes = ISOTROPIC | {"association.policy": f"{__name__}:Still"} | dict(settings)
    return scenario(
        clients, changes, intervals=intervals, aps=[AP, {"position_m": [3, 0, 1], "channel": 3}], **tables
    )


def moved(source, **options):
    return Run(source, prepare=lambda each: each.schedule(MOVE_S, each.move, "c1", "ap2"), **options)


def rate_mbps(run, station, start_s, end_s):
    octets = sum(
        each.psdu_bytes
        for each in run.exchanges
        if each.kind == "data" and station in (each.sender, each.receiver) and each.answered
        if from_s(start_s) <= each.end < from_s(end_s)
    )
    return 8e-6 * octets * 1472 / 1530 / (end_s - start_s)


@pytest.mark.parametrize("sp_kind", SP_KINDS)
@pytest.mark.parametrize("own", DIRECTIONS)
@pytest.mark.parametrize("theirs", DIRECTIONS)
@pytest.mark.parametrize("others", [1, 3])
def test_a_newcomer_gets_its_share_before_the_next_beacon(sp_kind, own, theirs, others):
    run = moved(two_aps({"direction": own}, [{"direction": theirs}] * others, {"mac.sp_kind": sp_kind}))
    joined_s = run.events("handover")[0]["time_s"]
    assert joined_s < MOVE_S + 0.01
    span_s = (joined_s, 3.5 * INTERVAL_S)
    share_mbps = FULL_MBPS / (others + 1)
    assert rate_mbps(run, "c1", *span_s) == pytest.approx(share_mbps, rel=0.12)
    assert rate_mbps(run, "c1", joined_s, joined_s + 0.003) > 0
    rest_mbps = sum(rate_mbps(run, f"c{place + 2}", *span_s) for place in range(others))
    assert rest_mbps > 0.85 * others * share_mbps


@pytest.mark.parametrize("theirs", DIRECTIONS)
def test_time_is_returned_by_its_source_and_used_only_under_a_grant(theirs):
    run = moved(two_aps({"kind": "cbr", "rate_mbps": 100}, [{"direction": theirs}], {"phy.mcs": 1}), air=True)
    ends = [each for each in run.sent(kinds.CF_END) if each.channel != AP["channel"]]
    assert {(each.sender, each.receiver) for each in ends} == {(3, 1) if theirs == "uplink" else (1, 3)}
    asked = [each for each in run.sent(kinds.ACK, kinds.BLOCK_ACK) if each.mpdus[0][1] & 0x20]
    assert bool(asked) == (theirs == "uplink")
    grants = [granted_us(each) for each in run.sent(kinds.GRANT) if each.receiver == 2]
    early = [
        each
        for each in run.sent(kinds.DATA)
        if (each.sender, each.receiver) == (2, 1) and grants[0][0] < each.start_us < 3.5e6 * INTERVAL_S
    ]
    assert len(early) > 10
    assert all(
        any(start - 1 <= each.start_us and each.end_us < end for start, end in grants) for each in early
    )


def test_nothing_is_returned_while_nobody_is_owed_time():
    source = two_aps({}, [{}, {"kind": "cbr", "rate_mbps": 50}], {"association.backup": True}, intervals=8)
    run = Run(source)
    assert run.result.stations[0]["backup_ap"] == "ap2"
    assert run.spans_us("returned time") == []


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_light_flow_loses_nothing_to_a_newcomer(direction):
    run = moved(two_aps({}, [VIDEO | {"direction": direction}, {}], intervals=5))
    assert run.summary["video"]["frames"] > 30
    assert run.summary["video"]["missed"] == 0


@pytest.mark.parametrize("sp_kind", SP_KINDS)
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_backlog_with_a_deadline_drains_at_the_links_rate(sp_kind, direction):
    """75 ms of video are 15 Mbit, which take 4 ms. The rest is the wait to be heard again."""
    outage = [{"between": ["c1", "ap1"], "start_s": 0.21, "end_s": 0.285}]
    clients = [ring(2)[0] | {"traffic": VIDEO | {"direction": direction}}, ring(2)[1]]
    changes = {"association.policy": f"{__name__}:Still", "mac.sp_kind": sp_kind}
    [row] = Run(scenario(clients, changes, intervals=5, outage=outage)).result.disturbances
    assert 75 + 4 < row["recovery_ms"] < 75 + 20


def test_a_flow_that_could_never_catch_up_gets_only_its_share():
    clients = [ring(2)[0] | {"traffic": VIDEO | {"rate_mbps": 3500, "queue_packets": 10**6}}, ring(2)[1]]
    with pytest.warns(match="cannot meet its deadline"):
        video_mbps, bulk_mbps = Run(scenario(clients, ISOTROPIC, intervals=7)).goodputs_mbps
    assert bulk_mbps == pytest.approx(video_mbps, rel=0.05)


def test_a_station_that_was_asked_for_time_still_finds_out_that_its_link_is_cut():
    outage = [{"between": ["c2", "ap2"], "start_s": MOVE_S + 0.03}]
    run = moved(two_aps({}, [{}], {"mac.sp_period_ms": 2, "phy.mcs": 4}, outage=outage))
    assert run.events("link_lost")[0]["time_s"] < MOVE_S + 0.04


def test_a_port_that_never_sends_does_not_keep_a_video_from_catching_up():
    flows = [VIDEO | {"access_category": "video", "rate_mbps": 600, "frame_rate_fps": 30}, {"name": "bulk"}]
    clients = [ring(5)[0] | {"traffic": flows}, *ring(5)[1:]]
    source = scenario(clients, ISOTROPIC, intervals=6)
    run = Run(source, prepare=lambda each: each.open_port("c1", None, access_category="video"))
    assert run.summary["video"]["missed"] == 0


def test_time_for_catching_up_is_repaid():
    """Each frame takes longer than the video's SPs within its deadline. With a long one they would do."""
    video = VIDEO | {"rate_mbps": 800, "frame_rate_fps": 40, "direction": "downlink"}
    tight, loose = (
        Run(scenario([ring(2)[0] | {"traffic": video | more}, ring(2)[1]], ISOTROPIC, intervals=10))
        for more in ({}, {"deadline_ms": 60})
    )
    assert tight.summary["video"]["missed"] == 0
    assert tight.goodputs_mbps[1] > 0.93 * loose.goodputs_mbps[1]


def test_a_link_that_answers_but_carries_nothing_takes_little_from_the_others():
    weak = [{"between": ["c1", "ap1"], "start_s": 0.105, "loss_db": 44}]
    clients = [ring(2)[0] | {"traffic": VIDEO | {"direction": "downlink"}}, ring(2)[1]]
    faded, whole = (Run(scenario(clients, intervals=2, outage=outage)) for outage in (weak, []))
    assert any(each.answered and each.receiver == "c1" for each in faded.exchanges[-500:])
    assert faded.goodputs_mbps[0] < 30
    assert faded.goodputs_mbps[1] > 0.88 * whole.goodputs_mbps[1]


@pytest.mark.parametrize(("has_backup", "is_on_time"), [(True, True), (False, False)])
@pytest.mark.filterwarnings("ignore:.*cannot meet its deadline")
def test_a_reservation_carries_more_than_an_equal_share(has_backup, is_on_time):
    """The video needs a fifth of the air, where an equal share is a tenth."""
    outage = [{"between": ["c1", "ap1"], "start_s": 1.0}] * has_backup
    settings = {"association.backup": has_backup, "association.backup_places": 10}
    source = two_aps(VIDEO | {"rate_mbps": 800}, [{}] * 9, settings, intervals=14, outage=outage)
    run = Run(source, prepare=None if has_backup else lambda each: each.schedule(1.0, each.move, "c1", "ap2"))
    assert run.result.stations[0]["ap"] == "ap2"
    assert (run.summary["video"]["missed"] <= 1) == is_on_time


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_link_whose_sps_are_too_short_to_sweep_in_is_swept_in_returned_time(direction):
    """The headset snaps round, so that not even a Grant gets through on the old beams."""
    snap = {"times_s": [0, 0.25, 0.251], "orientations_deg": [[0, 0, 0], [0, 0, 0], [180, 0, 0]]}
    arrays = {"array_element": "tr38901", "array_mounts_deg": [[0, 0, 0], [180, 0, 0]]}
    headset = {
        "position_m": [-14, 0, 1],
        "traffic": VIDEO | {"direction": direction},
        "mobility": snap,
        **arrays,
    }
    run = Run(scenario([headset, ring(1)[0]], intervals=4))
    assert run.summary["recovery_ms"]["count"] == 1
    assert run.summary["recovery_ms"]["max"] < 12


@pytest.mark.parametrize("kind", ["scheduled", "dynamic"])
@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_a_newcomers_steady_trickle_leaves_the_others_their_share(kind, direction):
    aps = (AP, {"name": "ap2", "position_m": [4, 0, 1], "channel": 3})
    steady = {"kind": "cbr", "rate_mbps": 1200, "direction": direction}
    clients = [{"position_m": [-1, 0, 1]}, {"position_m": [2.5, 0.3, 1], "traffic": steady}]
    settings = {"mac.access": "sp", "mac.sp_kind": kind, "warmup_s": 5.3 * INTERVAL_S}
    settings |= {"association.policy": "rssi", "association.backup": True}
    cut = [{"between": ["c2", "ap2"], "start_s": 5.1 * INTERVAL_S}]
    resident_mbps, newcomer_mbps = Run(
        scenario(clients, settings, intervals=6, aps=aps, outage=cut)
    ).goodputs_mbps
    assert resident_mbps > 1500
    assert newcomer_mbps > 1150
