"""Which chains of reflections and wall crossings are worth trying from a point.

Sionna's own search draws each interaction at random and removes duplicates through a hash table that
threads race for, so it loses a few paths, and not always the same. This one follows both the reflected
and the crossing ray at every hit. It draws nothing, and its answer depends on the one point alone.

A chain is a row of steps: a plane's number for a reflection, `CROSSING`, or `END` as padding.
"""

import math
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.phy.channels.raytrace.engine.stage import Stage
from sixtyhop.phy.channels.raytrace.job import TraceOptions

END: Final = -2
CROSSING: Final = -1
_RAYS_AT_ONCE: Final = 1 << 16
_LIFT_M: Final = 1e-3


class ChainFinder:
    """Numbers each chain when it first meets it. Number 0 is the direct path."""

    def __init__(self, stage: Stage, options: TraceOptions) -> None:
        self._stage = stage
        self._options = options
        # Single precision, as in the tracer itself, halves the cost of the search.
        self._directions: NDArray[Any] = _sphere(options.rays).astype(np.float32)
        areas = stage.mesh.area_vectors()
        self._normals = (areas / np.linalg.norm(areas, axis=1, keepdims=True)).astype(np.float32)
        self._steps: list[tuple[int, ...]] = [()]
        self._numbers: dict[tuple[int, ...], int] = {(): 0}
        self._table = np.zeros((0, max(options.max_depth, 1)), dtype=np.int64)

    def search(self, point_m: FloatArray) -> tuple[IntArray, IntArray]:
        """The chains that start at a point, and the triangles in its plain view."""
        chains: list[IntArray] = [np.zeros(1, dtype=np.int64)]
        in_view: list[IntArray] = [np.zeros(0, dtype=np.int64)]
        for start in range(0, len(self._directions) if self._options.max_depth else 0, _RAYS_AT_ONCE):
            directions = self._directions[start : start + _RAYS_AT_ONCE]
            origins_m: NDArray[Any] = np.broadcast_to(point_m.astype(np.float32), directions.shape)
            behind = np.zeros(len(directions), dtype=np.int64)
            in_view.append(np.unique(self._follow(origins_m, directions, behind, 1, chains)))
        return np.unique(np.concatenate(chains)), np.unique(np.concatenate(in_view))

    def reversed(self, chains: IntArray) -> IntArray:
        return np.array([self._number(self._steps[chain][::-1]) for chain in chains.tolist()], dtype=np.int64)

    def steps(self, chains: IntArray) -> IntArray:
        """(C, depth) for chains (C,)."""
        depth = self._table.shape[1]
        if new := [(*steps, *[END] * (depth - len(steps))) for steps in self._steps[len(self._table) :]]:
            self._table = np.concatenate([self._table, new])
        return self._table[chains]

    def _follow(
        self,
        origins_m: FloatArray,
        directions: FloatArray,
        behind: IntArray,
        depth: int,
        found: list[IntArray],
    ) -> IntArray:
        """Add the chains of these rays, which have the chains `behind` them. Returns the triangles hit."""
        triangles, distance_m = self._stage.cast(origins_m, directions)
        hit = np.flatnonzero(triangles >= 0)
        triangles, behind = triangles[hit], behind[hit]
        branches = [self._extend(behind, self._stage.plane[triangles], found)]
        if self._options.transmission:
            branches.append(self._extend(behind, np.full(len(hit), CROSSING), found))
        if depth < self._options.max_depth and len(hit):
            directions, normals = directions.take(hit, axis=0), self._normals.take(triangles, axis=0)
            points_m = origins_m.take(hit, axis=0) + distance_m[hit, None] * directions
            mirrored = directions - 2 * np.einsum("ri,ri->r", directions, normals)[:, None] * normals
            for chains, onward in zip(branches, (mirrored, directions), strict=False):
                self._follow(points_m + _LIFT_M * onward, onward, chains, depth + 1, found)
        return triangles

    def _extend(self, behind: IntArray, steps: IntArray, found: list[IntArray]) -> IntArray:
        base = len(self._stage.plane_triangle) + 1
        codes = behind * base + (steps - CROSSING)
        distinct = np.unique(codes)
        numbers = [
            self._number((*self._steps[code // base], code % base + CROSSING)) for code in distinct.tolist()
        ]
        found.append(np.array(numbers, dtype=np.int64))
        return found[-1][np.searchsorted(distinct, codes)]

    def _number(self, steps: tuple[int, ...]) -> int:
        if steps not in self._numbers:
            self._numbers[steps] = len(self._steps)
            self._steps.append(steps)
        return self._numbers[steps]


def _sphere(count: int) -> FloatArray:
    """Evenly spread directions (a Fibonacci lattice), ordered so that neighbours in the list are near."""
    index = np.arange(count)
    height = 1 - (2 * index + 1) / count
    azimuth = (index * math.pi * (3 - math.sqrt(5))) % math.tau
    radius = np.sqrt(1 - height**2)
    directions = np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), height])
    return directions[np.lexsort((azimuth, index // (4 * math.isqrt(count))))]
