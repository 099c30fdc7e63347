"""The times and sizes of pushed packets."""

from array import array
from bisect import bisect_right

import numpy as np

from sixtyhop.core.arrays import IntArray
from sixtyhop.core.time import NEVER


class Batches:
    """Packets of one size and time share one record. It is apart from the inlet so that it can be compiled."""

    __slots__ = ("_firsts", "_last_first", "_last_size", "_last_time", "_sizes", "_times", "packets")

    def __init__(self) -> None:
        self.packets = 0
        # For each batch: its first packet, its time, and the octets of each of its packets.
        self._firsts, self._times, self._sizes = array("q"), array("q"), array("q")
        # The same of the last, which most questions are about.
        self._last_first = self._last_size = 0
        self._last_time = -1

    def add(self, now: int, packet_bytes: int, count: int) -> None:
        if self._last_time != now or self._last_size != packet_bytes:
            self._last_first, self._last_time, self._last_size = self.packets, now, packet_bytes
            self._firsts.append(self.packets)
            self._times.append(now)
            self._sizes.append(packet_bytes)
        self.packets += count

    def forget_before(self, packet: int) -> None:
        batches = max(0, self._batch(packet))
        del self._firsts[:batches]
        del self._times[:batches]
        del self._sizes[:batches]

    def arrived_by(self, time: int) -> int:
        return self.packets if time >= self._last_time else self._firsts[bisect_right(self._times, time)]

    def arrival_time(self, packet: int) -> int:
        if packet >= self._last_first:
            return self._last_time if packet < self.packets else NEVER
        return self._times[max(0, self._batch(packet))]

    def arrival_times(self, packets: IntArray) -> IntArray:
        """Of packets that have been added."""
        batches = np.searchsorted(np.array(self._firsts), packets, side="right") - 1
        times: IntArray = np.array(self._times)[np.maximum(batches, 0)]
        return times

    def size_run(self, packet: int) -> tuple[int, int]:
        """The octets of a packet that has been added, and the first packet of the next batch."""
        if packet >= self._last_first:
            return self._last_size, self.packets
        batch = self._batch(packet)
        return self._sizes[batch], self._firsts[batch + 1]

    def _batch(self, packet: int) -> int:
        return bisect_right(self._firsts, packet) - 1
