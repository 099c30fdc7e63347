"""Models with one path for each pair, which can be worked out for many pairs at once."""

from abc import abstractmethod
from typing import ClassVar, Final

import attrs
import numpy as np

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.core.errors import InputError
from sixtyhop.phy.channels.base import ChannelContext, ChannelModel, Paths
from sixtyhop.phy.spectrum import SPEED_OF_LIGHT_M_PER_S

#: Far-field laws fail nearer than this, so nearer nodes count as this far apart.
MIN_DISTANCE_M: Final = 0.05


@attrs.frozen(eq=False)
class Rays:
    """The one path from a node to each of N others. It arrives from the opposite direction.

    gain       (N,) power ratio between isotropic antennas; 0 where there is no path.
    length_m   (N,)
    departure  (N, 3) unit vectors.
    """

    gain: FloatArray
    length_m: FloatArray
    departure: FloatArray


class SinglePathModel(ChannelModel):
    """The paths of two nodes that stay in place never change."""

    reciprocal: ClassVar[bool] = True

    @abstractmethod
    def rays(self, a: int, others: IntArray, time_s: float) -> Rays: ...

    def paths(self, a: int, b: int, time_s: float) -> Paths:
        """A new object each time: one path is cheaper to make and compare than to keep for every pair."""
        ray = self.rays(a, np.array([b]), time_s)
        if ray.gain[0] == 0:
            return Paths.none()
        amplitude = np.sqrt(ray.gain).astype(complex)
        delay_s = ray.length_m / SPEED_OF_LIGHT_M_PER_S
        return Paths(delay_s, amplitude, ray.departure, -ray.departure, np.zeros((1, 0, 3)))


class StraightLineModel(SinglePathModel):
    """One straight path, whose gain follows from its length."""

    def __init__(self, context: ChannelContext) -> None:
        super().__init__(context)
        self._motions = []
        for site in context.sites:
            if site.motion is None:
                cause = f"'{site.name}' has no position, which the {context.settings.model} channel needs"
                raise InputError(cause, "Give it position_m")
            self._motions.append(site.motion)
        self._positions_m = np.array([motion.position_m(0.0) for motion in self._motions], dtype=float)
        self._moves = np.array([motion.moves for motion in self._motions])
        self._placed_at_s = np.zeros(len(self._motions))

    @abstractmethod
    def gain(self, a: int, others: IntArray, distance_m: FloatArray) -> FloatArray: ...

    def rays(self, a: int, others: IntArray, time_s: float) -> Rays:
        offset_m = self._at(others, time_s) - self._at(np.array([a]), time_s)
        distance_m = np.sqrt(np.einsum("nk,nk->n", offset_m, offset_m))
        if not distance_m.all():
            # Two nodes in one place face each other along x.
            same = distance_m == 0
            offset_m[same, 0] = np.where(others[same] > a, MIN_DISTANCE_M, -MIN_DISTANCE_M)
            distance_m[same] = MIN_DISTANCE_M
        length_m = np.maximum(distance_m, MIN_DISTANCE_M)
        return Rays(self.gain(a, others, length_m), length_m, offset_m / distance_m[:, None])

    def _at(self, nodes: IntArray, time_s: float) -> FloatArray:
        for node in nodes[self._moves[nodes]].tolist():
            if self._placed_at_s[node] != time_s:
                self._positions_m[node] = self._motions[node].position_m(time_s)
                self._placed_at_s[node] = time_s
        return self._positions_m[nodes]
