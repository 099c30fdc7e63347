"""`optimal`: the exact optimum, the paper's OPTM."""

import math
from typing import Any

import attrs

from sixtyhop.association.model.assignment import Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.policy import Policy
from sixtyhop.association.solvers.gap import rates_digest
from sixtyhop.association.solvers.optimum import TOLERANCE, Effort, Optimum, find_optimum
from sixtyhop.core.errors import warn
from sixtyhop.core.settings import Settings, setting


@attrs.frozen(kw_only=True, slots=False)
class OptimalParameters(Settings):
    max_columns: int = setting(Effort().max_columns, "Most units that a proof of optimality may weigh", low=1)
    max_nodes: int = setting(Effort().max_nodes, "Most branch-and-bound nodes in a proof", low=1, high=2e9)


class Optimal(Policy):
    """The exact optimum for saturated stations. Among equal optima it keeps stations where they are."""

    Parameters = OptimalParameters
    pairs_relays = True

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._last: tuple[bytes, Optimum] | None = None
        self._has_warned = False

    def decide(self, problem: Problem) -> Assignment:
        digest = rates_digest(problem)
        if problem.has_limits and problem.current is not None:
            digest += (problem.current.station_ap >= 0).tobytes()
        if self._last is None or self._last[0] != digest:
            effort = Effort(self.params.max_columns, self.params.max_nodes)
            self._last = digest, find_optimum(problem, effort, keep=problem.current)
        optimum = self._last[1]
        if not optimum.is_exact and not self._has_warned:
            self._has_warned = True
            shortfall = -math.expm1((optimum.utility - optimum.bound) / optimum.served)
            warn(
                f"optimal is within {shortfall:.1e} of the best geometric mean, but not proven best. "
                "Raise its parameters max_columns and max_nodes for a proof"
            )
        if problem.current is not None:
            now = problem.replace(demand_mbps=math.inf).evaluate(problem.current, quiet=True)
            if now.score >= (optimum.served, optimum.utility - TOLERANCE):
                return now.assignment.without_backups()
        return optimum.assignment
