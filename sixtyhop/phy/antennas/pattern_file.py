"""Patterns from a CSV of sector, azimuth_deg, elevation_deg and gain_dbi."""

import re
from collections.abc import Iterable
from typing import Final, TypeAlias

import numpy as np

from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.errors import InputError, warn
from sixtyhop.core.numerals import readings
from sixtyhop.core.tables import Row, Table, read_table
from sixtyhop.phy.antennas.base import SECTORS_PER_ANTENNA
from sixtyhop.phy.antennas.grid import Grid
from sixtyhop.phy.antennas.measured import MeasuredAntenna, Repairs, Sector
from sixtyhop.phy.settings import MAX_SECTORS, PhySettings

#: (elevation, azimuth) to (gain in dB, line).
_Points: TypeAlias = dict[tuple[float, float], tuple[float, int]]

#: Enough for 128 sectors over the whole sphere, at steps of 2 degrees.
MAX_ROWS: Final = 2_500_000
QUASI_OMNI_NAME: Final = "quasi-omni"
_QUASI_OMNI_SPELLINGS: Final = re.compile(r"(quasi[ _-]?)?omni|qo|-1", re.IGNORECASE)
_MAX_SIZE_DB: Final = 1000.0
# Patterns that were normalised to 0 dB and then rounded peak below this.
_RELATIVE_PEAK_DB: Final = 0.05


def read_pattern(settings: PhySettings) -> MeasuredAntenna:
    table = read_table(
        settings.antenna,
        required=("sector", "azimuth_deg"),
        optional=("elevation_deg", "gain_dbi", "gain_db"),
        max_rows=MAX_ROWS,
    )
    patterns = _collect(table)
    names = sorted(patterns.keys() - {QUASI_OMNI_NAME}, key=_natural_order)
    if not names:
        raise table.error("the file has no sector", "Add rows for at least one")
    gains_db = [gain_db for name in names for gain_db, _ in patterns[name].values()]
    _check_statements(table, settings, patterns, gains_db)
    stated_dbi = settings.pattern_peak_gain_dbi
    # Relative gains are judged as if their strongest were the stated peak, give or take a few bad points.
    offset_db = 0.0 if stated_dbi is None else stated_dbi - float(np.percentile(gains_db, 99))
    repairs = Repairs(settings.antenna, offset_db)
    measured = {name: _cuts(table, name, points, repairs) for name, points in patterns.items()}
    grids, partial = {}, []
    for name, (azimuth_deg, cuts) in measured.items():
        grids[name], is_partial = _grid(azimuth_deg, cuts, repairs)
        partial += [name] * is_partial
    repairs.report()
    if partial:
        warn(
            f"{table.path}: {len(partial)} of the patterns cover only part of the sphere. "
            "Beyond the angles given, each takes its own lowest gain"
        )
    keeps_ids = all(name.isdecimal() and len(name) < 3 and int(name) < SECTORS_PER_ANTENNA for name in names)
    sectors = [
        Sector(name, grids[name], (0, int(name)) if keeps_ids else divmod(beam, SECTORS_PER_ANTENNA))
        for beam, name in enumerate(names)
    ]
    return MeasuredAntenna(settings, sectors, [grids[QUASI_OMNI_NAME]] if QUASI_OMNI_NAME in grids else [])


def _collect(table: Table) -> dict[str, _Points]:
    column = next((name for name in ("gain_dbi", "gain_db") if name in table.columns), None)
    if column is None:
        raise table.error("the header has no column 'gain_dbi'", "Add it, or gain_db for relative gains")
    patterns: dict[str, _Points] = {}
    by_cell: dict[str, _Points] = {}
    for row in table:
        if (cell := row.text("sector")) not in by_cell:
            by_cell[cell] = patterns.setdefault(_sector_name(row), {})
            if len(patterns.keys() - {QUASI_OMNI_NAME}) > MAX_SECTORS:
                raise row.error(f"there are more than {MAX_SECTORS} sectors", "Leave some out")
        azimuth_deg, gain_db = row.number("azimuth_deg"), row.number(column)
        elevation_deg = row.number("elevation_deg") if "elevation_deg" in table.columns else 0.0
        if abs(elevation_deg) > 90:
            remedy = "Count it up from the horizon, -90 to 90: for an angle from the zenith, take 90 less it"
            raise row.error(f"elevation_deg is {elevation_deg:g}", remedy)
        if abs(azimuth_deg) > 360:
            raise row.error(f"azimuth_deg is {azimuth_deg:g}", "Give -180 to 180, or 0 to 360")
        if gain_db > _MAX_SIZE_DB:
            raise row.error(f"{column} is {gain_db:g}", "Give decibels, not a power ratio")
        gain_db = max(gain_db, -_MAX_SIZE_DB)
        earlier_db, line = by_cell[cell].setdefault((elevation_deg, azimuth_deg), (gain_db, row.line))
        if earlier_db != gain_db:
            raise row.error(f"line {line} gives another gain for this sector and direction", "Remove one")
    return patterns


def _sector_name(row: Row) -> str:
    text = row.text("sector")
    if not text:
        raise row.error("sector is empty", "Name the sector on every row")
    whole = [value for value in readings(text).values() if value.is_integer()]
    name = str(int(min(whole, key=abs))) if whole else text.casefold()
    return QUASI_OMNI_NAME if _QUASI_OMNI_SPELLINGS.fullmatch(name) else name


def _natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) + name


def _check_statements(
    table: Table, settings: PhySettings, patterns: dict[str, _Points], gains_db: list[float]
) -> None:
    """Refuse data that says too little, unless a setting supplies the rest."""
    peak_db = max(gains_db)
    is_relative = "gain_dbi" not in table.columns or (peak_db <= _RELATIVE_PEAK_DB and any(gains_db))
    if is_relative and settings.pattern_peak_gain_dbi is None:
        cause = f"the gains peak at {peak_db:g} dB, and seem to be relative"
        raise table.error(cause, "Set pattern_peak_gain_dbi to the antenna's true peak gain")
    is_cut = {_is_one_cut(points) for name, points in patterns.items() if name != QUASI_OMNI_NAME}
    if len(is_cut) > 1:
        raise table.error("some sectors have one elevation, and others several", "Give them all alike")
    if is_cut == {True} and settings.pattern_beamwidth_deg is None:
        cause = "the gains are given by azimuth only"
        raise table.error(cause, "Set pattern_beamwidth_deg to the half-power width in elevation")
    if is_cut == {False} and settings.pattern_beamwidth_deg is not None:
        raise table.error("the file gives elevations of its own", "Remove pattern_beamwidth_deg")


def _is_one_cut(points: Iterable[tuple[float, float]]) -> bool:
    return len({elevation for elevation, _ in points}) == 1


def _cuts(
    table: Table, name: str, points: _Points, repairs: Repairs
) -> tuple[FloatArray, dict[float, FloatArray]]:
    """One pattern's azimuths, and its power ratios at each elevation."""
    elevations, azimuths = (sorted(set(angles)) for angles in zip(*points, strict=True))
    if len(elevations) == 1 and elevations[0] != 0:
        cause = f"sector {name} has one elevation, {elevations[0]:g} degrees"
        raise table.error(cause, "Give a single cut at elevation 0, the horizon")
    azimuth_deg, cuts = np.array(azimuths), {}
    for elevation in elevations:
        missing = next((azimuth for azimuth in azimuths if (elevation, azimuth) not in points), None)
        if missing is not None:
            raise InputError(
                f"sector {name} has no gain at azimuth {missing:g} and elevation {elevation:g}",
                "Give each of its azimuths at each of its elevations",
                table.path,
                f"line {min(line for key, (_, line) in points.items() if key[0] == elevation)}",
            )
        gains_db, lines = zip(*(points[elevation, azimuth] for azimuth in azimuths), strict=True)
        cuts[elevation] = 10 ** (np.array(gains_db) / 10)
        repairs.inspect(f"sector {name}", elevation, azimuth_deg, cuts[elevation], lines)
    return azimuth_deg, cuts


def _grid(azimuth_deg: FloatArray, cuts: dict[float, FloatArray], repairs: Repairs) -> tuple[Grid, bool]:
    """One pattern over the whole sphere, and whether part of that had to be filled in."""
    gain = np.column_stack([repairs.mended(elevation, azimuth_deg, cut) for elevation, cut in cuts.items()])
    azimuth_deg, gain, has_gap = _around(azimuth_deg, gain)
    elevation_deg, gain, has_cap = _to_poles(np.array(list(cuts)), gain)
    return Grid(azimuth_deg, elevation_deg, gain[:, :, None]), has_gap or has_cap


def _around(azimuth_deg: FloatArray, gain: FloatArray) -> tuple[FloatArray, FloatArray, bool]:
    """Close the circle. A direction given twice, as at -180 and 180, gets the mean."""
    angles, place = np.unique(np.round(azimuth_deg % 360, 9) % 360, return_inverse=True)
    merged = np.zeros((len(angles), gain.shape[1]))
    np.add.at(merged, place, gain)
    merged /= np.bincount(place)[:, None]
    gaps = np.diff(angles, append=angles[0] + 360)
    widest = int(gaps.argmax())
    step = float(np.delete(gaps, widest).max()) if len(gaps) > 1 else 360.0
    has_gap = bool(gaps[widest] > max(3 * step, 30.0))
    if has_gap:
        angles = np.append(angles, (angles[widest] + np.array([step, gaps[widest] - step])) % 360)
        merged = np.vstack([merged, np.full((2, gain.shape[1]), gain.min())])
    axis = np.union1d(angles, [0.0, 360.0])
    return axis, np.column_stack([np.interp(axis, angles, cut, period=360) for cut in merged.T]), has_gap


def _to_poles(elevation_deg: FloatArray, gain: FloatArray) -> tuple[FloatArray, FloatArray, bool]:
    """The outermost cuts hold up to a pole that is within a step of them, and otherwise fall off."""
    if len(elevation_deg) == 1:
        return np.array([-90.0, 90.0]), np.repeat(gain, 2, axis=1), False
    cuts = dict(zip(elevation_deg.tolist(), gain.T, strict=True))
    has_cap = False
    for pole, edge, inner in ((-90.0, 0, 1), (90.0, -1, -2)):
        beyond = float(2 * elevation_deg[edge] - elevation_deg[inner])
        if abs(beyond) < 90:
            has_cap = True
            cuts[beyond] = cuts[pole] = np.full(len(gain), gain.min())
        cuts.setdefault(pole, gain[:, edge])
    axis = sorted(cuts)
    return np.array(axis), np.column_stack([cuts[angle] for angle in axis]), has_cap
