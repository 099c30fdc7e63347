"""The motion of a node that one of ns-3's mobility models moves."""

from array import array
from bisect import bisect_right

from sixtyhop.phy.sites import Motion, Vector


class Steered(Motion):
    """It goes straight on from the last place and velocity that it was told."""

    def __init__(self, position_m: Vector) -> None:
        self._times_s = array("d", [0.0])
        # For each time: the position in m, and the velocity in m/s.
        self._states = array("d", [*position_m, 0.0, 0.0, 0.0])

    def steer(self, time_s: float, state: tuple[float, ...]) -> None:
        self._times_s.append(time_s)
        self._states.extend(state)

    def position_m(self, time_s: float) -> Vector:
        leg = max(0, bisect_right(self._times_s, time_s) - 1)
        x, y, z, along_x, along_y, along_z = self._states[6 * leg : 6 * leg + 6]
        since_s = time_s - self._times_s[leg]
        return (x + along_x * since_s, y + along_y * since_s, z + along_z * since_s)
