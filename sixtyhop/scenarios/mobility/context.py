"""What a mobility model is made from."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from sixtyhop.core.errors import InputError
from sixtyhop.phy.sites import Vector
from sixtyhop.scenarios.mobility.settings import Area, MobilitySettings

if TYPE_CHECKING:
    from sixtyhop.phy.outline import Outline


@attrs.frozen(eq=False)
class MotionContext:
    """`position_m` and `area_m` are None where the scenario gives none. `generator` is this mover's own."""

    settings: MobilitySettings
    name: str
    position_m: Vector | None
    area_m: Area | None
    generator: np.random.Generator
    #: The z of a point that is given as [x, y].
    height_m: float
    #: Of a room that is no rectangle. `outline.holds(points_m)` tells which points are inside.
    outline: "Outline | None" = None

    def required_position_m(self) -> Vector:
        if self.position_m is None:
            raise InputError(f"'{self.name}' has no position", "Add position_m", place="position_m")
        return self.position_m
