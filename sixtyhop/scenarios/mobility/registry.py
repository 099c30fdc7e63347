"""Mobility models by name."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Final

from sixtyhop.core.blame import Culprit, timed
from sixtyhop.core.errors import locating
from sixtyhop.core.plugins import PluginKind
from sixtyhop.core.random import Streams
from sixtyhop.phy.blockage.blocker import Blocker
from sixtyhop.phy.blockage.wearer import WEARER_HEIGHT_M, Wearer
from sixtyhop.phy.sites import Motion, Stationary, Vector
from sixtyhop.scenarios.mobility.blocker_settings import BlockerSettings
from sixtyhop.scenarios.mobility.context import MotionContext
from sixtyhop.scenarios.mobility.keyframes import Keyframed
from sixtyhop.scenarios.mobility.settings import Area, MobilitySettings

if TYPE_CHECKING:
    from sixtyhop.phy.outline import Outline

MOBILITY_MODELS: Final = PluginKind(
    "mobility model",
    Motion,
    "sixtyhop.mobility",
    {
        "stationary": "sixtyhop.scenarios.mobility.routes:Standing",
        "waypoints": "sixtyhop.scenarios.mobility.routes:Waypoints",
        "random-waypoint": "sixtyhop.scenarios.mobility.wandering:RandomWaypoint",
        "random-walk": "sixtyhop.scenarios.mobility.wandering:RandomWalk",
        "trace": "sixtyhop.scenarios.mobility.trace:Traced",
    },
)
_NODE_HEIGHT_M: Final = 1.0
_FLOOR_M: Final = 0.0
#: Far beyond any coordinate or summed angle, and far from overflow.
_MAX_VALUE: Final = 1e12


def make_motion(
    settings: MobilitySettings | None,
    name: str,
    position_m: Sequence[float] | None,
    streams: Streams,
    area_m: Area | None = None,
    outline: "Outline | None" = None,
) -> Motion:
    """A node's motion. `area_m`, such as the room's floor, serves a random model that names no area."""
    return _make(settings or MobilitySettings(), name, position_m, _NODE_HEIGHT_M, streams, area_m, outline)


def make_blocker(
    settings: BlockerSettings,
    number: int,
    streams: Streams,
    area_m: Area | None = None,
    nodes: Mapping[str, Motion] | None = None,
    outline: "Outline | None" = None,
) -> Blocker:
    """`number` counts the scenario's blockers from 1, and names one that has no name.

    `nodes` are the motions by name, of which an attached body needs its station's.
    """
    name = settings.name or f"blocker{number}"
    if settings.attached_to is not None:
        wearer = Wearer((nodes or {})[settings.attached_to], settings.worn_at_m)
        name = settings.name or f"{settings.attached_to}'s user"
        return Blocker(name, wearer, settings.body_width_m, WEARER_HEIGHT_M, settings.body_depth_m)
    with locating(within=f"blocker[{settings.name or number}]"):
        motion = _make(settings, name, settings.position_m, _FLOOR_M, streams, area_m, outline)
    if settings.is_body:
        return Blocker(name, motion, settings.body_width_m, settings.height_m, settings.body_depth_m)
    return Blocker(name, motion, settings.width_m, settings.height_m)


def _make(
    settings: MobilitySettings,
    name: str,
    position_m: Sequence[float] | None,
    height_m: float,
    streams: Streams,
    area_m: Area | None,
    outline: "Outline | None",
) -> Motion:
    start_m = None
    if position_m is not None:
        height_m = float(position_m[2]) if len(position_m) == 3 else height_m
        start_m = (float(position_m[0]), float(position_m[1]), height_m)
    generator = streams.generator(name, "blocker" if isinstance(settings, BlockerSettings) else "mobility")
    context = MotionContext(settings, name, start_m, settings.area_m or area_m, generator, height_m, outline)
    model: Callable[[MotionContext], Motion] = MOBILITY_MODELS.find(settings.chosen_model)
    if settings.chosen_model in MOBILITY_MODELS.built_in:
        return model(context)
    label = f"the mobility model '{settings.chosen_model}' of '{name}'"
    remedy = "Its constructor takes one argument, a MotionContext"
    return _Checked(Culprit(label, may_refuse=True).call(model, context, remedy=remedy), label)


class _Checked(Motion):
    """A plug-in's motion, which stops the run if it raises or gives anything but three finite numbers."""

    def __init__(self, motion: Motion, label: str) -> None:
        self.moves = motion.moves
        # One that gives orientations of its own turns, even if it forgot to say so.
        self.turns = motion.turns or (
            type(motion).orientation_deg is not Motion.orientation_deg
            and not isinstance(motion, Stationary | Keyframed)
        )
        self._motion = motion
        self._label = label

    def position_m(self, time_s: float) -> Vector:
        return self._ask(self._motion.position_m, time_s)

    def orientation_deg(self, time_s: float) -> Vector:
        return self._ask(self._motion.orientation_deg, time_s)

    def _ask(self, method: Callable[[float], Vector], time_s: float) -> Vector:
        remedy = f"Make {method.__name__} return three numbers, none beyond {_MAX_VALUE:g}"
        culprit = Culprit(lambda: timed(time_s, self._label))
        x, y, z = culprit.call(lambda: _three_numbers(method(time_s)), remedy=remedy)
        if not all(abs(value) <= _MAX_VALUE for value in (x, y, z)):
            raise culprit.fault(f"gave {(x, y, z)}", remedy)
        return (x, y, z)


def _three_numbers(answer: Vector) -> Vector:
    x, y, z = map(float, answer)
    return (x, y, z)
