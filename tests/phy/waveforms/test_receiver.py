import numpy as np
import pytest

from sixtyhop.phy.errors.table_model import shipped_model
from sixtyhop.phy.mcs import find_mcs
from sixtyhop.phy.waveforms import receiver
from sixtyhop.phy.waveforms.impairments import Impairments
from sixtyhop.phy.waveforms.real_link import RealLink
from sixtyhop.phy.waveforms.receiver import Skipped
from sixtyhop.phy.waveforms.signal_path import SignalPath
from tests.phy.waveforms.signals import (
    CHIP_RATE_HZ,
    PULSE_REACH_CHIPS,
    found_in,
    noisy,
    only_ppdu,
    random_ppdu,
    shaped,
    shifted,
)


@pytest.mark.parametrize(("mcs", "psdu_bytes"), [(0, 40), (1, 200), (6, 500), (12, 1000), (12.6, 1500)])
def test_the_real_receiver_is_within_a_db_of_the_ideal_one_and_no_better(mcs, psdu_bytes, generator):
    mode, link = find_mcs(mcs), RealLink(Impairments())
    ideal_db = shipped_model().threshold_db(mode, 0.1, psdu_bytes)
    assert link.send(mode, ideal_db + 1, psdu_bytes, 16, generator).errors <= 1
    assert link.send(mode, ideal_db - 1.5, psdu_bytes, 4, generator).errors >= 3


@pytest.mark.parametrize(("rate_hz", "scale"), [(2.64e9, 1e-9), (3.52e9, 1), (5e9, 3e4), (10e9, 1e20)])
def test_a_recording_may_have_any_rate_scale_and_dc_offset(rate_hz, scale, generator):
    psdu, chips = random_ppdu(12.4, 1500, generator)
    samples = shifted(shaped(np.pad(chips, 500), rate_hz), -1.1e6, rate_hz)
    ppdu = only_ppdu(scale * (noisy(samples, 25, generator, rate_hz) + 2 - 1j), rate_hz)
    assert ppdu.psdu == psdu
    assert ppdu.start_sample == pytest.approx((500 + PULSE_REACH_CHIPS) * rate_hz / CHIP_RATE_HZ, abs=0.6)
    assert ppdu.accuracy.cfo_hz.value == pytest.approx(-1.1e6, abs=2000)
    assert ppdu.accuracy.evm_db.value == pytest.approx(-25, abs=0.5)


@pytest.mark.parametrize(("mcs", "psdu_bytes", "ppm"), [(0, 400, 40), (12.6, 100_000, -20)])
def test_a_clock_that_slips_many_chips_is_followed(mcs, psdu_bytes, ppm, generator):
    psdu, chips = random_ppdu(mcs, psdu_bytes, generator)
    fine = shaped(np.pad(chips, 50), 8 * CHIP_RATE_HZ)
    # The carrier has no offset, so it cannot give the clock's away.
    samples = np.interp(np.arange(0, len(fine), 4 * (1 + 1e-6 * ppm)), np.arange(len(fine)), fine)
    ppdu = only_ppdu(noisy(samples, find_mcs(mcs).sensitivity_snr_db + 2, generator, 3.52e9), 3.52e9)
    assert ppdu.psdu == psdu
    assert ppdu.accuracy.clock_ppm.value == pytest.approx(ppm, abs=0.3)


def test_an_echo_may_be_stronger_than_the_first_path_or_outlast_the_guard(generator):
    psdu, chips = random_ppdu(12, 1000, generator)
    taps = np.zeros(121, dtype=complex)
    taps[[0, 20, 120]] = 0.3, 1j, 0.2
    ppdu = only_ppdu(noisy(np.convolve(chips, taps), 22, generator))
    assert (ppdu.psdu, ppdu.start_sample) == (psdu, 20)


def test_ppdus_of_any_power_are_found_in_order_and_those_that_are_cut_are_named(generator):
    # The MCS, the training units, the amplitude, and the chips of silence before.
    plan = [
        (4, 2, 3, 0),
        (0, 0, 0.3, 900),
        (12, 1, 100, 0),
        (1, 0, 1.5, 5280),
        (9.1, 0, 10, 0),
        (2, 0, 3, 40),
    ]
    psdus, starts, samples = [], [], np.zeros(0)
    for mcs, units, amplitude, gap in plan:
        psdu, chips = random_ppdu(mcs, 40 if mcs == 0 else 600, generator, units)
        psdus.append(psdu)
        starts.append(len(samples) + gap - 1000)
        samples = np.r_[samples, np.zeros(gap), amplitude * chips]
    first, *whole, last = found_in(noisy(samples[1000:-500], 0, generator))
    assert first == Skipped(0, "is cut off by the recording's start")
    assert [(each.start_sample, each.psdu) for each in whole] == list(zip(starts, psdus, strict=True))[1:-1]
    assert last == Skipped(starts[-1], "is cut off by the recording's end")


@pytest.mark.parametrize("past_border", [-3328, -1, 0, 1, 1500])
def test_a_preamble_at_the_border_of_a_search_is_found_once(past_border, generator):
    psdu, chips = random_ppdu(6, 100, generator)
    start = receiver._SEARCHED_CHIPS - 3328 + past_border
    ppdu = only_ppdu(noisy(np.pad(chips, (start, 2000)), 8, generator))
    assert (ppdu.start_sample, ppdu.psdu) == (start, psdu)


def test_a_gap_loses_the_psdu_and_a_stronger_ppdu_within_is_still_found(generator):
    _, weak = random_ppdu(2, 2000, generator)
    psdu, strong = random_ppdu(7, 300, generator)
    weak[8000:12000] = 0
    weak[20_000 : 20_000 + len(strong)] += 30 * strong
    lost, found = found_in(weak)
    assert (lost.header.psdu_bytes, lost.psdu, found.psdu) == (2000, None, psdu)


def test_a_damaged_header_is_named(generator):
    _, chips = random_ppdu(2, 200, generator)
    chips[3328:4352] = generator.choice([-1, 1], 1024)
    assert found_in(np.pad(chips, 100)) == [Skipped(100, "has a header that fails its check")]


def test_noise_silence_and_tones_hold_nothing(generator):
    silence = np.zeros(100_000)
    for samples in (noisy(silence, 0, generator), silence, shifted(silence + 1, 440e6), silence[:1] + 1):
        assert found_in(samples) == []


def test_phase_noise_is_tracked(generator):
    psdu, chips = random_ppdu(12, 8000, generator)
    # The phase wanders by over half a radian, which no 16QAM survives.
    wander = Impairments(phase_noise_dbc_hz=-52, phase_noise_corner_hz=1e4)
    samples = SignalPath(impairments=wander).record(chips, generator)
    assert np.ptp(np.unwrap(np.angle(samples / chips))) > 0.5
    assert only_ppdu(samples).psdu == psdu


@pytest.mark.parametrize("snr_db", [40, 200])
def test_echoes_that_cancel_the_direct_path_cost_no_more_than_a_linear_equaliser_must(snr_db, generator):
    psdu, chips = random_ppdu(12.6, 1500, generator)
    paths = np.zeros(32)
    paths[[0, 18, 31]] = 1, -0.5, -0.5
    ppdu = only_ppdu(noisy(np.convolve(np.pad(chips, 1000), paths), snr_db, generator))
    assert ppdu.psdu == psdu
    # In theory, noise of -40 dB becomes -30.8 dB.
    assert ppdu.accuracy.evm_db.value < -27
    assert ppdu.accuracy.evm_db.low < -40


@pytest.mark.parametrize("branches", [1, 2])
def test_a_recording_may_end_before_the_echoes_of_the_last_guard(branches, generator):
    psdu, chips = random_ppdu(12.6, 600, generator)
    paths = np.zeros(40 * branches, dtype=complex)
    paths[[0, 11 * branches, 24 * branches, -1]] = 1, 0.5j, -0.5, 0.5
    sent = SignalPath(oversample=branches).record(chips, generator)
    rate_hz = branches * CHIP_RATE_HZ
    samples = noisy(
        shifted(np.convolve(np.pad(sent, (0, 2000)), paths), 1e6, rate_hz), 40, generator, rate_hz
    )
    whole, cut = (only_ppdu(each, rate_hz) for each in (samples, samples[: len(sent)]))
    assert cut.psdu == psdu
    assert cut.accuracy.evm_db.value == pytest.approx(whole.accuracy.evm_db.value, abs=1)


def test_neighbours_do_not_ring_into_a_ppdu_whose_echoes_cancel(generator):
    psdu, chips = random_ppdu(12, 500, generator)
    paths = np.zeros(32)
    paths[[0, 18, 31]] = 1, -0.5, -0.5
    neighbour = 3 * random_ppdu(2, 100, generator)[1]
    _, ppdu, _ = found_in(np.r_[neighbour, np.pad(np.convolve(chips, paths), 1760), neighbour])
    assert ppdu.psdu == psdu
    assert ppdu.accuracy.evm_db.value < -27
