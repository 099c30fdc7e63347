import numpy as np
import pytest

from sixtyhop.phy.link import ldpc
from sixtyhop.phy.link.availability import link_simulation_problem
from sixtyhop.phy.link.waveform import axis_levels
from sixtyhop.phy.waveforms.decoding import decode, demap
from tests.conftest import need


@pytest.fixture(scope="module")
def backend():
    need(link_simulation_problem() is None, str(link_simulation_problem()))
    from sixtyhop.phy.link import backend

    return backend


def test_the_decoder_loses_the_codewords_that_sionnas_does(backend, generator):
    rate, deviation = ldpc.CODE_RATES[2], 0.62
    words = ldpc.encode(generator.integers(0, 2, (256, ldpc.information_bits(rate)), dtype=np.uint8), rate)
    llrs = (2 * (2.0 * words - 1 + generator.normal(0, deviation, words.shape)) / deviation**2).astype(
        np.float32
    )
    decoded, is_sound = decode(llrs, rate)
    ours, theirs = ((each == words).all(axis=1) for each in (decoded, backend.Decoder(rate)(llrs)))
    assert 50 < theirs.sum() < 230
    assert (ours != theirs).sum() <= 3
    assert np.array_equal(is_sound, ours)


def test_the_demapper_gives_sionnas_likelihoods(backend, generator):
    amplitudes = generator.uniform(-1.3, 1.3, 500).astype(np.float32)
    theirs = backend.AxisDemapper(axis_levels(6))(amplitudes[None], np.array([0.05], dtype=np.float32))
    assert demap(amplitudes, 6, 0.05) == pytest.approx(theirs[0], abs=1e-3)
