"""The room or scene that `[channel]` describes: its checks and its triangles."""

from collections.abc import Iterable

import attrs
import numpy as np

from sixtyhop.core.arrays import BoolArray, FloatArray
from sixtyhop.core.errors import InputError, locating
from sixtyhop.phy.channels.raytrace import cache
from sixtyhop.phy.channels.raytrace.materials import check_materials, resolve
from sixtyhop.phy.channels.raytrace.mesh import Mesh
from sixtyhop.phy.channels.raytrace.room import Room
from sixtyhop.phy.channels.raytrace.scene_file import scene_entry
from sixtyhop.phy.channels.raytrace_settings import TraceSettings
from sixtyhop.phy.sites import Vector


class Geometry:
    """Making one checks the room and its materials. Only `mesh`, for a scene not yet cached, needs Sionna."""

    def __init__(self, settings: TraceSettings) -> None:
        if (settings.room is None) == (settings.scene is None):
            raise InputError(
                "the raytrace model needs exactly one of a room and a scene",
                'Give either [channel.room] with its size_m, or scene = "..."',
                place="channel",
            )
        check_materials(settings)
        self._settings = settings
        self.room = Room(settings.room, settings) if settings.room else None
        #: The cache entries that `mesh` used, by key.
        self.entries: dict[str, cache.Arrays] = {}

    def mesh(self) -> Mesh:
        if self.room is not None:
            mesh = self.room.mesh()
            if not mesh.materials:
                raise InputError("the room has no surface", 'Use model = "free-space"', place="channel.room")
            return mesh
        assert self._settings.scene is not None
        key, arrays = scene_entry(self._settings.scene)
        self.entries[key] = arrays
        mesh = Mesh.from_arrays(arrays)
        with locating(within="channel.scene"):
            return attrs.evolve(mesh, materials=tuple(resolve(m, self._settings) for m in mesh.materials))

    def is_free(self, points_m: FloatArray) -> BoolArray:
        """Whether a node may be at each of the points (N, 3). In a scene, any point will do."""
        free = np.ones(len(points_m), dtype=bool)
        for _, barred in self.room.obstructions(points_m) if self.room else ():
            free &= ~barred
        return free

    def check_positions(self, nodes: Iterable[tuple[str, Vector]]) -> None:
        """Refuse the first of these named positions that is outside the room, or inside something."""
        named = list(nodes)
        points_m = np.array([position_m for _, position_m in named], dtype=float).reshape(-1, 3)
        for reason, barred in self.room.obstructions(points_m) if self.room else ():
            if barred.any():
                name, position_m = named[int(barred.argmax())]
                shown = ", ".join(f"{value:g}" for value in position_m)
                raise InputError(f"{name} at [{shown}] is {reason}", "Move it")
