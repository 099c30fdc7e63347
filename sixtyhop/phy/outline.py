"""A floor of any shape, seen from above. Importing this loads shapely, so rectangular rooms do not."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Final

import numpy as np
import shapely
from numpy.typing import ArrayLike

from sixtyhop.core.arrays import BoolArray, FloatArray
from sixtyhop.core.errors import InputError

#: Positions are rounded, so one on a slanted wall may lie this far beyond it.
_SLACK_M: Final = 1e-5
_LEAST_AREA_M2: Final = 0.25


class Outline:
    """One polygon, or the pieces of one that lie within an area. Its edges belong to it."""

    def __init__(self, shape: Any) -> None:
        self._shape = shapely.orient_polygons(shape)
        self._grown = shapely.buffer(shape, _SLACK_M)
        shapely.prepare(self._grown)

    @classmethod
    def through(cls, corners_m: Sequence[Sequence[float]]) -> "Outline":
        """The corners go round it either way. One that is repeated, or lies on a straight wall, is dropped."""
        if len(set(map(tuple, corners_m))) < 3:
            raise InputError(
                "an outline needs three different corners", "Write [[x, y], [x, y], [x, y], ...]"
            )
        polygon = shapely.Polygon(corners_m)
        if not polygon.is_valid:
            place = shapely.is_valid_reason(polygon).partition("[")[2].replace(" ", ", ")
            raise InputError(
                f"the outline meets itself at [{place}", "List the corners in order round the room"
            )
        if polygon.area < _LEAST_AREA_M2:
            cause = f"the outline encloses only {polygon.area:.3g} square metres"
            raise InputError(cause, f"Give its corners in metres, and enclose at least {_LEAST_AREA_M2}")
        return cls(shapely.simplify(polygon, 0))

    def within(self, area_m: ArrayLike) -> "Outline":
        """Its part between two opposite corners."""
        box = shapely.box(*np.min(area_m, axis=0), *np.max(area_m, axis=0))
        pieces = [piece for piece in shapely.get_parts(self._shape.intersection(box)) if piece.area]
        if not pieces:
            remedy = "Make it overlap channel.room.outline_m"
            raise InputError("the area lies outside the room", remedy, place="area_m")
        return Outline(shapely.MultiPolygon(pieces))

    @property
    def area_m2(self) -> float:
        return float(self._shape.area)

    @property
    def breadth_m(self) -> float:
        """Twice its area over its perimeter: the width of a long corridor, or half that of a square."""
        return 2 * self.area_m2 / float(self._shape.length)

    @cached_property
    def edges_m(self) -> FloatArray:
        """(E, 2, 2): the start and end of each, with the inside on its left."""
        rings = [shapely.get_coordinates(piece.exterior) for piece in shapely.get_parts(self._shape)]
        return np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])

    @cached_property
    def triangles_m(self) -> FloatArray:
        """(T, 3, 2), which tile it."""
        triangles = shapely.constrained_delaunay_triangles(self._shape)
        return np.asarray(shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3])

    def holds(self, points_m: FloatArray) -> BoolArray:
        """For points (N, 2 or 3)."""
        return np.asarray(shapely.intersects_xy(self._grown, points_m[:, 0], points_m[:, 1]))

    def holds_line(self, points_m: ArrayLike, slack_m: float = 0.0) -> bool:
        """Whether the straight lines from each point to the next stay inside."""
        shape = self._shape.buffer(slack_m) if slack_m else self._grown
        return bool(shape.covers(shapely.LineString(points_m)))

    def draw(self, generator: np.random.Generator, count: int) -> FloatArray:
        """(count, 2), uniformly over it."""
        sides_m = self.triangles_m[:, 1:] - self.triangles_m[:, :1]
        areas = np.abs(np.linalg.det(sides_m))
        chosen = generator.choice(len(areas), count, p=areas / areas.sum())
        shares = generator.random((count, 2))
        # A parallelogram's far half is folded onto its triangle.
        shares = np.where(shares.sum(axis=1, keepdims=True) > 1, 1 - shares, shares)
        return np.asarray(self.triangles_m[chosen, 0] + np.einsum("ns,nsk->nk", shares, sides_m[chosen]))

    def rebound(self, point_m: FloatArray, velocity: FloatArray) -> tuple[float, FloatArray]:
        """When a point inside first meets an edge, and its velocity after rebounding there."""
        starts_m, spans_m = self.edges_m[:, 0], self.edges_m[:, 1] - self.edges_m[:, 0]
        lengths_m = np.linalg.norm(spans_m, axis=1)
        along = spans_m / lengths_m[:, None]
        outward = along[:, ::-1] * [1, -1]
        gaps_m, closing = ((starts_m - point_m) * outward).sum(axis=1), outward @ velocity
        ahead = np.flatnonzero((closing > 0) & (gaps_m > -_SLACK_M))
        times_s = np.maximum(gaps_m[ahead], 0) / closing[ahead]
        met_at_m = ((point_m + times_s[:, None] * velocity - starts_m[ahead]) * along[ahead]).sum(axis=1)
        times_s[(met_at_m < -_SLACK_M) | (met_at_m > lengths_m[ahead] + _SLACK_M)] = np.inf
        edge = ahead[times_s.argmin()]
        return float(times_s.min()), velocity - 2 * closing[edge] * outward[edge]
