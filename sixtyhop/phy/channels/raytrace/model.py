"""The `raytrace` channel model."""

import bisect
import itertools
import math
import sys
from collections.abc import Iterable, Sequence
from typing import ClassVar, Final

import attrs
import numpy as np

from sixtyhop.core.errors import InputError
from sixtyhop.phy.channels.base import ChannelContext, ChannelModel, Paths
from sixtyhop.phy.channels.raytrace import cache
from sixtyhop.phy.channels.raytrace.child import ask_engine
from sixtyhop.phy.channels.raytrace.geometry import Geometry
from sixtyhop.phy.channels.raytrace.job import TracedPaths, TraceJob, TraceOptions
from sixtyhop.phy.channels.raytrace.room import CLEARANCE_M
from sixtyhop.phy.channels.raytrace.stops import find_stops
from sixtyhop.phy.sites import Vector

MAX_PAIRS: Final = 500_000
#: A survey shoots from one end only, so it shoots this many times more rays.
_SURVEY_RAYS: Final = 10


class RayTraced(ChannelModel):
    """Traces every pair of nodes, at each of their stops, when it is made.

    With `survey_from`, only the pairs of one of those nodes and one other node are traced, and the rest
    have no paths. That suits a coverage map, whose many points need not see each other.
    """

    reciprocal: ClassVar[bool] = True

    def __init__(self, context: ChannelContext, survey_from: Sequence[int] = ()) -> None:
        super().__init__(context)
        geometry = Geometry(context.settings)
        self._stops = find_stops(context, geometry)
        self._changes_s = sorted({time_s for stops in self._stops for time_s in stops.times_s[1:]})

        ends = self._survey_ends(survey_from) if survey_from else self._all_ends()
        points_m = sorted({point_m for pair in ends for point_m in pair})
        number = {point_m: index for index, point_m in enumerate(points_m)}
        self._pair = {pair: index for index, pair in enumerate(ends)}
        options = self._options()
        if survey_from:
            options = attrs.evolve(options, rays=options.rays * _SURVEY_RAYS, from_both_ends=False)
        pairs = np.array([(number[start], number[end]) for start, end in ends], dtype=np.int64)
        self._job = TraceJob(geometry.mesh(), options, np.array(points_m), pairs)
        self._entries = dict(geometry.entries)
        self._traced = self._trace() if ends else None
        self._latest: dict[tuple[int, int], tuple[tuple[Vector, Vector], Paths]] = {}

    def paths(self, a: int, b: int, time_s: float) -> Paths:
        ends = self._ends(a, b, time_s)
        latest = self._latest.get((a, b))
        if latest is None or latest[0] != ends:
            latest = self._latest[a, b] = (ends, self._between(*ends))
        return latest[1]

    def next_change_s(self, time_s: float) -> float | None:
        index = bisect.bisect_right(self._changes_s, time_s)
        return self._changes_s[index] if index < len(self._changes_s) else None

    def export_cache(self) -> bytes:
        """All that another machine needs to make this model without Sionna: see `cache.import_entries`."""
        return cache.export_entries(self._entries)

    def _ends(self, a: int, b: int, time_s: float) -> tuple[Vector, Vector]:
        return self._stops[a].position_m(time_s), self._stops[b].position_m(time_s)

    def _between(self, start_m: Vector, end_m: Vector) -> Paths:
        for pair, reverse in (((start_m, end_m), False), ((end_m, start_m), True)):
            if self._traced is not None and pair in self._pair:
                return self._traced.of_pair(self._job, self._pair[pair], reverse)
        return Paths.none()

    def _all_ends(self) -> list[tuple[Vector, Vector]]:
        """Each pair of points once, in an order that does not depend on the order of the nodes."""
        _check_count(math.comb(len(self._stops), 2))
        ends: set[tuple[Vector, Vector]] = set()
        for a, b in itertools.combinations(range(len(self._stops)), 2):
            if math.dist(*self._ends(a, b, 0.0)) < CLEARANCE_M:
                names = " and ".join(f"'{self.context.sites[node].name}'" for node in (a, b))
                raise InputError(
                    f"{names} are in the same place", f"Keep them {CLEARANCE_M * 100:g} cm apart"
                )
            times_s = {*self._stops[a].times_s, *self._stops[b].times_s}
            ends.update((min(pair), max(pair)) for pair in (self._ends(a, b, time_s) for time_s in times_s))
            _check_count(len(ends))
        return sorted(ends)

    def _survey_ends(self, sources: Iterable[int]) -> list[tuple[Vector, Vector]]:
        chosen = set(sources)
        others = [node for node in range(len(self._stops)) if node not in chosen]
        _check_count(len(chosen) * len(others))
        return sorted({self._ends(a, b, 0.0) for a in chosen for b in others})

    def _options(self) -> TraceOptions:
        given = self.context.settings
        return TraceOptions(
            given.max_depth, given.transmission, given.diffraction, given.rays, given.path_range_db
        )

    def _trace(self) -> TracedPaths:
        request = self._job.to_arrays()
        key = cache.digest(request)
        arrays, origin = cache.load(key), "taken from the cache"
        if arrays is None:
            arrays, origin = ask_engine(request, self.context.progress), "traced with Sionna RT"
            cache.store(key, arrays)
        self._entries[key] = arrays
        print(f"{len(arrays['pair'])} paths of {len(self._pair)} links {origin}", file=sys.stderr)
        return TracedPaths(**arrays)


def _check_count(pairs: int) -> None:
    if pairs > MAX_PAIRS:
        raise InputError(
            f"more than {MAX_PAIRS} pairs of points would be traced",
            "Use fewer nodes, a longer channel.trace_step_m, or the statistical model",
        )
