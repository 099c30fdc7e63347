"""Values on a grid of azimuth and elevation, interpolated linearly along both."""

from typing import Any

import attrs
from numpy.typing import NDArray

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.phy.antennas.directions import angles_deg


@attrs.frozen(eq=False)
class Grid:
    """`values` has shape (azimuths, elevations, patterns). The axes rise, and span 0-360 and -90 to 90."""

    azimuth_deg: FloatArray
    elevation_deg: FloatArray
    values: NDArray[Any]

    def towards(self, directions: FloatArray) -> NDArray[Any]:
        """Shape (P, patterns)."""
        return self.at(*angles_deg(directions))

    def at(self, azimuth_deg: FloatArray, elevation_deg: FloatArray) -> NDArray[Any]:
        left, across = _cell(self.azimuth_deg, azimuth_deg)
        low, up = _cell(self.elevation_deg, elevation_deg)
        lower = self.values[left, low] * (1 - across) + self.values[left + 1, low] * across
        upper = self.values[left, low + 1] * (1 - across) + self.values[left + 1, low + 1] * across
        values: NDArray[Any] = lower * (1 - up) + upper * up
        return values


def _cell(axis: FloatArray, angle: FloatArray) -> tuple[IntArray, FloatArray]:
    """The cell that holds each angle, and how far into it the angle lies."""
    index = axis[1:-1].searchsorted(angle, side="right")
    return index, ((angle - axis[index]) / (axis[index + 1] - axis[index]))[:, None]
