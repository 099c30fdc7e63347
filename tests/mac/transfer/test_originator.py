"""What a sender does when it knows of its packets only what responses have told it."""

import struct

import pytest

import sixtyhop
from sixtyhop.core.time import CHIPS_PER_US, to_s
from tests.mac.harness import ACTION, AP, BLOCK_ACK_REQUEST, DATA, Run, ring, scenario

IDLE = {"traffic.kind": "none", "mac.access": "cbap"}
STAYING = {"association.policy": "rssi-hysteresis", "association.params.margin_db": 60}
APS = [AP, AP | {"name": "ap2", "position_m": [4, 0, 1], "channel": 3}]


def cut(station, peer, start_s, end_s=9):
    return {"between": [station, peer], "start_s": start_s, "end_s": end_s, "loss_db": 90}


def through_a_port(source, packets_s, ends=("c1", None), more=lambda simulation: None):
    """The run, and (time, number) of each delivery and (number, reason) of each drop."""
    delivered, dropped = [], []

    def prepare(simulation):
        port = simulation.open_port(
            *ends,
            on_delivery=lambda time_s, number, _: delivered.append((time_s, number)),
            on_drop=lambda _, number, reason: dropped.append((number, reason)),
        )
        for number, time_s in enumerate(packets_s):
            simulation.schedule(time_s, port.send, b"packet %d." % number)
        more(simulation)

    return Run(source, air=True, prepare=prepare), delivered, dropped


@pytest.mark.parametrize("ends", [("c1", None), (None, "c1")])
def test_a_block_ack_that_is_lost_before_a_handover_makes_a_duplicate_that_is_discarded(ends):
    def run_with(*outages):
        source = scenario(
            ring(1), IDLE | STAYING | {"mac.retry_limit": 200}, intervals=4, aps=APS, outage=list(outages)
        )
        return through_a_port(
            source, [0.15, 0.3], ends, lambda each: each.schedule(0.1501, each.move, "c1", "ap2")
        )

    arrived_s = run_with()[1][0][0]
    run, delivered, dropped = run_with(cut("c1", "ap1", arrived_s + 1e-6))
    carriers = {each.channel for each in run.sent(DATA) if b"packet 0." in each.mpdus[0]}
    assert carriers == {2, 3}
    assert ([number for _, number in delivered], delivered[0][0], dropped) == ([0, 1], arrived_s, [])


def test_a_block_ack_request_releases_what_waited_behind_a_dropped_mpdu():
    changes = IDLE | {"mac.retry_limit": 1}
    source = scenario(ring(1), changes, outage=[cut("c1", "ap1", 0.1499, 0.15003)])
    run, delivered, dropped = through_a_port(source, [0.14, 0.15, 0.15001])
    (request,) = run.sent(BLOCK_ACK_REQUEST)
    assert struct.unpack_from("<H", request.mpdus[0], 18)[0] >> 4 == 3
    assert dropped == [(1, "retry")]
    assert run.sent(DATA)[-1].end_us < request.start_us
    assert delivered[1] == (pytest.approx(request.end_us / 1e6), 2)


@pytest.mark.parametrize("ends", [("c1", None), (None, "c1")])
@pytest.mark.parametrize("access", ["sp", "cbap"])
def test_what_a_dying_relay_held_is_sent_again_by_its_origin(ends, access):
    relays = [{"position_m": [2, 1, 1], "off_s": [[0.3, 9]]}, {"position_m": [2, -2, 1]}]
    # The relay can pass nothing on for its last 20 ms.
    onward = cut("r1", "ap1", 0.28) if ends[0] else cut("c1", "r1", 0.28)
    changes = IDLE | {"mac.access": access, "association.policy": "market", "mac.retry_limit": 255}
    source = scenario(ring(1, 3), changes, intervals=22, relay=relays, outage=[cut("c1", "ap1", 0), onward])
    run, delivered, dropped = through_a_port(source, [0.2 + 0.002 * step for step in range(100)], ends)
    assert [each["relay"] for each in run.events("associated") + run.events("handover") if each["relay"]] == [
        "r1",
        "r2",
    ]
    assert ([number for _, number in delivered], dropped) == (list(range(100)), [])


def test_a_sender_that_contends_asks_a_full_relay_before_it_sends_more():
    slow = {"between": ["r1", "ap1"], "start_s": 0, "end_s": 9, "loss_db": 27}
    changes = {"mac.access": "cbap", "association.policy": "market"}
    relays = [{"position_m": [2, 1, 1], "traffic": {"kind": "none"}}]
    run = Run(scenario(ring(1, 3), changes, relay=relays, outage=[cut("c1", "ap1", 0), slow]))
    assert run.total_mbps > 300
    # A relay holds 4,000, and the last PSDU to fill it and the relay's own each have up to 750.
    assert 3000 < run.summary["packets"]["queued"] < 4000 + 2 * 750
    assert any((each.sender, each.kind, each.answered) == ("c1", "failed", True) for each in run.exchanges)


def test_flows_of_one_category_share_an_agreement_and_take_turns():
    flows = [
        {"name": "a"},
        {"name": "b", "payload_bytes": 500},
        {"name": "c", "access_category": "background"},
    ]
    run = Run(
        scenario(
            ring(1, traffic=flows), {"association.start": "cold", "mac.ampdu_bytes": 30000}, intervals=8
        ),
        air=True,
    )
    requests = [each.mpdus[0] for each in run.sent(ACTION) if each.mpdus[0][24:26] == b"\x03\x00"]
    assert sorted(each[27] >> 2 & 15 for each in requests) == [0, 1]
    first, second, _ = (row["goodput_mbps"] for row in run.result.flows)
    assert second == pytest.approx(first, rel=0.1)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_an_sp_serves_its_links_flows_by_category(direction):
    voice = {"kind": "cbr", "rate_mbps": 1, "payload_bytes": 100, "access_category": "voice"}
    flows = [{"name": "bulk"}, voice | {"name": "call"}, {"name": "backup", "access_category": "background"}]
    run = Run(scenario(ring(1, traffic=flows), {"traffic.direction": direction}))
    bulk, call, backup = run.result.flows
    assert bulk["goodput_mbps"] > 4000
    # Only the end of an SP, which has no room for a bulk packet, could be left for the lowest.
    assert backup["goodput_mbps"] == 0
    # A call waits for the PPDU under way, and at most for the beacon header.
    header_ms = to_s(round(run.spans_us("SP")[0][0] * CHIPS_PER_US)) * 1000
    assert (call["delay_mean_ms"] < 0.3, call["delay_max_ms"] < header_ms + 0.5) == (True, True)


@pytest.mark.filterwarnings("error::sixtyhop.core.errors.SixtyhopWarning")
def test_the_case_of_two_flows(shared):
    result = sixtyhop.run(shared / "cases" / "network" / "two-flows.toml")
    video, call = result.flows
    assert (video["goodput_mbps"], result.summary["video"]["missed"]) == (pytest.approx(200, rel=0.05), 0)
    assert call["delivered"] + call["queued"] == call["offered"] == 250
    assert call["goodput_mbps"] == pytest.approx(0.4, rel=0.02)
    assert call["delay_max_ms"] < 7
