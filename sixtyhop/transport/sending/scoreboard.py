"""What is sent, and not known to have arrived."""

from bisect import bisect_right
from heapq import heappop, heappush

from sixtyhop.core.time import NEVER
from sixtyhop.transport.sending.rack import Rack, Span


class Scoreboard:
    """Spans in three orders, so that no ACK has to walk past the holes that it says nothing about.

    What a SACK covers is forgotten at once, as our receiver never takes one back.
    """

    __slots__ = ("_by_turn", "_ends", "_lost", "_rack", "_spans", "in_flight", "lost", "overdue_at", "turn")

    def __init__(self, rack: Rack) -> None:
        #: Octets that are taken to be under way (the "pipe"), and octets that wait to be sent again.
        self.in_flight = self.lost = 0
        #: Of the last sending.
        self.turn = 0
        #: When the next overtaken span will be lost.
        self.overdue_at = NEVER
        self._rack = rack
        self._spans: list[Span] = []
        self._ends: list[int] = []
        # Heaps of the spans in flight and of the lost ones. Empty spans leave when they come to the top.
        self._by_turn: list[tuple[int, int, Span]] = []
        self._lost: list[tuple[int, int, Span]] = []

    def add(self, start: int, end: int, now: int) -> None:
        """These are sent for the first time."""
        self.turn += 1
        self.in_flight += end - start
        self._insert(len(self._spans), Span(start, end, now, self.turn, False))

    def repeat(self, start: int, end: int, now: int) -> None:
        """These, of one span, are sent again."""
        place = self._cut(bisect_right(self._ends, start), start, end)
        self.turn += 1
        self.in_flight += end - start
        self._insert(place, Span(start, end, now, self.turn, True))

    def remove(self, start: int, end: int, now: int, echo: int) -> None:
        """These have arrived."""
        spans = self._spans
        place = 0 if spans and start < spans[0].end else bisect_right(self._ends, start)
        while place < len(spans) and spans[place].start < end:
            span = spans[place]
            until = min(end, span.end)
            self._rack.on_delivered(span, until, now, echo)
            place = self._cut(place, max(start, span.start), until)

    def span_at(self, octet: int) -> Span | None:
        place = bisect_right(self._ends, octet)
        if place < len(self._spans) and self._spans[place].start <= octet:
            return self._spans[place]
        return None

    def first(self) -> Span:
        return self._spans[0]

    def last(self) -> Span:
        return self._spans[-1]

    def first_lost(self) -> Span:
        """Only while `lost` is not 0."""
        while self._lost[0][2].start == self._lost[0][2].end:
            heappop(self._lost)
        return self._lost[0][2]

    def mark_lost(self, now: int, patience: int, is_timeout: bool) -> int:
        """Mark what is overdue, and overtaken unless the RTO has run out. Returns the last such turn, or 0."""
        by_turn, last_turn = self._by_turn, 0
        self.overdue_at = NEVER
        while by_turn:
            span = by_turn[0][2]
            if span.start < span.end:
                if not (is_timeout or self._rack.is_overtaken(span)):
                    break
                if span.sent_at + patience > now:
                    if not is_timeout:
                        self.overdue_at = span.sent_at + patience
                    break
                span.is_lost, last_turn = True, span.turn
                self.in_flight -= span.end - span.start
                self.lost += span.end - span.start
                self._file(span)
            heappop(by_turn)
        if self._lost and not self.lost:
            self._lost = []
        return last_turn

    def unmark_lost(self) -> None:
        lost, self._lost = self._lost, []
        for _, _, span in lost:
            if span.start < span.end:
                span.is_lost = False
                self._file(span)
        self.in_flight += self.lost
        self.lost = 0

    def _insert(self, place: int, span: Span) -> None:
        self._spans.insert(place, span)
        self._ends.insert(place, span.end)
        self._file(span)

    def _file(self, span: Span) -> None:
        if span.is_lost:
            heappush(self._lost, (span.end, span.turn, span))
        else:
            heappush(self._by_turn, (span.turn, span.end, span))

    def _cut(self, place: int, start: int, end: int) -> int:
        """Take these out of the span at that place. Returns the place of what follows them."""
        span = self._spans[place]
        if span.is_lost:
            self.lost -= end - start
        else:
            self.in_flight -= end - start
        if span.start < start:
            # The part before is a new span, so that no span's end, and so its place in a heap, ever changes.
            before = Span(span.start, start, span.sent_at, span.turn, span.is_repeat)
            before.is_lost = span.is_lost
            self._insert(place, before)
            place += 1
        span.start = end
        if end == span.end:
            self._spans.pop(place)
            self._ends.pop(place)
        return place
