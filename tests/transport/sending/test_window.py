"""How the window grows, and when it does not."""

from tests.transport.toy import MS, MSS, PASS, Toy, losing, options, sending


def test_slow_start_doubles_up_to_the_receive_window():
    toy = sending(5000, options(window=100)).run(130)
    assert toy.rounds() == {20: 10, 40: 20, 60: 40, 80: 80, 100: 100, 120: 100}
    assert toy.window(130) == (100, None)


def test_the_window_of_a_syn_is_not_scaled():
    assert sending(5000, options(initial=100)).run(30).rounds() == {20: 65535 // MSS}


def test_newreno_adds_a_segment_for_each_window_whatever_the_acks_cover():
    toy = sending(5000, options(initial=40), out=losing(0)).run(1000)
    acknowledged = toy.client.acknowledged // MSS
    # Recovery ends at 60 ms with a window of 20, and the sum of the windows since is what has been acknowledged.
    before = max(ack for time, ack, _ in toy.acks() if time <= 50 and ack < 45)
    size = int(toy.window(1000)[0])
    assert sum(range(20, size)) <= acknowledged - before < sum(range(20, size + 1))
    assert size > 60


def test_a_window_that_is_not_filled_does_not_grow():
    toy = Toy()
    for time_ms in range(30, 1000, 25):
        toy.write_at(time_ms, 6)
    assert toy.run(1100).window(1100) == (10, None)
    assert toy.server.received == 39 * 6 * MSS


def test_after_an_idle_rto_it_starts_again_from_the_initial_window():
    def burst(pause_ms):
        toy = sending(70)
        toy.write_at(60 + pause_ms, 500)
        return toy.run(1000).rounds()[60 + pause_ms]

    assert (burst(200), burst(201)) == (80, 10)


def with_extra_delay(extra_ms, until_ms=10_000):
    """The fourth round and those after it take longer."""

    def fate(now, packet):
        return (extra_ms * MS,) if 80 * MS <= now < until_ms * MS else PASS

    return sending(1_000_000, options(window=100_000), out={"fate": fate})


def test_hystart_slows_to_a_quarter_when_the_rtt_rises_and_ends_after_five_rounds():
    """RFC 9406. Eight ACKs of the fourth round still add 16 segments, and the other 64 segments add 16."""
    toy = with_extra_delay(4).run(230)
    sizes = [toy.window(104 + 24 * number)[0] for number in range(4)]
    assert sizes[0] == 80 + 16 + 16
    for number, size in enumerate(sizes):
        assert abs(size - 112 * 1.25**number) < 2
    assert toy.window(223)[1] is None
    assert abs(toy.window(224)[1] - 112 * 1.25**4) < 3


def test_hystart_ignores_a_small_rise_and_resumes_after_a_brief_one():
    assert with_extra_delay(3).run(130).window(126) == (320, None)
    size, threshold = with_extra_delay(4, until_ms=100).run(250).window(250)
    assert (size > 5000, threshold) == (True, None)
