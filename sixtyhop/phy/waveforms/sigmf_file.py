"""A recording in SigMF: samples in one file, and JSON beside it that describes them."""

import json
import math
import re
from pathlib import Path
from typing import Any, Final

import numpy as np

from sixtyhop.core.errors import InputError, locating, warn
from sixtyhop.core.text import read_text
from sixtyhop.core.time import CHIPS_PER_S
from sixtyhop.phy.waveforms.recording import Recording, StoredRecording, check_sample_rate

META_SUFFIX: Final = ".sigmf-meta"
DATA_SUFFIX: Final = ".sigmf-data"
MAX_META_BYTES: Final = 20_000_000
#: How we store samples, as SigMF and as NumPy name it.
WRITTEN_TYPE: Final = ("cf32_le", "<c8")
_DATATYPE: Final = re.compile(r"c(?:(f32|f64|[iu]32|[iu]16)_([lb])e|([iu]8)(?:_[lb]e)?)")
_BAND_HZ: Final = (57e9, 71e9)


def sigmf_meta(sample_rate_hz: float, carrier_hz: float, first_sample: int, samples: int, label: str) -> str:
    """For a file with one PPDU."""
    described = {
        "core:datatype": WRITTEN_TYPE[0],
        "core:sample_rate": float(sample_rate_hz),
        "core:version": "1.2.0",
        "core:recorder": "sixtyhop",
    }
    meta = {
        "global": described,
        "captures": [{"core:sample_start": 0, "core:frequency": carrier_hz}],
        "annotations": [
            {"core:sample_start": first_sample, "core:sample_count": samples, "core:label": label}
        ],
    }
    return json.dumps(meta, indent=2) + "\n"


def open_sigmf(path: Path, sample_rate_hz: float | None) -> Recording:
    """`path` is either file of the pair. A `sample_rate_hz` wins over the file's."""
    meta_path = path.with_suffix(META_SUFFIX) if path.suffix.lower() == DATA_SUFFIX else path
    with locating(meta_path):
        described, captures = _parsed(read_text(meta_path, max_bytes=MAX_META_BYTES))
        part = _part_type(described.get("core:datatype"))
        if _number(described, "core:num_channels") not in (None, 1):
            raise InputError("there are several channels", "Store one alone", place="core:num_channels")
        if any(_number(capture, "core:header_bytes") for capture in captures[1:]):
            raise InputError("headers lie between the samples", "Remove them", place="core:header_bytes")
        first = captures[0] if captures else {}
        data_path = _data_path(meta_path, described)
        offset_bytes = int(_number(first, "core:header_bytes") or 0)
        size = data_path.stat().st_size - offset_bytes - int(_number(described, "core:trailing_bytes") or 0)
        rate_hz = _rate_hz(meta_path, _number(described, "core:sample_rate"), sample_rate_hz)
        # Anything else is an intermediate frequency, which says nothing of the carrier.
        carriers = {_number(capture, "core:frequency") or 0 for capture in captures}
        carriers = {each for each in carriers if _BAND_HZ[0] <= each <= _BAND_HZ[1]}
        if len(carriers) > 1:
            raise InputError("the captures have different frequencies", "Split them", place="core:frequency")
    length, left_over = divmod(size, 2 * part.itemsize)
    if left_over and length > 0:
        warn(f"{data_path}: the file ends within a sample. Is it cut off, or of another datatype?")
    return StoredRecording(data_path, part, offset_bytes, length, rate_hz, min(carriers, default=None))


def _parsed(text: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    try:
        meta = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not JSON ({str(error)[:100]})", "Give a SigMF recording") from None
    if not isinstance(meta, dict) or not isinstance(meta.get("global"), dict):
        raise InputError("there is no 'global' object", "Give a SigMF recording")
    captures = meta.get("captures") or []
    # MATLAB writes a list of one object as that object.
    captures = captures if isinstance(captures, list) else [captures]
    if not all(isinstance(capture, dict) for capture in captures):
        raise InputError("this is not a list of objects", "Correct it", place="captures")
    return meta["global"], captures


def _part_type(datatype: object) -> np.dtype[Any]:
    found = _DATATYPE.fullmatch(str(datatype).strip().lower())
    if not found:
        cause = (
            "this is missing" if datatype is None else f"'{str(datatype)[:40]}' is no complex type of SigMF"
        )
        raise InputError(
            cause, "Use complex baseband, such as cf32_le, ci16_be or ci8", place="core:datatype"
        )
    name = found[1] or found[3]
    return np.dtype(f"{'>' if found[2] == 'b' else '<'}{name[0]}{int(name[1:]) // 8}")


def _number(fields: dict[str, Any], key: str) -> float | None:
    value = fields.get(key)
    if value is None:
        return None
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not 0 <= number < math.inf:
        raise InputError(f"{json.dumps(value)[:40]} is not a number of 0 or more", "Correct it", place=key)
    return number


def _data_path(meta_path: Path, described: dict[str, Any]) -> Path:
    name = described.get("core:dataset", meta_path.with_suffix(DATA_SUFFIX).name)
    if not isinstance(name, str) or Path(name).name != name:
        raise InputError(
            "this is not a file's bare name", "Name a file in the same folder", place="core:dataset"
        )
    data_path = meta_path.parent / name
    if not data_path.is_file():
        raise InputError(f"its samples are missing: there is no file {name[:100]}", "Put that beside it")
    return data_path


def _rate_hz(path: Path, stated_hz: float | None, given_hz: float | None) -> float:
    if given_hz is not None:
        if stated_hz not in (None, given_hz):
            warn(f"{path} says {stated_hz:.10g} samples a second, but {given_hz:.10g} is used, as asked")
        return given_hz
    rate_hz = CHIPS_PER_S if stated_hz is None else stated_hz
    with locating(within="core:sample_rate"):
        check_sample_rate(rate_hz)
    return rate_hz
