"""TCP through whole scenarios: beside ns-3 WiGig's, and beside itself."""

import pytest

from tests.transport import agreement


@pytest.mark.parametrize("number", range(7))
def test_the_peers_goodputs(shared, number):
    ours, theirs = agreement.peer_goodput(agreement.peer_rows(shared / "peer")[number])
    assert ours == pytest.approx(theirs, rel=0.05)


@pytest.mark.parametrize("access", ["sp", "cbap"])
@pytest.mark.parametrize(("stations", "direction"), [(1, "uplink"), (2, "uplink"), (2, "downlink")])
def test_two_like_flows_share_a_link(access, stations, direction):
    goodputs = agreement.shared_link(access, stations, direction, intervals=10)
    assert agreement.jain(goodputs) > 0.95
    assert sum(goodputs) > 3000
