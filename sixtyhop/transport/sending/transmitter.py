"""Cuts what is written into segments, and sends what the windows allow."""

from sixtyhop.core.time import NEVER
from sixtyhop.transport.options import TcpOptions
from sixtyhop.transport.outlet import Outlet
from sixtyhop.transport.segments import ACK, FIN
from sixtyhop.transport.sending.rack import Span
from sixtyhop.transport.sending.recovery import OPEN, Recovery
from sixtyhop.transport.sending.reporter import Reporter
from sixtyhop.transport.sending.scoreboard import Scoreboard
from sixtyhop.transport.traces import TcpTraces


class Transmitter:
    """A span is full segments and perhaps a short last one, so it is cut the same way each time it is sent."""

    __slots__ = (
        "_board", "_outlet", "_recovery", "_reporter", "_segment", "_traces", "fin_at", "sent_at", "written",
    )  # fmt: skip

    def __init__(
        self,
        options: TcpOptions,
        outlet: Outlet,
        board: Scoreboard,
        recovery: Recovery,
        reporter: Reporter,
        traces: TcpTraces,
    ) -> None:
        self.written = 0
        self.fin_at = NEVER
        #: When it last sent.
        self.sent_at = NEVER
        self._segment = options.segment_bytes
        self._outlet = outlet
        self._board = board
        self._recovery = recovery
        self._reporter = reporter
        self._traces = traces

    def send_new(self, now: int, room: int) -> bool:
        """Send what fits so many octets. Only the end of what is written makes a short segment."""
        outlet = self._outlet
        start = outlet.unsent
        octets = self._fitting(self.written - start, room)
        if octets:
            self._send_first(now, start + octets)
        if outlet.unsent == self.fin_at and room > octets:
            self._send_first(now, self.fin_at + 1)
        return outlet.unsent > start

    def repeat_lost(self, now: int, room: int, cause: str) -> int:
        """Send again what fits so many octets, from the lowest on. Returns the first octet sent, or NEVER."""
        board, first = self._board, NEVER
        while board.lost:
            span = board.first_lost()
            octets = self._fitting(span.end - span.start, room)
            if not octets:
                break
            first, room = min(first, span.start), room - octets
            self._repeat(now, span, span.start, span.start + octets, cause)
        return first

    def repeat_first(self, now: int) -> None:
        span = self._board.first()
        self._repeat(now, span, span.start, min(span.start + self._segment, span.end), "timeout")

    def repeat_last(self, now: int) -> None:
        span = self._board.last()
        self._repeat(now, span, span.end - 1 - (span.end - span.start - 1) % self._segment, span.end, "probe")

    def _fitting(self, octets: int, room: int) -> int:
        return max(0, octets if octets <= room else room - room % self._segment)

    def _send_first(self, now: int, end: int) -> None:
        start, self._outlet.unsent = self._outlet.unsent, end
        self._board.add(start, end, now)
        self._send(now, start, end)

    def _repeat(self, now: int, span: Span, start: int, end: int, cause: str) -> None:
        recovery = self._recovery
        if recovery.undo is not None and recovery.state != OPEN:
            recovery.undo.on_repeat(start, end, now, span.is_repeat)
        self._board.repeat(start, end, now)
        self._reporter.on_repeat(cause, self._send(now, start, end))

    def _send(self, now: int, start: int, end: int) -> int:
        outlet, segment = self._outlet, self._segment
        full, rest = (end - start) // segment, (end - start) % segment
        if start == self.fin_at:
            outlet.send(outlet.segments(ACK | FIN, start, 0, 1))
        else:
            if full:
                outlet.send(outlet.segments(ACK, start, segment, full))
            if rest:
                outlet.send(outlet.segments(ACK, end - rest, rest, 1))
        segments = full + 1 if rest else full
        self.sent_at = now
        self._recovery.sent += end - start
        self._traces.segments_sent += segments
        return segments
