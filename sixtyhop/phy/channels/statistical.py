"""Path loss by distance, with a line-of-sight state, shadowing and one Rayleigh path for each link."""

import math
from typing import ClassVar, Final

import attrs
import numpy as np

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.phy.channels.base import ChannelContext
from sixtyhop.phy.channels.settings import StatisticalSettings
from sixtyhop.phy.channels.single_path import StraightLineModel
from sixtyhop.phy.pair_draws import PairDraws

DRAWS_PER_LINK: Final = 4
#: The laws are stated from this distance on. Nearer links get the loss at this distance.
_REFERENCE_DISTANCE_M: Final = 1.0
_OUTAGE_PER_M: Final = 0.0334
_OUTAGE_OFFSET: Final = 5.2


@attrs.frozen
class PathLossLaw:
    """loss = intercept + 10 exponent log10(d / 1 m) + N(0, shadowing^2) in dB, in sight or out of it."""

    los_intercept_db: float
    los_exponent: float
    los_shadowing_db: float
    nlos_intercept_db: float
    nlos_exponent: float
    nlos_shadowing_db: float
    los_decay_m: float = 67.1
    rayleigh: bool = False
    #: Akdeniz's third state, without any path, which sets in at 156 m.
    has_outage: bool = True

    @classmethod
    def from_settings(cls, settings: StatisticalSettings) -> "PathLossLaw":
        changes = settings.to_table()
        return attrs.evolve(PRESETS[changes.pop("preset")], **changes)

    def path_probability(self, distance_m: FloatArray) -> FloatArray:
        if not self.has_outage:
            return np.ones_like(distance_m)
        return np.minimum(1.0, np.exp(_OUTAGE_OFFSET - _OUTAGE_PER_M * distance_m))

    def los_probability(self, distance_m: FloatArray) -> FloatArray:
        return self.path_probability(distance_m) * np.exp(-distance_m / self.los_decay_m)

    def gain(self, distance_m: FloatArray, uniform: FloatArray) -> FloatArray:
        """Power ratios without antennas, from `DRAWS_PER_LINK` draws in (0, 1) on the first axis."""
        state, radius, angle, fade = uniform
        normal = np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * angle)
        distance_db = 10 * np.log10(np.maximum(distance_m, _REFERENCE_DISTANCE_M))
        loss_db = np.where(
            state < self.los_probability(distance_m),
            self.los_intercept_db + self.los_exponent * distance_db + self.los_shadowing_db * normal,
            self.nlos_intercept_db + self.nlos_exponent * distance_db + self.nlos_shadowing_db * normal,
        )
        gain = np.exp(loss_db * (-np.log(10) / 10)) * (-np.log(fade) if self.rayleigh else 1.0)
        return np.where(state < self.path_probability(distance_m), gain, 0.0)


#: Akdeniz et al., IEEE JSAC 32(6), 2014, Table I, as other implementations have it. `paper` is its 28 GHz
#: row moved to 60 GHz, with the paper's exponent of 2.5 and its Rayleigh path.
PRESETS: Final = {
    "paper": PathLossLaw(68.0, 2.5, 5.8, 78.6, 2.92, 8.7, rayleigh=True, has_outage=False),
    "akdeniz-28ghz": PathLossLaw(61.4, 2.0, 5.8, 72.0, 2.92, 8.7),
    "akdeniz-73ghz": PathLossLaw(69.8, 2.0, 5.8, 82.7, 2.69, 7.7),
    "akdeniz-73ghz-pooled": PathLossLaw(69.8, 2.0, 5.8, 86.6, 2.45, 8.0),
}


def draw_links(
    distance_m: FloatArray, generator: np.random.Generator, law: PathLossLaw = PRESETS["paper"]
) -> tuple[FloatArray, FloatArray]:
    """One drop: the gain in dB and the probability of line of sight, for distances of any shape.

    The gain leaves out the antennas, and is minus infinity where there is no path.
    """
    uniform = generator.uniform(np.finfo(float).tiny, 1.0, (DRAWS_PER_LINK, *distance_m.shape))
    with np.errstate(divide="ignore"):
        return 10 * np.log10(law.gain(distance_m, uniform)), law.los_probability(distance_m)


class Statistical(StraightLineModel):
    """A pair keeps its draws for the whole run, even if its ends move."""

    # A fitted law holds every loss that grows with distance.
    needs_oxygen_loss: ClassVar[bool] = False

    def __init__(self, context: ChannelContext) -> None:
        super().__init__(context)
        self.law = PathLossLaw.from_settings(context.settings.statistical)
        self._draws = PairDraws(context.streams, [site.name for site in context.sites], "statistical channel")

    def gain(self, a: int, others: IntArray, distance_m: FloatArray) -> FloatArray:
        return self.law.gain(distance_m, self._draws.uniform(a, others, DRAWS_PER_LINK))

    def los_probability(self, a: int, b: int, time_s: float) -> float | None:
        distance_m = math.dist(self._motions[a].position_m(time_s), self._motions[b].position_m(time_s))
        return float(self.law.los_probability(np.array(distance_m)))
