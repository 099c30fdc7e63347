import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.phy.errors.codewords import data_bits_by_codeword
from sixtyhop.phy.link import ldpc, waveform
from sixtyhop.phy.link.coding import Coding
from sixtyhop.phy.link.sequences import ALL_ONES_SEED, GA32, GA64, scrambler
from sixtyhop.phy.mcs import CONTROL, CONTROL_PREAMBLE_CHIPS, MCS_TABLE, find_mcs

SC_PREAMBLE_AND_HEADER_CHIPS = 2176 + 1152 + 1024


@pytest.mark.parametrize("rate", ldpc.CODE_RATES, ids=str)
def test_encoder_reproduces_the_check_vectors(shared, rate):
    reference = json.loads((shared / "ldpc-base-matrices.json").read_text())["matrices"][str(rate)]
    information = np.array([i % 3 == 0 or i % 7 == 0 for i in range(reference["k"])], dtype=np.uint8)
    word = ldpc.encode(information, rate)
    assert (word[: reference["k"]] == information).all()
    assert np.packbits(word[reference["k"] :]).tobytes().hex() == reference["check_parity_hex"]
    assert ldpc.parity_check_matrix(rate).sum() == reference["ones"]


@pytest.mark.parametrize("rate", ldpc.CODE_RATES, ids=str)
def test_every_codeword_meets_its_checks_and_no_cycle_has_four_edges(rate):
    checks = ldpc.parity_check_matrix(rate).astype(float)
    basis = ldpc.encode(np.eye(ldpc.information_bits(rate), dtype=np.uint8), rate)
    assert not (basis @ checks.T % 2).any()
    assert np.triu(checks @ checks.T, 1).max() == 1


def test_scrambler_starts_as_the_standard_says():
    assert "".join(map(str, scrambler(ALL_ONES_SEED, 32))) == "00001110111100101100100100000010"


@pytest.mark.parametrize("sequence", [GA32, GA64], ids=["Ga32", "Ga64"])
def test_golay_sequences_have_the_flat_spectrum_of_their_kind(sequence):
    assert (np.abs(np.fft.fft(sequence, 4096)) ** 2).max() <= 2 * len(sequence) + 1e-3


def plain_sent_bits(mcs, payload, seed):
    """The standard's steps, one bit at a time."""

    def run(seed):
        x = [seed >> place & 1 for place in range(7)]
        while True:
            x = [x[3] ^ x[6], *x[:6]]
            yield x[0]

    def encoded(bits, rate):
        zeros = [0] * (ldpc.information_bits(rate) - len(bits))
        return ldpc.encode(np.array(bits + zeros, dtype=np.uint8), rate).tolist()

    sequence, sent = run(seed), []
    if mcs is CONTROL:
        bits = payload[:5] + [bit ^ next(sequence) for bit in payload[5:]]
        later = len(bits) - 88
        size = -(-later // -(-later // 168))
        for part in [bits[:88]] + [bits[start : start + size] for start in range(88, len(bits), size)]:
            sent += part + encoded(part, Fraction(3, 4))[504:]
        return sent
    for _ in range(57):
        next(sequence)
    size = mcs.data_bits_per_codeword
    bits = [bit ^ next(sequence) for bit in payload + [0] * (-len(payload) % size)]
    for start in range(0, len(bits), size):
        part = bits[start : start + size]
        if mcs.code_rate == Fraction(7, 8):
            sent += part + encoded(part, Fraction(13, 16))[546 + 48 :]
        elif mcs.name == "1":
            copy = [bit ^ mask for bit, mask in zip(part, run(ALL_ONES_SEED), strict=False)]
            sent += part + copy + encoded(part, Fraction(1, 2))[336:]
        else:
            sent += encoded(part, mcs.code_rate)
    return sent + [next(sequence) for _ in range(-len(sent) % (448 * mcs.bits_per_symbol))]


@pytest.mark.parametrize("mcs", MCS_TABLE, ids=lambda mcs: mcs.name)
@pytest.mark.parametrize("psdu_bytes", [14, 28, 273, 1023])
def test_coding_follows_the_plain_steps_and_fills_txtime(mcs, psdu_bytes):
    generator = np.random.default_rng(psdu_bytes)
    coding = Coding(mcs, psdu_bytes)
    payload = generator.integers(0, 2, (2, coding.payload_bits), dtype=np.uint8)
    seeds = coding.draw_seeds(generator, 2)
    words = coding.codewords_of(payload, seeds)
    sent = coding.sent_bits(words, seeds)
    assert sent[1].tolist() == plain_sent_bits(mcs, payload[1].tolist(), int(seeds[1]))

    llrs = coding.codeword_llrs(2 * sent.astype(np.float32) - 1)
    assert ((llrs > 0) == words)[llrs != 0].all()
    assert (llrs == 0).sum() == 2 * coding.codewords * (48 if mcs.code_rate == Fraction(7, 8) else 0)
    assert (coding.payload_of(words, seeds) == payload).all()

    if mcs is CONTROL:
        chips = CONTROL_PREAMBLE_CHIPS + waveform.spread_chips(sent).shape[1] - len(GA32)
    else:
        blocks = waveform.block_chips(waveform.map_symbols(sent, mcs.bits_per_symbol))
        chips = SC_PREAMBLE_AND_HEADER_CHIPS + blocks.shape[1]
    assert chips == mcs.txtime(psdu_bytes)


@given(st.integers(14, 1023))
def test_control_codewords_hold_the_whole_frame(psdu_bytes):
    bits = data_bits_by_codeword(CONTROL, psdu_bytes)
    assert sum(bits) == 40 + 8 * psdu_bytes
    assert all(0 < count <= 168 for count in bits)


def test_mcs_1_adds_up_its_two_copies():
    coding = Coding(find_mcs(1), 21)
    seeds = np.array([5])
    sent = coding.sent_bits(coding.codewords_of(np.ones((1, 168), dtype=np.uint8), seeds), seeds)
    assert (np.abs(coding.codeword_llrs(2 * sent.astype(np.float32) - 1))[0, 0, :168] == 2).all()


@pytest.mark.parametrize(
    ("bits", "point"),
    [
        ("0", -1),
        ("11", 1),
        ("01", 1j),
        ("0010", (-3 + 3j) / 10**0.5),
        ("0111", (-1 + 1j) / 10**0.5),
        ("000001", (-7 - 5j) / 42**0.5),
        ("011010", (-3 - 1j) / 42**0.5),
        ("110111", (1 + 3j) / 42**0.5),
        ("101100", (5 + 7j) / 42**0.5),
    ],
)
def test_constellation_points(bits, point):
    row = np.array([list(map(int, bits))], dtype=np.uint8)
    assert waveform.map_symbols(row, len(bits))[0, 0] == pytest.approx(point, abs=1e-6)


def test_every_chip_turns_a_quarter_further_and_guards_frame_each_block():
    chips = waveform.block_chips(np.ones((1, 896), dtype=np.complex64))[0]
    plain = np.concatenate([GA64, np.ones(448), GA64, np.ones(448), GA64])
    np.testing.assert_allclose(chips, plain * 1j ** (np.arange(len(plain)) % 4), atol=1e-6)


def test_control_zeros_flip_the_spread_symbol():
    chips = waveform.spread_chips(np.array([[1, 0, 0, 1, 0]], dtype=np.uint8))[0]
    plain = np.kron([1, 1, -1, 1, 1, -1], GA32)
    np.testing.assert_allclose(chips, plain * 1j ** (np.arange(len(plain)) % 4), atol=1e-6)
