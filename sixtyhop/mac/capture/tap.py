"""Puts a network's transmissions in order of their start, and writes them."""

from heapq import heappop, heappush

from sixtyhop.core.events import EventQueue
from sixtyhop.mac.capture.writer import CaptureWriter
from sixtyhop.mac.traces import Transmission


class Tap:
    """A transmission is announced before it starts, so each waits here until its time has come."""

    def __init__(self, writer: CaptureWriter, events: EventQueue) -> None:
        self._writer = writer
        self._events = events
        self._waiting: list[tuple[int, int, Transmission]] = []
        self._count = 0

    def take(self, transmission: Transmission) -> None:
        self._count += 1
        heappush(self._waiting, (transmission.start, self._count, transmission))
        self.flush()

    def flush(self) -> None:
        """Write all that started before now."""
        while self._waiting and self._waiting[0][0] < self._events.now:
            start, channel, mcs, mpdus, training_units, aggregated = heappop(self._waiting)[2]
            self._writer.write(
                start, channel, mcs, mpdus, training_units=training_units, aggregated=aggregated
            )
