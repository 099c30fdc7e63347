"""Random movement at one height, inside a rectangle and the room's outline. It passes through inner walls."""

import math
from collections.abc import Iterator
from typing import Final

import numpy as np

from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.errors import InputError
from sixtyhop.scenarios.mobility.context import MotionContext
from sixtyhop.scenarios.mobility.keyframes import Endless, Keyframe, Keyframed
from sixtyhop.scenarios.mobility.settings import MIN_AREA_SIDE_M

_MOST_TRIES: Final = 100_000


class RandomWaypoint(Keyframed):
    """Goes straight to one uniformly drawn point after another, of those that it can reach so."""

    def __init__(self, context: MotionContext) -> None:
        settings, ground = context.settings, _ground(context)
        leg_s = ground.least_mean_leg_m() / settings.speed_m_per_s + settings.pause_s
        super().__init__(settings, Endless(_between_points(context, ground, ground.start()), 2 / leg_s))


class RandomWalk(Keyframed):
    """Draws a new direction for each step, and rebounds from the edges of its area."""

    def __init__(self, context: MotionContext) -> None:
        settings, ground = context.settings, _ground(context)
        rebounds = settings.speed_m_per_s * settings.step_s * ground.most_rebounds_per_m()
        per_s = (2 + rebounds) / (settings.step_s + settings.pause_s)
        super().__init__(settings, Endless(_in_directions(context, ground, ground.start()), per_s))


class _Rectangle:
    def __init__(self, context: MotionContext) -> None:
        self._context = context
        if context.area_m is None:
            remedy = "Add area_m = [[x, y], [x, y]], two opposite corners"
            raise InputError(f"'{context.name}' has no area to move in", remedy, place="area_m")
        self._low, self._high = np.sort(np.array(context.area_m, dtype=float), axis=0)
        if min(self._high - self._low) < MIN_AREA_SIDE_M:
            raise self._too_narrow()

    def start(self) -> FloatArray:
        context = self._context
        if context.position_m is None:
            return self._draw()
        point = np.array(context.position_m[:2])
        if not self._holds(point):
            remedy = "Move position_m, or widen area_m"
            raise InputError(f"'{context.name}' starts outside its area", remedy, place="area_m")
        return point

    def least_mean_leg_m(self) -> float:
        return float(max(self._high - self._low) / 3)

    def most_rebounds_per_m(self) -> float:
        return float(sum(1 / (self._high - self._low)))

    def next_waypoint(self, point: FloatArray) -> FloatArray:
        return self._draw()

    def advance(
        self, point: FloatArray, velocity: FloatArray, most_s: float
    ) -> tuple[float, FloatArray, FloatArray]:
        """How long it goes until it rebounds or the time is up, and its point and velocity then."""
        gap = np.where(velocity > 0, self._high, self._low) - point
        to_edge_s = np.divide(gap, velocity, out=np.full(2, np.inf), where=velocity != 0)
        leg_s = min(most_s, float(to_edge_s.min()))
        point = np.clip(point + leg_s * velocity, self._low, self._high)
        return leg_s, point, np.where(to_edge_s <= leg_s, -velocity, velocity)

    def _draw(self) -> FloatArray:
        return np.asarray(self._context.generator.uniform(self._low, self._high))

    def _holds(self, point: FloatArray) -> bool:
        return bool(np.all(point >= self._low) and np.all(point <= self._high))

    def _too_narrow(self) -> InputError:
        remedy = f"Make it at least {MIN_AREA_SIDE_M} m wide in x and in y"
        return InputError(
            f"the area of '{self._context.name}' is too narrow to move in", remedy, place="area_m"
        )


class _Outlined(_Rectangle):
    """The part of the rectangle that lies in the room."""

    def __init__(self, context: MotionContext) -> None:
        super().__init__(context)
        assert context.outline is not None
        self._outline = context.outline.within([self._low, self._high])
        if self._outline.breadth_m < MIN_AREA_SIDE_M / 2:
            raise self._too_narrow()

    def least_mean_leg_m(self) -> float:
        return self._outline.breadth_m / 2

    def most_rebounds_per_m(self) -> float:
        return 1 / self._outline.breadth_m

    def next_waypoint(self, point: FloatArray) -> FloatArray:
        for _ in range(_MOST_TRIES):
            if self._outline.holds_line([point, waypoint := self._draw()]):
                return waypoint
        raise self._too_narrow()

    def advance(
        self, point: FloatArray, velocity: FloatArray, most_s: float
    ) -> tuple[float, FloatArray, FloatArray]:
        to_edge_s, rebounded = self._outline.rebound(point, velocity)
        leg_s = min(most_s, to_edge_s)
        return leg_s, point + leg_s * velocity, rebounded if to_edge_s <= most_s else velocity

    def _draw(self) -> FloatArray:
        point: FloatArray = self._outline.draw(self._context.generator, 1)[0]
        return point

    def _holds(self, point: FloatArray) -> bool:
        return bool(self._outline.holds(point[None])[0])


def _ground(context: MotionContext) -> _Rectangle:
    return _Rectangle(context) if context.outline is None else _Outlined(context)


def _keyframe(time_s: float, point: FloatArray, context: MotionContext) -> Keyframe:
    return time_s, (float(point[0]), float(point[1]), context.height_m)


def _between_points(context: MotionContext, ground: _Rectangle, point: FloatArray) -> Iterator[Keyframe]:
    time_s = 0.0
    while True:
        yield _keyframe(time_s, point, context)
        last, point = point, ground.next_waypoint(point)
        time_s += math.dist(last, point) / context.settings.speed_m_per_s
        yield _keyframe(time_s, point, context)
        time_s += context.settings.pause_s


def _in_directions(context: MotionContext, ground: _Rectangle, point: FloatArray) -> Iterator[Keyframe]:
    time_s = 0.0
    while True:
        yield _keyframe(time_s, point, context)
        heading = context.generator.uniform(0, 2 * math.pi)
        velocity = context.settings.speed_m_per_s * np.array([math.cos(heading), math.sin(heading)])
        left_s = context.settings.step_s
        while left_s > 0:
            leg_s, point, velocity = ground.advance(point, velocity, left_s)
            time_s += leg_s
            left_s -= leg_s
            yield _keyframe(time_s, point, context)
        time_s += context.settings.pause_s
