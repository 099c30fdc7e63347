"""Points at one height over a floor."""

import math
from typing import Final

import attrs
import numpy as np

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.core.errors import InputError
from sixtyhop.phy.channels.raytrace.geometry import Geometry
from sixtyhop.phy.channels.raytrace.room import CLEARANCE_M, are_outside
from sixtyhop.phy.sites import MAX_COORDINATE_M
from sixtyhop.scenarios.description.settings import ScenarioSettings
from sixtyhop.scenarios.mobility.settings import Area

MAX_POINTS: Final = 100_000
_ROUND_STEPS_M: Final = (0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 2.5)


@attrs.frozen(eq=False)
class Grid:
    """The centres of square cells. Those outside the room, or in its walls and furniture, have no point."""

    x_m: FloatArray
    y_m: FloatArray
    height_m: float
    step_m: float
    #: Of each point.
    columns: IntArray
    rows: IntArray

    @property
    def points_m(self) -> FloatArray:
        return np.column_stack(
            [self.x_m[self.columns], self.y_m[self.rows], np.full(len(self.rows), self.height_m)]
        )


def lay_grid(
    scenario: ScenarioSettings,
    area_m: Area,
    step_m: float | None,
    height_m: float,
    usual_points: int,
    nodes_m: FloatArray,
) -> Grid:
    """Without a step, it has at most about `usual_points`. None of them touches one of `nodes_m`."""
    if not (np.abs([*area_m[0], *area_m[1], height_m]) <= MAX_COORDINATE_M).all():
        raise InputError("the grid's area or height is out of range", f"Keep within {MAX_COORDINATE_M:g} m")
    low_m, high_m = np.min(area_m, axis=0), np.max(area_m, axis=0)
    if step_m is None:
        area_m2 = min(np.prod(high_m - low_m), scenario.outline.area_m2 if scenario.outline else math.inf)
        needed_m = math.sqrt(max(area_m2 / usual_points, np.prod(high_m - low_m) / MAX_POINTS))
        step_m = next((step for step in _ROUND_STEPS_M if step >= needed_m), float(math.ceil(needed_m)))
    if not 1e-3 <= step_m <= MAX_COORDINATE_M:
        raise InputError(
            f"a grid step of {step_m:g} m is out of range", f"Use 0.001 to {MAX_COORDINATE_M:g} m"
        )
    counts = np.maximum(np.floor((high_m - low_m) / step_m + 1e-9), 1)
    if counts.prod() > MAX_POINTS:
        raise InputError(
            f"the grid has {counts.prod():,.0f} points", f"Keep to {MAX_POINTS:,}, by a longer step"
        )
    x_m, y_m = (
        (middle_m + (np.arange(count) - (count - 1) / 2) * step_m).round(6)
        for middle_m, count in zip((low_m + high_m) / 2, counts, strict=True)
    )
    rows, columns = np.indices((len(y_m), len(x_m))).reshape(2, -1)
    whole = Grid(x_m, y_m, height_m, step_m, columns, rows)
    points_m = whole.points_m
    room = scenario.channel.room
    free = np.ones(len(points_m), dtype=bool) if room is None else ~are_outside(room, points_m)
    if scenario.channel.model == "raytrace":
        free &= Geometry(scenario.channel).is_free(points_m)
    for node_m in nodes_m:
        free &= np.linalg.norm(points_m - node_m, axis=1) >= CLEARANCE_M
    if not free.any():
        cause = f"no point of the grid at a height of {height_m:g} m is in the open part of the room"
        raise InputError(cause, "Change its height, step or area")
    return attrs.evolve(whole, columns=columns[free], rows=rows[free])


def require_geometry(scenario: ScenarioSettings) -> None:
    if scenario.channel.model in ("table", "qd"):
        raise InputError(
            f"the {scenario.channel.model} channel knows only its own nodes, so it has no coverage map",
            "Use raytrace, free-space or statistical",
            place="channel.model",
        )
