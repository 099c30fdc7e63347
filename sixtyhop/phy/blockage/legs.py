"""The straight legs of a pair's paths, on which a person can stand."""

from typing import Final

import numpy as np

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.phy.channels.base import Paths
from sixtyhop.phy.sites import Vector
from sixtyhop.phy.spectrum import SPEED_OF_LIGHT_M_PER_S

# Imported angles are rounded, so rays that meet may seem to miss by this share of the path's length.
_MISS_SHARE: Final = 0.01


def legs(paths: Paths, a_m: Vector, b_m: Vector) -> tuple[FloatArray, FloatArray, IntArray]:
    """Each leg's start (L, 3), its end (L, 3) and the number of its path (L,)."""
    if paths.bounces_m is None:
        return _reconstructed(paths, np.array(a_m), np.array(b_m))
    count, depth, _ = paths.bounces_m.shape
    points = np.empty((count, depth + 2, 3))
    points[:, 0], points[:, 1:-1], points[:, -1] = a_m, paths.bounces_m, b_m
    points = np.where(np.isnan(points), b_m, points)
    return points[:, :-1].reshape(-1, 3), points[:, 1:].reshape(-1, 3), np.arange(count).repeat(depth + 1)


def direct_offset_m(paths: Paths) -> FloatArray | None:
    """The vector from a to b, if their first path is the direct one."""
    if not len(paths):
        return None
    first = int(paths.delay_s.argmin())
    if np.linalg.norm(paths.departure[first] + paths.arrival[first]) > _MISS_SHARE:
        return None
    offset_m: FloatArray = paths.departure[first] * paths.delay_s[first] * SPEED_OF_LIGHT_M_PER_S
    return offset_m


def _reconstructed(paths: Paths, a_m: FloatArray, b_m: FloatArray) -> tuple[FloatArray, FloatArray, IntArray]:
    """Legs from delays and angles alone.

    Direct paths and single reflections are exact: the two ends' rays meet after the path's length. Of any
    other path only the directions are known. It gets a third of its length at each end, and no middle.
    """
    length_m = paths.delay_s * SPEED_OF_LIGHT_M_PER_S
    # a + first * departure = b + (length - first) * arrival, solved for `first` by least squares.
    slope = paths.departure + paths.arrival
    gap_m = b_m - a_m + length_m[:, None] * paths.arrival
    bend = np.einsum("pk,pk->p", slope, slope)
    is_straight = bend < _MISS_SHARE**2
    first_m = np.where(is_straight, 0.0, np.einsum("pk,pk->p", slope, gap_m) / np.maximum(bend, 1e-30))
    miss_m = np.linalg.norm(first_m[:, None] * slope - gap_m, axis=1)
    meets = (miss_m <= _MISS_SHARE * length_m) & (first_m >= 0) & (first_m <= length_m)
    from_a = a_m + np.where(meets, first_m, length_m / 3)[:, None] * paths.departure
    from_b = np.where(meets[:, None], from_a, b_m + (length_m / 3)[:, None] * paths.arrival)
    starts = np.concatenate([np.broadcast_to(a_m, from_a.shape), from_b])
    ends = np.concatenate([from_a, np.broadcast_to(b_m, from_b.shape)])
    return starts, ends, np.tile(np.arange(len(paths)), 2)
