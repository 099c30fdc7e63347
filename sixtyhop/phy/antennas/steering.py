"""Where an array's sectors point when the user does not say. Directions are on the array's own axes."""

import math
from typing import Final

import numpy as np

from sixtyhop.core.arrays import FloatArray, IntArray

_MOST_WITHOUT_A_CENTRE: Final = 4
_MOST_IN_ONE_RING: Final = 9
# The innermost radius, in ring spacings: near enough to the normal to cover it.
_INNERMOST: Final = 0.7
# From a ceiling's outermost ring to the horizon, in ring spacings.
_BEYOND_OUTERMOST: Final = 0.35
_WIDEST_AZIMUTH_DEG: Final = 60.0
_HIGHEST_ELEVATION_DEG: Final = 30.0


def rings(sectors: int) -> FloatArray:
    """Rings about the normal, evenly spaced in sine. They suit an array that lies flat."""
    outermost = 1 - 0.4 / math.sqrt(sectors)
    if sectors <= _MOST_IN_ONE_RING:
        along_normal = int(sectors > _MOST_WITHOUT_A_CENTRE)
        radii, sizes = np.array([0.0, outermost]), np.array([along_normal, sectors - along_normal])
    else:
        count = math.ceil(math.sqrt(sectors) / 2)
        radii = outermost * (np.arange(count) + _INNERMOST) / (count - 1 + _INNERMOST)
        sizes = _by_circumference(sectors, radii)
    return _round_the_normal(radii, sizes)


def floor_cover(sectors: int) -> FloatArray:
    """One sector along the normal, and rings round it that are as far apart as their sectors are."""
    if sectors <= _MOST_WITHOUT_A_CENTRE:
        return rings(sectors)
    count = round(math.sqrt(sectors / 3) - 0.3)
    radii = np.arange(1, count + 1) / (count + _BEYOND_OUTERMOST)
    return _round_the_normal(np.append(0.0, radii), np.append(1, _by_circumference(sectors - 1, radii)))


def fan(sectors: int, rows: int, columns: int, arrays: int) -> FloatArray:
    """Rows of sectors in front of the array, evenly spaced in sine so that neighbours overlap alike."""
    across = math.sin(math.radians(min(_WIDEST_AZIMUTH_DEG, 180 / arrays)))
    up = math.sin(math.radians(_HIGHEST_ELEVATION_DEG))
    tiers = round(math.sqrt(sectors * rows * up / (columns * across)))
    tiers = max(1, min(tiers, rows - 1, sectors))
    sines = [
        (y, z)
        for z, size in zip(_spread(tiers, up), split(sectors, tiers), strict=True)
        for y in _spread(size, across)
    ]
    return _in_front(np.array(sines))


def split(total: int, parts: int) -> list[int]:
    return [total // parts + (part < total % parts) for part in range(parts)]


def _by_circumference(sectors: int, radii: FloatArray) -> IntArray:
    return np.diff(np.round(sectors * np.cumsum(radii) / np.sum(radii)), prepend=0).astype(np.int64)


def _round_the_normal(radii: FloatArray, sizes: IntArray) -> FloatArray:
    directions = []
    for radius, size in zip(radii[::-1], sizes[::-1], strict=True):
        angle = 2 * np.pi * np.arange(size) / max(size, 1)
        # The first sector of a flat array points along the node's +x, and the next turn towards +y.
        directions.append(radius * np.column_stack([np.sin(angle), np.cos(angle)]))
    return _in_front(np.concatenate(directions))


def _spread(count: int, limit: float) -> FloatArray:
    """The centres of `count` equal cells between -limit and limit."""
    return limit * ((2 * np.arange(count, dtype=np.float64) + 1) / count - 1)


def _in_front(sines: FloatArray) -> FloatArray:
    """Unit vectors with these y and z."""
    return np.column_stack([np.sqrt(np.maximum(0.0, 1 - (sines**2).sum(axis=1))), sines])
