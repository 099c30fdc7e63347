"""Recordings on disk, in the format that a name's ending says."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final

import numpy as np

from sixtyhop.core.errors import InputError
from sixtyhop.core.output import output_file
from sixtyhop.core.time import CHIPS_PER_S
from sixtyhop.phy.link.waveform import Samples
from sixtyhop.phy.waveforms.npy_file import open_npy
from sixtyhop.phy.waveforms.recording import Recording
from sixtyhop.phy.waveforms.sigmf_file import DATA_SUFFIX, META_SUFFIX, WRITTEN_TYPE, open_sigmf

NPY_SUFFIX: Final = ".npy"


def open_recording(path: Path, sample_rate_hz: float | None = None) -> Recording:
    """The rate is the chip rate, unless it is given or the file says."""
    path = path.expanduser()
    remedy = f"Give a {NPY_SUFFIX} or {META_SUFFIX} file"
    if not path.is_file():
        raise InputError(
            "this is not a plain file" if path.exists() else "there is no such file", remedy, path
        )
    suffix = path.suffix.lower()
    if suffix == NPY_SUFFIX:
        return open_npy(path, sample_rate_hz or CHIPS_PER_S)
    if suffix in (META_SUFFIX, DATA_SUFFIX):
        return open_sigmf(path, sample_rate_hz)
    if suffix == ".sigmf":
        raise InputError(
            "this is a SigMF archive", f"Unpack it with tar, and give its {META_SUFFIX} file", path
        )
    raise InputError("this kind of file is not a recording", remedy, path)


@contextmanager
def new_recording(path: Path, sigmf_meta: str, force: bool) -> Iterator[Callable[[Samples], None]]:
    """Yields a function that writes the samples. Enter it before they are made: it refuses a bad place."""
    if path.suffix == NPY_SUFFIX:
        with output_file(path, force) as staged:
            yield lambda samples: np.save(staged, samples)
    elif path.suffix == META_SUFFIX:
        with output_file(path, force) as meta, output_file(path.with_suffix(DATA_SUFFIX), force) as data:
            meta.write_text(sigmf_meta, encoding="utf-8")
            yield lambda samples: samples.astype(WRITTEN_TYPE[1], copy=False).tofile(data)
    else:
        raise InputError(
            "this kind of file is unknown", f"End the name in {NPY_SUFFIX} or {META_SUFFIX}", path
        )
