"""The congestion window."""

from typing import Final

from sixtyhop.core.time import CHIPS_PER_S, NEVER
from sixtyhop.transport.congestion.control import Acknowledged
from sixtyhop.transport.congestion.cubic import Cubic
from sixtyhop.transport.congestion.newreno import NewReno
from sixtyhop.transport.options import TcpOptions
from sixtyhop.transport.sending.hystart import HyStart
from sixtyhop.transport.sending.round_trip import RoundTrip

#: The most segments that one ACK adds in slow start: in the first (RFC 9406), and in later ones (RFC 3465).
_FIRST_GROWTH_LIMIT: Final = 8
_LATER_GROWTH_LIMIT: Final = 2
_LEAST_THRESHOLD_SEGMENTS: Final = 2


class Window:
    """Slow start, and the calls to the congestion control. Sizes are in octets.

    It grows only by the ACKs of data that filled it, and never beyond the buffers.
    """

    __slots__ = (
        "_control", "_filled_until", "_grown_at", "_hystart", "_idle", "_most", "_only_grows", "_round_trip",
        "_segment", "initial", "size", "threshold",
    )  # fmt: skip

    def __init__(self, options: TcpOptions, round_trip: RoundTrip) -> None:
        self._segment = options.segment_bytes
        self._most = float(options.offered_bytes)
        self.initial = min(float(options.initial_window_segments * self._segment), self._most)
        self.size = self.initial
        self.threshold = float(NEVER)
        self._control = options.congestion()
        self._only_grows = type(self._control) in (Cubic, NewReno)
        self._round_trip = round_trip
        self._hystart = HyStart()
        self._filled_until = self._grown_at = self._idle = 0

    def on_filled(self, now: int, acknowledged: int, unsent: int) -> None:
        if acknowledged >= self._filled_until:
            self._idle += now - self._grown_at
            self._grown_at = now
        self._filled_until = unsent

    def steady_until(self, acknowledged: int, rtt: int) -> int:
        """ACKs with that RTT can be taken together, up to this octet."""
        if acknowledged >= self._filled_until:
            return NEVER
        if self.size >= min(self.threshold, self._most):
            return self._filled_until
        until = min(self._filled_until, acknowledged + int(min(self.threshold, self._most) - self.size))
        return min(until, self._hystart.steady_until(rtt)) if self._is_first() else until

    def grow(self, now: int, ack: int, octets: int, acks: int, unsent: int, after_timeout: bool) -> None:
        """So many ACKs have acknowledged so many octets, up to `ack`."""
        if ack - octets >= self._filled_until:
            return
        self._grown_at = now
        if self._only_grows and self.size >= self._most:
            return
        round_trip, segment, slow_until = self._round_trip, self._segment, min(self.threshold, self._most)
        if self.size >= slow_until:
            news = Acknowledged(
                octets / segment, now / CHIPS_PER_S, (now - self._idle) / CHIPS_PER_S,
                round_trip.latest / CHIPS_PER_S, round_trip.smoothed / CHIPS_PER_S, round_trip.least / CHIPS_PER_S,
            )  # fmt: skip
            self.size = min(max(self._control.increase(self.size / segment, news), 1.0) * segment, self._most)
            if self.size < slow_until:
                self.threshold = self.size
        elif self._is_first():
            growth = min(octets, acks * _FIRST_GROWTH_LIMIT * segment) / self._hystart.divisor
            self.size = min(self.size + growth, slow_until)
            if self._hystart.on_ack(ack, unsent, round_trip.latest):
                self.threshold = self.size
        else:
            limit = 1 if after_timeout else _LATER_GROWTH_LIMIT
            self.size = min(self.size + min(octets, acks * limit * segment), slow_until)

    def lower_threshold(self, flight: int, is_timeout: bool) -> None:
        segment = self._segment
        segments = self._control.decrease(self.size / segment, flight / segment, is_timeout)
        self.threshold = max(min(segments * segment, self._most), float(_LEAST_THRESHOLD_SEGMENTS * segment))

    def resize(self, size: float) -> None:
        self.size = min(size, self._most)

    def restore(self, size: float, threshold: float) -> None:
        self.resize(size)
        self.threshold = threshold
        self._control.undo()

    def restart(self) -> None:
        """The sender has been idle for an RTO (RFC 5681, 4.1)."""
        self.size = min(self.size, self.initial)
        self._hystart = HyStart()

    def _is_first(self) -> bool:
        return self.threshold >= float(NEVER)
