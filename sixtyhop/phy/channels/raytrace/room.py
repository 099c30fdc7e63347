"""A room's description, turned into flat panels and triangles."""

import itertools
import math
from collections.abc import Iterator
from typing import Final

import attrs
import numpy as np

from sixtyhop.core.arrays import BoolArray, FloatArray
from sixtyhop.core.declaration import normal_key
from sixtyhop.core.errors import InputError
from sixtyhop.phy.channels.raytrace.materials import Catalogue, Material
from sixtyhop.phy.channels.raytrace.mesh import Mesh
from sixtyhop.phy.channels.raytrace_settings import (
    FurnitureSettings,
    RoomSettings,
    WallSettings,
)

#: Sionna RT drops any stretch of a path that is shorter than 1 cm.
CLEARANCE_M: Final = 0.02
_SAME_M: Final = 1e-6
#: A wall whose ends are this near to another's line lies along it.
_IN_LINE_M: Final = 1e-3


@attrs.frozen(eq=False)
class Panel:
    """A rectangle; corners_m (4, 3) go round it. An upright one starts with its lower edge."""

    label: str
    material: Material
    corners_m: FloatArray

    def distance_m(self, points_m: FloatArray) -> FloatArray:
        sides = self.corners_m[[1, 3]] - self.corners_m[0]
        offsets = points_m - self.corners_m[0]
        shares = np.clip(offsets @ sides.T / (sides**2).sum(axis=1), 0, 1)
        return np.asarray(np.linalg.norm(offsets - shares @ sides, axis=-1))


@attrs.frozen
class _Patch:
    """Part of a wall, measured along it and upwards. A hole has no material."""

    start_m: float
    end_m: float
    bottom_m: float
    top_m: float
    material: Material | None


def are_outside(room: RoomSettings, points_m: FloatArray) -> BoolArray:
    """For points (N, 3)."""
    low_m, high_m = room.bounds_m
    beyond = (points_m < (*low_m, 0)) | (points_m > (*high_m, room.ceiling_m))
    if room.outline is None:
        return np.asarray(beyond.any(axis=1))
    return np.asarray(beyond[:, 2] | ~room.outline.holds(points_m))


class Room:
    def __init__(self, room: RoomSettings, catalogue: Catalogue) -> None:
        self._ceiling_m = room.ceiling_m
        self._room = room
        self._catalogue = catalogue
        # The materials that have no properties, each with the first key that names it.
        self._lacking: dict[str, str] = {}
        self.walls = self._walls()
        self._shells = list(self._floor_and_ceiling())
        self._panels = [*self._shells, *self.walls]
        for number, piece in enumerate(room.furniture, start=1):
            self._panels += self._furniture(piece, number)
        if self._lacking:
            places = ", ".join(f"channel.room.{place}" for place in self._lacking.values())
            raise catalogue.refusal(list(self._lacking)).located(within=places)

    def mesh(self) -> Mesh:
        materials = tuple(dict.fromkeys(panel.material for panel in self._panels))
        parts_m = [self._triangles_m(panel) for panel in self._panels]
        # Rounded so that a cache key does not hang on the last bit of a sine.
        triangles_m = np.concatenate([np.zeros((0, 3, 3)), *parts_m]).round(7) + 0.0
        material = np.array([materials.index(panel.material) for panel in self._panels], dtype=np.int64)
        return Mesh(triangles_m, material.repeat([len(part_m) for part_m in parts_m]), materials)

    @property
    def extent(self) -> str:
        """In words, for messages."""
        if self._room.outline is not None:
            return f"its outline_m, up to {self._ceiling_m:g} m"
        return " x ".join(f"{side_m:g}" for side_m in self._room.size_m or ()) + " m"

    def corners_m(self) -> FloatArray:
        """(N, 2), anticlockwise round the floor."""
        outline = self._room.outline
        return self._rectangle_m() if outline is None else outline.edges_m[:, 0]

    def are_outside(self, points_m: FloatArray) -> BoolArray:
        return are_outside(self._room, points_m)

    def obstructions(self, points_m: FloatArray) -> Iterator[tuple[str, BoolArray]]:
        """Each reason why a node cannot be somewhere, with the points (N, 3) that it holds for."""
        yield f"outside the room, which is {self.extent}", self.are_outside(points_m)
        for number, piece in enumerate(self._room.furniture, start=1):
            if piece.shape == "box":
                local_m = (points_m[:, :2] - piece.centre_m) @ _rotation(piece)
                within = (2 * np.abs(local_m) < piece.size_m[:2]).all(axis=1)
                label = _label("furniture", piece.name, number)
                yield f"inside {label}", within & (points_m[:, 2] < piece.size_m[2])
        for panel in self._panels:
            too_near = panel.distance_m(points_m) < CLEARANCE_M - _SAME_M
            yield f"within {CLEARANCE_M * 100:g} cm of {panel.label}", too_near

    def _material(self, name: str, thickness_m: float, place: str) -> Material:
        found = self._catalogue.find(Material(name, thickness_m))
        if found is None:
            self._lacking.setdefault(name, place)
        return found or Material(name, thickness_m)

    def _shell(self, key: str) -> Material | None:
        name = getattr(self._room, key)
        return None if normal_key(name) == "none" else self._material(name, self._room.thickness_m, key)

    def _rectangle_m(self) -> FloatArray:
        (west, south), (east, north) = self._room.bounds_m
        return np.array([[west, south], [east, south], [east, north], [west, north]], dtype=float)

    def _triangles_m(self, panel: Panel) -> FloatArray:
        if self._room.outline is not None and panel in self._shells:
            return np.insert(self._room.outline.triangles_m, 2, panel.corners_m[0, 2], axis=2)
        return panel.corners_m[[0, 1, 2, 0, 2, 3]].reshape(2, 3, 3)

    def _floor_and_ceiling(self) -> Iterator[Panel]:
        """As rectangles, which the mesh cuts to the outline."""
        for name, height_m in (("floor", 0.0), ("ceiling", self._ceiling_m)):
            if material := self._shell(f"{name}_material"):
                yield _level(f"the {name}", material, self._rectangle_m(), height_m)

    def _walls(self) -> list[Panel]:
        """Where two walls lie along each other, the later replaces that part of the earlier."""
        outline_m = self.corners_m()
        outer = self._shell("wall_material")
        walls = [
            ("an outer wall", start, end, [_Patch(0, math.dist(start, end), 0, self._ceiling_m, outer)])
            for start, end in zip(outline_m, np.roll(outline_m, -1, axis=0), strict=True)
        ]
        for number, wall in enumerate(self._room.wall, start=1):
            patches = self._patches(wall, f"wall[{wall.name or number}]")
            walls.append(
                (_label("wall", wall.name, number), np.array(wall.from_m), np.array(wall.to_m), patches)
            )
        ends_m = np.array([(start, end) for _, start, end, _ in walls])
        panels = []
        for index, (label, start, _, patches) in enumerate(walls):
            along = (ends_m[index, 1] - start) / patches[0].end_m
            in_line = (np.abs((ends_m - start) @ [-along[1], along[0]]) < _IN_LINE_M).all(axis=1)
            for later in index + 1 + np.flatnonzero(in_line[index + 1 :]):
                first_m, last_m = sorted((ends_m[later] - start) @ along)
                hole = attrs.evolve(walls[later][3][0], start_m=first_m, end_m=last_m, material=None)
                patches = [*patches, hole]
            for part in _uncovered(patches):
                if part.material is not None:
                    ends = (start + along * part.start_m, start + along * part.end_m)
                    panels.append(_upright(label, part.material, *ends, part.bottom_m, part.top_m))
        return panels

    def _patches(self, wall: WallSettings, place: str) -> list[_Patch]:
        """The whole wall, and then its openings."""
        top_m = self._ceiling_m if wall.top_m is None else wall.top_m
        self._check_fits(np.array([wall.from_m, wall.to_m]), max(top_m, wall.bottom_m + CLEARANCE_M), place)
        length_m = math.dist(wall.from_m, wall.to_m)
        material = self._material(wall.material, wall.thickness_m, f"{place}.material")
        patches = [_Patch(0, length_m, wall.bottom_m, top_m, material)]
        for number, opening in enumerate(wall.opening, start=1):
            where = f"{place}.opening[{number}]"
            end_m = opening.at_m + opening.width_m
            if end_m > length_m + 1e-3 or opening.bottom_m >= top_m or opening.top_m <= wall.bottom_m:
                raise InputError(
                    f"the opening is not within its wall, which is {length_m:g} m long and {top_m:g} m high",
                    "Move it, or make it smaller",
                    place=f"channel.room.{where}",
                )
            filling = None
            if opening.material is not None and normal_key(opening.material) != "none":
                filling = self._material(opening.material, opening.thickness_m, f"{where}.material")
            patches.append(_Patch(opening.at_m, end_m, opening.bottom_m, opening.top_m, filling))
        return patches

    def _furniture(self, piece: FurnitureSettings, number: int) -> list[Panel]:
        label, place = _label("furniture", piece.name, number), f"furniture[{piece.name or number}]"
        outline_m, height_m = footprint_m(piece), piece.size_m[2]
        self._check_fits(outline_m, height_m, place)
        material = self._material(piece.material, piece.thickness_m, f"{place}.material")
        panels = []
        if height_m < self._ceiling_m - _SAME_M:
            panels.append(_level(label, material, outline_m, height_m))
        if piece.shape == "box":
            for start, end in zip(outline_m, np.roll(outline_m, -1, axis=0), strict=True):
                panels.append(_upright(label, material, start, end, 0.0, height_m))
        return panels

    def _check_fits(self, outline_m: FloatArray, top_m: float, place: str) -> None:
        if self._room.outline is None:
            fits = bool(((outline_m >= -_SAME_M) & (outline_m - self._room.bounds_m[1] <= _SAME_M)).all())
        else:
            fits = self._room.outline.holds_line([*outline_m, outline_m[0]], _IN_LINE_M)
        if not fits or top_m > self._ceiling_m + _SAME_M:
            raise InputError(
                f"this reaches outside the room, which is {self.extent}",
                "Move it, or make it smaller",
                place=f"channel.room.{place}",
            )


def footprint_m(piece: FurnitureSettings) -> FloatArray:
    """The four corners (4, 2) of a piece of furniture."""
    corners_m = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]]) * piece.size_m[:2]
    return np.asarray(corners_m @ _rotation(piece).T + piece.centre_m)


def _rotation(piece: FurnitureSettings) -> FloatArray:
    angle = math.radians(piece.rotation_deg)
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


def _label(kind: str, name: str, number: int) -> str:
    return f"the {kind} '{name}'" if name else f"{kind} number {number}"


def _level(label: str, material: Material, outline_m: FloatArray, height_m: float) -> Panel:
    return Panel(label, material, np.column_stack([outline_m, np.full(4, height_m)]))


def _upright(
    label: str, material: Material, start: FloatArray, end: FloatArray, bottom_m: float, top_m: float
) -> Panel:
    corners = [[*start, bottom_m], [*end, bottom_m], [*end, top_m], [*start, top_m]]
    return Panel(label, material, np.array(corners, dtype=float))


def _uncovered(patches: list[_Patch]) -> Iterator[_Patch]:
    """Cut the first patch into rectangles, each with the material of the last patch that covers it."""
    whole = patches[0]
    ends_m = [end for patch in patches for end in (patch.start_m, patch.end_m)]
    for start_m, end_m in _intervals(ends_m, whole.start_m, whole.end_m):
        column = [patch for patch in patches if patch.start_m <= (start_m + end_m) / 2 <= patch.end_m]
        heights_m = [height for patch in column for height in (patch.bottom_m, patch.top_m)]
        for bottom_m, top_m in _intervals(heights_m, whole.bottom_m, whole.top_m):
            covering = [patch for patch in column if patch.bottom_m <= (bottom_m + top_m) / 2 <= patch.top_m]
            yield _Patch(start_m, end_m, bottom_m, top_m, covering[-1].material)


def _intervals(cuts_m: list[float], low_m: float, high_m: float) -> list[tuple[float, float]]:
    inside_m = sorted(min(max(cut_m, low_m), high_m) for cut_m in cuts_m)
    return [(start, end) for start, end in itertools.pairwise(inside_m) if end - start > _SAME_M]
