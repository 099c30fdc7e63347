"""The points along a node's route at which it is traced."""

import bisect
import math
from typing import Final

import attrs
import numpy as np

from sixtyhop.core.errors import InputError, warn
from sixtyhop.phy.channels.base import ChannelContext
from sixtyhop.phy.channels.raytrace.geometry import Geometry
from sixtyhop.phy.sites import Site, Vector

MAX_STOPS: Final = 10_000


@attrs.frozen
class Stops:
    """From each time on, the node's paths are those of the position beside it."""

    times_s: list[float]
    positions_m: list[Vector]

    def position_m(self, time_s: float) -> Vector:
        return self.positions_m[max(bisect.bisect_right(self.times_s, time_s) - 1, 0)]


def find_stops(context: ChannelContext, geometry: Geometry) -> list[Stops]:
    """Each node's stops, checked against the room. A longer run starts with the stops of a shorter one."""
    stops = [_follow(site, context) for site in context.sites]
    if sum(len(own.times_s) for own in stops) > MAX_STOPS:
        raise _too_many()
    starts = [(_title(site), own.positions_m[0]) for site, own in zip(context.sites, stops, strict=True)]
    geometry.check_positions(starts)
    return [
        _clear_of_furniture(site, own, geometry) if site.moves else own
        for site, own in zip(context.sites, stops, strict=True)
    ]


def _follow(site: Site, context: ChannelContext) -> Stops:
    if site.motion is None:
        raise InputError(f"{_title(site)} has no position, which ray tracing needs", "Give it position_m")
    stops = Stops([0.0], [_rounded(site.motion.position_m(0.0))])
    period_s = context.settings.update_period_ms / 1000
    for tick in range(1, math.floor(context.duration_s / period_s + 1e-9) + 1 if site.moves else 0):
        time_s = round(tick * period_s, 9)
        position_m = site.motion.position_m(time_s)
        if math.dist(position_m, stops.positions_m[-1]) >= context.settings.trace_step_m - 1e-6:
            stops.times_s.append(time_s)
            stops.positions_m.append(_rounded(position_m))
            if len(stops.times_s) > MAX_STOPS:
                raise _too_many()
    return stops


def _clear_of_furniture(site: Site, stops: Stops, geometry: Geometry) -> Stops:
    if geometry.room is None:
        return stops
    positions_m = np.array(stops.positions_m)
    outside = geometry.room.are_outside(positions_m)
    if outside.any():
        raise InputError(
            f"{_title(site)} has left the room by {stops.times_s[outside.argmax()]:g} s",
            f"Keep its route within {geometry.room.extent}",
        )
    free = geometry.is_free(positions_m)
    if not free.all():
        warn(
            f"{_title(site)} passes through a wall or furniture at {stops.times_s[free.argmin()]:g} s; "
            "it keeps its last paths until it is clear"
        )
    kept = np.flatnonzero(free).tolist()
    return Stops([stops.times_s[index] for index in kept], [stops.positions_m[index] for index in kept])


def _rounded(position_m: Vector) -> Vector:
    x, y, z = (round(float(value), 6) + 0.0 for value in position_m)
    return x, y, z


def _title(site: Site) -> str:
    return f"the {'AP' if site.role == 'ap' else site.role} '{site.name}'"


def _too_many() -> InputError:
    return InputError(
        f"the nodes would be traced at more than {MAX_STOPS} points",
        "Raise channel.trace_step_m, or shorten the run",
    )
