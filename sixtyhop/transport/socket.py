"""One end of a connection."""

from collections.abc import Callable

from sixtyhop.core.events import EventQueue
from sixtyhop.core.time import NEVER
from sixtyhop.transport.options import MAX_UNSCALED_WINDOW_BYTES
from sixtyhop.transport.outlet import Outlet
from sixtyhop.transport.receiver import Receiver
from sixtyhop.transport.segments import ACK, SYN, Heading, Segments
from sixtyhop.transport.sending.sender import Sender
from sixtyhop.transport.timer import Timer, do_nothing
from sixtyhop.transport.traces import TcpTraces


def _ignore(octets: int) -> None:
    """The application does not listen."""


class Socket:
    """The handshake, and the application's side of a full-duplex stream of octets without content.

    The callbacks may write, close and connect.
    """

    __slots__ = (
        "_events", "_is_client", "_offered_bytes", "_outlet", "_receiver", "_sender", "_syn_timeouts", "_syn_timer",
        "_traces", "acknowledged", "is_done", "is_established", "on_ack", "on_data",
        "on_done", "received",
    )  # fmt: skip

    def __init__(
        self, events: EventQueue, heading: Heading, send: Callable[[Segments], None], traces: TcpTraces
    ) -> None:
        #: Takes `received`: all the octets that have come in order. The application reads them at once.
        self.on_data: Callable[[int], None] = _ignore
        #: Takes `acknowledged`: all of its own octets that the far end has.
        self.on_ack: Callable[[int], None] = _ignore
        #: For the circuit: the far end's FIN has come in order, and its own is acknowledged.
        self.on_done: Callable[[], None] = do_nothing
        self.received = self.acknowledged = 0
        self.is_established = self.is_done = False
        self._events = events
        self._traces = traces
        self._offered_bytes = heading.options.offered_bytes
        self._outlet = Outlet(events, heading, send)
        self._receiver = Receiver(events, self._outlet, heading.options.min_rto)
        self._sender = Sender(events, heading.options, self._outlet, traces)
        self._syn_timer = Timer(events)
        self._syn_timer.on_expiry = self._on_syn_timeout
        # -1 until its SYN is sent.
        self._syn_timeouts = -1
        self._is_client = False

    @property
    def unsent_bytes(self) -> int:
        """What is written, and has never been sent."""
        return max(0, self._sender.transmitter.written - self._outlet.unsent)

    def write(self, octets: int) -> None:
        """Any amount: what the send buffer cannot hold waits in the application."""
        transmitter = self._sender.transmitter
        if octets < 0 or transmitter.fin_at != NEVER:
            raise ValueError(f"cannot write {octets} octets" if octets < 0 else "the socket is closed")
        transmitter.written += octets
        self._sender.transmit()

    def close(self) -> None:
        """Send a FIN after all that is written."""
        transmitter = self._sender.transmitter
        if transmitter.fin_at == NEVER:
            transmitter.fin_at = transmitter.written
            self._sender.transmit()

    def open(self) -> None:
        self._is_client = True
        self._send_syn()

    def receive(self, run: Segments, is_last: bool) -> None:
        """Take a run from the network. The application hears of it with the last that this instant brings."""
        sender = self._sender
        if run.flags & SYN:
            self._on_syn(run)
        else:
            self._outlet.note_stamp(run.sequence, run.stamp)
            if sender.peer_window != self._offered_bytes:
                self._learn_window(run, self._offered_bytes)
            sender.take(run)
            self._receiver.take(run)
        if is_last:
            self._tell()
            sender.reporter.report(self._events.now)

    def release(self) -> None:
        """Drop every reference that leads back here, so that no collector is needed."""
        self.on_data = self.on_ack = _ignore
        self.on_done = do_nothing
        self._outlet.heading.release()
        self._syn_timer.release()
        self._sender.timer.release()
        self._receiver.timer.release()

    def _tell(self) -> None:
        sender, outlet, fin_at = self._sender, self._outlet, self._receiver.fin_at
        acknowledged = min(sender.acknowledged, sender.transmitter.written)
        if acknowledged > self.acknowledged:
            self.acknowledged = acknowledged
            self.on_ack(acknowledged)
        received = min(outlet.awaited, fin_at)
        if received > self.received:
            self.received = received
            self.on_data(received)
        if outlet.awaited > fin_at and sender.acknowledged > sender.transmitter.fin_at and not self.is_done:
            self.is_done = True
            self.on_done()

    def _send_syn(self) -> None:
        outlet, sender = self._outlet, self._sender
        outlet.send(outlet.segments(SYN if self._is_client else SYN | ACK, -1, 0, 1))
        self._traces.segments_sent += 1
        if self._syn_timeouts < 0:
            self._syn_timeouts = 0
        else:
            sender.reporter.on_repeat("timeout", 1)
        self._syn_timer.set(self._events.now + sender.round_trip.rto)

    def _on_syn_timeout(self) -> None:
        sender = self._sender
        self._syn_timeouts += 1
        sender.reporter.on_timeout(self._events.now)
        sender.round_trip.back_off()
        self._send_syn()
        sender.reporter.report(self._events.now)

    def _on_syn(self, run: Segments) -> None:
        outlet = self._outlet
        if not self.is_established:
            outlet.echo = max(outlet.echo, run.stamp)
        if self._is_client or self.is_established:
            outlet.send(outlet.acks(1, 0))
            if not self.is_established:
                self._learn_window(run, min(self._offered_bytes, MAX_UNSCALED_WINDOW_BYTES))
        else:
            self._send_syn()

    def _learn_window(self, run: Segments, window_bytes: int) -> None:
        """The first answer to its SYN establishes the connection."""
        sender = self._sender
        sender.peer_window = window_bytes
        if not self.is_established:
            self.is_established = sender.reporter.has_news = True
            self._syn_timer.release()
            sender.round_trip.measure(self._events.now, run.echo)
            if self._syn_timeouts > 1:
                # RFC 6928, 2.
                sender.window.resize(float(run.heading.options.segment_bytes))
        sender.transmit()
