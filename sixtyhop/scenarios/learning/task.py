"""What both environments share: the scenario, the choice of drop, the spaces and the length of an episode."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Any, Final

import attrs
import numpy as np
from gymnasium import spaces

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.time import CHIPS_PER_TU, from_s, to_s
from sixtyhop.scenarios.campaign.plan import check_level
from sixtyhop.scenarios.description.loading import Overrides, ScenarioSource, load_scenario
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.learning import features
from sixtyhop.scenarios.learning.episodes import LEAD_INTERVALS, Episode, Snapshot
from sixtyhop.scenarios.running.simulation import Simulation

SNAPSHOT_STEPS: Final = 10
MAX_OBSERVATION_VALUES: Final = 50_000_000
NOTHING_TO_RENDER: Final = "these environments draw nothing"
#: Drops are drawn from here on, so that those of a campaign, which count from 1, are ones that it has not seen.
_FIRST_TRAINING_RUN: Final = 2**32


class Task:
    def __init__(
        self,
        on_air: Callable[[Scenario, int], Episode],
        scenario: ScenarioSource,
        level: str,
        settings: Overrides | None,
        steps: int | None,
        step_intervals: int | None,
        runs: Iterable[int] | None,
        allow_code: bool,
    ) -> None:
        check_level(level)
        if level == "snapshot" and step_intervals is not None:
            raise InputError(
                "a snapshot's steps take no time", 'Leave out step_intervals, or use level="frames"'
            )
        loaded = load_scenario(scenario, settings, allow_code)
        # The optimum of every interval would cost more than the episode.
        self.scenario = attrs.evolve(loaded, results=attrs.evolve(loaded.results, gap_intervals=0))
        self._on_air = on_air if level == "frames" else None
        self._step_intervals = _whole("step_intervals", 2 if step_intervals is None else step_intervals, 1)
        self._runs = None if runs is None else _listed_runs(runs)
        self.steps = self._length(None if steps is None else _whole("steps", steps, 1))
        clients, relays, aps = (
            [node for node in self.scenario.nodes if node.role == role] for role in ("client", "relay", "ap")
        )
        self.clients = [node.name for node in clients]
        self.stations = [node.name for node in (*clients, *relays)]
        self.peers = [node.name for node in (*aps, *relays)]
        if len(self.stations) * len(self.peers) * len(features.FEATURES) > MAX_OBSERVATION_VALUES:
            cause = f"an observation would hold more than {MAX_OBSERVATION_VALUES:,} numbers"
            raise InputError(cause, "Use fewer nodes")
        #: Stations that ignore our element take no orders, and run no learner.
        self.is_legacy = np.array([node.legacy for node in (*clients, *relays)], dtype=bool)
        self.choice_counts = features.choice_counts(len(clients), len(relays), len(aps))
        self.episode: Episode | None = None
        self.run = 0
        self._steps_left = 0

    @property
    def simulation(self) -> Simulation | None:
        return None if self.episode is None else self.episode.simulation

    def observation_space(self, *rows: int) -> spaces.Space[Any]:
        shape = (*rows, len(self.peers), len(features.FEATURES))
        highest = (
            features.HIGHEST
            if any(node.phy.is_edmg for node in self.scenario.nodes)
            else features.DMG_HIGHEST
        )
        low, high = (np.broadcast_to(bound, shape) for bound in (features.LOWEST, highest))
        mask = spaces.Box(0, 1, (*rows, 1 + len(self.peers)), np.int8)
        return spaces.Dict({"observation": spaces.Box(low, high, dtype=np.float32), "action_mask": mask})

    def reset(self, rng: np.random.Generator, options: Mapping[str, Any]) -> features.Observation:
        if "run" in options:
            self.run = _whole("run", options["run"], 0)
        elif self._runs is None:
            self.run = int(rng.integers(_FIRST_TRAINING_RUN, 2 * _FIRST_TRAINING_RUN))
        else:
            self.run = self._runs[rng.integers(len(self._runs))]
        self.close()
        scenario = attrs.evolve(self.scenario, run=self.run)
        self.episode = (
            Snapshot(scenario) if self._on_air is None else self._on_air(scenario, self._step_intervals)
        )
        self._steps_left = self.steps
        return self._observe(self.episode)

    def step(self, choices: IntArray) -> tuple[features.Observation, FloatArray, bool]:
        """The observation, each station's goodput in Mbit/s, and whether that was the last step."""
        if self.episode is None or not self._steps_left:
            raise InputError("no episode is under way", "Call reset first")
        goodput_mbps = self.episode.step(np.where(self.is_legacy, features.STAY, choices))
        self._steps_left -= 1
        return self._observe(self.episode), goodput_mbps, not self._steps_left

    def close(self) -> None:
        self.episode = None

    def _observe(self, episode: Episode) -> features.Observation:
        seen = episode.observe()
        seen["action_mask"][self.is_legacy[: len(seen["action_mask"])], 1:] = 0
        return seen

    def _length(self, steps: int | None) -> int:
        if self._on_air is None:
            return steps or SNAPSHOT_STEPS
        interval = self.scenario.mac.beacon_interval_tu * CHIPS_PER_TU
        fitting = (from_s(self.scenario.duration_s) // interval - LEAD_INTERVALS) // self._step_intervals
        if fitting < (steps or 1):
            needed_s = to_s(interval * (LEAD_INTERVALS + (steps or 1) * self._step_intervals))
            cause = f"the scenario lasts {self.scenario.duration_s:g} s, and the episode needs {needed_s:g} s"
            raise InputError(cause, 'Raise it with settings={"duration_s": ...}')
        return steps or fitting


def utility(goodput_mbps: FloatArray) -> FloatArray:
    """Proportional fairness, made finite for a station that gets nothing."""
    return np.log1p(goodput_mbps)


def refuse_render_mode(render_mode: object) -> None:
    if render_mode is not None:
        raise InputError(
            f"render_mode is {render_mode!r}, but {NOTHING_TO_RENDER}", "Leave it out, or give None"
        )


def refuse_unknown_options(options: Mapping[str, Any]) -> None:
    for key in options.keys() - {"run"}:
        raise InputError(f"reset has no option '{key}'", suggest(key, ["run"]))


def _listed_runs(runs: Iterable[int]) -> list[int]:
    listed = [_whole("run", run, 0) for run in runs] if isinstance(runs, Iterable) else []
    if not listed:
        raise InputError(f"runs is {runs!r}", "List the drops to draw from, as in range(1, 101)")
    return listed


def _whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}", f"Give a whole number from {least}")
    return int(value)
