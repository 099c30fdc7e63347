"""Each impairment against its closed form."""

import numpy as np
import pytest
import scipy.signal

from sixtyhop.phy.waveforms.impairments import Impairments
from sixtyhop.phy.waveforms.signal_path import Paths, SignalPath
from tests.phy.waveforms.signals import PULSE_REACH_CHIPS, shaped

CARRIER = np.ones(1 << 19, dtype=np.complex64)


def decibels(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


@pytest.fixture
def chips(generator):
    return (1j ** generator.integers(4, size=20_000)).astype(np.complex64)


def test_pulses_are_root_raised_cosines(chips, generator):
    ours = SignalPath(oversample=4).record(chips, generator)
    assert decibels(ours - shaped(chips, roll_off=0.25)[4 * PULSE_REACH_CHIPS :][: 4 * len(chips)]) < -40


def test_a_fast_crystal_raises_the_carrier_and_every_frequency_by_its_share(generator):
    cycles = 0.3 * np.arange(200_000)
    path = SignalPath(impairments=Impairments(offset_ppm=20, channel=3))
    samples = path.record(np.exp(2j * np.pi * cycles).astype(np.complex64), generator)[5000:-5000]
    turn = np.angle(np.vdot(samples[:-1], samples[1:])) / (2 * np.pi)
    assert (turn - 0.3) * 1.76e9 == pytest.approx(20e-6 * (62.64e9 + 0.3 * 1.76e9), abs=100)


def test_a_delay_and_an_echo_on_whole_samples_are_exact(chips, generator):
    paths = Paths(np.array([0, 5 / 1.76e9]), np.array([1, 0.5j]))
    samples = SignalPath(paths=paths, delay_samples=7).record(chips, generator)
    assert samples == pytest.approx(np.convolve(chips, np.r_[np.zeros(7), 1, 0, 0, 0, 0, 0.5j]), abs=1e-5)


def test_noise_counts_in_the_band_of_the_chip_rate(chips, generator):
    clean, heard = (SignalPath(oversample=4, snr_db=snr_db).record(chips, generator) for snr_db in (None, 10))
    assert decibels(heard - clean) == pytest.approx(-10 + 6.02, abs=0.1)


def test_phase_noise_has_its_level_and_its_corner(generator):
    path = SignalPath(impairments=Impairments(phase_noise_dbc_hz=-110, phase_noise_corner_hz=1e7))
    offset_hz, density = scipy.signal.welch(
        path.record(CARRIER, generator), 1.76e9, nperseg=2048, return_onesided=False
    )
    for low_hz, high_hz in ((2e6, 1e7), (5e7, 1e8)):
        is_within = (np.abs(offset_hz) > low_hz) & (np.abs(offset_hz) < high_hz)
        flattened = density[is_within] * (1 + (offset_hz[is_within] / 1e7) ** 2)
        assert 10 * np.log10(flattened.mean()) == pytest.approx(-110, abs=0.4)


def test_an_amplifier_follows_rapps_curve(generator):
    path = SignalPath(impairments=Impairments(backoff_db=6.0206, rapp_smoothness=3))
    samples = path.record(np.array([0.01, 2j, -200], dtype=np.complex64), generator)
    assert samples == pytest.approx([0.01, 2j / 2 ** (1 / 6), -2], rel=1e-4)


def test_each_bit_of_the_adc_is_worth_6_db(chips, generator):
    clean = SignalPath(oversample=4).record(chips, generator)
    coarse = SignalPath(oversample=4, impairments=Impairments(adc_bits=6)).record(chips, generator)
    assert decibels(coarse - clean) == pytest.approx(10 * np.log10((8 / 2**6) ** 2 / 12), abs=0.2)
