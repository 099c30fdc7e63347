"""Packets that come at times of their own, such as a video's, over one connection."""

from typing import Final

from sixtyhop.applications.base import Application, Setup
from sixtyhop.core.time import CHIPS_PER_US, NEVER
from sixtyhop.mac.packets.source import Source

#: Packets that come faster are written together, so that none needs an event of its own.
LEAST_WRITE_GAP: Final = 100 * CHIPS_PER_US


class Timed(Application):
    """It drops nothing: what TCP cannot take yet waits. Its connection stays open."""

    def __init__(self, setup: Setup, source: Source) -> None:
        super().__init__(setup)
        self._source = source

    def begin(self) -> None:
        self.connect()
        self._offer()

    def has_ended(self) -> bool:
        return self._source.arrival_time(self.stream.account.oldest) == NEVER

    def _offer(self) -> None:
        events, stream = self.setup.events, self.stream
        before, arrived = stream.offered, self._source.arrived_by(events.now)
        stream.offer(arrived)
        next_at = self._source.arrival_time(arrived)
        if next_at != NEVER:
            events.at(
                max(next_at, events.now + LEAST_WRITE_GAP) if arrived > before else next_at, self._offer
            )
