"""Transfers and web pages: their sizes, the pauses between them, and the packets that they have made."""

import itertools
import math
from collections.abc import Iterator
from typing import Final

import numpy as np

from sixtyhop.applications.transfers import Order
from sixtyhop.core.random import Streams
from sixtyhop.core.time import CHIPS_PER_MS, NEVER
from sixtyhop.mac.packets.inlet import Inlet
from sixtyhop.scenarios.traffic.base import TrafficSource
from sixtyhop.scenarios.traffic.settings import TrafficSettings

#: Policies take a limited number of transfers to ask for the rate that would finish them in this time.
_WANTED_WITHIN_MS: Final = 1000
#: Of the logarithms of objects' sizes. Most objects are then small, and a few make most of the page.
_SIZE_DEVIATION: Final = 1.5


class Transfers(Inlet, TrafficSource):
    """Its application offers its packets. Its demand is its mean rate, if the network took no time."""

    is_greedy = True

    def __init__(self, settings: TrafficSettings, streams: Streams, node_name: str, direction: str) -> None:
        Inlet.__init__(self, settings.payload_bytes)
        TrafficSource.__init__(self, settings, streams, node_name, direction)
        assert settings.size_bytes and settings.think_ms is not None
        self.size_bytes = settings.size_bytes
        self._think_ms = settings.think_ms
        gap_ms = max(
            0.0 if settings.transfers == 1 else self._think_ms,
            _WANTED_WITHIN_MS / (settings.transfers or math.inf),
        )
        self.demand_mbps = 8e-3 * self.size_bytes / gap_ms if gap_ms else None

    def orders(self) -> Iterator[Order]:
        """The same whatever the network does with them."""
        pauses, is_random = self.generator("think"), self.settings.periods == "exponential"
        for number, objects_bytes in enumerate(self._objects(), start=1):
            think_ms = pauses.exponential(self._think_ms) if is_random else self._think_ms
            yield Order(
                objects_bytes, NEVER if number == self.settings.transfers else round(think_ms * CHIPS_PER_MS)
            )

    def _objects(self) -> Iterator[list[int]]:
        return itertools.repeat([self.size_bytes])


class Pages(Transfers):
    """Every page has `size_bytes`, which its objects share in lognormal proportions, with at least one octet each."""

    def _objects(self) -> Iterator[list[int]]:
        generator, objects = self.generator("sizes"), self.settings.objects or 1
        while True:
            weights = generator.lognormal(0.0, _SIZE_DEVIATION, objects).cumsum()
            ends = np.rint(weights / weights[-1] * (self.size_bytes - objects)).astype(np.int64)
            yield (np.diff(ends, prepend=0) + 1).tolist()
