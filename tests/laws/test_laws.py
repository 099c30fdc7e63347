"""The laws, on random networks. `make laws` runs thousands of them, by setting NETWORKS."""

import os

import pytest

from tests.laws.laws import broken_by

#: A count of networks, or a range of seeds such as 1200:1210.
_FIRST, _, _END = os.environ.get("NETWORKS", "40").rpartition(":")
#: Seeds that once broke a law, by what they found.
FINDS = {
    "an AP sent to a station that was away": 11,
    "a weak station behind a hidden one gave up its link": 141,
    "ARF kept an MCS that lost nearly half": 179,
    "check faulted a full-duplex relay before it had forwarded": 187,
    "a client gave up a relay that was busy forwarding": 198,
    "hidden stations lost most long PPDUs, and took no RTS": 259,
    "a link without traffic was never trained": 363,
    "an AP's round robin starved the station next to a relay": 409,
    "a light flow lost its grant to the end of a round": 669,
    "a round of polling lay idle after a Grant to a station that was away": 731,
    "probes that met a busy AP made a station forget a good link": 816,
    "a moving station without traffic never refined its beams": 1429,
    "check took an Ack for the answer to a full-duplex relay's other frame": 2534,
    "a relay and its client were sent away, where two lone stations could have made room": 2619,
    "a newcomer gave up its link before it had swept it": 2079,
    "a station without traffic overrated each AP that it had left": 709,
    "one collision kept a sender of short PPDUs on RTS": 54,
}
#: The same, among the networks that may have second flows.
FINDS_WITH_MORE_FLOWS = {
    "a relay took the silent SP of a suspended client for a dead link": 237,
    "check forgot the start of a schedule that took thirteen Announce frames": 347,
    "pseudo-static SPs kept a full-duplex relay's client at a tenth of its rate": 463,
    "a sweep that a hidden station had jammed spoilt good beams": 1539,
    "a station that had lost its link let an A-BFT pass": 1578,
    "an order that was older than a relay's new client had it dismissed": 1984,
    "a request that a relay could not pass on was never repeated": 2086,
    "nor was one whose answer was lost": 2622,
    "a client sent during its relay's move, and was planned for by the size of the relay's packets": 2873,
    "an AP kept a place for the client of a relay that had left": 2984,
}
#: And among those that may have a deadline.
FINDS_WITH_DEADLINE = {
    "a routine check met a busy AP that had no SPs yet": 186,
    "gaps too short to keep left a light flow without an SP": 337,
    "a voice flow cost the other direction as many rounds": 342,
    "a saturated station outside the rounds of polling starved them": 656,
    "turns outside the rounds of polling came too rarely for a small share": 695,
}
FINDS_WITH_BOTH_STANDARDS = {
    "a client that a late order had brought to a relay was dismissed, not moved": 211
}


@pytest.mark.parametrize("seed", range(int(_FIRST or 0), int(_END)))
def test_a_random_network_breaks_no_law(tmp_path, seed):
    assert broken_by(seed, tmp_path, more_flows=True, deadline=True, tcp=True) == []


@pytest.mark.parametrize("seed", range(int(_FIRST or 0), int(_END) if "NETWORKS" in os.environ else 20))
def test_a_random_network_of_both_standards_breaks_no_law(tmp_path, seed):
    assert broken_by(seed, tmp_path, more_flows=True, deadline=True, tcp=True, mixed=True) == []


@pytest.mark.parametrize("find", FINDS | FINDS_WITH_MORE_FLOWS | FINDS_WITH_DEADLINE)
def test_a_network_that_found_a_fault_breaks_no_law(tmp_path, find):
    seed = (FINDS | FINDS_WITH_MORE_FLOWS | FINDS_WITH_DEADLINE)[find]
    assert broken_by(seed, tmp_path, more_flows=find not in FINDS, deadline=find in FINDS_WITH_DEADLINE) == []


@pytest.mark.parametrize("find", FINDS_WITH_BOTH_STANDARDS)
def test_a_network_of_both_standards_that_found_a_fault_breaks_no_law(tmp_path, find):
    seed = FINDS_WITH_BOTH_STANDARDS[find]
    assert broken_by(seed, tmp_path, more_flows=True, deadline=True, tcp=True, mixed=True) == []
