"""What a campaign keeps of each run beyond its figures, and pools over runs: distributions and aligned series."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Final

import numpy as np

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.core.time import CHIPS_PER_MS
from sixtyhop.scenarios.building.assembly import StationFlow
from sixtyhop.scenarios.measuring.stalls import is_missed, measured_frames, stalls_ms
from sixtyhop.scenarios.results.result import Result, Rows
from sixtyhop.scenarios.running.simulation import Simulation
from sixtyhop.scenarios.traffic.frames import FrameSource

#: An aligned series has a point for each bin between these, counted from the start of a disturbance.
EDGES_MS: Final = np.arange(-200, 1001, 10)
#: Deliveries are counted this often, unless that would take more counts than this.
_STEP_S: Final = 0.002
_MOST_COUNTS: Final = 20_000_000
_DIGITS: Final = 3


class Sampler:
    """Runs a simulation in short steps, which changes nothing in it, to count each flow's deliveries."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._flows = flows = list(simulation.assembly.flows)
        duration_s = simulation.scenario.duration_s
        steps = max(1, min(math.ceil(duration_s / _STEP_S), _MOST_COUNTS // (len(flows) or 1)))
        self._times_s = np.linspace(0, duration_s, steps + 1)
        self._packets: IntArray = np.zeros((steps + 1, len(flows)), dtype=np.int64)

    def run(self) -> None:
        accounts = [each.account for each in self._flows]
        for step, time_s in enumerate(self._times_s[1:].tolist(), start=1):
            self._simulation.run(time_s)
            self._packets[step] = [account.delivered for account in accounts]

    def samples(self, result: Result) -> dict[str, Any]:
        """As `Pool.add` takes them, and as JSON can hold them."""
        frames: dict[tuple[str, str], Rows] = {_key(each): [] for each in self._flows}
        for row in result.video:
            frames[row["station"], row["flow"]].append(row)
        measured = {key: measured_frames(rows, result.summary["warmup_s"]) for key, rows in frames.items()}
        values_ms: dict[str, Iterable[float | None]] = {
            "frame_latency": (row["latency_ms"] for rows in measured.values() for row in rows),
            "stall": (
                stall_ms
                for each in self._flows
                if isinstance(source := each.stats.source, FrameSource)
                for stall_ms in stalls_ms(measured[_key(each)], source.frame_rate_fps)
            ),
            "recovery": (row["recovery_ms"] for row in result.disturbances),
            "completion": (
                chips / CHIPS_PER_MS for chips in self._simulation.recorder.tcp_log.completion_times()[0]
            ),
        }
        counts = {name: list(Counter(map(_rounded_up, own)).items()) for name, own in values_ms.items()}
        deadlines_ms = list({each["deadline_ms"] for each in result.details["flows"]} - {None})
        return {
            "counts": counts,
            "aligned": self._aligned(result.disturbances, frames),
            "deadlines_ms": deadlines_ms,
        }

    def _aligned(
        self, disturbances: Rows, frames: Mapping[tuple[str, str], Rows]
    ) -> dict[str, list[list[float]]]:
        """By cause, sums in each bin: of disturbances, their flows' goodput, frames, and missed frames."""
        starts_s: dict[tuple[str, str], list[tuple[str, float]]] = {key: [] for key in frames}
        for row in disturbances:
            starts_s[row["station"], row["flow"]].append((row["cause"], row["start_s"]))
        sums = {row["cause"]: np.zeros((4, len(EDGES_MS) - 1)) for row in disturbances}
        for place, each in enumerate(self._flows):
            if not (own := starts_s[_key(each)]):
                continue
            megabits = self._packets[:, place] * (
                8e-6 * each.stats.delivered_bytes / (each.account.delivered or 1)
            )
            decided = measured_frames(frames[_key(each)], 0.0)
            made_s, missed_s = (
                [row["created_s"] for row in rows] for rows in (decided, filter(is_missed, decided))
            )
            for cause, start_s in own:
                edges_s = start_s + EDGES_MS / 1000
                goodput_mbps = np.diff(np.interp(edges_s, self._times_s, megabits)) / np.diff(edges_s)
                counts = (np.diff(np.searchsorted(times_s, edges_s)) for times_s in (made_s, missed_s))
                is_in_run = (edges_s[:-1] >= 0) & (edges_s[1:] <= self._times_s[-1])
                sums[cause] += is_in_run * np.array([is_in_run, goodput_mbps, *counts])
        return {cause: own.round(3).tolist() for cause, own in sums.items()}


class Pool:
    """Of the runs of one policy under one setting."""

    def __init__(self) -> None:
        self._counts: dict[str, Counter[float | None]] = {}
        self._sums: dict[str, FloatArray] = {}
        self.deadlines_ms: set[float] = set()

    def add(self, samples: Mapping[str, Any]) -> None:
        self.deadlines_ms.update(samples["deadlines_ms"])
        for name, counts in samples["counts"].items():
            self._counts.setdefault(name, Counter()).update(dict(counts))
        for cause, sums in samples["aligned"].items():
            self._sums[cause] = self._sums.get(cause, 0) + np.array(sums)

    def distributions(self) -> Iterator[dict[str, Any]]:
        for name, counts in self._counts.items():
            for value_ms in sorted(counts, key=lambda value_ms: math.inf if value_ms is None else value_ms):
                yield {"quantity": name, "value_ms": value_ms, "count": counts[value_ms]}

    def aligned(self) -> Iterator[dict[str, Any]]:
        middles_ms = ((EDGES_MS[:-1] + EDGES_MS[1:]) / 2).tolist()
        for cause, sums in sorted(self._sums.items()):
            for time_ms, (count, goodput_mbps, frames, missed) in zip(
                middles_ms, sums.T.tolist(), strict=True
            ):
                if count:
                    yield {"cause": cause, "time_ms": time_ms, "disturbances": round(count)} | {
                        "goodput_mbps": goodput_mbps / count,
                        "frames": round(frames),
                        "missed_share": missed / frames if frames else None,
                    }


def _key(each: StationFlow) -> tuple[str, str]:
    return each.station.name, each.name


def _rounded_up(value_ms: float | None) -> float | None:
    """Up, so that no late frame comes to lie within its deadline."""
    if not value_ms:
        return value_ms
    decimals = _DIGITS - 1 - math.floor(math.log10(value_ms))
    return round(math.ceil(value_ms * 10.0**decimals - 1e-9) / 10.0**decimals, decimals)
