"""The edges that a path may bend round."""

from typing import Any, Final

import mitsuba as mi
import numpy as np
from sionna.rt.utils import WedgeGeometry

from sixtyhop.core.arrays import BoolArray, FloatArray, IntArray
from sixtyhop.phy.channels.raytrace.engine.stage import Stage, vectors

_FLAT_COSINE: Final = -0.9999
_RING_RADIUS_M: Final = 0.004
_RING_SIDES: Final = 9


class Edges:
    """Sides of one triangle (the rim of a sheet), or of two at an angle (a wedge).

    faces (E, 2) are those triangles, and inward (E, 2, 3) points from the edge into each.
    """

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        triangles_m = stage.mesh.triangles_m
        _, vertex = np.unique(
            np.rint(triangles_m.reshape(-1, 3) * 1e4).astype(np.int64), axis=0, return_inverse=True
        )
        vertex = vertex.reshape(-1, 3)
        ends = np.sort(np.stack([vertex, np.roll(vertex, -1, axis=1)], axis=2).reshape(-1, 2), axis=1)
        _, edge, count = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
        by_edge, first = np.argsort(edge.ravel(), kind="stable"), np.cumsum(count) - count
        face, corner = np.divmod(by_edge[np.column_stack([first, first + count - 1])], 3)

        start_m = triangles_m[face[:, 0], corner[:, 0]]
        span_m = triangles_m[face[:, 0], (corner[:, 0] + 1) % 3] - start_m
        along = _unit(span_m)
        inward = triangles_m[face, (corner + 2) % 3] - start_m[:, None]
        inward = _unit(inward - _dot(inward, along[:, None])[..., None] * along[:, None])
        keep = (count <= 2) & (_dot(inward[:, 0], inward[:, 1]) > _FLAT_COSINE)
        self.faces: IntArray = face[keep]
        self._start_m, self._span_m, self._inward = start_m[keep], span_m[keep], inward[keep]

    def of(self, triangles: IntArray) -> IntArray:
        return np.flatnonzero(np.isin(self.faces, triangles).any(axis=1))

    def wedges(self, edges: IntArray, sources_m: FloatArray) -> tuple[Any, IntArray]:
        """Sionna's description of each edge, whose face 0 looks at the source, and that face's triangle."""
        start_m, span_m, inward = self._start_m[edges], self._span_m[edges], self._inward[edges]
        faces, along = self.faces[edges], _unit(span_m)
        normals = np.cross(along[:, None], inward) * np.array([1, -1])[:, None]
        normals[_dot(normals[:, 0], inward[:, 1]) > 0] *= -1
        swap = _dot(normals[:, 0], sources_m - start_m) <= 0
        for per_face in (normals, inward, faces):
            per_face[swap] = per_face[swap, ::-1]
        turn = (_dot(np.cross(normals[:, 0], along), inward[:, 0]) < 0)[:, None]

        wedges = WedgeGeometry.build_with_size(len(edges))
        wedges.prim0, wedges.primn = (mi.UInt(column.astype(np.uint32)) for column in faces.T)
        wedges.o = vectors(mi.Point3f, np.where(turn, start_m + span_m, start_m))
        wedges.e_hat = vectors(mi.Vector3f, np.where(turn, -along, along))
        wedges.length = mi.Float(np.linalg.norm(span_m, axis=1).astype(np.float32))
        wedges.n0, wedges.nn = vectors(mi.Normal3f, normals[:, 0]), vectors(mi.Normal3f, normals[:, 1])
        return wedges, faces[:, 0]

    def are_exposed(self, edges: IntArray, points_m: FloatArray) -> BoolArray:
        """Whether a small ring round each edge, at a point of it, meets only the edge's own faces.

        The foot of a wall, or the joint of two panels, is the side of one triangle but bends nothing.
        """
        first = self._inward[edges, 0]
        second = np.cross(_unit(self._span_m[edges]), first)
        angles = np.linspace(0, 2 * np.pi, _RING_SIDES + 1)[:, None, None] + 0.1
        ring_m = points_m + _RING_RADIUS_M * (np.cos(angles) * first + np.sin(angles) * second)
        chords_m = np.diff(ring_m, axis=0).reshape(-1, 3)
        _, distance_m = self._stage.cast(ring_m[:-1].reshape(-1, 3), _unit(chords_m))
        met = (distance_m <= np.linalg.norm(chords_m, axis=1)).reshape(_RING_SIDES, -1).sum(axis=0)
        return np.asarray(met <= 1 + (self.faces[edges, 0] != self.faces[edges, 1]))


def _dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.asarray((first * second).sum(axis=-1))


def _unit(values: FloatArray) -> FloatArray:
    return np.asarray(values / np.maximum(np.linalg.norm(values, axis=-1, keepdims=True), 1e-30))
