"""CUBIC beside RFC 9438's rules for each ACK, and its curve."""

import pytest

from sixtyhop.plugins import Acknowledged
from sixtyhop.transport.congestion.cubic import Cubic
from tests.transport.toy import Toy, losing, options, sending


def news(segments, time_s, rtt_s):
    return Acknowledged(segments, time_s, time_s, rtt_s, rtt_s, rtt_s)


def by_each_segment(peak, rtt_s, rounds):
    """The windows after a loss at `peak`, with a round's segments acknowledged one by one."""
    window = reno = 0.7 * peak
    plateau_s, windows = (0.3 * peak / 0.4) ** (1 / 3), []
    for number in range(rounds):
        now, later = (0.4 * ((number + ahead) * rtt_s - plateau_s) ** 3 + peak for ahead in (0, 1))
        for _ in range(int(window)):
            reno += (9 / 17 if reno < peak else 1) / window
            target = min(max(later, window), 1.5 * window)
            window = max(window, reno) if now < reno else window + (target - window) / window
        windows.append(window)
    return windows


@pytest.mark.parametrize(("peak", "rtt_s"), [(30, 0.01), (100, 0.05), (1000, 0.1), (50, 0.8)])
def test_a_round_at_once_is_as_segment_by_segment(peak, rtt_s):
    cubic, rounds = Cubic(), min(150, round(20 / rtt_s))
    window, windows = cubic.decrease(peak, peak, False), []
    for number in range(rounds):
        window = cubic.increase(window, news(int(window), number * rtt_s, rtt_s))
        windows.append(window)
    assert windows == pytest.approx(by_each_segment(peak, rtt_s, rounds), rel=0.01)


@pytest.mark.parametrize(("is_fast", "plateau"), [(True, 800 * 0.85), (False, 800)])
def test_a_loss_below_the_last_peak_lowers_the_plateau(is_fast, plateau):
    cubic = Cubic(is_fast)
    cubic.decrease(1000, 1000, False)
    window = cubic.decrease(800, 800, False)
    for number in range(round(((plateau - 560) / 0.4) ** (1 / 3) / 0.1)):
        window = cubic.increase(window, news(window, number * 0.1, 0.1))
    assert window == pytest.approx(plateau, abs=1)


def test_a_connection_follows_the_curve():
    toy = sending(10**6, options("cubic", 10_000, 60), 200, out=losing(0)).run(9000)
    # The loss is repaired at 0.6 s.
    for time_s in (1, 2, 4, 6, 8):
        curve = 0.4 * (time_s - (18 / 0.4) ** (1 / 3)) ** 3 + 60
        assert toy.window(600 + 1000 * time_s)[0] == pytest.approx(
            max(curve, 42 + 9 / 17 * 5 * time_s), rel=0.05
        )


def test_the_curve_waits_while_the_window_is_not_used():
    def window(pause_ms):
        toy = Toy(options("cubic", 10_000, 60), 200, out=losing(0))
        toy.write_at(0, 500)
        for time_ms in range(3000, 3000 + pause_ms, 100):
            toy.write_at(time_ms, 2)
        toy.write_at(3000 + pause_ms, 10**6)
        return toy.run(5000 + pause_ms).window(5000 + pause_ms)[0]

    assert window(20_000) == pytest.approx(window(1000), rel=0.03)
    assert window(1000) > 58
