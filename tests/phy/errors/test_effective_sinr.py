import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.core.time import CHIPS_PER_S
from sixtyhop.phy.errors.effective_sinr import aligned_delay_chips, multipath_loss_db
from sixtyhop.phy.spectrum import from_db, to_db


@pytest.mark.parametrize("echo", [0.1, 0.5, 0.9j])
@pytest.mark.parametrize("snr_db", [-10, 5, 20])
def test_two_paths_match_the_closed_form(echo, snr_db):
    snr = from_db(snr_db)
    swing = snr * 2 * abs(echo) / (1 + abs(echo) ** 2)
    root = math.sqrt((1 + snr) ** 2 - swing**2)
    spread = math.sqrt((1 + snr) / root)
    sinr = (root - 1) * (168**0.5 + 3) / (168**0.5 + 3 * spread)
    loss_db = multipath_loss_db(np.array([40, 47]) / CHIPS_PER_S, np.array([1, echo]) * 1e-5 + 0j, snr_db)
    assert loss_db == pytest.approx(snr_db - to_db(sinr), abs=1e-6)


def test_a_flat_channel_loses_nothing():
    assert multipath_loss_db(np.zeros(0), np.zeros(0, dtype=complex), 10) == 0
    assert multipath_loss_db(np.array([1e-8]), np.array([1j]), 10) == 0
    assert multipath_loss_db(np.array([1e-8, 1e-8]), np.array([1j, 0.5]), 10) == pytest.approx(0, abs=1e-9)
    assert multipath_loss_db(np.array([0, 1e-8]), np.zeros(2, dtype=complex), 10) == 0


def test_an_echo_beyond_the_guard_caps_the_sinr():
    def sinr_db(delay_chips):
        return 60 - multipath_loss_db(np.array([0, delay_chips]) / CHIPS_PER_S, np.array([1, 0.3j]), 60)

    assert sinr_db(50) > 59
    assert sinr_db(-50) > 59
    assert sinr_db(200) < 14
    assert sinr_db(-200) == pytest.approx(sinr_db(200), abs=1e-6)


def test_without_noise_the_first_codeword_takes_a_whole_blocks_spill():
    echo, excess_chips = 0.1, 40
    delay_s = np.array([0, 56 + excess_chips]) / CHIPS_PER_S
    sinr_db = 100 - multipath_loss_db(delay_s, np.array([1, echo + 0j]), 100)
    assert sinr_db == pytest.approx(-to_db(2 * echo**2 * excess_chips / 168), abs=0.1)


@given(st.lists(st.tuples(st.integers(0, 300), st.floats(0.01, 1)), min_size=1, max_size=8))
def test_no_other_timing_keeps_more_within_the_guards_margins(paths):
    delay_chips, power = np.array(paths).T

    def outside(chips):
        return power @ np.maximum(np.abs(chips - 32) - 24, 0)

    best = min(outside(delay_chips - start) for start in range(-64, 301))
    assert outside(aligned_delay_chips(delay_chips / CHIPS_PER_S, power)) == pytest.approx(best, abs=1e-6)


@given(
    st.lists(st.tuples(st.floats(0, 1e-6), st.complex_numbers(max_magnitude=1)), max_size=8),
    st.floats(allow_nan=False),
)
def test_the_loss_is_finite_and_never_a_gain(paths, snr_db):
    delay_s = np.array([delay for delay, _ in paths])
    amplitude = np.array([amplitude for _, amplitude in paths], dtype=complex)
    assert 0 <= multipath_loss_db(delay_s, amplitude, snr_db) < math.inf
