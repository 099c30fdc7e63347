"""Takes segments across the MAC."""

from bisect import bisect_right

import numpy as np

from sixtyhop.core.events import EventQueue
from sixtyhop.core.time import NEVER
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.transport.encoding import ip_packet
from sixtyhop.transport.segment_inlet import SegmentInlet
from sixtyhop.transport.segments import Segments

__all__ = ["Carrier", "SegmentInlet"]


class Carrier:
    """One direction's IP packets over one flow, for any number of connections.

    It meets the MAC only in events of its own, since the MAC reports in the middle of its steps. That also
    gathers all that one instant brings. It loses `loss_share` of the packets at random, after the MAC.
    """

    __slots__ = (
        "_arrived", "_batches", "_ends", "_events", "_firsts", "_generator", "_inlet", "_loss_share", "_next_loss",
        "_queue", "_runs", "_waiting", "lost",
    )  # fmt: skip

    def __init__(
        self,
        events: EventQueue,
        flow: Flow,
        inlet: SegmentInlet,
        loss_share: float = 0.0,
        generator: np.random.Generator | None = None,
    ) -> None:
        if loss_share and generator is None:
            raise ValueError("random loss needs a generator")
        #: The packets that it has lost at random.
        self.lost = 0
        self._events = events
        self._queue = flow.queue
        self._ends = (flow.source_node, flow.destination_node)
        self._inlet = inlet
        self._batches = inlet.batches
        self._loss_share = loss_share
        self._generator = generator
        self._waiting: list[Segments] = []
        # The runs that the MAC was given, and the number of the first packet of each.
        self._runs: list[Segments] = []
        self._firsts: list[int] = []
        # The first packet and the end of each range that the sockets have yet to get.
        self._arrived: list[int] = []
        # So many packets pass before the next is lost.
        self._next_loss = self._draw_gap()
        inlet.encode = self._encode
        flow.account.delivery_trace.connect(self._on_delivery)

    def send(self, run: Segments) -> None:
        waiting = self._waiting
        if not waiting:
            self._events.at(self._events.now, self._offer)
        elif waiting[-1].absorb(run):
            return
        waiting.append(run)

    def forget_before(self, packet: int) -> None:
        """No node holds an earlier one."""
        if self._arrived:
            packet = min(packet, self._arrived[0])
        runs = max(0, bisect_right(self._firsts, packet) - 1)
        del self._runs[:runs]
        del self._firsts[:runs]
        self._inlet.forget_before(packet)

    def _offer(self) -> None:
        events, queue = self._events, self._queue
        now, was_empty = events.now, not queue.packets
        for run in self._waiting:
            self._runs.append(run)
            self._firsts.append(self._batches.packets)
            self._batches.add(now, run.packet_bytes(), run.count)
        self._waiting = []
        queue.look_again(now)
        if queue.lead:
            # No sender may be looking when they arrive from the server.
            events.at(now + queue.lead, queue.admit, now + queue.lead)
        if was_empty:
            queue.wake()

    def _on_delivery(self, now: int, first: int, count: int) -> None:
        arrived = self._arrived
        if not arrived:
            self._events.at(now, self._hand_over)
        elif arrived[-1] == first:
            arrived[-1] = first + count
            return
        arrived.append(first)
        arrived.append(first + count)

    def _hand_over(self) -> None:
        arrived, self._arrived = self._arrived, []
        parts: list[Segments] = []
        for place in range(0, len(arrived), 2):
            first, end = arrived[place], arrived[place + 1]
            while self._next_loss < end - first:
                self._collect(parts, first, first + self._next_loss)
                first += self._next_loss + 1
                self.lost += 1
                self._next_loss = self._draw_gap()
            self._next_loss -= end - first
            self._collect(parts, first, end)
        for place, part in enumerate(parts):
            heading = part.heading
            heading.deliver(part, place + 1 == len(parts) or parts[place + 1].heading is not heading)

    def _collect(self, parts: list[Segments], first: int, end: int) -> None:
        place = bisect_right(self._firsts, first) - 1
        while first < end:
            run, skipped = self._runs[place], first - self._firsts[place]
            count = min(run.count - skipped, end - first)
            parts.append(run.part(skipped, count))
            first += count
            place += 1

    def _draw_gap(self) -> int:
        if self._generator is None or not self._loss_share:
            return NEVER
        return int(self._generator.geometric(self._loss_share)) - 1

    def _encode(self, packet: int) -> bytes | None:
        place = bisect_right(self._firsts, packet) - 1
        if place < 0 or packet >= self._batches.packets:
            return None
        return ip_packet(self._runs[place].part(packet - self._firsts[place], 1), self._ends, packet)
