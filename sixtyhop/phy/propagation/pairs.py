"""The paths and blockage of each pair, brought up to date only when somebody asks."""

from collections.abc import Callable
from typing import Final

import numpy as np

from sixtyhop.core.arrays import ComplexArray, FloatArray
from sixtyhop.phy.blockage.people import Corridors
from sixtyhop.phy.blockage.scene import Blockage
from sixtyhop.phy.blockage.two_state import Spells
from sixtyhop.phy.channels.base import ChannelModel, Paths
from sixtyhop.phy.channels.checked import checked_paths
from sixtyhop.phy.propagation.radios import Radios
from sixtyhop.phy.propagation.wideband import coherence
from sixtyhop.phy.spectrum import from_db

MAX_CACHE_BYTES: Final = 200_000_000
_PAIR_BYTES: Final = 4000
_NO_PATHS: Final = Paths.none()


class Pair:
    """The state of the channel from a to b. With a reciprocal model, a < b and it serves both ways."""

    def __init__(self, a: int, b: int, spells: Spells | None, moves: bool, turns: bool) -> None:
        self.a = a
        self.b = b
        self.spells = spells
        self.moves = moves
        self.turns = turns
        #: The epochs at which it was last checked, at which it last changed, and of its paths' last check.
        self.checked = self.version = self.asked = -1
        self.paths = _NO_PATHS
        self.corridors: Corridors | None = None
        self.attitudes: dict[int, FloatArray] = {}
        self.common_loss_db = 0.0
        self.path_losses_db: dict[int, float] = {}
        #: What blockage leaves of the first path's power.
        self.first_path_gain = 1.0
        #: Each end's fields as it sends and as it receives, (beams, paths); made when first needed.
        self.fields: dict[int, tuple[ComplexArray, ComplexArray]] = {}
        #: By the width of the channel.
        self.kernels: dict[int, ComplexArray] = {}
        self.size_bytes = 0


class Pairs:
    """A pair's state depends on the time alone, so dropping the cache changes no result."""

    def __init__(self, model: ChannelModel, radios: Radios, blockage: Blockage) -> None:
        self.epoch = 0
        self.time_s = 0.0
        #: The last epoch at which the model's own paths changed.
        self.model_epoch = 0
        self.size_bytes = 0
        #: Called when the cache is dropped, for those that hold parts of it.
        self.on_drop: list[Callable[[], None]] = []
        self._model = model
        self._is_built_in = type(model).__module__.startswith("sixtyhop.")
        self._radios = radios
        self._blockage = blockage
        self._pairs: list[dict[int, Pair]] = [{} for _ in radios.sites]

    def get(self, a: int, b: int) -> Pair:
        pair = self._pairs[a].get(b) or self._add(a, b)
        if pair.checked != self.epoch:
            self._refresh(pair)
        return pair

    def trim(self) -> None:
        if self.size_bytes > MAX_CACHE_BYTES:
            self.size_bytes = 0
            for pairs in self._pairs:
                pairs.clear()
            for forget in self.on_drop:
                forget()

    def fields(self, pair: Pair, node: int) -> tuple[ComplexArray, ComplexArray]:
        if node not in pair.fields:
            directions = pair.paths.departure if node == pair.a else pair.paths.arrival
            attitude = pair.attitudes[node] if pair.turns else self._radios.attitudes[node]
            sending = self._radios.pattern(node).field(directions @ attitude)
            pair.fields[node] = (sending.T, self._radios.receiving(node, sending).T)
        return pair.fields[node]

    def kernel(self, pair: Pair, width: int) -> ComplexArray:
        if width not in pair.kernels:
            kernel = pair.kernels[width] = coherence(pair.paths.delay_s, width)
            if width > 1:
                pair.size_bytes += kernel.nbytes
                self.size_bytes += kernel.nbytes
        return pair.kernels[width]

    def _add(self, a: int, b: int) -> Pair:
        self.trim()
        if self._model.reciprocal and a > b:
            a, b = b, a
        first, second = self._radios.sites[a], self._radios.sites[b]
        two_state = self._blockage.two_state
        spells = None if two_state is None else two_state.follow(a, b)
        pair = self._pairs[a][b] = Pair(
            a, b, spells, first.moves or second.moves, first.turns or second.turns
        )
        if self._model.reciprocal:
            self._pairs[b][a] = pair
        return pair

    def _refresh(self, pair: Pair) -> None:
        changed = pair.checked < 0
        if pair.moves or pair.asked < self.model_epoch:
            changed |= self._refresh_paths(pair)
        if pair.turns:
            changed |= self._refresh_attitudes(pair)
        if self._refresh_losses(pair) or changed:
            pair.version = self.epoch
        pair.checked = self.epoch

    def _refresh_paths(self, pair: Pair) -> bool:
        if pair.a == pair.b:
            paths = _NO_PATHS
        elif self._is_built_in:
            paths = self._model.paths(pair.a, pair.b, self.time_s)
        else:
            paths = checked_paths(self._model, pair.a, pair.b, self.time_s, pair.paths)
        changed = pair.asked < 0 or not _are_same(paths, pair.paths)
        pair.asked = self.epoch
        if changed:
            pair.paths, pair.fields, pair.kernels = paths, {}, {}
            beams = self._radios.pattern(pair.a).sectors + self._radios.pattern(pair.b).sectors
            size_bytes = _PAIR_BYTES + 16 * len(paths) * (len(paths) + beams + 32)
            self.size_bytes += size_bytes - pair.size_bytes
            pair.size_bytes = size_bytes
        if changed or pair.moves:
            pair.corridors = self._blockage.corridors(pair.a, pair.b, paths, self.time_s)
        return changed

    def _refresh_attitudes(self, pair: Pair) -> bool:
        changed = False
        for node in (pair.a, pair.b):
            site = self._radios.sites[node]
            attitude = site.attitude(self.time_s) if site.turns else self._radios.attitudes[node]
            if node not in pair.attitudes or (attitude != pair.attitudes[node]).any():
                pair.attitudes[node] = attitude
                pair.fields.pop(node, None)
                changed = True
        return changed

    def _refresh_losses(self, pair: Pair) -> bool:
        crowd = self._blockage.crowd
        common_db = self._blockage.outages.loss_db(pair.a, pair.b, self.time_s)
        if pair.spells is not None:
            common_db += pair.spells.loss_db(self.time_s)
        losses_db = crowd.losses_db(pair.corridors) if crowd and pair.corridors else {}
        if common_db == pair.common_loss_db and losses_db == pair.path_losses_db:
            return False
        pair.common_loss_db, pair.path_losses_db = common_db, losses_db
        pair.first_path_gain = from_db(-common_db - losses_db.get(0, 0.0))
        return True


def _are_same(new: Paths, old: Paths) -> bool:
    return new is old or (
        np.array_equal(new.delay_s, old.delay_s)
        and np.array_equal(new.amplitude, old.amplitude)
        and np.array_equal(new.departure, old.departure)
        and np.array_equal(new.arrival, old.arrival)
    )
