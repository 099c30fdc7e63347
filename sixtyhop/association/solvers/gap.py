"""How far an assignment is from the optimum."""

import hashlib
import math
from typing import Final

import attrs
import numpy as np

from sixtyhop.association.model.assignment import Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.solvers.optimum import TOLERANCE, Effort, Optimum, find_optimum

#: Enough to prove the optimum of 150 clients, 50 relays and 5 APs, and cheap enough for every interval.
METER_EFFORT: Final = Effort(max_columns=10_000, max_nodes=200)
_REMEMBERED_STATIONS: Final = 400_000


@attrs.frozen
class Gap:
    """How far an assignment falls short of the optimum.

    1 - geomean / the optimum's geomean, or 1 if fewer stations are served than can be, or none is.

    Unless `is_exact`, the reference is an upper bound on the optimum, so the true gap is no larger.
    """

    value: float
    is_exact: bool
    served: int
    servable: int
    reference_geomean_mbps: float


class GapMeter:
    """A measurer of gaps, which solves each distinct rate table once.

    With finite demands the optimum is not solved. The reference is then the lower of two bounds: the optimum
    for saturated stations, and every demand being met. The gap is exact if it is 0 or 1, or the saturated
    optimum leaves every station below its demand.
    """

    def __init__(self, effort: Effort = METER_EFFORT) -> None:
        self._effort = effort
        self._optima: dict[bytes, Optimum] = {}
        #: How many rate tables have been solved.
        self.solved = 0

    def optimum(self, problem: Problem) -> Optimum:
        key = rates_digest(problem)
        if key not in self._optima:
            if len(self._optima) * problem.stations >= _REMEMBERED_STATIONS:
                del self._optima[next(iter(self._optima))]
            self._optima[key] = find_optimum(problem, self._effort)
            self.solved += 1
        return self._optima[key]

    def measure(self, problem: Problem, assignment: Assignment) -> Gap:
        """Stations that are assigned over a missing link count as unserved, without a warning."""
        evaluation, optimum = problem.evaluate(assignment, quiet=True), self.optimum(problem)
        if not optimum.served:
            return Gap(1.0, True, 0, 0, 0.0)
        reference, reached = optimum.bound, optimum.utility
        if not problem.is_saturated:
            reference = min(reference, _utility_of_demands(problem, optimum.served))
            reached = problem.evaluate(optimum.assignment).utility
        value = evaluation.gap_to(optimum.served, reference)
        is_exact = value == 0 or evaluation.served < optimum.served or reference <= reached + TOLERANCE
        return Gap(value, is_exact, evaluation.served, optimum.served, math.exp(reference / optimum.served))


def measure_gap(problem: Problem, assignment: Assignment) -> Gap:
    """The gap of one assignment, with as much effort as the `optimal` policy spends."""
    return GapMeter(Effort()).measure(problem, assignment)


def rates_digest(problem: Problem) -> bytes:
    """Equal for problems that have the same saturated optimum because they have the same rates and limits."""
    digest = hashlib.blake2b(repr((problem.duplex, problem.clients, problem.relays, problem.aps)).encode())
    digest.update(problem.station_ap_mbps.tobytes())
    digest.update(problem.station_relay_mbps.tobytes())
    digest.update(problem.max_stations.tobytes())
    return digest.digest()


def _utility_of_demands(problem: Problem, served: int) -> float:
    """A bound: every station that is sure of an AP, and the best of the others, get all that they can use."""
    has_ap = problem.station_ap_mbps.any(axis=1) & (not problem.has_limits)
    fastest = np.hstack([problem.station_ap_mbps, problem.station_relay_mbps]).max(axis=1, initial=0)
    ceiling = np.minimum(problem.demand_mbps, fastest)
    others = np.sort(ceiling[~has_ap])[::-1][: served - has_ap.sum()]
    return float(np.log(ceiling[has_ap]).sum() + np.log(others).sum())
