"""The simplest channel plug-in: a law of distance."""

from abc import abstractmethod

import numpy as np

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.core.errors import PluginError
from sixtyhop.phy.channels.single_path import StraightLineModel


class PathLossModel(StraightLineModel):
    """One straight path between any two nodes. Antennas, oxygen loss and blockage are applied afterwards."""

    @abstractmethod
    def loss_db(self, distance_m: FloatArray) -> FloatArray:
        """The loss between isotropic antennas at each distance; infinite where there is no path."""

    def gain(self, a: int, others: IntArray, distance_m: FloatArray) -> FloatArray:
        loss_db = np.asarray(self.loss_db(distance_m.copy()))
        if loss_db.shape != distance_m.shape or loss_db.dtype.kind not in "iuf" or not (loss_db >= 0).all():
            raise PluginError(
                f"the channel model {type(self).__name__} gave {loss_db} dB for {distance_m} m",
                "Return an array with a loss of at least 0 dB for each distance",
            )
        return np.asarray(10.0 ** (-0.1 * loss_db), dtype=float)
