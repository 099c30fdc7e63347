from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.core.time import CHIPS_PER_S, CHIPS_PER_TU, NEVER, ceil_us, from_s, from_us, to_s


def test_the_chip_rate_and_time_unit_are_the_standards():
    assert CHIPS_PER_S == 1_760_000_000
    assert to_s(100 * CHIPS_PER_TU) == 0.1024
    assert from_us(3) == 5280


@given(st.integers(0, 86_400 * CHIPS_PER_S))
def test_a_days_chips_survive_the_trip_through_seconds(chips):
    assert from_s(to_s(chips)) == chips


def test_durations_round_up_to_whole_microseconds():
    assert [ceil_us(chips) for chips in (0, 1, 1760, 1761)] == [0, 1, 1, 2]


def test_two_nevers_add_up_within_64_bits():
    assert from_s(86_400) < NEVER < 2 * NEVER < 2**63
