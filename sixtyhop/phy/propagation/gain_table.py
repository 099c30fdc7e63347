"""The short cut for pairs with one path that never changes: SNR = level x sender's gain x receiver's gain.

A node's gains are worked out when it is first used, for all its peers at once, and kept only for peers
that some pair of beams can reach. So the cost follows the density of a network, not its size.
"""

from typing import Any, Final, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.phy.blockage.scene import Blockage
from sixtyhop.phy.channels.base import ChannelModel
from sixtyhop.phy.channels.single_path import SinglePathModel
from sixtyhop.phy.propagation.radios import Radios
from sixtyhop.phy.propagation.wideband import channel_gain
from sixtyhop.phy.spectrum import CENTRE_MHZ, width_of

View: TypeAlias = "memoryview[Any]"

_EMPTY: Final = memoryview(b"")
MAX_TABLE_BYTES: Final = 1_000_000_000
_BEST_CHANNEL_GAIN: Final = max(float(channel_gain(n, np.zeros(1), False)[0]) for n in CENTRE_MHZ)


@attrs.frozen(eq=False)
class Neighbourhood:
    """One node's view. Row 0 holds zeros, and stands for every node out of reach.

    peers       (R,) the nodes of rows 1 to R.
    row         (nodes,)
    sending     (1 + R, 1 + sectors) its gains towards each peer, quasi-omni first. So does `receiving`.
    heard       (1 + R,) each peer's quasi-omni gain towards it.
    path_gain   (R,), and `length_m`.
    """

    peers: NDArray[np.int32]
    row: NDArray[np.int32]
    sending: NDArray[np.float32]
    receiving: NDArray[np.float32]
    heard: NDArray[np.float32]
    path_gain: FloatArray
    length_m: FloatArray


class GainTable:
    """A level is the SNR between isotropic antennas. It is 0 for a pair out of reach, negated for one that
    blockage may weaken, and NaN for one that the table does not cover.

    The lists of memoryviews serve `Band.snr`, as they give plain floats quickly. Until a node is worked
    out its levels are NaN and its other views are empty.
    """

    def __init__(self, model: ChannelModel, radios: Radios, blockage: Blockage, floor: float) -> None:
        count = len(radios.sites)
        # A subclass with paths of its own is no longer described by its rays.
        is_fixed = type(model).paths is SinglePathModel.paths and model.next_change_s(0.0) is None
        self._covered = np.array(
            [is_fixed and (model.gives_snr or not (site.moves or site.turns)) for site in radios.sites]
        )
        self._model = model
        self._radios = radios
        self._blockage = blockage
        self._floor = floor
        self._uncovered_levels = np.full(count, np.nan)
        self._no_levels = self._uncovered_levels.data
        self._neighbourhoods: dict[int, Neighbourhood] = {}
        self._levels: dict[tuple[int, int], FloatArray] = {}
        self._level_views: dict[int, list[View]] = {}
        self._size_bytes = 0
        #: `sending[node][offsets[node][peer] + beam]` is the node's gain towards the peer.
        self.offsets: list[View] = [_EMPTY] * count
        self.sending: list[View] = [_EMPTY] * count
        self.receiving: list[View] = [_EMPTY] * count

    def covers(self, node: int) -> bool:
        return bool(self._covered[node])

    def level_views(self, channel: int) -> list[View]:
        return self._level_views.setdefault(channel, [self._no_levels] * len(self._covered))

    def levels(self, channel: int, tx: int) -> FloatArray:
        """From tx to each node."""
        if not self._covered[tx]:
            return self._uncovered_levels
        if (channel, tx) not in self._levels:
            near = self.neighbourhood(tx)
            levels = np.where(self._covered, 0.0, np.nan)
            levels[near.peers] = (
                near.path_gain * self._radios.power_mw[tx] / self._radios.noise_mw[near.peers]
            )
            levels /= width_of(channel)
            if not self._model.gives_snr:
                levels[near.peers] *= channel_gain(channel, near.length_m, self._model.needs_oxygen_loss)
            levels[near.peers if self._blockage.is_everywhere else self._blockage.outages.peers(tx)] *= -1
            self._levels[channel, tx] = levels
            self.level_views(channel)[tx] = levels.data
            self._size_bytes += levels.nbytes
        return self._levels[channel, tx]

    def neighbourhood(self, node: int) -> Neighbourhood:
        if node not in self._neighbourhoods:
            if self._size_bytes > MAX_TABLE_BYTES:
                self._drop()
            near = self._neighbourhoods[node] = self._survey(node)
            offsets = near.row * np.int32(near.sending.shape[1]) + np.int32(1)
            self.offsets[node] = offsets.data
            self.sending[node] = near.sending.reshape(-1).data
            self.receiving[node] = near.receiving.reshape(-1).data
            arrays = {id(array): array for array in (offsets, *attrs.astuple(near, recurse=False))}
            self._size_bytes += sum(array.nbytes for array in arrays.values())
        return self._neighbourhoods[node]

    def _survey(self, node: int) -> Neighbourhood:
        assert isinstance(self._model, SinglePathModel)
        radios = self._radios
        others = np.flatnonzero(self._covered)
        others = others[others != node]
        rays = self._model.rays(node, others, 0.0)
        budget = np.maximum(
            radios.power_mw[node] / radios.noise_mw[others], radios.power_mw[others] / radios.noise_mw[node]
        )
        best = rays.gain * budget * (radios.peak_gain[node] * radios.peak_gain[others]) * _BEST_CHANNEL_GAIN
        in_reach = best >= self._floor
        peers: IntArray = others[in_reach]
        departure = rays.departure[in_reach]
        row = np.zeros(len(self._covered), dtype=np.int32)
        row[peers] = np.arange(1, len(peers) + 1)
        gain = radios.pattern(node).gain(departure @ radios.attitudes[node])
        sending = _as_rows(gain)
        receiving = radios.receiving(node, gain)
        return Neighbourhood(
            peers.astype(np.int32),
            row,
            sending,
            sending if receiving is gain else _as_rows(receiving),
            np.append(0.0, radios.quasi_omni_gain(peers, -departure)).astype(np.float32),
            rays.gain[in_reach],
            rays.length_m[in_reach],
        )

    def _drop(self) -> None:
        self._size_bytes = 0
        self._neighbourhoods.clear()
        self._levels.clear()
        for views in (self.offsets, self.sending, self.receiving):
            views[:] = [_EMPTY] * len(views)
        for views in self._level_views.values():
            views[:] = [self._no_levels] * len(views)


def _as_rows(gain: FloatArray) -> NDArray[np.float32]:
    rows = np.zeros((len(gain) + 1, gain.shape[1]), dtype=np.float32)
    rows[1:, 0], rows[1:, 1:] = gain[:, -1], gain[:, :-1]
    return rows
