"""Gathers what a sender has to report, so that a burst of ACKs is one record."""

from sixtyhop.core.time import NEVER
from sixtyhop.transport.sending.round_trip import RoundTrip
from sixtyhop.transport.sending.scoreboard import Scoreboard
from sixtyhop.transport.sending.window import Window
from sixtyhop.transport.traces import TcpTraces


class Reporter:
    __slots__ = ("_board", "_repeats", "_round_trip", "_samples", "_traces", "_window", "has_news")

    def __init__(self, traces: TcpTraces, window: Window, board: Scoreboard, round_trip: RoundTrip) -> None:
        #: Of the window.
        self.has_news = False
        self._traces = traces
        self._window = window
        self._board = board
        self._round_trip = round_trip
        self._samples = 0
        self._repeats: dict[str, int] = {}

    def on_repeat(self, cause: str, segments: int) -> None:
        self._traces.retransmissions += segments
        self._repeats[cause] = self._repeats.get(cause, 0) + segments

    def on_timeout(self, now: int) -> None:
        self._traces.timeouts += 1
        self._traces.timeout.fire(now, self._round_trip.rto)

    def report(self, now: int) -> None:
        traces, round_trip, window = self._traces, self._round_trip, self._window
        if round_trip.samples > self._samples:
            self._samples = round_trip.samples
            traces.rtt.fire(now, round_trip.latest, round_trip.smoothed)
        if self._repeats:
            repeats, self._repeats = self._repeats, {}
            for cause, segments in repeats.items():
                traces.retransmission.fire(now, cause, segments)
        if self.has_news:
            self.has_news = False
            traces.window.fire(
                now, int(window.size), min(int(window.threshold), NEVER), self._board.in_flight
            )
