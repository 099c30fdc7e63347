"""What RACK remembers of deliveries."""

from typing import Final

from sixtyhop.transport.segments import TICK
from sixtyhop.transport.sending.round_trip import RoundTrip

#: So many SACKed segments show a loss at once, on a path that has never reordered.
DUPLICATE_THRESHOLD: Final = 3
#: A widened reordering window lasts for so many recoveries.
_PERSISTENCE: Final = 16


class Span:
    """Segments in a row that were last sent together, and that no ACK or SACK covers. Empty once none is left.

    `turn` numbers the sendings, since many share an instant.
    """

    __slots__ = ("end", "is_lost", "is_repeat", "sent_at", "start", "turn")

    def __init__(self, start: int, end: int, sent_at: int, turn: int, is_repeat: bool) -> None:
        self.start = start
        self.end = end
        self.sent_at = sent_at
        self.turn = turn
        self.is_repeat = is_repeat
        self.is_lost = False


class Rack:
    """RFC 8985, 6.2: a segment is lost if one that was sent later has arrived, and it is overdue itself."""

    __slots__ = (
        "_dsack_round_end", "_end", "_highest", "_highest_before", "_persistence", "_quarters", "_round_trip",
        "_turn", "has_seen_reordering", "rtt",
    )  # fmt: skip

    def __init__(self, round_trip: RoundTrip) -> None:
        self.has_seen_reordering = False
        # Of the last sent among the segments that have arrived.
        self.rtt = self._turn = self._end = 0
        self._round_trip = round_trip
        self._highest = self._highest_before = 0
        self._quarters = 1
        self._persistence = self._dsack_round_end = 0

    def begin_ack(self) -> None:
        self._highest_before = self._highest

    def on_delivered(self, span: Span, end: int, now: int, echo: int) -> None:
        """An ACK covers that span up to `end`. `echo` is NEVER for a SACK, whose echo is another segment's."""
        rtt, round_trip = now - span.sent_at, self._round_trip
        self._highest = max(self._highest, end)
        if not span.is_repeat:
            round_trip.least = min(round_trip.least, rtt)
            if end < self._highest_before:
                self.has_seen_reordering = True
        elif echo < span.sent_at // TICK or rtt < round_trip.least:
            return
        if span.turn > self._turn or (span.turn == self._turn and end > self._end):
            self.rtt, self._turn, self._end = rtt, span.turn, end

    def is_overtaken(self, span: Span) -> bool:
        return span.turn < self._turn or (span.turn == self._turn and span.end < self._end)

    def on_dsack(self, acknowledged: int, unsent: int) -> None:
        """Widen the reordering window, once in a round trip."""
        if acknowledged >= self._dsack_round_end:
            self._dsack_round_end, self._persistence = unsent, _PERSISTENCE
            self._quarters += 1

    def on_recovered(self) -> None:
        self._persistence -= 1
        if self._persistence <= 0:
            self._quarters = 1

    def patience(self, has_signs_of_loss: bool) -> int:
        """How long after its sending a segment is overdue."""
        if has_signs_of_loss and not self.has_seen_reordering:
            return self.rtt
        return self.rtt + min(self._quarters * self._round_trip.least // 4, self._round_trip.smoothed)
