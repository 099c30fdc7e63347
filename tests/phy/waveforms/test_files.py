import json
import tracemalloc
import warnings

import numpy as np
import pytest

from sixtyhop.core.errors import InputError, SixtyhopWarning
from sixtyhop.phy.waveforms.analysis import measure_ppdus
from sixtyhop.phy.waveforms.files import open_recording
from tests.damage import damaged
from tests.phy.waveforms.signals import random_ppdu

PAIRS = np.array([[1, -2], [100, -128], [0, 127]])
SAMPLES = [1 - 2j, 100 - 128j, 127j]


def sigmf(folder, data, capture=None, **described):
    described = {f"core:{key}": value for key, value in {"datatype": "ci8", **described}.items()}
    (folder / "a.sigmf-data").write_bytes(data)
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": described, "captures": [capture or {}]}))
    return folder / "a.sigmf-meta"


def everything(path):
    recording = open_recording(path)
    return recording.read(0, recording.length).tolist()


@pytest.mark.parametrize(
    ("datatype", "part", "zero"),
    [
        ("cf32_le", "<f4", 0), ("cf32_be", ">f4", 0), ("cf64_be", ">f8", 0), ("ci32_le", "<i4", 0),
        ("ci16_le", "<i2", 0), ("ci16_be", ">i2", 0), ("cu16_be", ">u2", 32768), ("ci8", "i1", 0), ("cu8", "u1", 128),
    ],
)  # fmt: skip
def test_sigmfs_complex_types_are_read(datatype, part, zero, tmp_path):
    assert everything(sigmf(tmp_path, (PAIRS + zero).astype(part).tobytes(), datatype=datatype)) == SAMPLES


def test_sigmf_gives_the_rate_the_carrier_and_where_the_samples_lie(tmp_path):
    capture = {"core:frequency": 58.32e9, "core:header_bytes": 3}
    data = b"top" + PAIRS.astype("i1").tobytes() + b"!"
    path = sigmf(tmp_path, data, capture, sample_rate=5e9, trailing_bytes=1)
    recording = open_recording(path.with_suffix(".sigmf-data"))
    assert (recording.sample_rate_hz, recording.carrier_hz, everything(path)) == (5e9, 58.32e9, SAMPLES)
    with pytest.warns(SixtyhopWarning, match="says 5000000000"):
        assert open_recording(path, 4e9).sample_rate_hz == 4e9


@pytest.mark.parametrize(
    "array",
    [
        np.array(SAMPLES),
        np.array([SAMPLES], ">c8"),
        np.array([SAMPLES]).T,
        PAIRS.astype(np.int16),
        PAIRS * 1.0,
    ],
)
def test_an_array_is_a_row_or_a_column_or_pairs(array, tmp_path):
    np.save(tmp_path / "a.npy", array)
    assert everything(tmp_path / "a.npy") == SAMPLES


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.ones(9), r"float64 of shape \(9,\)"),
        (np.ones((2, 5), complex), r"shape \(2, 5\)"),
        (np.array(1j), r"shape \(\)"),
        (np.zeros(0, complex), "no samples"),
        (np.array([{}, 1]), "not a whole NumPy array"),
        (np.array([1, 1, complex(0, np.nan)]), "sample 2: the value is nan"),
    ],
)
def test_other_arrays_are_refused(array, message, tmp_path):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=message):
        everything(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("described", "message"),
    [
        ({"datatype": "rf32_le"}, "no complex type"),
        ({"datatype": "ci16"}, "no complex type"),
        ({"sample_rate": 20e6}, "core:sample_rate: a sample rate of 20000000 Hz"),
        ({"sample_rate": "fast"}, "not a number"),
        ({"num_channels": 2}, "several channels"),
        ({"dataset": "../a.sigmf-data"}, "bare name"),
        ({"dataset": "b.bin"}, "no file b.bin"),
        ({"trailing_bytes": 99}, "no samples"),
    ],
)
def test_sigmf_that_cannot_be_used_is_refused(described, message, tmp_path):
    with pytest.raises(InputError, match=message):
        open_recording(sigmf(tmp_path, bytes(8), **described))


def test_a_damaged_file_is_read_or_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array(SAMPLES))
    meta = sigmf(tmp_path, bytes(8), {"core:frequency": 6e10, "core:header_bytes": 2}, sample_rate=5e9)
    refusals = 0
    for path in (tmp_path / "a.npy", meta):
        whole = path.read_bytes()
        for seed in range(150):
            path.write_bytes(damaged(whole, seed))
            try:
                with warnings.catch_warnings(action="ignore"):
                    everything(path)
            except InputError as error:
                refusals += error.file is not None
    assert 100 < refusals < 300


def test_a_long_recording_is_never_held_whole(tmp_path, generator):
    psdu, chips = random_ppdu(6, 100, generator)
    samples = np.pad(chips, (4_000_000, 0)).astype(np.complex64)
    np.save(tmp_path / "a.npy", samples)
    recording = open_recording(tmp_path / "a.npy")
    list(measure_ppdus(recording))
    tracemalloc.start()
    try:
        (ppdu,) = measure_ppdus(recording)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (ppdu.start_sample, ppdu.psdu) == (4_000_000, psdu)
    assert peak_bytes < samples.nbytes / 3
