"""NewReno's window."""

from sixtyhop.transport.congestion.control import Acknowledged, CongestionControl


class NewReno(CongestionControl):
    """RFC 5681 with byte counting: a segment more for each window that is acknowledged, and half after a loss."""

    def __init__(self) -> None:
        self._counted = 0.0

    def increase(self, window: float, news: Acknowledged) -> float:
        self._counted += news.segments
        while self._counted >= window:
            self._counted -= window
            window += 1
        return window

    def decrease(self, window: float, flight: float, is_timeout: bool) -> float:
        self._counted = 0.0
        # What was sent beyond the window, in answer to SACKs, does not count (RFC 5681, 3.2).
        return min(window, flight) / 2
