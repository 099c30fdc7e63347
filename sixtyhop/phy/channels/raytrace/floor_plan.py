"""The room or scene from above, as plain lines and polygons for anything that draws it."""

import warnings
from typing import Final, TypeAlias

import attrs
import numpy as np

from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.errors import SixtyhopWarning
from sixtyhop.phy.channels.raytrace.geometry import Geometry
from sixtyhop.phy.channels.raytrace.mesh import Mesh
from sixtyhop.phy.channels.raytrace.room import Room, footprint_m
from sixtyhop.phy.channels.raytrace_settings import RoomSettings, TraceSettings

Point: TypeAlias = tuple[float, float]

#: As on an architect's plan, what starts above this height (a lintel) is left out.
_CUT_HEIGHT_M: Final = 1.5


@attrs.frozen
class Wall:
    from_m: Point
    to_m: Point
    material: str
    top_m: float


@attrs.frozen
class Shape:
    """A piece of furniture, or a named area, which has no material and no height."""

    corners_m: tuple[Point, ...]
    label: str
    material: str = ""
    top_m: float = 0.0


@attrs.frozen
class FloorPlan:
    """Walls come in drawing order. `attrs.asdict` of a plan can be written as JSON."""

    from_m: Point
    to_m: Point
    walls: tuple[Wall, ...]
    furniture: tuple[Shape, ...] = ()
    areas: tuple[Shape, ...] = ()
    #: A room's corners. A scene has none.
    outline_m: tuple[Point, ...] = ()


def floor_plan(settings: TraceSettings) -> FloorPlan | None:
    """None where the settings describe no room and no scene."""
    if settings.room is None and settings.scene is None:
        return None
    geometry = Geometry(settings)
    if settings.room and geometry.room:
        return _of_room(settings.room, geometry.room)
    # Whatever is doubtful about a scene is said once, when it is traced.
    with warnings.catch_warnings(action="ignore", category=SixtyhopWarning):
        return _of_mesh(geometry.mesh())


def _of_room(settings: RoomSettings, room: Room) -> FloorPlan:
    walls = tuple(
        Wall(
            _point(panel.corners_m[0]),
            _point(panel.corners_m[1]),
            panel.material.name,
            float(panel.corners_m[2, 2]),
        )
        for panel in sorted(room.walls, key=lambda panel: panel.corners_m[0, 2])
        if panel.corners_m[0, 2] <= _CUT_HEIGHT_M
    )
    furniture = tuple(
        Shape(tuple(map(_point, footprint_m(piece))), piece.name, piece.material, piece.size_m[2])
        for piece in settings.furniture
    )
    areas = tuple(
        Shape(
            (area.from_m, (area.to_m[0], area.from_m[1]), area.to_m, (area.from_m[0], area.to_m[1])),
            area.name,
        )
        for area in settings.area
    )
    return FloorPlan(*settings.bounds_m, walls, furniture, areas, tuple(map(_point, room.corners_m())))


def _of_mesh(mesh: Mesh) -> FloorPlan:
    """Every steep triangle, as its longest side seen from above."""
    vectors = mesh.area_vectors()
    steep = np.abs(vectors[:, 2]) < 0.5 * np.linalg.norm(vectors, axis=1)
    walls: dict[tuple[Point, ...], Wall] = {}
    triangles_m = mesh.triangles_m[steep]
    longest = np.linalg.norm((triangles_m - np.roll(triangles_m, -1, axis=1))[:, :, :2], axis=2).argmax(
        axis=1
    )
    for corners_m, side, material in zip(triangles_m, longest, mesh.material[steep], strict=True):
        start, end = sorted([_point(corners_m[side]), _point(corners_m[(side + 1) % 3])])
        top_m = round(float(corners_m[:, 2].max()), 3)
        if (start, end) not in walls or walls[start, end].top_m < top_m:
            walls[start, end] = Wall(start, end, mesh.materials[material].name, top_m)
    vertices_m = mesh.triangles_m.reshape(-1, 3)
    return FloorPlan(_point(vertices_m.min(axis=0)), _point(vertices_m.max(axis=0)), tuple(walls.values()))


def _point(position_m: FloatArray) -> Point:
    return round(float(position_m[0]), 3), round(float(position_m[1]), 3)
