"""Nodes as the radio layer sees them: where they are, how they face and what radio they have."""

import math
from abc import ABC, abstractmethod
from typing import Final, Literal, TypeAlias

import attrs
import numpy as np

from sixtyhop.core.arrays import FloatArray
from sixtyhop.phy.settings import PhySettings

Vector: TypeAlias = tuple[float, float, float]
Role: TypeAlias = Literal["ap", "relay", "client"]

MAX_COORDINATE_M: Final = 1e6
_DEFAULT_PHY: Final = PhySettings()


class Motion(ABC):
    """Where something is at any time. Answers must not depend on the order of the questions."""

    #: Whether the position ever changes.
    moves: bool = True
    #: Whether the orientation ever changes.
    turns: bool = False

    @abstractmethod
    def position_m(self, time_s: float) -> Vector: ...

    def orientation_deg(self, time_s: float) -> Vector:
        """Yaw, pitch and roll, as `rotation` takes them."""
        return (0.0, 0.0, 0.0)


class Stationary(Motion):
    moves = False

    def __init__(self, position_m: Vector, orientation_deg: Vector = (0.0, 0.0, 0.0)) -> None:
        x, y, z = position_m
        self._position_m = (float(x), float(y), float(z))
        self._orientation_deg = orientation_deg

    def position_m(self, time_s: float) -> Vector:
        return self._position_m

    def orientation_deg(self, time_s: float) -> Vector:
        return self._orientation_deg


@attrs.frozen(eq=False)
class Site:
    """One node. `motion` is None where a link table or a Q-D set stands in for its position."""

    name: str
    role: Role
    motion: Motion | None = None
    qd_index: int | None = None
    phy: PhySettings = _DEFAULT_PHY

    @property
    def moves(self) -> bool:
        return self.motion is not None and self.motion.moves

    @property
    def turns(self) -> bool:
        return self.motion is not None and self.motion.turns

    def attitude(self, time_s: float) -> FloatArray:
        """The antenna's axes as columns, in the scene's axes: its mounting, turned with the node."""
        mounting = rotation(self.phy.orientation_deg)
        return mounting if self.motion is None else rotation(self.motion.orientation_deg(time_s)) @ mounting


def rotation(angles_deg: Vector) -> FloatArray:
    """Rz(yaw) Ry(pitch) Rx(roll), as in TR 38.901 and Sionna. A positive pitch tips +x downwards."""
    cos_y, cos_p, cos_r = (math.cos(math.radians(angle)) for angle in angles_deg)
    sin_y, sin_p, sin_r = (math.sin(math.radians(angle)) for angle in angles_deg)
    return np.array(
        [
            [cos_y * cos_p, cos_y * sin_p * sin_r - sin_y * cos_r, cos_y * sin_p * cos_r + sin_y * sin_r],
            [sin_y * cos_p, sin_y * sin_p * sin_r + cos_y * cos_r, sin_y * sin_p * cos_r - cos_y * sin_r],
            [-sin_p, cos_p * sin_r, cos_p * cos_r],
        ]
    )
