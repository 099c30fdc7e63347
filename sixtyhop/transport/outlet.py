"""Where both halves of a socket put their segments."""

from collections.abc import Callable

from sixtyhop.core.events import EventQueue
from sixtyhop.transport.segments import ACK, TICK, Heading, Segments


class Outlet:
    """Holds the fields that each half needs of the other. The names in capitals are those of RFCs 9293 and 7323."""

    __slots__ = ("_events", "acknowledged", "awaited", "echo", "heading", "send", "unsent")

    def __init__(self, events: EventQueue, heading: Heading, send: Callable[[Segments], None]) -> None:
        self.heading = heading
        self.send = send
        #: SND.NXT.
        self.unsent = 0
        #: RCV.NXT, and Last.ACK.sent.
        self.awaited = self.acknowledged = 0
        #: TS.Recent.
        self.echo = 0
        self._events = events

    def note_stamp(self, sequence: int, stamp: int) -> None:
        """An ACK echoes the first of the segments that it answers (RFC 7323, 4.3)."""
        if sequence == self.acknowledged and sequence == self.awaited and stamp > self.echo:
            self.echo = stamp

    def segments(self, flags: int, sequence: int, payload_bytes: int, count: int) -> Segments:
        """A run to be sent now, which acknowledges all that has come in order."""
        self.acknowledged = self.awaited
        stamp = self._events.now // TICK
        return Segments(self.heading, flags, sequence, payload_bytes, count, self.awaited, stamp, self.echo)

    def acks(self, count: int, step: int) -> Segments:
        """ACKs so many octets apart, of which the last is up to date."""
        run = self.segments(ACK, self.unsent, 0, count)
        run.ack -= (count - 1) * step
        run.ack_step = step
        return run
