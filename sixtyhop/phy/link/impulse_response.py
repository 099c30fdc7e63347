"""A user's impulse response: a CSV with one row for each path."""

import cmath
import functools
import math
import os
from typing import Final

import numpy as np

from sixtyhop.core.columns import UNUSED, Column, ColumnMap, Columns
from sixtyhop.core.errors import locating, warn
from sixtyhop.core.table_head import listed
from sixtyhop.core.tables import Preview, Row, Table, read_table
from sixtyhop.phy.errors.blocks import DMG_BLOCK, Block
from sixtyhop.phy.link.multipath import MAX_PATHS, Multipath

_MAX_BYTES: Final = 10_000_000
_LARGEST_GAIN_DB: Final = 1000.0
_DELAY: Final = Column(
    "delay_ns",
    aliases=("tau", "path delay", "tap delay", "excess delay", "relative delay", "toa", "time", "t"),
)
_TO_DB: Final = "In dB, a linear amplitude is 20 log10 of it, and a linear power 10 log10"
# A file needs only two of these, so none is missed.
_part = functools.partial(Column, is_missed=False)
_PARTS: Final = (
    _part("real", aliases=("re", "real part", "h real", "h re", "i")),
    _part("imag", aliases=("im", "imaginary", "imag part", "imaginary part", "h imag", "h im", "q")),
    _part(
        "gain_db",
        aliases=(
            "path gain",
            "tap gain",
            "power",
            "relative power",
            "magnitude",
            "mag",
            "amplitude",
            "amp",
            "abs",
        ),
        caveat=_TO_DB,
    ),
    _part("power_dbm", aliases=("rx power", "received power"), caveat=_TO_DB),
    _part("loss_db", aliases=("path loss", "attenuation"), caveat=_TO_DB),
    _part("phase_deg", aliases=("path phase", "tap phase", "arg")),
)
_FORMS: Final = (
    {"real", "imag"},
    {"gain_db", "phase_deg"},
    {"power_dbm", "phase_deg"},
    {"loss_db", "phase_deg"},
)


def read_impulse_response(
    path: str | os.PathLike[str],
    columns: ColumnMap | None = None,
    columns_key: str = "columns",
    block: Block = DMG_BLOCK,
) -> Multipath:
    """`delay_ns`, with `real, imag` or with a level and `phase_deg`. The phase is that at the band's centre."""
    table = read_table(
        path,
        required=[_DELAY],
        optional=_PARTS,
        columns=columns,
        columns_key=columns_key,
        recognise=None if columns else functools.partial(_keep_to_our_names, path),
        max_bytes=_MAX_BYTES,
        max_rows=MAX_PATHS,
    )
    _check_form(table, columns_key)
    delay_s = np.array([row.number("delay_ns") * 1e-9 for row in table])
    amplitude = np.array(
        [_rectangular(row) if "real" in table.columns else _polar(row, table) for row in table]
    )
    with locating(path):
        return Multipath(delay_s, amplitude, block)


def _keep_to_our_names(path: str | os.PathLike[str], top: Preview) -> ColumnMap | None:
    """A whole form under our own names stands, whatever was worked out from it beside it."""
    sources = Columns((), _PARTS, None, "").candidates(top.names)
    ours = {source.column.name for source in sources if source.is_exact}
    whole = [form for form in _FORMS[:2] if form <= ours]
    if len(whole) != 1:
        return None
    others = [source for source in sources if not (source.is_exact and source.column.name in whole[0])]
    if others:
        names = listed([source.heading for source in others])
        warn(f"{path}: the amplitudes come from {' and '.join(sorted(whole[0]))}; not used: {names}")
    return {UNUSED: tuple(source.place + 1 for source in others)}


def _check_form(table: Table, columns_key: str) -> None:
    given = set(table.columns) - {_DELAY.name}
    if given in _FORMS:
        return
    spelled = Columns((), (), None, columns_key).spelled
    if any(form < given for form in _FORMS):
        raise table.error(
            f"the amplitudes are given twice; the file has {table.head}",
            f"Keep real and imag, or one level and the phase. Leave out each other with {spelled({UNUSED: 'NAME'})}",
        )
    raise table.error(
        f"the amplitudes are missing or incomplete; the file has {table.head}",
        "Have the columns real and imag, or else gain_db and phase_deg: levels alone do not say where paths cancel. "
        f"If a column holds just that, say so with its true unit, as in {spelled({'phase_rad': 'NAME or NUMBER'})}",
    )


def _rectangular(row: Row) -> complex:
    real, imag = row.number("real"), row.number("imag")
    if math.hypot(real, imag) > 10 ** (_LARGEST_GAIN_DB / 20):
        raise row.error("this amplitude is too large", "Scale the response down")
    return complex(real, imag)


def _polar(row: Row, table: Table) -> complex:
    """Only the paths' ratios count, so a power serves as a gain."""
    (level,) = set(table.columns) - {_DELAY.name, "phase_deg"}
    level_db = row.number(level)
    if level == "loss_db" and level_db < 0:
        raise row.error(
            f"the loss is {level_db:g} dB", "If weaker paths have lower numbers, name the column gain_db"
        )
    if level_db > _LARGEST_GAIN_DB:
        raise row.error(f"{level} is {level_db:g}", f"Use at most {_LARGEST_GAIN_DB:g}")
    gain_db = -level_db if level == "loss_db" else level_db
    return cmath.rect(10 ** (gain_db / 20), math.radians(row.number("phase_deg")))
