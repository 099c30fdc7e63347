"""A bonded BSS beside another that lies on one of its secondary channels."""

import itertools

import pytest

from tests.mac.bonded import WIDE_AP, of_kind, run_on_air
from tests.mac.harness import BLOCK_ACK, CF_END, CTS, DATA, ISOTROPIC, RTS, Run, scenario

CBAP = ISOTROPIC | {"mac.access": "cbap", "mac.retrain_intervals": 0, "mac.beacon_interval_tu": 20}
#: Short PPDUs, whose octets are quick to make.
BRIEF = {"mac.ampdu_bytes": 60_000}
CLIENT = {"position_m": [0, 1, 1], "standard": "ay"}


def beside(channel, settings, x_m=3, client=CLIENT, intervals=0.5, **traffic):
    """The neighbours have 802.11ad."""
    aps = [WIDE_AP, {"position_m": [x_m, 0, 1], "channel": channel}]
    return scenario(
        [client, {"position_m": [x_m, 1, 1], **traffic}], CBAP | settings, aps=aps, intervals=intervals
    )


@pytest.mark.parametrize("channel", [2, 3, 4])
def test_a_secondary_is_taken_only_after_a_pifs_of_silence(channel):
    _, air = run_on_air(beside(channel, BRIEF))
    theirs = [each for each in air if each.primary == channel]
    widths = set()
    for ppdu in of_kind(air, DATA, primary=1):
        is_busy = any(
            each.start_us <= ppdu.start_us - 3 and each.end_us > ppdu.start_us - 8 for each in theirs
        )
        assert ppdu.mode.width == (channel - 1 if is_busy else 4)
        widths.add(ppdu.mode.width)
    assert widths == {channel - 1, 4}


@pytest.mark.parametrize("idle_us", [8, 30])
def test_that_holds_beside_sps_of_which_only_one_end_is_heard(idle_us):
    aps = [WIDE_AP, {"position_m": [3, 0, 1], "channel": 2, "access": "sp"}]
    light = {
        "position_m": [3, 1, 1],
        "kind": "cbr",
        "rate_mbps": 200,
        "direction": "downlink",
        "tx_power_dbm": 8,
    }
    settings = CBAP | BRIEF | {"mac.secondary_idle_us": idle_us, "mac.secondary_sense_dbm": -60}
    _, air = run_on_air(scenario([CLIENT, light], settings, aps=aps, intervals=0.5))
    ends_us = [each.end_us for each in of_kind(air, DATA, primary=2)]
    waits_us = [
        ppdu.start_us - max([each for each in ends_us if each <= ppdu.start_us], default=-1000)
        for ppdu in of_kind(air, DATA, primary=1)
        if ppdu.mode.width > 1
    ]
    assert idle_us <= min(waits_us) < idle_us + 10


def test_a_station_on_a_secondary_defers_to_a_wide_ppdu_and_to_its_block_ack():
    _, air = run_on_air(beside(3, BRIEF))
    wide = [each for each in air if each.mode.width == 4]
    assert {each.kind for each in wide} == {DATA, BLOCK_ACK}
    for ppdu in of_kind(air, DATA, primary=3):
        assert not any(each.start_us + 3 <= ppdu.start_us < each.end_us + 18 for each in wide)


def test_without_sensing_the_wide_link_loses_its_frames():
    sensing, deaf = (
        Run(beside(3, {"mac.secondary_sense_dbm": dbm}, x_m=1.5, intervals=2)) for dbm in (-68, 0)
    )
    assert sensing.result.stations[0]["retry_share"] < 0.05
    assert deaf.result.stations[0]["retry_share"] > 0.15


def test_a_duplicated_rts_sets_the_nav_on_the_secondaries_and_a_cf_end_clears_it():
    light = {
        "kind": "video",
        "rate_mbps": 1000,
        "frame_rate_fps": 1000,
        "mac": {"txop_limit_us": 2000, "rts": True},
    }
    _, air = run_on_air(beside(3, BRIEF, client=CLIENT | light))
    starts_us, txops = [each.start_us for each in of_kind(air, DATA, primary=3)], 0
    for cts in [each for each in of_kind(air, CTS, primary=1) if each.mode.width == 4]:
        cf_end = next(
            (each for each in of_kind(air, CF_END, primary=1) if each.start_us > cts.start_us), None
        )
        resumed_us = next((each for each in starts_us if each > cts.start_us), None)
        if cf_end and resumed_us and cf_end.start_us < cts.start_us + 500:
            txops += 1
            assert cf_end.mode.width == 4
            assert cf_end.end_us < resumed_us < cts.start_us + 1500
    assert txops > 3


@pytest.mark.parametrize("txop_limit_us", [0, 1000])
def test_the_cts_clears_only_what_is_idle_at_the_responder_and_the_txop_never_widens(txop_limit_us):
    """The client is deaf to the neighbours, and its AP is not."""
    client = CLIENT | {"secondary_sense_dbm": 0, "rts": True, "txop_limit_us": txop_limit_us}
    run, air = run_on_air(beside(3, BRIEF, x_m=8, client=client))
    own = [each for each in air if each.primary == 1 and each.kind in (RTS, CTS, DATA, BLOCK_ACK, CF_END)]
    assert {each.mode.width for each in of_kind(own, RTS)} == {4}
    assert {each.mode.width for each in of_kind(own, CTS)} == {2, 4}
    for earlier, later in itertools.pairwise(own):
        assert later.kind in (RTS, CTS) or later.mode.width == earlier.mode.width
    flow = run.result.flows[0]
    assert (flow["dropped"], flow["delivered"] > 5000) == (0, True)


def test_in_sps_a_link_narrows_away_from_interference_on_its_last_channel():
    run = Run(beside(4, {"mac.access": "sp"}, intervals=3))
    alone = Run(scenario([CLIENT], CBAP | {"mac.access": "sp"}, aps=[WIDE_AP | {"channel": 17}]))
    assert run.result.stations[0]["retry_share"] < 0.12
    assert 0.8 * alone.total_mbps < run.goodputs_mbps[0] < alone.total_mbps


def test_channels_that_do_not_overlap_change_nothing():
    alone = Run(scenario([CLIENT], CBAP, aps=[WIDE_AP], intervals=2))
    assert Run(beside(5, {}, intervals=2)).goodputs_mbps[0] == pytest.approx(alone.total_mbps, rel=0.01)
