import numpy as np
import pytest
import scipy.signal

from sixtyhop.phy.waveforms.impairments import Impairments
from sixtyhop.phy.waveforms.signal_path import SignalPath
from sixtyhop.phy.waveforms.spectral_mask import mask_dbr
from sixtyhop.phy.waveforms.verdicts import Limits, Tally
from tests.phy.waveforms.signals import CHIP_RATE_HZ, found_in, noisy, only_ppdu, random_ppdu, shaped, shifted

WIDE_HZ = 4 * CHIP_RATE_HZ


def verdicts(ppdu, **limits):
    return Tally(Limits(**limits), 60.48e9).judge(ppdu)


def clipped(samples, level=0.4):
    return samples / np.maximum(np.abs(samples), level)


@pytest.fixture
def chips(generator):
    return random_ppdu(8, 2000, generator)[1]


@pytest.mark.parametrize(
    ("mcs", "psdu_bytes", "snr_db"), [(0, 30, -10), (0, 30, 20), (1, 300, 0), (9, 1000, 12), (12.6, 3000, 40)]
)
@pytest.mark.parametrize("rate_hz", [CHIP_RATE_HZ, 2.64e9])
def test_the_evm_follows_added_noise(mcs, psdu_bytes, snr_db, rate_hz, generator):
    _, chips = random_ppdu(mcs, psdu_bytes, generator)
    samples = shifted(chips if rate_hz == CHIP_RATE_HZ else shaped(chips, rate_hz), 1.2e6, rate_hz)
    evm_db = only_ppdu(noisy(samples, snr_db, generator, rate_hz), rate_hz).accuracy.evm_db
    assert evm_db.value == pytest.approx(-snr_db, abs=0.5)


def test_the_evm_of_iq_imbalance_is_its_image(chips, generator):
    q_branch = 10 ** (1 / 20) * np.exp(1j * np.radians(5))
    samples = SignalPath(impairments=Impairments(iq_gain_db=1, iq_phase_deg=5)).record(chips, generator)
    image_db = 20 * np.log10(abs(1 - q_branch) / abs(1 + q_branch))
    assert only_ppdu(samples).accuracy.evm_db.value == pytest.approx(image_db, abs=0.3)


def test_a_lost_payload_never_passes_on_its_clean_preamble(generator):
    _, chips = random_ppdu(12, 1000, generator)
    ppdu = only_ppdu(clipped(chips, 0.01))
    assert (ppdu.psdu, verdicts(ppdu, max_evm_db=-5)["evm"]) == (None, "undecidable")
    assert verdicts(ppdu, strict=True)["evm"] == "failed"


def test_an_unconfirmed_limit_fails_nobody_until_it_is_asked_to(chips, generator):
    path = SignalPath(impairments=Impairments(offset_ppm=-30, leakage_db=-15), snr_db=10)
    ppdu = only_ppdu(path.record(chips, generator))
    rules = ("evm", "frequency-offset", "clock-offset", "carrier-leakage")
    for limits, outcome in (
        ({}, "undecidable"),
        ({"strict": True}, "failed"),
        ({"max_evm_db": -11, "max_offset_ppm": 25, "max_leakage_db": -16}, "failed"),
        ({"max_evm_db": -9, "max_offset_ppm": 35, "max_leakage_db": -14}, "passed"),
    ):
        assert [verdicts(ppdu, **limits)[rule] for rule in rules] == 4 * [outcome]


def test_the_recorders_noise_fails_no_evm_even_where_an_echo_raises_it(generator):
    _, chips = random_ppdu(10, 2000, generator)
    ppdu = only_ppdu(noisy(np.convolve(np.pad(chips, 3000), [1, 0, 0.7j]), 13, generator))
    assert verdicts(ppdu, strict=True)["evm"] == "undecidable"


def test_leakage_is_told_from_the_recorders_dc_offset(chips):
    def leakage(samples):
        ppdu = only_ppdu(samples)
        return round(ppdu.accuracy.leakage_db.value), verdicts(ppdu, strict=True)["carrier-leakage"]

    assert leakage(shifted(chips + 10**-1.5, 5e5) + 0.5) == (-30, "passed")
    assert leakage(np.pad(chips + 0.1, 1000)) == (-20, "failed")
    assert leakage(np.pad(chips, 1000) + 0.1) == (-20, "undecidable")


def test_the_mask_has_its_corners():
    assert mask_dbr(np.array([0, -0.94, 1.07, 1.2, -2.7, 2.88, 3.06, 9]) * 1e9) == pytest.approx(
        [0, 0, -8.5, -17, -22, -26, -30, -30]
    )


def test_a_compressed_amplifier_fails_the_mask_by_what_welchs_method_shows(chips):
    samples = clipped(shaped(chips))
    ppdu = only_ppdu(samples, WIDE_HZ)
    offset_hz, density = scipy.signal.welch(
        samples[4 * 3336 :], WIDE_HZ, nperseg=512, return_onesided=False, detrend=False
    )
    excess_db = 10 * np.log10(density / density.max()) - mask_dbr(offset_hz)
    assert ppdu.spectrum.mask_margin_db() == pytest.approx(-excess_db[abs(offset_hz) < 3.16e9].max(), abs=0.5)
    assert verdicts(ppdu)["spectral-mask"] == "failed"


@pytest.mark.parametrize(
    ("rate_hz", "roll_off", "snr_db", "outcome"),
    [
        (WIDE_HZ, 0.3, 200, "passed"),
        (WIDE_HZ, 0.3, 40, "passed"),
        (WIDE_HZ, 0.3, 15, "undecidable"),
        (3.52e9, 0.3, 200, "undecidable"),
        (3.52e9, 0.6, 200, "failed"),
        (WIDE_HZ, 0.6, 20, "failed"),
    ],
)
@pytest.mark.parametrize("idle_chips", [0, 2000])
def test_the_mask_is_judged_only_within_the_recordings_band_and_above_its_noise(
    rate_hz, roll_off, snr_db, outcome, idle_chips, chips, generator
):
    samples = noisy(shaped(np.pad(chips, idle_chips), rate_hz, roll_off), snr_db, generator, rate_hz)
    assert verdicts(only_ppdu(samples, rate_hz))["spectral-mask"] == outcome


def test_without_idle_time_distortion_is_still_told_from_noise(chips):
    assert verdicts(only_ppdu(clipped(shaped(chips, 3.52e9), 0.01), 3.52e9))["spectral-mask"] == "failed"


def test_neighbours_are_not_taken_for_the_noise_floor(chips):
    ppdus = found_in(clipped(shaped(np.tile(chips, 3))), WIDE_HZ)
    assert [verdicts(ppdu)["spectral-mask"] for ppdu in ppdus] == 3 * ["failed"]


@pytest.mark.parametrize("factor", [1.5, 4])
def test_the_evm_follows_the_noise_on_chips_that_were_resampled_by_fft(factor, chips, generator):
    rate_hz = factor * CHIP_RATE_HZ
    samples = shifted(scipy.signal.resample(chips, int(factor * len(chips))), 1.2e6, rate_hz)
    evm_db = only_ppdu(noisy(samples, 35, generator, rate_hz), rate_hz).accuracy.evm_db
    assert evm_db.value == pytest.approx(-35, abs=0.5)
