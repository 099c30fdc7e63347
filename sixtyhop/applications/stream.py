"""An application's packets as the octets of a TCP connection. Times are in chips."""

from collections import deque

from sixtyhop.core.events import EventQueue
from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.packets.account import Account
from sixtyhop.mac.packets.queue import PacketQueue
from sixtyhop.mac.packets.ranges import PacketRange, append_range
from sixtyhop.mac.packets.source import Source
from sixtyhop.transport.socket import Socket


class Stream:
    """Writes a source's packets as the send buffer takes them, and delivers each once its last octet is read.

    One connection after another may carry it. `queue` is where their segments wait in the MAC.
    A packet is born when it is written.
    """

    __slots__ = (
        "_buffer_bytes", "_closes", "_drained", "_events", "_queue", "_read_bytes", "_room_until", "_socket", "_source",
        "_unread", "_written", "_written_bytes", "account", "offered", "read_trace",
    )  # fmt: skip

    def __init__(self, events: EventQueue, source: Source, buffer_bytes: int, queue: PacketQueue) -> None:
        self.account = Account()
        self.read_trace = TraceSource("(time in chips, octets) when the application reads whole packets")
        #: The packets before this one are to be sent; NEVER while there is no end to them.
        self.offered = 0
        self._events = events
        self._source = source
        self._buffer_bytes = buffer_bytes
        self._queue = queue
        self._socket: Socket | None = None
        self._closes = False
        self._unread: deque[PacketRange] = deque()
        self._written = self._drained = 0
        # Offsets in the present connection.
        self._written_bytes = self._read_bytes = self._room_until = 0

    def attach(self, sender: Socket) -> None:
        """All that an earlier connection carried has been read. Hand `read` what the far end receives."""
        self._socket, self._closes = sender, False
        self._written_bytes = self._read_bytes = 0
        sender.on_ack = self._on_ack
        self._on_ack(0)

    def offer(self, until: int, is_last: bool = False) -> None:
        """After the last packets of a connection, the sender closes it."""
        self._look_for_drain()
        self.offered, self._closes = until, is_last
        self._write()

    def read(self, received_bytes: int) -> None:
        """The far end has so many of the connection's octets in order."""
        unread, now, before = self._unread, self._events.now, self._read_bytes
        while unread:
            head = unread[0]
            first, size = head.first, head.msdu_bytes
            end = min(head.end, first + (received_bytes - self._read_bytes) // size)
            if end == first:
                break
            head.first = end
            if end == head.end:
                unread.popleft()
            self._read_bytes += (end - first) * size
            self.account.deliver(now, first, end, size, head.born)
        if self._read_bytes > before:
            self.read_trace.fire(now, self._read_bytes - before)

    def next_unsent(self) -> int:
        """The packet that will be written next."""
        return self._written

    def drained(self) -> int:
        """How many packets had been written when nothing last waited, here, in TCP or in the MAC's queue."""
        self._look_for_drain()
        return self._drained

    def census(self, now: int) -> tuple[int, int, int]:
        """Packets offered by `now`, those of them that are yet to be read, and those that never will be."""
        offered = self._written if self._source.saturated else self._source.arrived_by(now)
        return offered, offered - self.account.delivered, 0

    def _look_for_drain(self) -> None:
        socket = self._socket
        if (
            self._written == self.offered
            and not self._queue.packets
            and (socket is None or not socket.unsent_bytes)
        ):
            self._drained = self._written

    def _on_ack(self, acknowledged_bytes: int) -> None:
        self._room_until = acknowledged_bytes + self._buffer_bytes
        self._write()

    def _write(self) -> None:
        socket, before = self._socket, self._written_bytes
        if socket is None:
            return
        while self._written < self.offered:
            first = self._written
            size, run_end = self._source.payload_run(first)
            # A packet goes in as soon as its first octet fits, so that TCP alone keeps to the window.
            end = min(run_end, self.offered, first - (self._written_bytes - self._room_until) // size)
            if end <= first:
                break
            append_range(self._unread, first, end, size, self._events.now)
            self._written = end
            self._written_bytes += (end - first) * size
        if self._written_bytes > before:
            socket.write(self._written_bytes - before)
        if self._closes and self._written == self.offered:
            socket.on_ack = _ignore
            socket.close()


def _ignore(acknowledged_bytes: int) -> None:
    """An earlier connection's last ACKs make no room in the present one."""
