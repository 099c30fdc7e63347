"""Scripted fates, and what the RFCs prescribe for them. The RTT is 20 ms, and the least RTO 200 ms.

`counts` are recoveries, probes, timeouts and reductions that were undone.
"""

import math
from collections import Counter
from itertools import accumulate, pairwise

import pytest

from tests.transport.toy import DOUBLE, LOSE, MS, MSS, PASS, losing, options, outage, script, sending

#: A segment takes 0.1 ms, so that each ACK has a time of its own.
SPACED = {"rate_mbps": 8 * 1052 / 100}


def sent_for_each_ack(toy, acks):
    """For the first ACKs, a letter for each segment that it sends: N for new data, and R for a retransmission."""
    repeats, letters = set(toy.repeats()), Counter()
    for time, number in toy.data():
        letters[round(time, 6), "R" if (time, number) in repeats else "N"] += 1
    times = [round(time + 10, 6) for time, _, _ in toy.acks()[:acks]]
    return ["R" * letters[time, "R"] + "N" * letters[time, "N"] for time in times]


def test_one_loss_halves_the_window_in_proportion():
    """RFC 6937, 3.1, first example. Two segments go by limited transmit, so RecoverFS is 22."""
    toy = sending(200, options(initial=20), out=losing(0) | SPACED).run(2000)
    due = [math.ceil(delivered * 10 / 22) for delivered in range(16)]
    expected = ["N", "N", "R", *("N" * (after - before) for before, after in pairwise(due[1:]))]
    # With the 18th ACK the pipe is down to ssthresh, where it is then kept.
    assert sent_for_each_ack(toy, 19) == [*expected, "", "N"]
    assert [number for _, number in toy.repeats()] == [0]
    assert toy.window(62) == (10, 10)
    assert toy.counts() == (1, 0, 0, 0)


def test_a_burst_of_losses_is_repaired_in_slow_start():
    """RFC 6937, 3.1, second example, with the slow-start bound."""
    toy = sending(200, options(initial=20), out=losing(*range(15)) | SPACED).run(2000)
    assert sent_for_each_ack(toy, 5) == ["N", "N", "RR", "RR", "RR"]
    assert [number for _, number in toy.repeats()] == list(range(15))
    assert (toy.traces.recoveries, toy.traces.timeouts) == (1, 0)


@pytest.mark.parametrize(("congestion", "threshold"), [("newreno", 20), ("cubic", 28)])
def test_several_holes_in_a_window_cost_one_reduction_and_one_round_trip(congestion, threshold):
    toy = sending(400, options(congestion, initial=40), out=losing(0, 5, 6, 17, 30)).run(55)
    assert toy.repeats() == [(40, number) for number in (0, 5, 6, 17, 30)]
    assert toy.window(55)[1] == threshold
    assert toy.run(2000).traces.recoveries == 1


def test_a_lost_retransmission_needs_no_timeout_and_reduces_again():
    """RFC 8985, 3.4; RFC 5681, 4.3."""
    toy = sending(400, options(initial=40), out=losing(0, 0)).run(2000)
    assert toy.repeats() == [(40, 0), (60, 0)]
    assert [toy.window(time)[1] for time in (40, 60)] == [20, 10]
    assert (toy.traces.recoveries, toy.traces.timeouts) == (2, 0)


def test_with_under_three_sacks_a_loss_waits_a_quarter_of_the_rtt():
    toy = sending(10, out=losing(7)).run(2000)
    assert toy.repeats() == [(45, 7)]
    assert toy.counts() == (1, 0, 0, 0)


def test_a_probe_after_two_rtts_brings_a_lost_tail_to_light():
    toy = sending(10, out=losing(7, 8, 9)).run(2000)
    assert toy.repeats() == [(80, 9), (100, 7), (100, 8)]
    assert [record[1:] for record in toy.log["retransmission"]] == [("probe", 1), ("fast", 2)]
    assert toy.counts() == (1, 1, 0, 0)


def test_a_probe_of_one_segment_allows_for_a_delayed_ack_and_its_repair_reduces_the_window():
    toy = sending(10, out=losing(9))
    toy.write_at(150, 8)
    toy.run(2000)
    assert toy.repeats() == [(40 + 2 * 20 + 40, 9)]
    # RFC 8985, 7.4.2: it knows once an ACK goes past the probe without a D-SACK, with 8 segments in flight.
    assert (toy.window(169)[1], toy.window(170)[1]) == (None, 4)
    assert toy.counts() == (1, 1, 0, 0)


def test_a_probe_is_new_data_if_there_is_any():
    toy = sending(50, out=outage(20, 21)).run(79)
    assert toy.data()[10:] == [(60, 10)]
    assert toy.run(2000).repeats()[0] == (80, 0)
    assert (toy.traces.timeouts, toy.traces.retransmissions) == (0, 10)


def test_lost_acks_cost_nothing_while_a_later_one_comes():
    def two_of_three(now, packet):
        return LOSE if 0 < packet.ack < 300 * MSS and packet.ack // (2 * MSS) % 3 else PASS

    toy = sending(300, back={"fate": two_of_three}).run(2000)
    assert (toy.client.acknowledged, toy.repeats(), toy.counts()) == (300 * MSS, [], (0, 0, 0, 0))


def test_a_window_of_lost_acks_costs_a_probe_and_no_reduction():
    toy = sending(10, back=outage(30, 31))
    toy.write_at(100, 10)
    toy.run(2000)
    assert toy.repeats() == [(60, 9)]
    assert (70, 10, [(9, 10)]) in toy.acks()
    assert toy.counts() == (0, 1, 0, 0)


def test_duplicates_are_reported_and_change_nothing():
    plain = sending(300).run(2000)
    toy = sending(300, out={"fate": script(dict.fromkeys(range(2, 8), (DOUBLE,)))}).run(2000)
    assert [blocks for _, _, blocks in toy.acks() if blocks] == [[(each, each + 1)] for each in range(2, 8)]
    assert toy.data() == plain.data()


def late(**delays_ms):
    fates = {int(name[1:]): [(round(delay * MS),)] for name, delay in delays_ms.items()}
    return {"fate": script(fates)} | SPACED


def test_slight_reordering_is_no_loss_and_teaches_the_sender_to_wait():
    """Segment 2 falls behind two others, and 40 behind a dozen, but for under a quarter of the RTT."""
    assert sending(300, out=late(s2=0.25, s40=1.25)).run(2000).repeats() == []
    assert [number for _, number in sending(300, out=late(s40=1.25)).run(2000).repeats()] == [40]


@pytest.mark.parametrize("congestion", ["newreno", "cubic"])
def test_the_echo_of_a_late_original_undoes_a_recovery(congestion):
    toy = sending(300, options(congestion, initial=20), out=late(s0=3)).run(2000)
    assert [number for _, number in toy.repeats()] == [0]
    assert toy.window(42)[1] == {"newreno": 10, "cubic": 14}[congestion]
    assert toy.window(43.5) == (20, None)
    assert (toy.traces.recoveries, toy.traces.undone) == (1, 1)


def test_a_dsack_undoes_a_recovery_whose_retransmission_came_first():
    toy = sending(300, options(initial=20), out=late(s0=30)).run(2000)
    assert (toy.window(69)[1], toy.window(71)[1]) == (10, None)
    assert toy.window(71)[0] >= 20
    assert (toy.traces.recoveries, toy.traces.undone) == (1, 1)


def test_a_real_loss_is_not_undone_by_the_dsack_of_another_segment():
    fates = script({0: [LOSE], 1: [(45 * MS,)]})
    toy = sending(300, options(initial=20), out={"fate": fates}).run(2000)
    assert [(1, 2)] in [blocks[:1] for _, _, blocks in toy.acks()]
    assert (toy.traces.recoveries, toy.traces.undone) == (1, 0)


def test_timeouts_double_up_to_a_minute_and_never_give_up():
    toy = sending(10, out=outage(20, 400_000)).run(500_000)
    waits_ms = [min(200 * 2**number, 60_000) for number in range(14)]
    # The probe at 60 ms starts the timer anew (RFC 8985, 7.3).
    times_ms = list(accumulate(waits_ms, initial=60))[1:]
    assert toy.log["timeout"] == [(at * MS, wait * MS) for at, wait in zip(times_ms, waits_ms, strict=True)]
    assert toy.repeats()[:15] == [(60, 9), *((time, 0) for time in times_ms)]
    # Only the first halves the threshold (RFC 5681, 3.1).
    assert toy.window(260) == toy.window(300_000) == (1, 5)
    assert toy.server.received == 10 * MSS


def test_after_a_timeout_slow_start_sends_all_again():
    toy = sending(20, options(initial=20), out=outage(20, 100)).run(2000)
    assert list(toy.rounds().items())[2:] == [(260, 1), (280, 2), (300, 4), (320, 8), (340, 5)]
    assert toy.counts() == (0, 1, 1, 0)


@pytest.mark.parametrize("way", ["out", "back"])
def test_an_outage_that_only_delays_is_undone(way):
    toy = sending(300, options(initial=20), **{way: outage(20, 1000, holds=True)}).run(3000)
    assert toy.repeats() == [(260, 0), (660, 0)]
    assert toy.window(999) == (1, 10)
    assert toy.window(1020)[0] >= 20
    assert toy.window(1020)[1] is None
    assert toy.counts() == (0, 1, 2, 1)


def test_a_timeout_for_lost_acks_is_not_undone():
    """RFC 3522, 3.3, and RFC 3708, A.1."""
    toy = sending(10, back=outage(30, 200)).run(2000)
    assert toy.repeats() == [(60, 9), (260, 0)]
    assert toy.counts() == (0, 1, 1, 0)


def test_the_timeout_follows_the_samples_where_they_are_above_its_floor():
    """RFC 6298: the handshake's 300 ms gives 300 + 4 x 150, and a second such sample 300 + 4 x 112.5."""
    toy = sending(1, rtt_ms=300, out=outage(1000, 10_000))
    toy.write_at(1000, 5)
    assert toy.run(3000).log["timeout"] == [((1000 + 600 + 750) * MS, 750 * MS)]
    assert toy.log["rtt"] == [(300 * MS,) * 3, (600 * MS, 300 * MS, 300 * MS)]
