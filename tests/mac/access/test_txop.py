"""TXOPs: their length, Duration fields, CF-End and the NAV, failures, and the reverse direction in them."""

from itertools import pairwise

import pytest

from tests.mac import theory
from tests.mac.access.air import AC_CONSTRAINT_BIT, Loop, cut, fade_during, grants, is_answer, qos_of
from tests.mac.captures import capture, dissect, wireshark_faults
from tests.mac.harness import (
    BLOCK_ACK,
    BLOCK_ACK_REQUEST,
    CF_END,
    CTS,
    DATA,
    ISOTROPIC,
    RTS,
    Run,
    ring,
    scenario,
)

BARE = ISOTROPIC | {
    "mac.access": "cbap",
    "phy.mcs": 12,
    "mac.retrain_intervals": 0,
    "mac.txop_limit_us": 2000,
}
TXOP = BARE | {"mac.rts": True}
SHORT = {"duration_s": 0.03}
LIGHT = {"kind": "cbr", "rate_mbps": 5}
RTS_US = theory.txtime_us(0, 20)


def txops(run):
    """The PPDUs from each RTS to the next."""
    starts = [place for place, each in enumerate(run.air) if each.kind == RTS]
    return [run.air[first:end] for first, end in pairwise(starts)]


@pytest.mark.parametrize(("mcs", "bound_mbps"), [(1, 357), (4, 1046), (8, 2026), (12, 3805)])
def test_goodput_follows_the_closed_form(mcs, bound_mbps):
    """The bounds, calculated apart from this project's code, are for 1448 of 1500 octets in an endless TXOP."""
    changes = TXOP | {"phy.mcs": mcs, "mac.amsdu_bytes": 0, "mac.ampdu_mpdus": 32}
    run = Run(scenario(ring(1), changes, intervals=2))
    left_us, packets = 1996 - 2 * RTS_US - 3, 0
    for count in range(32, 0, -1):
        exchange_us = 6 + theory.txtime_us(mcs, 1544 * count - 2) + theory.txtime_us(min(mcs, 4), 32)
        packets, left_us = packets + count * (left_us // exchange_us), left_us % exchange_us
    used_us = 1996 - left_us + 2 * (3 + RTS_US) if left_us >= 2 * (3 + RTS_US) else 1996
    expected_mbps = (
        theory.data_share() * 8 * 1472 * packets / (used_us + theory.AIFS_US + 7.5 * theory.SLOT_US)
    )
    assert run.total_mbps == pytest.approx(expected_mbps, rel=0.007)
    assert 0.91 < run.total_mbps * 1448 / 1472 / bound_mbps < 0.96


def test_frames_are_sifs_apart_and_all_reserve_until_the_limit():
    found = txops(Run(scenario(ring(1), TXOP | SHORT, intervals=1), air=True))
    assert len(found) > 10
    for own in found:
        assert [each.kind for each in own[:6]] == [RTS, CTS, DATA, BLOCK_ACK, DATA, BLOCK_ACK]
        assert own[0].duration_us == 1982
        assert all(b.start_us - a.end_us == pytest.approx(3) for a, b in pairwise(own))
        assert all(1996 <= round(each.end_us + each.duration_us - own[0].start_us, 6) < 1997 for each in own)
        assert 1996 - 34.1 < own[-1].end_us - own[0].start_us <= 1996


def test_a_txop_ends_with_its_cbap():
    run = Run(scenario(ring(1), TXOP | {"mac.txop_limit_us": 32767}, intervals=1), air=True)
    ((_, end_us),) = run.spans_us("CBAP")
    assert end_us - 1 < max(each.end_us + each.duration_us for each in run.sent(DATA)) < end_us + 1
    assert len(run.sent(RTS)) == 4


def test_two_cf_ends_give_the_rest_back():
    found = txops(Run(scenario(ring(1, traffic=LIGHT), TXOP | SHORT, intervals=1), air=True))
    assert len(found) > 5
    for own in found:
        assert [each.kind for each in own] == [RTS, CTS, DATA, BLOCK_ACK, CF_END, CF_END]
        assert [(each.sender, each.duration_us) for each in own[-2:]] == [(1, 18), (0, 0)]
        assert own[-1].end_us - own[-3].end_us == pytest.approx(34.07, abs=0.01)


def test_a_lone_burst_without_an_rts_reserves_nothing():
    run = Run(scenario(ring(1, traffic=LIGHT), BARE | SHORT, intervals=1), air=True)
    assert ({each.duration_us for each in run.sent(BLOCK_ACK)}, run.sent(CF_END)) == ({0}, [])


def beside_a_txop(*outages, packet_us=5020):
    """c1 sends a packet at 5 ms, and c2 has one soon after. Returns the PPDUs up to c2's first."""

    def prepare(simulation):
        for name, time_us in ("c1", 5000), ("c2", packet_us):
            simulation.schedule(time_us / 1e6, simulation.open_port(name, None).send, 1000)

    changes = TXOP | {"traffic.kind": "none", "duration_s": 0.012, "mac.retry_limit": 1}
    air = Run(scenario(ring(2), changes, intervals=1, outage=list(outages)), air=True, prepare=prepare).air
    air = [each for each in air if each.start_us >= 5000]
    return air[: [each.sender for each in air].index(2) + 1]


def waits_aifs_after(time_us, ppdu):
    slots = (ppdu.start_us - time_us - theory.AIFS_US) / theory.SLOT_US
    return slots == pytest.approx(round(slots), abs=0.01) and 0 <= round(slots) <= 15


@pytest.mark.parametrize("late_us", [20, 60, 85], ids=["in the CTS", "in the first CF-End", "in the second"])
def test_a_cf_end_clears_the_nav_of_those_who_hear_it(late_us):
    *_, last, theirs = beside_a_txop(packet_us=5000 + late_us)
    assert last.kind == CF_END
    assert waits_aifs_after(last.end_us, theirs)


@pytest.mark.parametrize("deaf_to", [["c1"], ["ap1"], ["c1", "ap1"]])
def test_either_cf_end_will_do_but_whoever_hears_neither_waits_out_the_txop(deaf_to):
    rts, *_, first, second, _ = beside_a_txop()
    *_, theirs = beside_a_txop(
        *[cut(first.start_us - 4, second.end_us + 1, ("c2", each)) for each in deaf_to]
    )
    assert waits_aifs_after(rts.start_us + 1996 if len(deaf_to) == 2 else second.end_us, theirs)


def test_the_nav_of_an_unanswered_rts_lapses():
    rts, theirs = beside_a_txop(cut(4000, 5100), packet_us=5010)
    assert waits_aifs_after(rts.end_us + 2 * 3 + RTS_US + 10 + 2 * 5, theirs)


def test_stations_share_the_air_and_never_enter_each_others_txops():
    run = Run(scenario(ring(3), TXOP | {"mac.txop_limit_us": 600}, intervals=4))
    assert all(each.answered for each in run.exchanges if each.kind == "data")
    assert min(run.goodputs_mbps) > 0.75 * max(run.goodputs_mbps)
    assert run.summary["airtime"]["failed"] < 0.02


def second_burst():
    return txops(Run(scenario(ring(1), TXOP | SHORT, intervals=1), air=True))[2][4]


def after(*outages):
    run = Run(scenario(ring(1), TXOP | SHORT, intervals=1, outage=list(outages)), air=True)
    return txops(run)[2][4:]


def test_after_silence_the_holder_asks_at_pifs_and_goes_on():
    burst = second_burst()
    lost, request, block_ack, again, *_ = after(fade_during(burst))
    assert (request.kind, block_ack.kind, again.kind) == (BLOCK_ACK_REQUEST, BLOCK_ACK, DATA)
    assert request.start_us == pytest.approx(lost.end_us + 8)
    assert again.mpdus[0][22:24] == lost.mpdus[0][22:24]


def test_a_burst_whose_block_ack_was_lost_is_not_sent_again():
    burst = second_burst()
    sent, lost, request, _, following, *_ = after(cut(burst.end_us + 1, burst.end_us + 8))
    assert request.start_us == pytest.approx(lost.end_us + 8)
    assert following.mpdus[0][22:24] != sent.mpdus[0][22:24]


def test_a_second_failure_ends_the_txop():
    burst = second_burst()
    own = after(fade_during(burst), cut(burst.end_us, burst.end_us + 60))
    assert [each.kind for each in own[:3]] == [DATA, BLOCK_ACK_REQUEST, CF_END]


def test_a_whole_exchange_of_packets_and_echoes_fits_in_one_txop():
    loop, changes = Loop(10, 100), TXOP | SHORT | {"traffic.kind": "none", "mac.reverse_direction": True}
    run = Run(scenario(ring(1), changes, intervals=1), air=True, prepare=loop)
    assert loop.echoed == list(range(100))
    assert (len(run.sent(RTS)), len(run.sent(CF_END)), sum(map(is_answer, run.air))) == (1, 2, 10)


def test_an_answer_keeps_to_the_holders_category():
    flows = [{"direction": "downlink", "access_category": "video"}]
    flows += [LIGHT | {"access_category": each} for each in ("video", "best-effort", "voice")]
    changes = TXOP | SHORT | {"mac.reverse_direction": True}
    run = Run(scenario(ring(1, traffic=flows), changes, intervals=1), air=True)
    assert all(qos_of(each.mpdus[0]) & AC_CONSTRAINT_BIT for each in run.air if grants(each))
    answers = [each for each in run.air if is_answer(each) and each.receiver == 0]
    assert {qos_of(mpdu) & 15 for each in answers for mpdu in each.mpdus[1:]} == {5}


def test_wireshark_reads_a_txop(tshark, tmp_path):
    changes = (
        TXOP | SHORT | {"mac.reverse_direction": True, "traffic.direction": "both", "capture.snap_bytes": 0}
    )
    capture(scenario(ring(1, traffic=LIGHT), changes, intervals=1), path := tmp_path / "air.pcapng")
    assert wireshark_faults(tshark, path) == []
    assert {each for (each,) in dissect(tshark, path, "wlan.fc.type_subtype == 0x1e", "wlan.duration")} == {
        "18",
        "0",
    }


def test_retries_count_towards_the_limit_on_mpdus(tmp_path):
    table = tmp_path / "errors.csv"
    table.write_text("mcs,snr_db,per,bytes\n12,-30,1,7648\n12,0,0.3,7648\n12,60,0.3,7648\n12,61,1e-9,7648")
    changes = TXOP | SHORT | {"phy.error_model": str(table), "mac.ampdu_mpdus": 5}
    bursts = Run(scenario(ring(1), changes, intervals=1), air=True).sent(DATA)
    mixed = [each for each in bursts if len({mpdu[1] & 8 for mpdu in each.mpdus}) == 2]
    assert max(len(each.mpdus) for each in bursts) == max(len(each.mpdus) for each in mixed) == 5
