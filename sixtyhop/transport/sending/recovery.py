"""How the window answers losses."""

import math
from typing import Final

from sixtyhop.core.time import NEVER
from sixtyhop.transport.sending.rack import DUPLICATE_THRESHOLD, Rack
from sixtyhop.transport.sending.scoreboard import Scoreboard
from sixtyhop.transport.sending.undo import Undo
from sixtyhop.transport.sending.window import Window
from sixtyhop.transport.traces import TcpTraces

#: No recovery is under way; a fast recovery is; the slow start after a timeout is.
OPEN: Final = 0
FAST: Final = 1
TIMEOUT: Final = 2


class Recovery:
    """Reduces the window once for each window with losses, by PRR (RFC 6937), and takes needless reductions back.

    `acknowledged` and `unsent` are SND.UNA and SND.NXT.
    """

    __slots__ = (
        "_board", "_delivered", "_flight", "_rack", "_reduced_in_turn", "_segment", "_timed_out_on", "_traces",
        "_window", "ends_at", "sent", "state", "undo",
    )  # fmt: skip

    def __init__(
        self, window: Window, board: Scoreboard, rack: Rack, traces: TcpTraces, segment: int
    ) -> None:
        self.state = OPEN
        #: The ACK that ends it.
        self.ends_at = NEVER
        self.undo: Undo | None = None
        # PRR's prr_out, prr_delivered and RecoverFS.
        self.sent = self._delivered = self._flight = 0
        self._window = window
        self._board = board
        self._rack = rack
        self._traces = traces
        self._segment = segment
        self._reduced_in_turn = 0
        self._timed_out_on = -1

    def has_signs_of_loss(self, flight: int) -> bool:
        sacked = flight - self._board.in_flight - self._board.lost
        return self.state != OPEN or sacked > (DUPLICATE_THRESHOLD - 1) * self._segment

    def find_losses(self, now: int, acknowledged: int, unsent: int) -> bool:
        """Whether a fast recovery starts. It does for anything sent since the last reduction (RFC 5681, 4.3)."""
        flight = unsent - acknowledged
        patience = self._rack.patience(self.has_signs_of_loss(flight))
        if self._board.mark_lost(now, patience, False) <= self._reduced_in_turn:
            return False
        self._reduce(flight, False)
        self.state, self.ends_at = FAST, unsent
        self.sent, self._delivered, self._flight = 0, 0, flight
        return True

    def pace(self, delivered: int, acks: int) -> None:
        """Set the window of a fast recovery, after so many ACKs have reported so many octets."""
        window, segment, pipe = self._window, self._segment, self._board.in_flight
        self._delivered += delivered
        if pipe > window.threshold:
            due = math.ceil(self._delivered * window.threshold / self._flight / segment) * segment
            allowed = due - self.sent
        else:
            slow_start = max(self._delivered - self.sent, delivered) + acks * segment
            allowed = min(int(window.threshold) - pipe, slow_start)
        # The first retransmission never waits.
        window.resize(float(pipe + max(allowed, 0 if self.sent else segment)))

    def on_repaired_by_probe(self, flight: int) -> None:
        self._reduce(flight, False)
        self._window.resize(self._window.threshold)
        self.undo = None

    def on_timeout(self, now: int, acknowledged: int, unsent: int) -> None:
        if self.state != TIMEOUT or acknowledged != self._timed_out_on:
            self._reduce(unsent - acknowledged, True)
        self.state, self.ends_at, self._timed_out_on = TIMEOUT, unsent, acknowledged
        self._reduced_in_turn = self._board.turn
        self._window.resize(float(self._segment))
        self._board.mark_lost(now, self._rack.patience(True), True)

    def finish(self) -> None:
        if self.state == FAST:
            self._window.resize(self._window.threshold)
        self.state, self.ends_at = OPEN, NEVER
        self._rack.on_recovered()

    def take_back(self, undo: Undo, newly_acknowledged: int) -> None:
        window, board = self._window, self._board
        board.unmark_lost()
        if undo.is_timeout:
            # RFC 4015: no burst, but a slow start to where it was.
            size = board.in_flight + max(min(float(newly_acknowledged), window.initial), float(self._segment))
            window.restore(max(window.size, size), max(undo.size, undo.threshold))
        else:
            window.restore(max(window.size, undo.size), undo.threshold)
            self._rack.has_seen_reordering = True
        self.state, self.ends_at, self.undo = OPEN, NEVER, None
        self._reduced_in_turn = undo.reduced_in_turn
        self._traces.undone += 1

    def _reduce(self, flight: int, is_timeout: bool) -> None:
        window = self._window
        if self.state == FAST:
            window.resize(window.threshold)
        self.undo = Undo(window.size, window.threshold, self._reduced_in_turn, is_timeout)
        self._reduced_in_turn = self._board.turn
        window.lower_threshold(flight, is_timeout)
        if not is_timeout:
            self._traces.recoveries += 1
