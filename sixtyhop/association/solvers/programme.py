"""The association problem as a linear programme over a given set of columns.

    maximise    sum_u benefit_u x_u - sum_k sum_m (m ln m - (m-1) ln(m-1)) z_km
    subject to  each station is in exactly one chosen unit
                AP k's load is sum_m z_km, with 0 <= z_km <= 1
                exactly `unserved` stations are unserved

n ln n is convex, so the steps z fill in order and the linear form is exact.
"""

from typing import Any, Final

import attrs
import numpy as np

from sixtyhop.association.model.closed_forms import marginal_cost
from sixtyhop.association.solvers.columns import Columns
from sixtyhop.core.arrays import FloatArray, IntArray

# HiGHS stops at an absolute gap of 1e-6, which SciPy does not let us set.
_OBJECTIVE_SCALE: Final = 100.0
# Beyond this, the interior-point method is several times faster. Both end on a vertex.
_MOST_COLUMNS_FOR_SIMPLEX: Final = 5_000


@attrs.frozen(eq=False)
class Relaxation:
    """The linear optimum, and its dual prices."""

    value: float
    amount: FloatArray
    station_price: FloatArray
    ap_price: FloatArray
    service_price: float

    def surplus(self, columns: Columns) -> FloatArray:
        """The reduced benefit. An assignment that uses a column is worth at most `value` plus this."""
        station_price = np.append(self.station_price, 0.0)
        paid = station_price[columns.station] + station_price[columns.helper]
        place = np.append(self.ap_price, self.service_price)[columns.ap] * np.maximum(columns.weight, 1)
        return np.asarray(columns.benefit - paid - place)


@attrs.frozen(eq=False)
class IntegerResult:
    """The best partition found, if any, and a value that none of these columns' partitions exceeds."""

    chosen: Columns | None
    bound: float


@attrs.frozen(eq=False)
class Programme:
    """A set-partitioning programme over some columns."""

    columns: Columns
    stations: int
    unserved: int
    max_loads: IntArray

    def relax(self) -> Relaxation:
        from scipy.optimize import linprog

        cost, matrix, total = self._arrays()
        limits = np.zeros((len(cost), 2))
        # The partition rows bound the columns already; a second bound would take a share of the dual prices.
        limits[:, 1] = np.where(np.arange(len(cost)) < len(self.columns), np.inf, 1)
        method = "highs-ds" if len(self.columns) <= _MOST_COLUMNS_FOR_SIMPLEX else "highs-ipm"
        result = linprog(cost, A_eq=matrix, b_eq=total, bounds=limits, method=method)
        if not result.success:
            raise RuntimeError(f"the linear programme failed: {result.message}")
        price = -result.eqlin.marginals
        amount = result.x[: len(self.columns)]
        return Relaxation(-result.fun, amount, price[: self.stations], price[self.stations : -1], price[-1])

    def solve(self, max_nodes: int) -> IntegerResult:
        from scipy.optimize import Bounds, LinearConstraint, milp

        cost, matrix, total = self._arrays()
        result = milp(
            cost * _OBJECTIVE_SCALE,
            constraints=LinearConstraint(matrix, total, total),
            integrality=np.ones(len(cost)),
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 0, "node_limit": max_nodes},
        )
        if result.x is None:
            return IntegerResult(None, np.inf)
        chosen = self.columns[result.x[: len(self.columns)] > 0.5]
        return IntegerResult(chosen, -result.mip_dual_bound / _OBJECTIVE_SCALE)

    def _arrays(self) -> tuple[FloatArray, Any, FloatArray]:
        from scipy.sparse import csc_array

        columns, aps = self.columns, len(self.max_loads)
        unit, paired = np.arange(len(columns)), np.flatnonzero(columns.helper >= 0)
        step_ap = np.repeat(np.arange(aps), self.max_loads)
        step = np.arange(len(step_ap))
        step_load = step - (np.cumsum(self.max_loads) - self.max_loads)[step_ap] + 1
        place = self.stations + np.where(columns.ap >= 0, columns.ap, aps)
        rows = np.concatenate([columns.station, columns.helper[paired], place, self.stations + step_ap])
        variables = np.concatenate([unit, paired, unit, len(columns) + step])
        entries = [np.ones(len(unit) + len(paired)), np.maximum(columns.weight, 1), -np.ones(len(step))]
        shape = (self.stations + aps + 1, len(columns) + len(step))
        matrix = csc_array((np.concatenate(entries), (rows, variables)), shape=shape)
        total = np.concatenate([np.ones(self.stations), np.zeros(aps), [self.unserved]])
        return np.concatenate([-columns.benefit, marginal_cost(step_load)]), matrix, total
