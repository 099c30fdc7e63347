"""A source whose packets a program pushes."""

from array import array
from bisect import bisect_right
from itertools import takewhile

from sixtyhop.core.time import NEVER
from sixtyhop.mac.frames.data import LLC_SNAP
from sixtyhop.mac.packets.source import Source


class Inlet(Source):
    """IP packets as they are offered. Those of one size and time share one record, and only content is kept apart.

    `payload_bytes` is the size for which A-MSDUs and airtime are planned.
    """

    header_bytes = len(LLC_SNAP)

    def __init__(self, payload_bytes: int) -> None:
        Source.__init__(self, payload_bytes)
        self.offered = 0
        self._contents: dict[int, bytes] = {}
        # For each batch: its first packet, its time, and the octets of each of its packets.
        self._firsts, self._times, self._sizes = array("q"), array("q"), array("q")

    def offer(self, now: int, packet: bytes | int) -> int:
        """Add a packet, or so many octets without content, and return its number."""
        number = self.offered
        self.offer_many(now, packet if isinstance(packet, int) else len(packet), 1)
        if not isinstance(packet, int):
            self._contents[number] = packet
        return number

    def offer_many(self, now: int, packet_bytes: int, count: int) -> None:
        """Add so many packets of one size, without content."""
        if not self._firsts or self._times[-1] != now or self._sizes[-1] != packet_bytes:
            self._firsts.append(self.offered)
            self._times.append(now)
            self._sizes.append(packet_bytes)
        self.offered += count

    def forget_contents(self, first: int, count: int) -> None:
        for number in range(first, first + count) if self._contents else ():
            self._contents.pop(number, None)

    def forget_before(self, packet: int) -> None:
        """Nobody will ask about the earlier ones again."""
        for number in list(takewhile(lambda each: each < packet, self._contents)):
            del self._contents[number]
        batches = max(0, self._batch(packet))
        del self._firsts[:batches], self._times[:batches], self._sizes[:batches]

    def arrived_by(self, time: int) -> int:
        return self._first_of(bisect_right(self._times, time))

    def arrival_time(self, packet: int) -> int:
        return self._times[max(0, self._batch(packet))] if packet < self.offered else NEVER

    def payload_run(self, packet: int) -> tuple[int, int]:
        if packet >= self.offered:
            return self.payload_bytes, packet + 1
        batch = self._batch(packet)
        return self._sizes[batch], self._first_of(batch + 1)

    def content(self, packet: int) -> bytes | None:
        return self._contents.get(packet)

    def _batch(self, packet: int) -> int:
        return bisect_right(self._firsts, packet) - 1

    def _first_of(self, batch: int) -> int:
        return self._firsts[batch] if batch < len(self._firsts) else self.offered
