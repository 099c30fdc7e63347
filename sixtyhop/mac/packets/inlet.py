"""A source whose packets a program pushes."""

from itertools import takewhile

from sixtyhop.mac.frames.data import LLC_SNAP
from sixtyhop.mac.packets.batches import Batches
from sixtyhop.mac.packets.source import Source


class Inlet(Source):
    """IP packets as they are offered. Only content is kept for each.

    `payload_bytes` is the size for which A-MSDUs and airtime are planned.
    """

    header_bytes = len(LLC_SNAP)

    def __init__(self, payload_bytes: int) -> None:
        Source.__init__(self, payload_bytes)
        self.batches = Batches()
        self._contents: dict[int, bytes] = {}

    @property
    def offered(self) -> int:
        return self.batches.packets

    def offer(self, now: int, packet: bytes | int) -> int:
        """Add a packet, or so many octets without content, and return its number."""
        number = self.batches.packets
        self.batches.add(now, packet if isinstance(packet, int) else len(packet), 1)
        if not isinstance(packet, int):
            self._contents[number] = packet
        return number

    def offer_many(self, now: int, packet_bytes: int, count: int) -> None:
        """Add so many packets of one size, without content."""
        self.batches.add(now, packet_bytes, count)

    def forget_contents(self, first: int, count: int) -> None:
        for number in range(first, first + count) if self._contents else ():
            self._contents.pop(number, None)

    def forget_before(self, packet: int) -> None:
        """Nobody will ask about the earlier ones again."""
        for number in list(takewhile(lambda each: each < packet, self._contents)):
            del self._contents[number]
        self.batches.forget_before(packet)

    def arrived_by(self, time: int) -> int:
        return self.batches.arrived_by(time)

    def arrival_time(self, packet: int) -> int:
        return self.batches.arrival_time(packet)

    def payload_run(self, packet: int) -> tuple[int, int]:
        batches = self.batches
        return batches.size_run(packet) if packet < batches.packets else (self.payload_bytes, packet + 1)

    def content(self, packet: int) -> bytes | None:
        return self._contents.get(packet)
