"""The exact optimum for saturated stations: serve as many as possible, then maximise sum(ln throughput).

1. Column generation solves the linear relaxation, whose value bounds the optimum at any size.
2. A small integer programme settles the few stations that the relaxation splits.
3. If that falls short of the bound by g, only columns whose reduced benefit is above -g can do better.
   Branch and bound over those proves the optimum.

Limits count columns and nodes, never seconds, so that results repeat on any machine.
"""

from typing import Final

import attrs
import numpy as np

from sixtyhop.association.model.assignment import Assignment
from sixtyhop.association.model.closed_forms import load_cost, marginal_cost
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.solvers.columns import Columns, columns_of, lone_columns, pair_columns, union
from sixtyhop.association.solvers.programme import Programme, Relaxation
from sixtyhop.association.solvers.room import widest_service
from sixtyhop.core.arrays import BoolArray, FloatArray, IntArray

#: Utilities that differ by less than this are equal.
TOLERANCE: Final = 1e-7
_NEW_COLUMNS_PER_STATION: Final = 3
_SMALL_SEARCH_NODES: Final = 200
_TOTAL_BONUS_FOR_STAYING: Final = 1e-3


@attrs.frozen
class Effort:
    """The largest proof to attempt."""

    max_columns: int = 50_000
    max_nodes: int = 20_000


@attrs.frozen(eq=False)
class Optimum:
    """The best assignment found. None serves more than `served`, or as many with a utility above `bound`."""

    assignment: Assignment
    served: int
    utility: float
    bound: float
    ap_prices: FloatArray

    @property
    def is_exact(self) -> bool:
        return self.bound <= self.utility


def find_optimum(
    problem: Problem, effort: Effort | None = None, *, keep: Assignment | None = None
) -> Optimum:
    """Demands are ignored. Among equal optima, prefer one that moves few stations from `keep`.

    Where `max_stations` leaves some unserved, no station of `keep` is dropped, unless that serves more.
    """
    problem = problem.replace(current=keep) if problem.has_limits else problem
    start = widest_service(problem)
    served = int((start.station_ap >= 0).sum())
    if not served:
        return Optimum(start, 0, 0.0, 0.0, np.zeros(problem.aps))
    kept = None if keep is None else problem.admitted(keep, quiet=True)
    search = _Search(problem, start, _may_go_without(problem, start, kept), effort or Effort())
    best, bound = search.prove(search.rounded())
    if kept is not None:
        best = search.nearest(best, columns_of(problem, kept))
    utility = search.utility(best)
    bound = utility if bound <= utility + 2 * TOLERANCE else bound
    return Optimum(best.assignment(problem), served, utility, bound, search.relaxation.ap_price)


def _may_go_without(problem: Problem, widest: Assignment, kept: Assignment | None) -> BoolArray:
    """(M + N,) without limits, an optimum serves every station that has an AP in reach."""
    is_served = widest.station_ap >= 0
    if not problem.has_limits or is_served.all():
        return np.zeros_like(is_served)
    return np.ones_like(is_served) if kept is None else ~is_served | (kept.station_ap < 0)


class _Search:
    """One search for the optimum, with what it has found so far."""

    def __init__(
        self, problem: Problem, widest: Assignment, may_go_without: BoolArray, effort: Effort
    ) -> None:
        self._problem = problem
        self._start = start = columns_of(problem, widest)
        self._unserved = int((widest.station_ap < 0).sum())
        self._effort = effort
        self._lone = lone_columns(problem, may_go_without)
        self._step_costs = marginal_cost(np.arange(1, problem.stations + 1))
        self._pool = union(problem, start, _best_per_station(self._lone, self._lone.benefit))
        self.relaxation = self._generate_columns(start.loads(problem.aps))

    def utility(self, partition: Columns) -> float:
        return float(partition.benefit.sum() - load_cost(partition.loads(self._problem.aps)).sum())

    def rounded(self) -> Columns:
        """Keep the units that the relaxation takes whole, and solve for the rest."""
        whole = self._pool[self.relaxation.amount > 1 - 1e-6]
        is_free = np.ones(self._problem.stations + 1, dtype=bool)
        is_free[whole.station] = is_free[whole.helper] = False
        is_free[-1] = True
        if not is_free[:-1].any():
            return whole
        offered = union(self._problem, self._pool, self._lone)
        columns = union(self._problem, whole, offered[is_free[offered.station] & is_free[offered.helper]])
        programme = self._programme(columns, whole.loads(self._problem.aps) + is_free.sum())
        return programme.solve(_SMALL_SEARCH_NODES).chosen or self._start

    def prove(self, best: Columns) -> tuple[Columns, float]:
        """The best partition, and a bound on all."""
        if self.relaxation.value - self.utility(best) <= TOLERANCE:
            return best, self.utility(best)
        programme = self._as_good_as(best)
        if programme is None:
            return best, self.relaxation.value
        result = programme.solve(self._effort.max_nodes)
        if result.chosen is not None and self.utility(result.chosen) > self.utility(best):
            best = result.chosen
        return best, min(result.bound, self.relaxation.value)

    def nearest(self, best: Columns, current: Columns) -> Columns:
        """A partition as good as `best` that leaves more stations on their current path, if one is found."""
        floor = self.utility(best) - TOLERANCE
        if (current.ap < 0).sum() == self._unserved and self.utility(current) >= floor:
            return current
        programme = self._as_good_as(best)
        if programme is None:
            return best
        columns, before = programme.columns, current.assignment(self._problem)
        ap, relay = before.station_ap, before.station_relay
        helper = np.where(relay >= 0, relay + self._problem.clients, relay)
        stays = (columns.ap == ap[columns.station]) & (columns.helper == helper[columns.station])
        helper_stays = (columns.helper >= 0) & (columns.ap == ap[columns.helper])
        bonus = (stays.astype(float) + helper_stays) * _TOTAL_BONUS_FOR_STAYING / self._problem.stations
        tilted = attrs.evolve(programme, columns=attrs.evolve(columns, benefit=columns.benefit + bonus))
        chosen = tilted.solve(_SMALL_SEARCH_NODES).chosen
        if chosen is None:
            return best
        chosen = columns_of(self._problem, chosen.assignment(self._problem))
        return chosen if self.utility(chosen) >= floor else best

    def _programme(self, columns: Columns, max_loads: IntArray) -> Programme:
        loads = np.minimum(max_loads, self._problem.max_stations).astype(np.int64)
        return Programme(columns, self._problem.stations, self._unserved, loads)

    def _loads_worth(self, price: FloatArray) -> IntArray:
        """How many stations each AP can take before the next costs more than `price`."""
        return np.searchsorted(self._step_costs, price, side="right").astype(np.int64)

    def _generate_columns(self, loads: IntArray) -> Relaxation:
        problem = self._problem
        max_loads = np.maximum(loads, 2 * problem.stations // problem.aps) + 2
        while True:
            relaxation = self._programme(self._pool, max_loads).relax()
            surplus = relaxation.surplus(self._lone)
            gaining = surplus > TOLERANCE / 100
            found = [_best_per_station(self._lone[gaining], surplus[gaining])]
            pairs = pair_columns(problem, relaxation.station_price, relaxation.ap_price, TOLERANCE / 100)
            if blocks := [_best_per_station(*block) for block in pairs]:
                offered = union(problem, *blocks)
                found.append(_best_per_station(offered, relaxation.surplus(offered)))
            pool = union(problem, self._pool, *found)
            wanted = np.clip(self._loads_worth(relaxation.ap_price), max_loads, 2 * max_loads)
            if len(pool) == len(self._pool) and np.array_equal(wanted, max_loads):
                return relaxation
            self._pool, max_loads = pool, wanted

    def _as_good_as(self, best: Columns) -> Programme | None:
        """A programme that holds every partition at least as good as `best`; None if that is too large."""
        relaxation = self.relaxation
        slack = relaxation.value - self.utility(best) + 10 * TOLERANCE
        found = [best, self._lone[relaxation.surplus(self._lone) >= -slack]]
        for block, _ in pair_columns(self._problem, relaxation.station_price, relaxation.ap_price, -slack):
            found.append(block)
            if sum(map(len, found)) > self._effort.max_columns:
                return None
        columns = union(self._problem, *found)
        if len(columns) > self._effort.max_columns:
            return None
        return self._programme(columns, self._loads_worth(relaxation.ap_price + slack))


def _best_per_station(columns: Columns, merit: FloatArray) -> Columns:
    """Each station's best few columns, and each helper's, so that new columns do not all want one relay."""
    keep = np.zeros(len(columns), dtype=bool)
    for owner in (columns.station, columns.helper):
        order = np.lexsort((-merit, owner))
        rank = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
        keep[order[rank < _NEW_COLUMNS_PER_STATION]] = True
    return columns[keep]
