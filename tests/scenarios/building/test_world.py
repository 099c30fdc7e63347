import math

import pytest

from sixtyhop.core.errors import InputError
from sixtyhop.phy.propagation import QUASI_OMNI
from sixtyhop.scenarios.building.world import build_propagation
from sixtyhop.scenarios.description.loading import load_scenario

# 10 dBm, less Friis at 60.48 GHz over 10 m and oxygen, against -174 dBm/Hz in 1760 MHz and 15 dB of losses.
SNR_AT_10_M_DB = 10 - 88.08 - 0.15 + 66.545


def world(client=(), **tables):
    nodes = {"ap": [{"position_m": [0, 0, 1]}], "client": [{"position_m": [10, 0, 1], **dict(client)}]}
    return build_propagation(load_scenario({**nodes, **tables}))


def snr_db(propagation, tx, rx, time_s=0.0):
    propagation.advance(time_s)
    return 10 * math.log10(propagation.band(2).snr(tx, QUASI_OMNI, rx, QUASI_OMNI))


def test_a_nodes_own_power_holds_for_it_alone():
    propagation = world({"tx_power_dbm": 16})
    assert snr_db(propagation, 0, 1) == pytest.approx(SNR_AT_10_M_DB, abs=0.02)
    assert snr_db(propagation, 1, 0) == pytest.approx(SNR_AT_10_M_DB + 6, abs=0.02)


def test_routes_outages_and_people_reach_the_channel():
    walking = world({"mobility": {"waypoints_m": [[5, 0]], "speed_m_per_s": 5}})
    assert snr_db(walking, 0, 1, time_s=1) == pytest.approx(SNR_AT_10_M_DB + 6.02 + 0.075, abs=0.02)
    cut = world(outage=[{"between": ["c1", "ap1"], "start_s": 1, "loss_db": 3}])
    assert snr_db(cut, 0, 1) - snr_db(cut, 0, 1, time_s=1) == pytest.approx(3, abs=1e-4)
    loud = {"tx_power_dbm": 20}
    assert snr_db(world(loud, blocker=[{"position_m": [5, 0]}]), 1, 0) < snr_db(world(loud), 1, 0) - 6


def test_a_link_table_gives_its_snrs_to_the_right_nodes(tmp_path):
    (tmp_path / "links.csv").write_text("station,role,peer,snr_db\nc1,client,r1,9\nr1,relay,ap1,15\n")
    scenario = load_scenario({"channel": {"model": "table", "file": tmp_path / "links.csv"}})
    propagation = build_propagation(scenario)
    assert [site.name for site in propagation.sites] == ["ap1", "r1", "c1"]
    assert [snr_db(propagation, *pair) for pair in ((0, 1), (2, 1))] == pytest.approx([15, 9], abs=1e-4)


def test_a_bad_route_is_named_with_its_node():
    with pytest.raises(InputError, match=r"client\[c1\]\.mobility\.area_m: 'c1' has no area"):
        world({"mobility": {"model": "random-walk"}})
