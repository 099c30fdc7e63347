"""What all applications over TCP have: a stream, and the connections that carry it."""

from typing import NamedTuple

from sixtyhop.applications.stream import Stream
from sixtyhop.core.events import EventQueue
from sixtyhop.transport.circuit import Circuit
from sixtyhop.transport.socket import Socket
from sixtyhop.transport.traces import TcpTraces


class Setup(NamedTuple):
    """An application begins at `start`, and begins nothing from `stop` on. Both are in chips."""

    events: EventQueue
    stream: Stream
    circuit: Circuit
    #: Whether the end that opens the connections is the one that sends the stream.
    client_sends: bool
    start: int
    stop: int


class Application:
    """`traces` are those of the end that sends the stream, but for timeouts, which are those of both ends."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.stream = setup.stream
        self.traces = TcpTraces()
        self._receiver_traces = TcpTraces(self.traces.timeout)
        setup.events.at(setup.start, self.begin)

    @property
    def timeouts(self) -> int:
        """A SYN or a request that times out holds the stream up as its own data does."""
        return self.traces.timeouts + self._receiver_traces.timeouts

    def begin(self) -> None:
        raise NotImplementedError

    def is_busy(self) -> bool:
        """Whether its user waits for something."""
        return self.stream.account.delivered < self.stream.offered

    def ends_with(self, packets: int) -> bool:
        """Whether the wait is over once so many packets are delivered."""
        return packets >= self.stream.offered

    def has_ended(self) -> bool:
        return self.setup.events.now >= self.setup.stop and not self.is_busy()

    def connect(self) -> tuple[Socket, Socket]:
        """Open a connection for the stream, and return its sending and its receiving end."""
        if self.setup.client_sends:
            sender, receiver = self.setup.circuit.connect(self.traces, self._receiver_traces)
        else:
            receiver, sender = self.setup.circuit.connect(self._receiver_traces, self.traces)
        self.stream.attach(sender)
        receiver.on_data = self.stream.read
        return sender, receiver
