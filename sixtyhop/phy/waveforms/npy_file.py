"""A recording as a NumPy file, which holds no sample rate."""

import tokenize
from pathlib import Path
from typing import Final

import numpy as np

from sixtyhop.core.errors import InputError
from sixtyhop.phy.waveforms.recording import Recording, StoredRecording

_REMEDY: Final = "Give one row of complex samples, or two columns with I and Q"


def open_npy(path: Path, sample_rate_hz: float) -> Recording:
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, SyntaxError, TypeError, OverflowError, tokenize.TokenError) as error:
        cause = f"this is not a whole NumPy array of numbers ({str(error)[:100]})"
        raise InputError(cause, "Save the samples with numpy.save", path) from None
    kind, shape = array.dtype.kind, array.shape
    if kind == "c" and shape and max(shape) >= array.size:
        part, length = array.real.dtype, array.size
    elif kind in "fiu" and len(shape) == 2 and shape[1] == 2 and array.flags.c_contiguous:
        part, length = array.dtype, len(array)
    else:
        order = "" if array.flags.c_contiguous else ", in Fortran's order"
        raise InputError(f"the array is {str(array.dtype)[:40]} of shape {shape}{order}", _REMEDY, path)
    return StoredRecording(path, part, array.offset, length, sample_rate_hz)
