"""TCP's promise, in random storms. `make laws` runs a thousand, by setting STORMS."""

import os
from functools import cache

import pytest

from tests.laws.storms import weathered

_SEEDS = range(int(os.environ.get("STORMS", "8")))
outcome = cache(weathered)


@pytest.mark.parametrize("seed", _SEEDS)
def test_every_octet_arrives_once_and_in_order_and_no_connection_hangs(seed):
    assert outcome(seed)[0] == []


def test_the_storms_are_rough_enough_for_every_kind_of_recovery():
    rows = [row for seed in range(8) for row in outcome(seed)[1]]
    for column in ("timeouts", "recoveries", "segments_dropped"):
        assert sum(row[column] > 0 for row in rows) >= 3, column
