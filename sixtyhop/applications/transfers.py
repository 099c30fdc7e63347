"""Transfers of a given size and web pages, one after another, each over a new connection."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Final, NamedTuple

from sixtyhop.applications.base import Application, Setup
from sixtyhop.core.time import NEVER
from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.packets.inlet import Inlet
from sixtyhop.transport.socket import Socket

#: The request for one object: about what an HTTP request's headers take.
REQUEST_BYTES: Final = 400


class Order(NamedTuple):
    """One transfer or page, and the pause that follows it in chips, which is NEVER after the last."""

    objects_bytes: Sequence[int]
    think_time: int


class Transfers(Application):
    """A client that receives asks for each object: for the first alone, and then for `parallel_requests` at a time.

    One that sends does so unasked. The objects are cut into the packets of `inlet`, the stream's source.
    """

    _order: Order

    def __init__(self, setup: Setup, inlet: Inlet, orders: Iterator[Order], parallel_requests: int) -> None:
        super().__init__(setup)
        self.completion_trace = TraceSource(
            "(time in chips, start in chips, octets) when a transfer or page is whole"
        )
        #: When the one under way began; None between two.
        self.started_at: int | None = None
        self._inlet = inlet
        self._orders = orders
        self._parallel_requests = parallel_requests
        self._is_over = False
        # Of the present order's objects: those asked for, those offered, and those received, with their octets.
        self._asked = self._offered = self._received = self._received_bytes = 0

    def begin(self) -> None:
        self.started_at, self._order = self.setup.events.now, next(self._orders)
        self._asked = self._offered = self._received = self._received_bytes = 0
        sender, receiver = self.connect()
        receiver.on_data = partial(self._on_data, receiver)
        if self.setup.client_sends:
            self._asked = len(self._order.objects_bytes)
            self._offer(self._asked)
        else:
            sender.on_data = self._on_requests
            self._ask(receiver, 1)

    def is_busy(self) -> bool:
        return self.started_at is not None

    def ends_with(self, packets: int) -> bool:
        return self._offered == len(self._order.objects_bytes) and super().ends_with(packets)

    def has_ended(self) -> bool:
        return self._is_over

    def _ask(self, receiver: Socket, objects: int) -> None:
        if objects > self._asked:
            more, self._asked = objects - self._asked, objects
            receiver.write(more * REQUEST_BYTES)

    def _on_requests(self, received_bytes: int) -> None:
        self._offer(received_bytes // REQUEST_BYTES)

    def _offer(self, objects: int) -> None:
        inlet, now = self._inlet, self.setup.events.now
        for size in self._order.objects_bytes[self._offered : objects]:
            whole, rest = divmod(size, inlet.payload_bytes)
            if whole:
                inlet.offer_many(now, inlet.payload_bytes, whole)
            if rest:
                inlet.offer(now, rest)
        self._offered = objects
        self.stream.offer(inlet.offered, objects == len(self._order.objects_bytes))

    def _on_data(self, receiver: Socket, received_bytes: int) -> None:
        self.stream.read(received_bytes)
        sizes = self._order.objects_bytes
        while self._received < len(sizes) and self._received_bytes + sizes[self._received] <= received_bytes:
            self._received_bytes += sizes[self._received]
            self._received += 1
        if self._received == len(sizes):
            self._finish(receiver)
        elif self._received:
            self._ask(receiver, min(len(sizes), self._received + self._parallel_requests))

    def _finish(self, receiver: Socket) -> None:
        events, started_at, self.started_at = self.setup.events, self.started_at, None
        receiver.close()
        next_at = min(events.now + self._order.think_time, NEVER)
        self._is_over = next_at >= self.setup.stop
        if not self._is_over:
            events.at(next_at, self.begin)
        self.completion_trace.fire(events.now, started_at, self._received_bytes)
