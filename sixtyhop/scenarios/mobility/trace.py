"""Movement played from a CSV file."""

import functools
from typing import Final

import numpy as np

from sixtyhop.core.errors import InputError, suggest, warn
from sixtyhop.core.file_version import file_version
from sixtyhop.core.tables import Row, Table, read_table
from sixtyhop.phy.sites import MAX_COORDINATE_M, Vector
from sixtyhop.scenarios.mobility.context import MotionContext
from sixtyhop.scenarios.mobility.keyframes import Keyframed, repeated
from sixtyhop.scenarios.mobility.settings import MAX_TIME_S

#: A later start suggests clock times instead of times into the run.
_SUSPICIOUS_START_S: Final = 3600.0
_POSITION: Final = ("x_m", "y_m", "z_m")
_ORIENTATION: Final = ("yaw_deg", "pitch_deg", "roll_deg")


class Traced(Keyframed):
    """A coordinate that the file leaves out comes from `position_m`. Angles turn the shorter way."""

    def __init__(self, context: MotionContext) -> None:
        settings = context.settings
        table, named = _read(str(settings.file), file_version(str(settings.file)))
        turns = any(column in table.columns for column in _ORIENTATION)
        _check_columns(table, turns, settings.face_travel)
        start = (0.0, 0.0, context.height_m) if "x_m" in table.columns else context.required_position_m()
        samples: dict[float, tuple[Vector, Vector]] = {}
        for row in _own_rows(table, named, settings.trace_name or context.name):
            time_s = row.number("time_s")
            if not 0 <= time_s <= MAX_TIME_S:
                raise row.error(f"time_s is {time_s:g}", "Count seconds from the start of the run")
            sample = _vector(table, row, _POSITION, start), _vector(table, row, _ORIENTATION, (0.0, 0.0, 0.0))
            if samples.setdefault(time_s, sample) != sample:
                remedy = "Give each time once, or add a name column if the file holds several movers"
                raise row.error(f"an earlier row has other values for {time_s:g} s", remedy)
        times_s = sorted(samples)
        if times_s[0] > _SUSPICIOUS_START_S:
            warn(f"{table.path}: the first row is at {times_s[0]:g} s, and '{context.name}' waits until then")
        positions = [(time_s, samples[time_s][0]) for time_s in times_s]
        angles = np.unwrap([samples[time_s][1] for time_s in times_s], period=360, axis=0).tolist()
        orientations = [
            (time_s, (yaw, pitch, roll)) for time_s, (yaw, pitch, roll) in zip(times_s, angles, strict=True)
        ]
        super().__init__(
            settings,
            repeated(positions, settings.repeat),
            repeated(orientations, settings.repeat) if turns else None,
            moves=len({position for _, position in positions}) > 1,
        )


def _check_columns(table: Table, turns: bool, face_travel: bool) -> None:
    has_x, has_y = "x_m" in table.columns, "y_m" in table.columns
    if has_x != has_y or not (has_x or turns):
        raise table.error("the header lacks x_m or y_m", "Give both, or yaw_deg for a turn on the spot")
    if turns and face_travel:
        raise table.error("the trace gives orientations, and face_travel is set", "Remove one of the two")


# Thousands of nodes may take their rows from one file.
@functools.lru_cache(maxsize=2)
def _read(path: str, version: object) -> tuple[Table, dict[str, list[Row]]]:
    table = read_table(path, required=("time_s",), optional=(*_POSITION, *_ORIENTATION, "name"))
    named: dict[str, list[Row]] = {}
    for row in table if "name" in table.columns else ():
        named.setdefault(row.text("name"), []).append(row)
    return table, named


def _own_rows(table: Table, named: dict[str, list[Row]], name: str) -> list[Row]:
    if not table.rows:
        raise table.error("the trace has no rows", "Add at least one")
    if named and name not in named:
        raise InputError(f"no row is named '{name}'", f"Set trace_name. {suggest(name, named)}", table.path)
    return named.get(name, table.rows)


def _vector(table: Table, row: Row, columns: tuple[str, str, str], default: Vector) -> Vector:
    x, y, z = (
        row.number(column) if column in table.columns else value
        for column, value in zip(columns, default, strict=True)
    )
    if max(abs(x), abs(y), abs(z)) > MAX_COORDINATE_M:
        raise row.error(f"one of {', '.join(columns)} is beyond {MAX_COORDINATE_M:,.0f}", "Check its unit")
    return (x, y, z)
