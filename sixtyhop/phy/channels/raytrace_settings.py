"""The keys of `[channel]` that describe what is traced, and how."""

import functools
from typing import TYPE_CHECKING, Any, Final

import attrs

from sixtyhop.core.errors import InputError, locating
from sixtyhop.core.settings import REQUIRED, Settings, setting

if TYPE_CHECKING:
    from sixtyhop.phy.outline import Outline

SIONNA_SCENES: Final = (
    "box",
    "box_knife",
    "box_one_screen",
    "box_two_screens",
    "double_reflector",
    "etoile",
    "floor_wall",
    "florence",
    "munich",
    "san_francisco",
    "simple_reflector",
    "simple_street_canyon",
    "simple_street_canyon_with_cars",
    "simple_wedge",
    "triple_reflector",
)
MAX_EXTENT_M: Final = 1000.0
MAX_ROOM_OBJECTS: Final = 2000
MAX_CORNERS: Final = 500
_OUTLINE_HEIGHT_M: Final = 3.0
SCENE_UNITS_M: Final = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
#: What a material may have, in a scenario or in a scene file.
MATERIAL_RANGES: Final = {
    "thickness_m": (1e-4, 10),
    "permittivity": (1, 1000),
    "conductivity_s_per_m": (0, 1e8),
}


def _length(default: object, meaning: str, low: float = 0.0) -> Any:
    return setting(default, meaning, unit="m", low=low, high=MAX_EXTENT_M)


def _coordinates(default: object, meaning: str) -> Any:
    return _length(default, meaning, -MAX_EXTENT_M)


def _property(name: str, default: object, meaning: str, unit: str = "") -> Any:
    low, high = MATERIAL_RANGES[name]
    return setting(default, meaning, unit=unit, low=low, high=high)


def _thickness(default: float, meaning: str) -> Any:
    return _property("thickness_m", default, meaning, "m")


@attrs.frozen(kw_only=True, slots=False)
class MaterialSettings(Settings):
    name: str = setting(REQUIRED, "The name by which walls, furniture and `material_map` use this material")
    permittivity: float = _property("permittivity", REQUIRED, "Real part of the relative permittivity")
    conductivity_s_per_m: float = _property("conductivity_s_per_m", REQUIRED, "Conductivity at 60 GHz", "S/m")


@attrs.frozen(kw_only=True, slots=False)
class OpeningSettings(Settings):
    """A door, window or gap in a wall."""

    at_m: float = _length(REQUIRED, "Where the opening starts, along the wall from its `from_m` end")
    width_m: float = _length(0.9, "Width of the opening", low=0.01)
    bottom_m: float = _length(0.0, "Height of its lower edge")
    top_m: float = _length(2.1, "Height of its upper edge")
    material: str | None = setting(None, "What fills it, such as wood for a shut door. Open by default")
    thickness_m: float = _thickness(0.04, "Thickness of what fills it")

    def check(self) -> None:
        if self.top_m <= self.bottom_m:
            raise InputError("the top is not above the bottom", "Raise top_m", place="top_m")


@attrs.frozen(kw_only=True, slots=False)
class WallSettings(Settings):
    """An upright sheet. One that lies on the room's outline replaces that part of the outer wall."""

    name: str = setting("", "A name, for messages")
    from_m: tuple[float, float] = _coordinates(REQUIRED, "One end of the wall, as [x, y]")
    to_m: tuple[float, float] = _coordinates(REQUIRED, "The other end, as [x, y]")
    material: str = setting("plasterboard", "The wall's material")
    thickness_m: float = _thickness(0.025, "Solid material that a ray crosses; two boards by default")
    bottom_m: float = _length(0.0, "Height of its lower edge")
    top_m: float | None = _length(None, "Height of its upper edge; the ceiling by default")
    opening: tuple[OpeningSettings, ...] = setting((), "Doors, windows and gaps")

    def check(self) -> None:
        if self.from_m == self.to_m:
            raise InputError("the wall has no length", "Make to_m differ from from_m", place="to_m")
        if self.top_m is not None and self.top_m <= self.bottom_m:
            raise InputError("the top is not above the bottom", "Raise top_m", place="top_m")


@attrs.frozen(kw_only=True, slots=False)
class FurnitureSettings(Settings):
    """A box that stands on the floor, or a table top."""

    name: str = setting("", "A name, for the floor plan and for messages")
    shape: str = setting(
        "box", "box: sides and a top. table: only a top, with free space under it", choices=("box", "table")
    )
    centre_m: tuple[float, float] = _coordinates(REQUIRED, "Its centre, as [x, y]")
    size_m: tuple[float, float, float] = _length(REQUIRED, "Its extent along x and y, and its height", 0.01)
    rotation_deg: float = setting(0.0, "Turn about its centre, x towards y", unit="deg", low=-360, high=360)
    material: str = setting("wood", "The material of its panels")
    thickness_m: float = _thickness(0.03, "Thickness of each panel")


@attrs.frozen(kw_only=True, slots=False)
class AreaSettings(Settings):
    """A label on the floor plan. It has no effect on the channel."""

    name: str = setting(REQUIRED, "What the floor plan calls this area")
    from_m: tuple[float, float] = _coordinates(REQUIRED, "One corner, as [x, y]")
    to_m: tuple[float, float] = _coordinates(REQUIRED, "The opposite corner, as [x, y]")


@attrs.frozen(kw_only=True, slots=False)
class RoomSettings(Settings):
    size_m: tuple[float, float, float] | None = _length(
        None, "The room's extent along x, y and z (up), from a corner of its floor at [0, 0, 0]", 0.5
    )
    outline_m: tuple[tuple[float, float], ...] | None = _coordinates(
        None, "The room's corners in order, each as [x, y], in place of a rectangle"
    )
    height_m: float | None = _length(
        None, f"The height of a room that has an outline and no size_m. Unset: {_OUTLINE_HEIGHT_M:g}", 0.5
    )
    floor_material: str = setting("concrete", "The floor's material, or none")
    ceiling_material: str = setting("ceiling_board", "The ceiling's material, or none")
    wall_material: str = setting("concrete", "The outer walls' material, or none")
    thickness_m: float = _thickness(0.2, "Thickness of the floor, the ceiling and the outer walls")
    wall: tuple[WallSettings, ...] = setting((), "Walls and partitions")
    furniture: tuple[FurnitureSettings, ...] = setting((), "Furniture and pillars")
    area: tuple[AreaSettings, ...] = setting((), "Named areas of the floor plan")

    @functools.cached_property
    def outline(self) -> "Outline | None":
        """None for a rectangle."""
        if self.outline_m is None:
            return None
        from sixtyhop.phy.outline import Outline

        with locating(within="outline_m"):
            return Outline.through(self.outline_m)

    @property
    def ceiling_m(self) -> float:
        return self.size_m[2] if self.size_m else self.height_m or _OUTLINE_HEIGHT_M

    @property
    def bounds_m(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The lowest and the highest corner of the rectangle round its floor."""
        if self.outline_m is None:
            assert self.size_m is not None
            return (0.0, 0.0), self.size_m[:2]
        x_m, y_m = zip(*self.outline_m, strict=True)
        return (min(x_m), min(y_m)), (max(x_m), max(y_m))

    def check(self) -> None:
        if self.size_m is None and self.outline_m is None:
            remedy = "Add it as [x, y, z], or give the room's corners in outline_m"
            raise InputError("this key is missing", remedy, place="size_m")
        if self.size_m is not None and self.height_m not in (None, self.size_m[2]):
            raise InputError("size_m gives another height", "Remove one of the two", place="height_m")
        if (corners := len(self.outline_m or ())) > MAX_CORNERS:
            raise InputError(f"there are {corners:,} corners", f"Keep to {MAX_CORNERS}", place="outline_m")
        if self.outline is not None and self.size_m is not None:
            low_m, (east_m, north_m) = self.bounds_m
            if min(low_m) < 0 or east_m > self.size_m[0] or north_m > self.size_m[1]:
                cause = f"the outline reaches beyond size_m, which is {list(self.size_m)}"
                raise InputError(cause, "Replace size_m with height_m", place="outline_m")
        count = len(self.furniture) + sum(1 + len(wall.opening) for wall in self.wall)
        if count > MAX_ROOM_OBJECTS:
            raise InputError(
                f"the room has {count} walls, openings and pieces of furniture",
                f"Keep to {MAX_ROOM_OBJECTS}, or use a scene file",
            )


@attrs.frozen(kw_only=True, slots=False)
class TraceSettings(Settings):
    room: RoomSettings | None = setting(None, "raytrace: the room, unless `scene` is given")
    scene: str | None = setting(
        None,
        "raytrace: a Mitsuba XML, AMF, OBJ, PLY or STL file, or one of Sionna's scenes, unless `room` is given",
        choices=SIONNA_SCENES,
        is_file=True,
    )
    scene_up_axis: str | None = setting(
        None, "raytrace: the axis that points up in the scene's file; z by default", choices=("z", "y")
    )
    scene_unit: str | None = setting(
        None,
        "raytrace: the unit of the scene's file; an AMF file's own, or else m, by default",
        choices=tuple(SCENE_UNITS_M),
    )
    material: tuple[MaterialSettings, ...] = setting((), "raytrace: materials of your own")
    material_map: dict[str, str] = setting(
        dict, 'raytrace: stand-ins for the materials of a room or a scene, as { brick = "concrete" }'
    )
    max_depth: int = setting(
        2, "raytrace: the most reflections, wall crossings and diffractions on one path", low=0, high=5
    )
    transmission: bool = setting(True, "raytrace: let rays cross walls and panels, with a slab's loss")
    diffraction: bool = setting(False, "raytrace: add paths that bend round one edge")
    rays: int = setting(
        50_000, "raytrace: rays shot from each node to find the surfaces in play", low=100, high=10_000_000
    )
    path_range_db: float = setting(
        40.0, "raytrace: drop paths this far below their pair's strongest", unit="dB", low=1, high=200
    )
    trace_step_m: float = setting(
        0.25,
        "raytrace: a moving node is traced again each time it has gone this far",
        unit="m",
        low=0.01,
        high=100,
    )
