import csv
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from sixtyhop.phy.errors.curve import is_thin
from sixtyhop.phy.errors.modes import edmg_only_curves
from sixtyhop.phy.errors.registry import make_error_model
from sixtyhop.phy.errors.settings import ErrorSettings
from sixtyhop.phy.errors.table import SHIPPED_EDMG_TABLE, SHIPPED_TABLE, by_curve, read_error_table
from sixtyhop.phy.mcs import BASIC_DATA_MCS, CONTROL, MCS_TABLE, find_mcs


@pytest.fixture(scope="module")
def model():
    return make_error_model(ErrorSettings(), 5.0)


def test_thresholds_lie_beside_the_peers(shared, model):
    with (shared / "peer" / "per-thresholds.csv").open() as file:
        peer_db = {row["mcs"]: float(row["snr_db_per_1pct"]) for row in csv.DictReader(file)}
    for mcs in BASIC_DATA_MCS:
        assert -0.77 <= model.threshold_db(mcs, 0.01, 4096) - peer_db[mcs.name] <= -0.17, mcs.name


def test_every_mcs_is_near_or_within_its_sensitivity_and_none_beats_shannon(model):
    assert model.mcs_set == MCS_TABLE
    assert model.threshold_db(CONTROL, 0.05, 256) < CONTROL.sensitivity_snr_db
    for mcs in MCS_TABLE[1:]:
        shannon_db = 10 * np.log10(2 ** float(mcs.bits_per_symbol * mcs.code_rate / mcs.repetition) - 1)
        # The standard's table leaves BPSK and QPSK at rate 3/4 a little less than its 5 dB of loss.
        short_db = 0.3 if mcs.name in ("4", "8") else 0.0
        assert shannon_db + 1 < model.threshold_db(mcs, 0.01, 4096) < mcs.sensitivity_snr_db + short_db


@pytest.mark.parametrize(
    ("path", "curves"),
    [(SHIPPED_TABLE, MCS_TABLE), (SHIPPED_EDMG_TABLE, edmg_only_curves())],
    ids=["ad", "ay"],
)
def test_the_model_passes_through_the_measured_points(model, path, curves):
    measured = [each for each in read_error_table(path).points if not (each.is_fitted or is_thin(each))]
    assert {point.mcs for point in measured} == set(curves)
    for point in measured:
        per = model.per(point.mcs, point.snr_db, point.psdu_bytes)
        low, high = binom.interval(0.9999, point.counts.packets, per)
        assert low <= point.counts.errors <= high, point


@pytest.mark.parametrize("path", [SHIPPED_TABLE, SHIPPED_EDMG_TABLE], ids=["ad", "ay"])
def test_the_table_says_how_it_was_made_and_what_is_fitted(model, path):
    table = read_error_table(path)
    assert table.made_by
    assert all("sixtyhop link simulate" in text and "sionna 1." in text for text in table.made_by)
    for (mcs, psdu_bytes), points in by_curve(table.points).items():
        assert points[-1].is_fitted
        assert not model.is_fitted(mcs, model.threshold_db(mcs, 0.05, psdu_bytes), psdu_bytes)
        assert model.is_fitted(mcs, model.threshold_db(mcs, 1e-5, psdu_bytes), psdu_bytes)


@given(st.sampled_from(MCS_TABLE), st.floats(-20, 30), st.floats(0, 3), st.integers(1, 262143))
def test_errors_fall_with_snr_and_end_at_the_clear_snr(model, mcs, snr_db, step_db, psdu_bytes):
    assert 1 >= model.per(mcs, snr_db, psdu_bytes) >= model.per(mcs, snr_db + step_db, psdu_bytes) >= 0
    assert model.per(mcs, model.clear_snr_db(mcs) + step_db, psdu_bytes) == 0
    assert model.per(mcs, model.clear_snr_db(mcs) - 1e-3, mcs.max_psdu_bytes) < 2e-6


def test_a_psdu_twice_as_long_must_survive_twice(model):
    mcs = find_mcs(12)
    snr_db = model.threshold_db(mcs, 0.2, 630)
    assert model.per(mcs, snr_db, 1260) == pytest.approx(1 - 0.8**2, rel=1e-4)


def test_no_signal_and_no_noise(model):
    assert model.per(CONTROL, -np.inf, 26) == 1
    assert model.per(CONTROL, np.inf, 26) == 0


def test_thresholds_need_neither_sionna_nor_tensorflow():
    code = (
        "import sys; from sixtyhop.cli.app import main; assert main(['link', 'thresholds']) == 0;"
        "assert not {'sionna', 'tensorflow', 'matplotlib'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
