from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks.effective_sinr import PER, PSDU_BYTES, TOLERANCE_DB, predicted_db, simulated_db
from sixtyhop.phy.edmg import EDMG_NUMBERS, edmg_mcs
from sixtyhop.phy.errors.blocks import block_of
from sixtyhop.phy.errors.modes import mode_name
from sixtyhop.phy.errors.table_model import shipped_model
from sixtyhop.phy.link import ldpc, waveform
from sixtyhop.phy.link.coding import Coding
from sixtyhop.phy.link.multipath import Multipath
from sixtyhop.phy.mcs import find_mcs
from sixtyhop.scenarios.surveys.link_response import LinkResponse

LONG_BITS = 1344


def rank_mod_2(matrix):
    by_top_bit = {}
    for row in matrix:
        word = int.from_bytes(np.packbits(row).tobytes())
        while word.bit_length() in by_top_bit:
            word ^= by_top_bit[word.bit_length()]
        if word:
            by_top_bit[word.bit_length()] = word
    return len(by_top_bit)


@pytest.mark.parametrize(
    ("rate", "parity_hex"),
    [("1/2", "008d1804"), ("5/8", "fcf5e7e7"), ("3/4", "88970c44"), ("13/16", "e68d7f34")],
)
def test_a_long_code_gives_its_check_vector_and_has_full_rank_and_no_cycle_of_four(rate, parity_hex):
    rate = Fraction(rate)
    known = int(LONG_BITS * rate)
    word = ldpc.encode(np.array([i % 3 == 0 or i % 7 == 0 for i in range(known)], dtype=np.uint8), rate)
    assert np.packbits(word[known : known + 32]).tobytes().hex() == parity_hex

    checks = ldpc.parity_check_matrix(rate, LONG_BITS)
    assert checks.shape == (rank_mod_2(checks), LONG_BITS) == (LONG_BITS - known, LONG_BITS)
    checks = checks.astype(np.float32)
    assert not (ldpc.encode(np.eye(known, dtype=np.uint8), rate) @ checks.T % 2).any()
    assert np.triu(checks @ checks.T, 1).max() == 1


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize(("width", "guard"), [(1, "normal"), (2, "short"), (3, "long"), (4, "normal")])
def test_the_payload_comes_back_and_its_chips_fill_txtime(width, guard, is_long):
    generator = np.random.default_rng(1)
    for number in EDMG_NUMBERS:
        mode = edmg_mcs(number, width, guard, is_long)
        coding = Coding(mode, 1500)
        payload = generator.integers(0, 2, (1, coding.payload_bits), dtype=np.uint8)
        seeds = coding.draw_seeds(generator, 1)
        words = coding.codewords_of(payload, seeds)
        sent = coding.sent_bits(words, seeds)
        llrs = coding.codeword_llrs(2 * sent.astype(np.float32) - 1)
        assert ((llrs > 0) == words)[llrs != 0].all()
        assert (coding.payload_of(words, seeds) == payload).all()
        dropped = range(1092, 1092 + 96) if is_long else range(546, 546 + 48)
        assert list(np.flatnonzero(llrs[0, 0] == 0)) == list(dropped if number in (6, 11, 16, 21) else [])

        chips = waveform.block_chips(waveform.map_symbols(sent, mode.bits_per_symbol), block_of(mode))
        assert chips.shape[1] == width * (mode.txtime(1500) - mode.overhead_chips + mode.guard_chips)


def test_an_edmg_mode_counts_the_same_errors_as_its_twin(simulator):
    edmg, dmg = (
        simulator.send(mode, 6.6, 420, 60, np.random.default_rng(2)) for mode in (edmg_mcs(11), find_mcs(9.1))
    )
    assert edmg == dmg
    assert 5 < edmg.errors < 55


@pytest.mark.parametrize(
    "mode",
    [
        edmg_mcs(6),
        edmg_mcs(17, 2, "long"),
        edmg_mcs(9, 3, "short"),
        edmg_mcs(14, 4),
        edmg_mcs(1, long_codewords=True),
        edmg_mcs(12, 2, long_codewords=True),
        edmg_mcs(21, 4, "short", long_codewords=True),
    ],
    ids=mode_name,
)
def test_a_live_simulation_at_any_width_and_guard_agrees_with_the_shipped_curve(simulator, mode):
    """At a length, an SNR and a seed that the table was not made with."""
    snr_db = shipped_model().threshold_db(mode.curve, 0.4, 420)
    low, high = binom.interval(0.9995, 100, 0.4)
    assert low <= simulator.send(mode, snr_db, 420, 100, np.random.default_rng(mode.index)).errors <= high


@pytest.mark.parametrize(
    ("mode", "delay_ns", "amplitude"),
    [
        (edmg_mcs(9, 4), [0, 0.2, 5.1], [1, 0.6j, -0.4]),
        (edmg_mcs(14, 1, "short"), [0, 30], [1, 0.35j]),
        (edmg_mcs(14, 2, "long"), [0, 60], [1, 0.45j]),
    ],
    ids=["resolved by the width", "beyond the short guard", "within the long guard"],
)
def test_the_loss_of_a_mode_predicts_its_simulation(simulator, mode, delay_ns, amplitude):
    link = LinkResponse(np.array(delay_ns) * 1e-9, np.array(amplitude), 0.0)
    prediction_db = predicted_db(link, mode)
    simulation_db = simulated_db(simulator, link, mode, prediction_db, packets=40)
    assert prediction_db == pytest.approx(simulation_db, abs=TOLERANCE_DB)
    needed_db = shipped_model().threshold_db(mode.curve, PER, PSDU_BYTES)
    as_dmg_db = needed_db + shipped_model().multipath_loss_db(link.delay_s, link.amplitude, prediction_db)
    assert abs(prediction_db - simulation_db) < abs(as_dmg_db - simulation_db)


def test_a_channel_serves_only_the_width_and_guard_that_it_was_made_for(simulator):
    channel = Multipath(np.array([0, 1e-9]), np.array([1, 0.5j]))
    with pytest.raises(ValueError, match="another width or guard"):
        simulator.send(edmg_mcs(7, 2), 5, 100, 1, np.random.default_rng(0), channel)
