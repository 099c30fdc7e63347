"""Directions as unit vectors. Azimuth runs from +x towards +y, and elevation up from the x-y plane."""

import numpy as np
from numpy.typing import ArrayLike

from sixtyhop.core.arrays import FloatArray


def unit_vectors(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> FloatArray:
    """Shape (..., 3), for angles that broadcast together."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


def angles_deg(directions: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Azimuth from 0 to 360, and elevation from -90 to 90."""
    x, y, z = directions.T
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def sphere(count: int) -> FloatArray:
    """Directions that share the sphere equally: a Fibonacci lattice."""
    index = np.arange(count) + 0.5
    return unit_vectors(index * 180 * (3 - np.sqrt(5)), np.degrees(np.arcsin(1 - 2 * index / count)))
