"""Set routes, and standing still."""

import math

from sixtyhop.core.errors import InputError
from sixtyhop.phy.sites import Stationary, Vector
from sixtyhop.scenarios.mobility.context import MotionContext
from sixtyhop.scenarios.mobility.keyframes import Keyframed, repeated


class Standing(Stationary):
    def __init__(self, context: MotionContext) -> None:
        super().__init__(context.required_position_m())


class Waypoints(Keyframed):
    """Orientations are interpolated as written, so 0 to 270 degrees turns the long way round."""

    def __init__(self, context: MotionContext) -> None:
        settings = context.settings
        points = _points(context)
        stops = list(enumerate(settings.times_s)) or _paced(points, context)
        positions = [(time_s, points[index]) for index, time_s in stops]
        repeat = settings.repeat if settings.times_s or settings.repeat == "no" else "loop"
        orientations = None
        if settings.orientations_deg:
            turns = [(time_s, settings.orientations_deg[index]) for index, time_s in stops]
            orientations = repeated(turns, repeat)
        super().__init__(settings, repeated(positions, repeat), orientations, moves=len(set(points)) > 1)


def _points(context: MotionContext) -> list[Vector]:
    settings = context.settings
    if not settings.waypoints_m:
        return [context.required_position_m()] * len(settings.times_s)
    points = [(p[0], p[1], p[2] if len(p) == 3 else context.height_m) for p in settings.waypoints_m]
    if context.position_m is None or context.position_m == points[0]:
        return points
    if settings.times_s or settings.orientations_deg:
        raise InputError(
            f"the route of '{context.name}' starts at {list(points[0])}, away from its position",
            "Make position_m the first waypoint",
            place="waypoints_m",
        )
    return [context.position_m, *points]


def _paced(points: list[Vector], context: MotionContext) -> list[tuple[int, float]]:
    """(point, time) for each arrival and departure at a set speed. A repeated route comes home."""
    settings = context.settings
    order = list(range(len(points)))
    if settings.repeat == "back-and-forth":
        order += reversed(order[:-1])
    elif settings.repeat == "loop" and points[0] != points[-1]:
        order.append(0)
    stops = [(0, 0.0)]
    for index in order[1:]:
        last, time_s = stops[-1]
        time_s += math.dist(points[last], points[index]) / settings.speed_m_per_s
        stops += [(index, time_s), (index, time_s + settings.pause_s)]
    return stops
