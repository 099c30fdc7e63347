import math

import pytest

from sixtyhop.core.confidence import estimate


def test_the_interval_agrees_with_a_printed_table():
    # Five values with a standard error of 1/sqrt(2). The table gives t = 2.776 for 4 degrees of freedom.
    half_width = 2.776 / 2**0.5
    assert estimate([1, 2, 3, 4, 5]) == pytest.approx((3, 3 - half_width, 3 + half_width), abs=1e-3)


def test_one_value_has_no_interval_and_equal_ones_a_point():
    assert estimate([]) == (None, None, None)
    assert estimate([5]) == (5, None, None)
    assert estimate([0.1] * 3) == (0.1, 0.1, 0.1)


@pytest.mark.parametrize("values", [[-math.inf, 2], [2, -math.inf]])
def test_an_infinite_value_decides_the_mean(values):
    assert estimate(values) == (-math.inf, None, None)
