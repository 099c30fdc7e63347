"""A user's impulse response: a CSV with one row for each path."""

import cmath
import math
import os

import numpy as np

from sixtyhop.core.errors import locating
from sixtyhop.core.tables import Row, read_table
from sixtyhop.phy.link.multipath import MAX_PATHS, Multipath

_LARGEST_GAIN_DB = 1000.0


def read_impulse_response(path: str | os.PathLike[str]) -> Multipath:
    """`delay_ns`, with `real, imag` or with `gain_db, phase_deg`. The phase is that at the band's centre."""
    table = read_table(
        path,
        required=["delay_ns"],
        optional=["real", "imag", "gain_db", "phase_deg"],
        max_bytes=10_000_000,
        max_rows=MAX_PATHS,
    )
    given = set(table.columns) - {"delay_ns"}
    if given not in ({"real", "imag"}, {"gain_db", "phase_deg"}):
        raise table.error(
            "the amplitudes are missing, or given twice",
            "Have the columns real and imag, or else gain_db and phase_deg",
        )
    delay_s = np.array([row.number("delay_ns") * 1e-9 for row in table])
    amplitude = np.array([_rectangular(row) if "real" in given else _polar(row) for row in table])
    with locating(path):
        return Multipath(delay_s, amplitude)


def _rectangular(row: Row) -> complex:
    real, imag = row.number("real"), row.number("imag")
    if math.hypot(real, imag) > 10 ** (_LARGEST_GAIN_DB / 20):
        raise row.error("this amplitude is too large", "Scale the response down")
    return complex(real, imag)


def _polar(row: Row) -> complex:
    gain_db = row.number("gain_db")
    if gain_db > _LARGEST_GAIN_DB:
        raise row.error(f"gain_db is {gain_db:g}", f"Use at most {_LARGEST_GAIN_DB:g}")
    return cmath.rect(10 ** (gain_db / 20), math.radians(row.number("phase_deg")))
