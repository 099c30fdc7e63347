"""Mean windows under random loss, beside the square-root law and RFC 9438's response function."""

import pytest

from tests.transport import agreement
from tests.transport.laws import cubic_window, mean_window, reno_window, window_by_law


@pytest.mark.parametrize(("loss", "rtt_ms"), [(1e-2, 2), (1e-2, 100), (1e-3, 20), (3e-4, 10)])
def test_newreno_follows_the_square_root_law(loss, rtt_ms):
    assert mean_window("newreno", loss, rtt_ms, 300) == pytest.approx(reno_window(loss), rel=0.2)


@pytest.mark.parametrize(
    ("loss", "rtt_ms", "is_cubic"),
    [(1e-2, 50, False), (1e-3, 10, False), (1e-3, 300, True), (3e-3, 600, True)],
)
def test_cubic_follows_its_response_function(loss, rtt_ms, is_cubic):
    law = cubic_window(loss, rtt_ms / 1000)
    assert (law > 1.5 * reno_window(loss)) == is_cubic
    assert mean_window("cubic", loss, rtt_ms, 400) == pytest.approx(law, rel=0.2)


@pytest.mark.parametrize(
    ("congestion", "loss", "delay_ms", "duration_s"), [("newreno", 1e-3, 10, 60), ("cubic", 3e-3, 2, 20)]
)
def test_they_do_so_over_the_mac(congestion, loss, delay_ms, duration_s):
    window, rtt_s = agreement.lossy_window(congestion, loss, delay_ms, duration_s)
    assert window == pytest.approx(window_by_law(congestion, loss, rtt_s), rel=0.2)
