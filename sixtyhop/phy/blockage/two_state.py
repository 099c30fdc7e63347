"""Blockage without geometry: each link is clear and blocked in turn."""

import math
from collections.abc import Sequence
from typing import Final

import numpy as np

from sixtyhop.core.random import Streams
from sixtyhop.phy.channels.settings import RandomBlockageSettings
from sixtyhop.phy.pair_draws import PairDraws

_BATCH: Final = 8


class TwoState:
    """Links are independent, and start in the steady state. Only those asked about are followed."""

    def __init__(self, settings: RandomBlockageSettings, streams: Streams, names: Sequence[str]) -> None:
        self.loss_db = settings.loss_db
        self.mean_s = {False: settings.mean_clear_s, True: settings.mean_blocked_s}
        self.clear_probability = settings.mean_clear_s / (settings.mean_clear_s + settings.mean_blocked_s)
        self.draws = PairDraws(streams, names, "random blockage")

    def follow(self, a: int, b: int) -> "Spells":
        return Spells(self, a, b)


class Spells:
    """One link's spells. Ask for times in rising order."""

    __slots__ = ("_blocked", "_drawn", "_pair", "_process", "_until_s", "_unused")

    def __init__(self, process: TwoState, a: int, b: int) -> None:
        self._process = process
        self._pair = (a, b)
        self._drawn = 0
        self._unused: list[float] = []
        # The first spell starts at 0, after one of the other kind that has no length.
        self._blocked = self._uniform() < process.clear_probability
        self._until_s = 0.0

    def loss_db(self, time_s: float) -> float:
        while self._until_s <= time_s:
            self._blocked = not self._blocked
            self._until_s -= self._process.mean_s[self._blocked] * math.log(self._uniform())
        return self._process.loss_db if self._blocked else 0.0

    def _uniform(self) -> float:
        if not self._unused:
            a, b = self._pair
            self._unused = self._process.draws.uniform(a, np.array([b]), _BATCH, self._drawn)[
                ::-1, 0
            ].tolist()
            self._drawn += _BATCH
        return self._unused.pop()
