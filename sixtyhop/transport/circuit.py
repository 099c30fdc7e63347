"""Makes the connections between two hosts."""

from functools import partial
from typing import Final

from sixtyhop.core.events import EventQueue
from sixtyhop.transport.carrier import Carrier
from sixtyhop.transport.options import TcpOptions
from sixtyhop.transport.segments import Heading
from sixtyhop.transport.socket import Socket
from sixtyhop.transport.traces import TcpTraces

#: The dynamic ports of RFC 6335, which clients take in turn.
_CLIENT_PORTS: Final = range(49152, 65536)


class Circuit:
    """A client, a server and a carrier each way. The server listens on `first_port`, which sets circuits apart."""

    def __init__(
        self,
        events: EventQueue,
        options: TcpOptions,
        client_to_server: Carrier,
        server_to_client: Carrier,
        first_port: int,
    ) -> None:
        if not 0 < options.segment_bytes <= options.window_bytes:
            raise ValueError("the window must hold a segment")
        #: How many it has made, and how many of those are not over.
        self.connections = self.open_connections = 0
        self._events = events
        self._options = options
        self._carriers = (client_to_server, server_to_client)
        self._server_port = (first_port - 1) % 0xFFFF + 1

    def connect(self, client_traces: TcpTraces, server_traces: TcpTraces) -> tuple[Socket, Socket]:
        """Send a SYN from a new port, and return the client and the server. Either may write at once."""
        port = _CLIENT_PORTS[self.connections % len(_CLIENT_PORTS)]
        self.connections += 1
        self.open_connections += 1
        out, back = (
            Heading(port, self._server_port, self._options),
            Heading(self._server_port, port, self._options),
        )
        client = Socket(self._events, out, self._carriers[0].send, client_traces)
        server = Socket(self._events, back, self._carriers[1].send, server_traces)
        out.deliver, back.deliver = server.receive, client.receive
        client.on_done = server.on_done = partial(self._let_go, client, server)
        client.open()
        return client, server

    def _let_go(self, client: Socket, server: Socket) -> None:
        if client.is_done and server.is_done:
            self.open_connections -= 1
            client.release()
            server.release()
