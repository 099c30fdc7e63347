"""A mesh, loaded into Sionna RT."""

from typing import Any

import drjit as dr
import mitsuba as mi
import numpy as np
from sionna import rt

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.phy.channels.raytrace.mesh import Mesh
from sixtyhop.phy.spectrum import REFERENCE_CHANNEL, centre_hz


class Stage:
    """Sionna names a triangle by its shape and its number in that shape; we use its number in the mesh."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.plane, self.plane_triangle = mesh.planes()
        members = {index: np.flatnonzero(mesh.material == index) for index in np.unique(mesh.material)}
        shapes = {f"shape-{index}": self._shape(index, rows) for index, rows in members.items()}
        # Without robust intersections, a ray along the seam of two triangles can slip through a wall.
        loaded = mi.load_dict(
            {"type": "scene", "embree_use_robust_intersections": True, **shapes}, optimize=False
        )
        self.scene = rt.Scene(loaded)
        self.scene.frequency = centre_hz(REFERENCE_CHANNEL)

        self.shape = np.zeros(len(mesh.material), dtype=np.uint32)
        self.primitive = np.zeros(len(mesh.material), dtype=np.uint32)
        for rows, shape in zip(members.values(), shapes.values(), strict=True):
            self.shape[rows] = dr.reinterpret_array(mi.UInt, mi.ShapePtr(shape))[0]
            self.primitive[rows] = np.arange(len(rows))
        self._by_shape = np.argsort(self.shape, kind="stable")
        self._first = np.searchsorted(self.shape[self._by_shape], np.arange(self.shape.max(initial=0) + 1))

    def triangle(self, shape: Any, primitive: Any) -> IntArray:
        return np.asarray(self._by_shape[self._first[shape] + primitive])

    def cast(self, origins_m: FloatArray, directions: FloatArray) -> tuple[IntArray, FloatArray]:
        """The triangle that each ray meets first, or -1, and how far away."""
        ray = mi.Ray3f(vectors(mi.Point3f, origins_m), vectors(mi.Vector3f, directions))
        hit = self.scene.mi_scene.ray_intersect_preliminary(ray, coherent=True)
        found = hit.is_valid()
        shape = dr.select(found, dr.reinterpret_array(mi.UInt, hit.shape), 0)
        primitive, distance = dr.select(found, hit.prim_index, 0), hit.t
        dr.eval(shape, primitive, distance)
        distance_m = distance.numpy()
        return np.where(
            np.isfinite(distance_m), self.triangle(shape.numpy(), primitive.numpy()), -1
        ), distance_m

    def _shape(self, index: int, rows: IntArray) -> Any:
        material = self.mesh.materials[index]
        properties = mi.Properties()
        properties["face_normals"] = True
        properties["bsdf"] = rt.RadioMaterial(
            f"material-{index}", material.thickness_m, material.permittivity, material.conductivity_s_per_m
        )
        shape = mi.Mesh(f"shape-{index}", 3 * len(rows), len(rows), props=properties)
        shape.set_id(f"shape-{index}")
        parameters = mi.traverse(shape)
        parameters["vertex_positions"] = mi.Float(self.mesh.triangles_m[rows].astype(np.float32).ravel())
        parameters["faces"] = mi.UInt(np.arange(3 * len(rows), dtype=np.uint32))
        parameters.update()
        return shape


def vectors(kind: Any, values: FloatArray) -> Any:
    """Rows (N, 3) as a Mitsuba array."""
    return kind(*(mi.Float(np.ascontiguousarray(column, dtype=np.float32)) for column in values.T))
