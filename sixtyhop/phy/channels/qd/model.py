"""The `qd` channel model: an imported trace, played step by step."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sixtyhop.core.errors import InputError, warn
from sixtyhop.phy.channels.base import ChannelContext, ChannelModel, Paths
from sixtyhop.phy.channels.qd.steps import Step, to_paths
from sixtyhop.phy.channels.qd.trace_set import read_set
from sixtyhop.phy.sites import Site, Vector


class QdChannel(ChannelModel):
    """Step floor(t / qd_step_s) holds at time t, without interpolation, as in ns-3 WiGig."""

    def __init__(self, context: ChannelContext) -> None:
        super().__init__(context)
        settings = context.settings
        self._index = _indices(context.sites)
        self._set = read_set(Path(str(settings.file)), self._index, settings.qd_arrays)
        self._loops = settings.qd_loop
        self._step_s = settings.qd_step_s or math.inf
        count = self._set.step_count
        if count > 1 and settings.qd_step_s is None:
            raise InputError(
                f"the Q-D set has {count} time steps, and its files do not say how long one is",
                "Set channel.qd_step_s",
                settings.file,
            )
        if count > 1 and not self._loops and context.duration_s > count * self._step_s + 1e-9:
            warn(f"the Q-D set ends at {count * self._step_s:g} s, and its last step holds from then on")
        self._latest: dict[tuple[int, int], tuple[Step, Paths]] = {}

    def paths(self, a: int, b: int, time_s: float) -> Paths:
        step = self._set.links[self._index[a], self._index[b]][self._step(time_s)]
        latest = self._latest.get((a, b))
        if latest is None or not (latest[0] is step or np.array_equal(latest[0], step)):
            latest = self._latest[a, b] = (step, to_paths(step))
        return latest[1]

    def next_change_s(self, time_s: float) -> float | None:
        following = self._elapsed_steps(time_s) + 1
        if self._set.step_count == 1 or (following >= self._set.step_count and not self._loops):
            return None
        return following * self._step_s

    def position_m(self, node: int, time_s: float) -> Vector | None:
        track_m = self._set.positions_m.get(self._index[node])
        if track_m is None:
            return None
        x, y, z = track_m[min(self._step(time_s), len(track_m) - 1)].tolist()
        return x, y, z

    def _elapsed_steps(self, time_s: float) -> int:
        # 0.3 / 0.1 is just under 3.
        return math.floor(time_s / self._step_s + 1e-6)

    def _step(self, time_s: float) -> int:
        elapsed, count = self._elapsed_steps(time_s), self._set.step_count
        return elapsed % count if self._loops else min(elapsed, count - 1)


def _indices(sites: Sequence[Site]) -> list[int]:
    """Each node's number in the set. If no node has one, they count in the scenario's order."""
    if all(site.qd_index is None for site in sites):
        return list(range(len(sites)))
    names: dict[int, str] = {}
    for site in sites:
        if site.qd_index is None:
            raise InputError(f"'{site.name}' has no qd_index", "Give one to every node, or to none")
        if site.qd_index in names:
            cause = f"'{names[site.qd_index]}' and '{site.name}' both have qd_index {site.qd_index}"
            raise InputError(cause, "Give each node its own")
        names[site.qd_index] = site.name
    return list(names)
