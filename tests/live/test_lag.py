import pytest

from sixtyhop.core.time import CHIPS_PER_MS
from sixtyhop.live.lag import Lag


def test_a_stall_counts_by_its_time_and_not_by_its_steps():
    lag = Lag()
    for _ in range(90_000):
        lag.add(CHIPS_PER_MS // 50, CHIPS_PER_MS // 100)
    for behind_ms in range(100, 0, -1):
        lag.add(behind_ms * CHIPS_PER_MS, CHIPS_PER_MS)
    assert lag.summary_ms() == pytest.approx({"median": 0.02, "p99": 90, "max": 100}, rel=0.02)
