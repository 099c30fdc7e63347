"""Beam training in the DTI: the sector-level sweep, beam refinement, and what sets them off."""

from itertools import groupby, pairwise

import pytest

from tests.mac import harness as kinds
from tests.mac.harness import Run, ring, scenario

LIGHT = {"traffic.kind": "cbr", "traffic.rate_mbps": 20}
WALKER = {"mobility": {"waypoints_m": [[3, -2], [3, 2]], "speed_m_per_s": 5}}
TRAINING = (kinds.SSW, kinds.SSW_FEEDBACK, kinds.SSW_ACK, kinds.ACTION_NO_ACK)


def sector(ssw):
    return ssw.mpdus[0][17] >> 2


@pytest.mark.parametrize("access", ["sp", "cbap"])
def test_a_sweep_of_32_sectors_each_way_takes_1079_7_us(access):
    run = Run(
        scenario(ring(1, 2), LIGHT | {"mac.access": access, "mac.retrain_intervals": 2}, intervals=4),
        air=True,
    )
    phases = [list(each) for _, each in groupby(run.sent(*TRAINING), lambda each: (each.kind, each.sender))][
        :6
    ]
    assert [(each[0].kind, each[0].sender, len(each)) for each in phases] == [
        (kinds.SSW, 1, 32), (kinds.SSW, 0, 32), (kinds.SSW_FEEDBACK, 1, 1), (kinds.SSW_ACK, 0, 1),
        (kinds.ACTION_NO_ACK, 1, 1), (kinds.ACTION_NO_ACK, 0, 1),
    ]  # fmt: skip
    assert phases[3][0].end_us - phases[0][0].start_us == pytest.approx(1079.7, abs=0.05)
    assert [b[0].start_us - a[-1].end_us for a, b in pairwise(phases)] == pytest.approx([9, 9, 9, 3, 3])
    # Four receive sectors are tried in each unit of training fields.
    assert [each[0].training_units for each in phases[4:]] == [8, 8]
    link = run.simulation.network.stations[0].standing.path.link
    assert phases[3][0].mpdus[0][16] & 63 == link.tx_beam


@pytest.mark.parametrize(("period", "sweeps"), [(0, 0), (3, 3), (9, 1)])
def test_a_link_is_swept_again_at_its_period(period, sweeps):
    run = Run(scenario(ring(1), LIGHT | {"mac.retrain_intervals": period}, intervals=10), air=True)
    assert len(run.sent(kinds.SSW_ACK)) == sweeps


def test_without_receive_beams_there_is_no_refinement():
    changes = LIGHT | {"mac.retrain_intervals": 1, "phy.receive_beams": False}
    run = Run(scenario(ring(1), changes), air=True)
    assert run.sent(kinds.SSW_ACK)
    assert not run.sent(kinds.ACTION_NO_ACK)


def test_a_sweep_too_long_for_its_sp_is_spread_over_several():
    changes = LIGHT | {"mac.retrain_intervals": 9, "mac.sp_period_ms": 0.6, "phy.receive_beams": False}
    run = Run(scenario(ring(1, 2), changes, intervals=9), air=True)
    parts = [
        list(own)
        for kind, own in groupby(run.air, lambda each: (each.kind, each.sender))
        if kind == (kinds.SSW, 1)
    ]
    assert len(parts) == 4
    assert max(map(len, parts)) < 16
    assert {sector(each) for part in parts for each in part} == set(range(32))
    assert run.result.stations[0]["snr_db"] == pytest.approx(run.result.links.links[0].snr_db)


def test_changing_antenna_takes_one_slot_of_a_sweep():
    changes = LIGHT | {"mac.retrain_intervals": 1, "phy.sectors": 70}
    sweep = [each for each in Run(scenario(ring(1), changes), air=True).sent(kinds.SSW) if each.sender == 1][
        :70
    ]
    gaps_us = [round(b.start_us - a.end_us, 3) for a, b in pairwise(sweep)]
    assert gaps_us == [1] * 63 + [16.909] + [1] * 5


@pytest.mark.parametrize("access", ["sp", "cbap"])
@pytest.mark.parametrize("receive_beams", [True, False])
def test_beams_follow_a_station_that_moves(access, receive_beams):
    changes = LIGHT | {"mac.access": access, "mac.retrain_intervals": 0, "phy.receive_beams": receive_beams}
    changes |= {"phy.tx_power_dbm": 24}

    def shortfall_db(**more):
        run = Run(scenario([WALKER], changes | more, intervals=7))
        return run.result.links.links[0].snr_db - run.result.stations[0]["snr_db"], run

    tracked_db, run = shortfall_db()
    assert tracked_db < 4
    assert run.events("link_lost") == []
    assert shortfall_db(**{"mac.tracking_drop_db": 200})[0] > 6


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_a_sweep_on_one_hop_of_a_full_duplex_relay_spares_the_other(direction):
    settings = LIGHT | {"association.policy": "market", "association.relay_duplex": "full"}
    settings |= {"traffic.direction": direction, "mac.retrain_intervals": 3}
    cut = [{"between": ["c1", "ap1"], "start_s": 0, "end_s": 99, "loss_db": 80}]
    relay = [{"position_m": [5, 0, 1.5]}]
    run = Run(scenario([{"position_m": [9, 1, 1]}], settings, intervals=12, relay=relay, outage=cut))
    assert sum(each.kind == "training" and each.psdu_bytes == 26 for each in run.exchanges) >= 6
    assert all(each.answered for each in run.exchanges)


def test_in_a_cbap_an_rts_reserves_the_whole_of_a_sweep():
    run = Run(scenario(ring(1, 2), LIGHT | {"mac.access": "cbap", "mac.retrain_intervals": 2}), air=True)
    first = next(place for place, each in enumerate(run.air) if each.kind == kinds.SSW)
    rts, cts, last = run.air[first - 2], run.air[first - 1], run.sent(kinds.ACTION_NO_ACK)[1]
    assert (rts.kind, cts.kind) == (kinds.RTS, kinds.CTS)
    assert cts.end_us + cts.duration_us == pytest.approx(last.end_us + 0.5, abs=0.5)
