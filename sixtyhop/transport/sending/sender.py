"""The sending half of a socket: what ACKs and timers make it do."""

from sixtyhop.core.events import EventQueue
from sixtyhop.core.time import NEVER
from sixtyhop.transport.options import TcpOptions
from sixtyhop.transport.outlet import Outlet
from sixtyhop.transport.segments import ACK, TICK, Segments
from sixtyhop.transport.sending.rack import Rack
from sixtyhop.transport.sending.recovery import FAST, OPEN, TIMEOUT, Recovery
from sixtyhop.transport.sending.reporter import Reporter
from sixtyhop.transport.sending.round_trip import RoundTrip
from sixtyhop.transport.sending.scoreboard import Scoreboard
from sixtyhop.transport.sending.tail_probe import TailProbe
from sixtyhop.transport.sending.transmitter import Transmitter
from sixtyhop.transport.sending.window import Window
from sixtyhop.transport.timer import Timer
from sixtyhop.transport.traces import TcpTraces


class Sender:
    """Takes a run of ACKs in as few steps as give the outcome of taking them one by one."""

    __slots__ = (
        "_board", "_events", "_outlet", "_probe", "_rack", "_recovery", "_segment", "_timeout_at", "_traces",
        "acknowledged", "peer_window", "reporter", "round_trip", "timer", "transmitter", "window",
    )  # fmt: skip

    def __init__(self, events: EventQueue, options: TcpOptions, outlet: Outlet, traces: TcpTraces) -> None:
        #: SND.UNA.
        self.acknowledged = 0
        #: SND.WND, which is 0 until the handshake is over.
        self.peer_window = 0
        self.round_trip = RoundTrip(options.min_rto)
        self.window = Window(options, self.round_trip)
        self._rack = Rack(self.round_trip)
        self._board = Scoreboard(self._rack)
        self._recovery = Recovery(self.window, self._board, self._rack, traces, options.segment_bytes)
        self._probe = TailProbe(self.round_trip)
        self.reporter = Reporter(traces, self.window, self._board, self.round_trip)
        self.transmitter = Transmitter(options, outlet, self._board, self._recovery, self.reporter, traces)
        self.timer = Timer(events)
        self.timer.on_expiry = self._on_timer
        self._events = events
        self._outlet = outlet
        self._traces = traces
        self._segment = options.segment_bytes
        self._timeout_at = NEVER

    def take(self, run: Segments) -> None:
        if self.acknowledged == self._outlet.unsent and not run.blocks:
            return
        # All the segments of a run of data say the same.
        taken, count = 0, 1 if run.payload_bytes else run.count
        while taken < count:
            acks = 1 if taken + 1 == count else max(1, min(self._alike(run, taken), count - taken))
            self._outlet.note_stamp(run.sequence, run.stamp)
            self._on_acks(run, taken, acks)
            self.transmit()
            taken += acks

    def transmit(self) -> None:
        """Send what the windows allow, and set the timer."""
        now, board, window = self._events.now, self._board, self.window
        outlet, transmitter = self._outlet, self.transmitter
        if self.acknowledged == outlet.unsent and now - transmitter.sent_at > self.round_trip.rto:
            window.restart()
        size = int(window.size)
        if board.lost:
            cause = "timeout" if self._recovery.state == TIMEOUT else "fast"
            if transmitter.repeat_lost(now, size - board.in_flight, cause) == self.acknowledged:
                # It gets a whole RTO for its answer (RFC 6675, 6).
                self._timeout_at = now + self.round_trip.rto
        if not board.lost and transmitter.send_new(now, min(size - board.in_flight, self._peer_room())):
            if self._timeout_at == NEVER:
                self._timeout_at = now + self.round_trip.rto
            self._schedule_probe(now)
        if board.in_flight + self._segment > size:
            window.on_filled(now, self.acknowledged, outlet.unsent)
        self.timer.set(min(self._timeout_at, min(self._probe.due_at, board.overdue_at)))

    def _peer_room(self) -> int:
        return self.acknowledged + self.peer_window - self._outlet.unsent

    def _is_in_order(self) -> bool:
        """Whether nothing is lost, SACKed or in recovery."""
        return (
            self._recovery.state == OPEN and self._board.in_flight == self._outlet.unsent - self.acknowledged
        )

    def _alike(self, run: Segments, taken: int) -> int:
        """How many of the next ACKs only go on with what the last one did. An ACK that may turn something is alone."""
        recovery, board, step = self._recovery, self._board, run.ack_step or run.block_step
        waiting = self.transmitter.written - self._outlet.unsent
        if self._outlet.acknowledged < self._outlet.awaited and waiting + board.lost > 0:
            # The next segment takes a delayed ACK along, and has another echo than those after it.
            return 1
        if run.has_dsack or not step:
            return run.count if taken else 1
        if run.ack_step:
            start = run.ack + (taken - 1) * step
            if start != self.acknowledged:
                return 1
            until = self.window.steady_until(start, self._events.now - run.echo * TICK)
            until = min(until, min(recovery.ends_at, self._probe.end) - 1)
            if waiting > 0:
                # The window is full until the data runs out, and an ACK frees at most twice what it covers.
                until = min(until, start + waiting // 2)
            awaits_echo = recovery.undo is not None and recovery.undo.awaits_echo()
            if self._is_in_order() and not (run.blocks or awaits_echo):
                return (until - start) // step
        else:
            start, until = run.blocks[0][1] + (taken - 1) * step, NEVER
            if not recovery.has_signs_of_loss(self._outlet.unsent - self.acknowledged):
                return 1
        if not taken:
            return 1
        if run.blocks or not self._is_in_order():
            span = board.span_at(start)
            if span is None or span.is_lost:
                return 1
            until = min(until, span.end)
        if recovery.state == FAST:
            # PRR has another rule below the threshold, and its last ACK sets what the window is left at.
            excess = board.in_flight - int(self.window.threshold)
            until = min(until, start + (excess - 1 if excess > 0 else (run.count - taken - 1) * step))
        return (until - start) // step

    def _on_acks(self, run: Segments, skipped: int, acks: int) -> None:
        now, board, recovery, unsent = self._events.now, self._board, self._recovery, self._outlet.unsent
        last, before, outstanding = skipped + acks - 1, self.acknowledged, board.in_flight + board.lost
        ack = max(before, run.ack + last * run.ack_step)
        self.acknowledged = ack
        self._rack.begin_ack()
        if ack > before:
            board.remove(before, ack, now, run.echo)
            # A duplicate does not renew the echo, which may be as old as an outage.
            if not run.has_dsack:
                self.round_trip.measure(now, run.echo)
            self._timeout_at = NEVER if ack == unsent else now + self.round_trip.rto
        dsack_start = dsack_end = -1
        for place, (start, end) in enumerate(run.blocks):
            if place:
                board.remove(start, end, now, NEVER)
            elif run.has_dsack:
                dsack_start, dsack_end = start + skipped * run.block_step, end + last * run.block_step
                self._rack.on_dsack(ack, unsent)
            else:
                board.remove(start, end + last * run.block_step, now, NEVER)
        delivered = outstanding - board.in_flight - board.lost
        may_grow = ack > before and recovery.state != FAST
        undo = recovery.undo
        if undo is not None and (
            undo.is_shown_by_echo(ack, run.echo, run.has_dsack)
            or (run.has_dsack and undo.is_shown_by_dsack(dsack_start, dsack_end, before) and not board.lost)
        ):
            recovery.take_back(undo, ack - before)
            may_grow = False
        if ack >= self._probe.end:
            is_bare = ack == before and run.flags == ACK and not (run.blocks or run.payload_bytes)
            if self._probe.has_repaired_loss(ack, dsack_end, is_bare):
                recovery.on_repaired_by_probe(unsent - before)
                may_grow = False
        after_timeout = recovery.state == TIMEOUT
        if ack >= recovery.ends_at:
            recovery.finish()
        self._find_losses(now)
        if recovery.state == FAST:
            if delivered or not recovery.sent:
                recovery.pace(delivered, acks)
        elif may_grow:
            self.window.grow(now, ack, ack - before, acks, unsent, after_timeout)
        if ack > before or delivered:
            self._schedule_probe(now)
        self.reporter.has_news = True

    def _find_losses(self, now: int) -> None:
        if self._recovery.find_losses(now, self.acknowledged, self._outlet.unsent):
            self._probe.cancel()

    def _schedule_probe(self, now: int) -> None:
        self._probe.due_at = NEVER
        if self._board.in_flight and self._is_in_order():
            self._probe.schedule(now, self._board.in_flight <= self._segment, self._timeout_at)

    def _on_timer(self) -> None:
        now = self._events.now
        if now >= self._board.overdue_at:
            self._find_losses(now)
            if self._recovery.state == FAST:
                self._recovery.pace(0, 1)
        elif now >= self._probe.due_at:
            self._send_probe(now)
        else:
            self._time_out(now)
        self.transmit()
        self.reporter.has_news = True
        self.reporter.report(now)

    def _send_probe(self, now: int) -> None:
        is_new = self.transmitter.send_new(now, min(self._segment, self._peer_room()))
        if not is_new:
            self.transmitter.repeat_last(now)
        self._probe.on_sent(self._outlet.unsent, not is_new)
        self._traces.probes += 1
        self._timeout_at = now + self.round_trip.rto

    def _time_out(self, now: int) -> None:
        self.reporter.on_timeout(now)
        self.round_trip.back_off()
        self._probe.cancel()
        self._recovery.on_timeout(now, self.acknowledged, self._outlet.unsent)
        self.transmitter.repeat_first(now)
        self._timeout_at = now + self.round_trip.rto
