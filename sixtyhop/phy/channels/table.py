"""A link table as the channel: each listed SNR holds for every frame and beam, both ways."""

from typing import ClassVar

import numpy as np

from sixtyhop.core.arrays import IntArray
from sixtyhop.phy.channels.base import ChannelContext, TableLink
from sixtyhop.phy.channels.single_path import Rays, SinglePathModel
from sixtyhop.phy.spectrum import from_db


class TableChannel(SinglePathModel):
    needs_oxygen_loss: ClassVar[bool] = False
    gives_snr: ClassVar[bool] = True

    def __init__(self, context: ChannelContext) -> None:
        super().__init__(context)
        self._links: list[dict[int, TableLink]] = [{} for _ in context.sites]
        for link in context.table_links:
            listed = self._links[link.a].get(link.b)
            # A table may list both directions; the weaker one holds.
            if listed is None or link.snr_db < listed.snr_db:
                self._links[link.a][link.b] = self._links[link.b][link.a] = link

    def rays(self, a: int, others: IntArray, time_s: float) -> Rays:
        snr = np.zeros(len(self._links))
        snr[list(self._links[a])] = [from_db(link.snr_db) for link in self._links[a].values()]
        return Rays(snr[others], np.zeros(len(others)), np.tile([1.0, 0.0, 0.0], (len(others), 1)))

    def los_probability(self, a: int, b: int, time_s: float) -> float | None:
        link = self._links[a].get(b)
        return None if link is None else link.los_probability
