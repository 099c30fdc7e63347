"""The room or scene that `[channel]` describes: its checks and its triangles."""

from collections.abc import Iterable

import attrs
import numpy as np

from sixtyhop.core.arrays import BoolArray, FloatArray
from sixtyhop.core.errors import InputError, locating, warn
from sixtyhop.phy.channels.raytrace import cache
from sixtyhop.phy.channels.raytrace.materials import Catalogue, check_materials
from sixtyhop.phy.channels.raytrace.mesh import Mesh
from sixtyhop.phy.channels.raytrace.placing import placed
from sixtyhop.phy.channels.raytrace.room import Room
from sixtyhop.phy.channels.raytrace.scene_file import read_scene_file
from sixtyhop.phy.channels.raytrace_settings import TraceSettings
from sixtyhop.phy.sites import Vector


class Geometry:
    """Making one checks the room and its materials. Only `mesh` needs Sionna, for a new Mitsuba scene."""

    def __init__(self, settings: TraceSettings) -> None:
        if (settings.room is None) == (settings.scene is None):
            raise InputError(
                "the raytrace model needs exactly one of a room and a scene",
                'Give either [channel.room] with its size_m or outline_m, or scene = "..."',
                place="channel",
            )
        check_materials(settings)
        self._settings = settings
        self._catalogue = Catalogue(settings)
        self.room = Room(settings.room, self._catalogue) if settings.room else None
        #: The cache entries that `mesh` used, by key.
        self.entries: dict[str, cache.Arrays] = {}

    def mesh(self) -> Mesh:
        mesh = self._scene_mesh() if self.room is None else self._room_mesh(self.room)
        self._catalogue.warn_of_unused()
        return mesh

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

    def _room_mesh(self, room: Room) -> Mesh:
        for key in ("scene_up_axis", "scene_unit"):
            if getattr(self._settings, key) is not None:
                warn(f"channel.{key} has no effect on a room")
        mesh = room.mesh()
        if not mesh.materials:
            raise InputError("the room has no surface", 'Use model = "free-space"', place="channel.room")
        return mesh

    def _scene_mesh(self) -> Mesh:
        assert self._settings.scene is not None
        file = read_scene_file(self._settings.scene)
        self.entries.update(file.entries)
        with locating(self._settings.scene):
            mesh = placed(file, self._settings)
        with locating(within="channel.scene"):
            materials = self._catalogue.resolve(mesh.materials, may_assume=not file.is_for_radio)
        return attrs.evolve(mesh, materials=materials)
