"""Random movement at one height inside a rectangle. Walls and furniture are not avoided."""

import math
from collections.abc import Iterator

import numpy as np

from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.errors import InputError
from sixtyhop.scenarios.mobility.context import MotionContext
from sixtyhop.scenarios.mobility.keyframes import Endless, Keyframe, Keyframed
from sixtyhop.scenarios.mobility.settings import MIN_AREA_SIDE_M


class RandomWaypoint(Keyframed):
    """Goes straight to one uniformly drawn point after another."""

    def __init__(self, context: MotionContext) -> None:
        settings, (point, low, high) = context.settings, _start(context)
        # A leg is at least a third of the longer side, on average.
        leg_s = max(high - low) / 3 / settings.speed_m_per_s + settings.pause_s
        super().__init__(settings, Endless(_between_points(context, point, low, high), 2 / leg_s))


class RandomWalk(Keyframed):
    """Draws a new direction for each step, and rebounds from the edges of its area."""

    def __init__(self, context: MotionContext) -> None:
        settings, (point, low, high) = context.settings, _start(context)
        rebounds = settings.speed_m_per_s * settings.step_s * sum(1 / (high - low))
        per_s = (2 + rebounds) / (settings.step_s + settings.pause_s)
        super().__init__(settings, Endless(_in_directions(context, point, low, high), per_s))


def _start(context: MotionContext) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The first point, and the area's lowest and highest corner."""
    if context.area_m is None:
        remedy = "Add area_m = [[x, y], [x, y]], two opposite corners"
        raise InputError(f"'{context.name}' has no area to move in", remedy, place="area_m")
    low, high = np.min(context.area_m, axis=0).astype(float), np.max(context.area_m, axis=0).astype(float)
    if min(high - low) < MIN_AREA_SIDE_M:
        remedy = f"Make it at least {MIN_AREA_SIDE_M} m wide in x and in y"
        raise InputError(f"the area of '{context.name}' is too narrow to move in", remedy, place="area_m")
    if context.position_m is None:
        return context.generator.uniform(low, high), low, high
    point = np.array(context.position_m[:2])
    if np.any(point < low) or np.any(point > high):
        remedy = "Move position_m, or widen area_m"
        raise InputError(f"'{context.name}' starts outside its area", remedy, place="area_m")
    return point, low, high


def _keyframe(time_s: float, point: FloatArray, context: MotionContext) -> Keyframe:
    return time_s, (float(point[0]), float(point[1]), context.height_m)


def _between_points(
    context: MotionContext, point: FloatArray, low: FloatArray, high: FloatArray
) -> Iterator[Keyframe]:
    time_s = 0.0
    while True:
        yield _keyframe(time_s, point, context)
        last, point = point, context.generator.uniform(low, high)
        time_s += math.dist(last, point) / context.settings.speed_m_per_s
        yield _keyframe(time_s, point, context)
        time_s += context.settings.pause_s


def _in_directions(
    context: MotionContext, point: FloatArray, low: FloatArray, high: FloatArray
) -> Iterator[Keyframe]:
    time_s = 0.0
    while True:
        yield _keyframe(time_s, point, context)
        heading = context.generator.uniform(0, 2 * math.pi)
        velocity = context.settings.speed_m_per_s * np.array([math.cos(heading), math.sin(heading)])
        left_s = context.settings.step_s
        while left_s > 0:
            gap = np.where(velocity > 0, high, low) - point
            to_edge_s = np.divide(gap, velocity, out=np.full(2, np.inf), where=velocity != 0)
            leg_s = min(left_s, float(to_edge_s.min()))
            point = np.clip(point + leg_s * velocity, low, high)
            velocity = np.where(to_edge_s <= leg_s, -velocity, velocity)
            time_s += leg_s
            left_s -= leg_s
            yield _keyframe(time_s, point, context)
        time_s += context.settings.pause_s
