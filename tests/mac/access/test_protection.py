"""In a CBAP, a sender turns its addressee's beam with an RTS whenever that is faster."""

from itertools import pairwise

import pytest

from tests.mac import harness as kinds
from tests.mac.harness import ISOTROPIC, UNAGGREGATED, Run, ring, scenario

AP = {"position_m": [0, 0, 2.5]}
FAR = [{"position_m": [15, 0, 1]}]
CBAP = {"mac.access": "cbap", "mac.retrain_intervals": 0}


def goodput_mbps(settings):
    return Run(scenario(FAR, CBAP | settings, aps=[AP], intervals=2)).total_mbps


@pytest.mark.parametrize("limits", [{}, {"mac.ampdu_bytes": 20000}, UNAGGREGATED])
def test_more_power_never_carries_less_and_never_less_than_with_rts_throughout(limits):
    powers = [limits | {"phy.tx_power_dbm": each} for each in (0, 8, 9, 13, 20, 26)]
    chosen_mbps = [goodput_mbps(each) for each in powers]
    assert all(stronger >= 0.98 * weaker for weaker, stronger in pairwise(chosen_mbps))
    forced_mbps = [goodput_mbps(each | {"mac.rts": True}) for each in powers]
    assert all(chosen >= 0.98 * forced for chosen, forced in zip(chosen_mbps, forced_mbps, strict=True))
    assert chosen_mbps[-1] > 1.05 * forced_mbps[-1]


@pytest.mark.parametrize(("kind", "uses_rts"), [("cbr", False), ("video", True)])
def test_a_burst_is_worth_an_rts_where_a_lone_packet_is_not(kind, uses_rts):
    settings = CBAP | {"phy.tx_power_dbm": 16, "traffic.kind": kind, "traffic.rate_mbps": 20}
    run = Run(scenario(FAR, settings, aps=[AP], intervals=1), air=True)
    assert len(run.sent(kinds.DATA)) > 5
    assert (len(run.sent(kinds.RTS)) > len(run.sent(kinds.DATA)) / 2) == uses_rts


def test_hidden_stations_take_to_rts_by_themselves():
    hidden = ISOTROPIC | CBAP | {"mac.carrier_sense_dbm": -50}
    fixed, automatic, forced = (
        Run(scenario(ring(2, 3), hidden | each)).total_mbps
        for each in ({"phy.mcs": 12}, {}, {"mac.rts": True})
    )
    assert fixed < 0.7 * forced < 0.95 * forced < automatic
