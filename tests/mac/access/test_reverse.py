"""The reverse direction in SPs: grants, answers, offers, the fair rule, and losses."""

from itertools import pairwise

import pytest

from sixtyhop.core.errors import InputError
from tests.mac import theory
from tests.mac.access.air import AC_CONSTRAINT_BIT, Loop, cut, fade_during, grants, is_answer, qos_of
from tests.mac.captures import capture, dissect, wireshark_faults
from tests.mac.harness import ACTION, BLOCK_ACK, BLOCK_ACK_REQUEST, DATA, ISOTROPIC, NULL, Run, ring, scenario

FIXED = ISOTROPIC | {"phy.mcs": 12, "mac.retrain_intervals": 0}
GRANTED = FIXED | {"mac.reverse_direction": True}
IDLE = GRANTED | {"traffic.kind": "none"}
SHORT = {"duration_s": 0.02}
LIGHT_BACK = [{"direction": "downlink"}, {"kind": "cbr", "rate_mbps": 20, "payload_bytes": 32}]


def exchanges(run):
    """Each grant, with the PPDUs after it."""
    return [
        each for each in zip(run.air, run.air[1:], run.air[2:], run.air[3:], strict=False) if grants(each[0])
    ]


def in_sps(run, sender):
    spans = run.spans_us("SP", sender=sender)
    return [each for each in run.air if any(start <= each.start_us < end for start, end in spans)]


def test_an_answer_follows_at_sifs_within_the_grant_and_is_acknowledged():
    run = Run(scenario(ring(1, traffic=LIGHT_BACK), GRANTED | SHORT, intervals=1), air=True)
    answered = [each for each in exchanges(run) if is_answer(each[1])]
    assert len(answered) > 20
    for grant, answer, block_ack, _ in answered:
        assert not qos_of(grant.mpdus[0]) & AC_CONSTRAINT_BIT
        assert answer.start_us == pytest.approx(grant.end_us + 3)
        assert (block_ack.kind, block_ack.sender, len(block_ack.mpdus)) == (BLOCK_ACK, grant.sender, 1)
        assert block_ack.start_us == pytest.approx(answer.end_us + 3)
        assert block_ack.end_us <= grant.end_us + grant.duration_us
        assert answer.end_us + answer.duration_us == pytest.approx(grant.end_us + grant.duration_us, abs=1)


def test_a_packet_and_its_echo_take_three_exchanges_in_closed_form():
    loop = Loop(1, 200)
    Run(scenario(ring(1), IDLE | {"duration_s": 0.11}, intervals=1), prepare=loop)
    assert loop.echoed == list(range(200))
    tx = theory.txtime_us
    data, offer = tx(12, 4 + 30 + 1508) + tx(4, 32), tx(1, 30) + tx(12, 20 + 4 + 30 + 68) + tx(4, 32)
    rounds_us = sorted(1e6 * (later - earlier) for earlier, later in pairwise(loop.echoed_s))
    assert rounds_us[100] == pytest.approx(data + offer + 5 * theory.SIFS_US, abs=0.01)


def test_goodput_with_an_answer_to_each_burst_follows_the_closed_form():
    """The flow back needs one A-MSDU for each burst. In its own SPs the two change parts."""
    back = {"kind": "cbr", "rate_mbps": 40, "payload_bytes": 32}
    run = Run(scenario(ring(1, traffic=[LIGHT_BACK[0], back]), GRANTED, intervals=2))
    packets, data_us, reply_us = theory.exchange(12)
    cycle_us = data_us + reply_us + 3 * theory.SIFS_US + theory.txtime_us(12, 36 + 34)
    share_back = 40 / (8 * 32) * 8 * (14 + 68 + 2) / 4620
    clipped = [min(end, 204_800) - max(start, 102_400) for start, end in run.spans_us("SP") if end > 102_400]
    sp_share = sum(clipped) / 102_400
    goodputs = {row["direction"]: row["goodput_mbps"] for row in run.result.flows}
    assert goodputs["downlink"] == pytest.approx(
        sp_share * (1 - share_back) * 8 * 1472 * packets / cycle_us, rel=0.01
    )
    assert goodputs["uplink"] == pytest.approx(40, rel=0.02)


def test_a_saturated_peer_takes_a_fifth_of_a_saturated_sources_sp():
    run = Run(scenario(ring(1), GRANTED | {"traffic.direction": "both"}, intervals=1), air=True)
    ppdus = in_sps(run, "ap1")
    own_us = sum(each.end_us - each.start_us for each in ppdus if each.kind == DATA)
    lent_us = sum(each.end_us - each.start_us for each in ppdus if is_answer(each))
    assert 0.17 < lent_us / (own_us + lent_us) < 0.21


def test_an_idle_source_lends_all_of_its_sp():
    flows = [{"direction": "downlink", "kind": "cbr", "rate_mbps": 0.1}, {}]
    run = Run(scenario(ring(1, traffic=flows), GRANTED, intervals=1), air=True)
    lent_us = sum(each.end_us - each.start_us for each in in_sps(run, "ap1") if is_answer(each))
    assert lent_us > 0.9 * sum(end - start for start, end in run.spans_us("SP", sender="ap1"))


def test_offers_thin_out_to_one_a_millisecond():
    run = Run(scenario(ring(1), IDLE | {"duration_s": 0.11}, intervals=1), air=True, prepare=Loop(1, 1))
    start_us, end_us = max(run.spans_us("SP"), key=lambda span: span[1] - span[0])
    offers = [each.start_us for each in run.sent(NULL) if grants(each) and start_us <= each.start_us < end_us]
    pauses_us = [later - earlier for earlier, later in pairwise(offers)]
    assert max(pauses_us) == pytest.approx(1000)
    assert len(offers) < (end_us - start_us) / 1000 + 16


@pytest.mark.parametrize(
    ("keys", "has_grants", "has_answers"),
    [
        ({"traffic": {"transport": "tcp"}}, True, True),
        ({"traffic": {"direction": "both"}}, False, False),
        ({"traffic": {"transport": "tcp", "direction": "downlink"}, "reverse_direction": False}, True, False),
    ],
)
def test_by_default_only_tcp_is_granted_and_a_node_may_decline(keys, has_grants, has_answers):
    run = Run(scenario(ring(1, **keys), FIXED | {"duration_s": 0.03}, intervals=1), air=True)
    assert (any(map(grants, run.air)), any(map(is_answer, run.air))) == (has_grants, has_answers)


def test_a_peer_without_an_agreement_declines_until_it_has_one():
    run = Run(
        scenario(ring(1, traffic=LIGHT_BACK), GRANTED | {"association.start": "cold"}, intervals=7), air=True
    )
    agreed_us = min(
        each.end_us for each in run.sent(ACTION) if each.sender == 0 and each.mpdus[0][24:26] == b"\3\1"
    )
    assert min(each.start_us for each in run.air if is_answer(each) and each.receiver == 0) > agreed_us


def lose(which, changes=()):
    """A run in which one PPDU of an exchange is lost: the grant, its answer or the Block Ack."""

    def run_with(*outages):
        loop, settings = (
            Loop(40, 2000),
            IDLE | {"duration_s": 0.15, "mac.tracking_drop_db": 200} | dict(changes),
        )
        return Run(
            scenario(ring(1), settings, intervals=1, outage=list(outages)), air=True, prepare=loop
        ), loop

    found = [
        each for each in exchanges(run_with()[0]) if (is_answer(each[1]) if which else each[0].kind == DATA)
    ]
    hit = found[10][which]
    run, loop = run_with(fade_during(hit) if which < 2 else cut(hit.start_us, hit.end_us + 1))
    return run, loop, hit


@pytest.mark.parametrize("which", [0, 1, 2])
def test_a_lost_grant_answer_or_block_ack_loses_and_doubles_nothing(which):
    run, loop, hit = lose(which)
    assert any(not each.answered for each in run.exchanges)
    assert loop.arrived == loop.echoed == list(range(2000))
    after = next(each for each in run.air if each.start_us > hit.start_us)
    assert after.start_us - hit.end_us >= (2.99 if which == 2 else 8)
    assert not run.events("link_lost")


def test_a_peer_that_has_given_up_an_mpdu_answers_with_a_block_ack_request():
    run, loop, _ = lose(1, {"mac.retry_limit": 1})
    assert any(is_answer(each) and each.mpdus[1][0] == BLOCK_ACK_REQUEST for each in run.air)
    assert loop.dropped


@pytest.mark.parametrize("ends", [(None, "c1"), ("c1", None)])
def test_each_link_through_a_relay_has_answers(ends):
    loop, settings = Loop(300, 3000, ends), {"association.policy": "optimal", "mac.reverse_direction": True}
    tables = {"relay": [{"position_m": [1, 1, 1]}], "outage": [cut(0, 1e6)]}
    settings |= {"traffic.kind": "cbr", "traffic.rate_mbps": 0.1, "mac.sp_period_ms": 4, "duration_s": 0.3}
    run = Run(scenario(ring(1, 2), settings, intervals=1, **tables), air=True, prepare=loop)
    assert loop.arrived == loop.echoed == list(range(3000))
    links = {
        frozenset((grant.sender, grant.receiver))
        for grant, answer, _, _ in exchanges(run)
        if is_answer(answer)
    }
    assert links == {frozenset((0, 1)), frozenset((1, 2))}


@pytest.mark.parametrize("mode", [{"association.relay_duplex": "full"}, {"relaying.link_switching": "hd-df"}])
def test_modes_without_it_refuse_it(mode):
    with pytest.raises(InputError, match="reverse direction is not built"):
        Run(scenario(ring(1), GRANTED | mode))


def test_wireshark_reads_grants_and_answers(tshark, tmp_path):
    changes = GRANTED | {"duration_s": 0.006, "capture.snap_bytes": 0}
    capture(scenario(ring(1, traffic=LIGHT_BACK), changes, intervals=1), path := tmp_path / "air.pcapng")
    assert wireshark_faults(tshark, path) == []
    rows = dissect(
        tshark, path, "radiotap.ampdu.reference", "radiotap.ampdu.reference", "wlan.fc.type_subtype"
    )
    assert {each for each, kind in rows if kind == "0x0019"} & {
        each for each, kind in rows if kind == "0x0028"
    }
    assert dissect(tshark, path, "wlan.qos & 0x0200", "frame.number")
