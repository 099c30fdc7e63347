"""What an assignment delivers."""

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from sixtyhop.association.model.assignment import Assignment
from sixtyhop.core.arrays import BoolArray, FloatArray, IntArray


@attrs.frozen(eq=False)
class Evaluation:
    """What an assignment delivers. Arrays run over stations: clients, then relays.

    assignment       what is in force: -1 for the unserved, and a relayed station's AP is its relay's.
    throughput_mbps  (M + N,) 0 for the unserved.
    share            (M + N,) of its AP's time. A full-duplex pair's is shown as half for each.
    loads            (K,) stations under each AP, relayed ones included.
    """

    assignment: Assignment
    throughput_mbps: FloatArray
    share: FloatArray
    loads: IntArray

    @property
    def is_served(self) -> BoolArray:
        return self.assignment.station_ap >= 0

    @property
    def served(self) -> int:
        return int(self.loads.sum())

    @property
    def utility(self) -> float:
        """The sum of ln(throughput in Mbit/s) over the served."""
        return float(np.log(self.throughput_mbps[self.is_served]).sum())

    @property
    def geomean_mbps(self) -> float:
        """Over the served; 0 if there are none."""
        return math.exp(self.utility / self.served) if self.served else 0.0

    @property
    def score(self) -> tuple[int, float]:
        """Compares as the objective does: service first, then utility."""
        return self.served, self.utility

    def gap_to(self, served: int, utility: float) -> float:
        """1 - geomean / that of an optimum that serves `served` with `utility`; 1 if fewer are served."""
        if self.served < served:
            return 1.0
        gap = -math.expm1((self.utility - utility) / served) if served else 0.0
        return gap if gap > 1e-12 else 0.0


def jain_index(values: ArrayLike) -> float:
    """1 when all are equal, 1/n when one has everything."""
    array = np.asarray(values, dtype=float)
    squares = float((array**2).sum())
    return float(array.sum()) ** 2 / (len(array) * squares) if squares else 1.0
