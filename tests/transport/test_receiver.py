"""The ACKs that a receiver sends."""

from tests.transport.toy import DOUBLE, LOSE, MS, Toy, losing, options, script, sending


def test_sixteen_quick_acks_then_one_for_two_segments_and_a_timer_for_the_odd_one():
    toy = sending(21, options(initial=30)).run(1000)
    assert [(time, ack) for time, ack, _ in toy.acks()] == [
        *((30, ack) for ack in (*range(1, 17), 18, 20)),
        (70, 21),
    ]
    assert toy.counts() == (0, 0, 0, 0)


def test_an_ack_echoes_the_first_segment_that_it_answers():
    toy = sending(17, options(initial=30))
    toy.write_at(25, 1)
    assert (toy.run(1000).acks()[-1], toy.back.sent[-1][1].echo) == ((35, 18, []), 20_000)


def test_data_takes_a_delayed_ack_along():
    toy = sending(17, options(initial=30))
    toy.events.at(31 * MS, toy.server.write, 10)
    assert [(time, ack) for time, ack, _ in toy.run(1000).acks()[16:]] == [(31, 17)]


def test_the_blocks_of_rfc_2018():
    """Section 7, case 3: every second segment is lost, and the fourth then arrives before the second."""
    fates = script({1: [(2 * MS,)], 3: [(MS,)], 5: [LOSE], 7: [LOSE]})
    assert [ack[1:] for ack in sending(8, out={"fate": fates}).run(39).acks()] == [
        (1, []),
        (1, [(2, 3)]),
        (1, [(4, 5), (2, 3)]),
        (1, [(6, 7), (4, 5), (2, 3)]),
        (1, [(2, 5), (6, 7)]),
        (5, [(6, 7)]),
    ]


def test_only_the_three_newest_blocks_fit():
    toy = sending(10, out=losing(0, 2, 4, 6, 8)).run(39)
    assert toy.acks()[-1] == (30, 0, [(9, 10), (7, 8), (5, 6)])
    assert toy.back.sent[-1][1].packet_bytes() == 20 + 60


def test_a_duplicate_above_a_hole_is_followed_by_its_block():
    """RFC 2883, 4.1.3."""
    toy = sending(4, out={"fate": script({1: [LOSE], 3: [DOUBLE]})}).run(39)
    assert toy.acks()[-1] == (30, 1, [(3, 4), (2, 4)])


def test_a_hole_stops_the_sender_at_the_receive_window():
    toy = Toy(options(window=20, initial=20), out=losing(0, 0, 0))
    toy.write_at(0, 100)
    assert max(number for _, number in toy.run(200).data()) == 19
