"""Many random crowds on one floor, and the crowds in which somebody stands in a path.

Each crowd is a Poisson field of people, and a set of crowds is a row of bits. The same crowds serve all paths,
so paths that start alike are blocked together, as they are in a room.
"""

from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.core.errors import InputError
from sixtyhop.scenarios.mobility.blocker_settings import BlockerSettings

#: The last axis holds a bit for each crowd.
CrowdSets: TypeAlias = NDArray[np.uint64]

PEOPLE_PER_M2: Final = 0.1
MAX_PEOPLE_PER_M2: Final = 2.0
_PERSON: Final = BlockerSettings()
WIDTH_M: Final = _PERSON.width_m
HEIGHT_M: Final = _PERSON.height_m
#: People stand on one spot in each cell of this side. A cell takes its spot and its crowds from a table, by
#: a hash, so that a floor of any size costs the same.
_CELL_M: Final = 0.1
_TABLE_BITS: Final = 16
#: Cells either side of a leg whose spots can be in its way.
_REACH: Final = 3
_CELLS_AT_ONCE: Final = 200_000
_MIXERS: Final = (np.uint64(0x9E3779B97F4A7C15), np.uint64(0xC2B2AE3D27D4EB4F))


class Crowds:
    def __init__(self, people_per_m2: float, count: int, generator: np.random.Generator) -> None:
        """`count` is a multiple of 64."""
        if not 0 <= people_per_m2 <= MAX_PEOPLE_PER_M2:
            cause = f"{people_per_m2:g} people per square metre is out of range"
            raise InputError(cause, f"Give 0 to {MAX_PEOPLE_PER_M2:g}")
        self.words = count // 64
        cells = 1 << _TABLE_BITS
        self._spots = generator.random((cells, 2))
        self._present = np.zeros((cells, self.words), dtype=np.uint64)
        people = generator.integers(cells * count, size=round(people_per_m2 * _CELL_M**2 * cells * count))
        np.bitwise_or.at(
            self._present.reshape(-1), people // 64, np.uint64(1) << (people % 64).astype(np.uint64)
        )

    def blocking(self, legs_m: FloatArray, path: IntArray, devices_m: FloatArray) -> CrowdSets:
        """(P, words), from the legs' ends (L, 2, 3), their paths (L,) and the paths' ends (P, 2, 3).

        A person blocks a leg whose part below the head passes within half their width. Nobody stands on a device.
        """
        found = np.zeros((len(devices_m), self.words), dtype=np.uint64)
        order = np.argsort(path, kind="stable")
        legs_m, path = _below_heads_m(legs_m[order]), path[order]
        is_level = np.linalg.norm(legs_m[:, 1] - legs_m[:, 0], axis=1) > 0
        legs_m, path = legs_m[is_level], path[is_level]
        steps = (
            np.ceil(np.abs(legs_m[:, 1] - legs_m[:, 0]).max(axis=1) / _CELL_M).astype(np.int64) + 2 * _REACH
        )
        batches = np.cumsum(steps) * (2 * _REACH + 1) // _CELLS_AT_ONCE
        for rows in np.split(np.arange(len(path)), np.flatnonzero(np.diff(batches)) + 1):
            leg, entries, spots_m = self._in_the_way(legs_m[rows], steps[rows])
            own = path[rows][leg]
            is_on_device = np.linalg.norm(devices_m[own, :, :2] - spots_m[:, None], axis=2) < WIDTH_M / 2
            is_free = ~(is_on_device & (devices_m[own, :, 2] < HEIGHT_M)).any(axis=1)
            paths, firsts = np.unique(own[is_free], return_index=True)
            found[paths] |= np.bitwise_or.reduceat(self._present[entries[is_free]], firsts)
        return found

    def _in_the_way(self, legs_m: FloatArray, steps: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
        """Each spot that blocks one of the legs (L, 2, 2): that leg, its entry in the table, and where it is."""
        starts_m, spans_m = legs_m[:, 0], legs_m[:, 1] - legs_m[:, 0]
        longest_m = np.abs(spans_m).max(axis=1, initial=0, keepdims=True)
        # A walk along each leg, cell by cell on its longer axis, with a row of cells across at each step.
        leg = np.arange(len(steps)).repeat(steps)
        step = np.arange(len(leg)) - (steps.cumsum() - steps)[leg] - _REACH
        stride, is_steep = spans_m / longest_m, np.abs(spans_m[:, 1]) > np.abs(spans_m[:, 0])
        centres = np.floor(starts_m / _CELL_M)
        centres = np.where(np.abs(stride) == 1, centres + 0.5, starts_m / _CELL_M)
        walk = np.floor(centres[leg] + step[:, None] * stride[leg]).astype(np.int64)
        across = np.arange(-_REACH, _REACH + 1)[:, None] * np.column_stack([is_steep, ~is_steep])[leg, None]
        cells, leg = (walk[:, None] + across).reshape(-1, 2), leg.repeat(2 * _REACH + 1)
        entries = _entries(cells)
        spots_m = (cells + self._spots[entries]) * _CELL_M
        lengths_m = np.linalg.norm(spans_m, axis=1)
        (x_m, y_m), (cosine, sine) = (spots_m - starts_m[leg]).T, (spans_m / lengths_m[:, None])[leg].T
        along_m, aside_m = x_m * cosine + y_m * sine, y_m * cosine - x_m * sine
        blocks = (along_m >= 0) & (along_m <= lengths_m[leg]) & (np.abs(aside_m) <= WIDTH_M / 2)
        return leg[blocks], entries[blocks], spots_m[blocks]


def share(sets: CrowdSets) -> FloatArray:
    """Of all crowds, in each set."""
    return np.asarray(np.bitwise_count(sets).mean(axis=-1) / 64)


def _entries(cells: IntArray) -> IntArray:
    x, y = cells.astype(np.uint64).T
    mixed = x * _MIXERS[0] + y * _MIXERS[1]
    mixed = (mixed ^ (mixed >> np.uint64(32))) * _MIXERS[0]
    return np.asarray(mixed >> np.uint64(64 - _TABLE_BITS), dtype=np.int64)


def _below_heads_m(legs_m: FloatArray) -> FloatArray:
    """(L, 2, 2): that part of each leg, from above. Both ends are one point where there is none."""
    starts_m, spans_m = legs_m[:, :1], legs_m[:, 1:] - legs_m[:, :1]
    rise_m = spans_m[:, :, 2]
    crossing = np.divide(HEIGHT_M - starts_m[:, :, 2], rise_m, out=np.zeros_like(rise_m), where=rise_m != 0)
    shares = np.where(legs_m[:, :, 2] <= HEIGHT_M, [0.0, 1.0], crossing.clip(0, 1))
    return np.asarray((starts_m + shares[:, :, None] * spans_m)[:, :, :2])
