"""What became of a flow's packets. This is the evaluator's book: no node reads it."""

from bisect import bisect_left
from typing import Final

from sixtyhop.core.trace import TraceSource

#: The queue was full; the retries ran out; it waited too long; a change of path or a node's death stranded it.
DROP_REASONS: Final = ("queue", "retry", "lifetime", "path")


class Account:
    """Settles each packet once, as delivered or as dropped, however many copies of it the nodes held.

    `log` gains (time, first packet, count, birth time) for each delivery; whoever reads it empties it.
    """

    __slots__ = (
        "_dropped_ahead", "air_chips", "delivered", "delivery_trace", "drop_trace", "dropped", "log", "loss_trace",
        "mpdus_lost", "mpdus_sent", "oldest",
    )  # fmt: skip

    def __init__(self) -> None:
        self.delivered = 0
        self.dropped = dict.fromkeys(DROP_REASONS, 0)
        #: The first packet that is neither delivered nor dropped. It may be yet to arrive.
        self.oldest = 0
        #: Over all hops: time in data exchanges after the warm-up.
        self.air_chips = 0
        #: Over all hops and the whole run: tries to send an MPDU, and those that got no Ack, or no CTS.
        self.mpdus_sent = self.mpdus_lost = 0
        self.log: list[int] = []
        self.delivery_trace = TraceSource("(time in chips, first packet, count) when packets are delivered")
        self.drop_trace = TraceSource("(time in chips, reason, count) when a drop is counted")
        self.loss_trace = TraceSource("(time in chips, reason, count, first packet) when a drop is counted")
        # (first, end) of the dropped packets past `oldest`, in order.
        self._dropped_ahead: list[tuple[int, int]] = []

    def deliver(self, now: int, first: int, end: int, msdu_bytes: int, born: int) -> None:
        """Deliveries come in order, so the packets that these overtake are lost."""
        if first > self.oldest:
            self.drop(now, self.oldest, first, "path")
        if first < self.oldest or (self._dropped_ahead and self._dropped_ahead[0][0] < end):
            for start, stop in self.unsettled(first, end):
                self._deliver(now, start, stop, born)
        else:
            self._deliver(now, first, end, born)

    def drop(self, now: int, first: int, end: int, reason: str) -> None:
        for start, stop in self.unsettled(first, end):
            ahead = self._dropped_ahead
            place = bisect_left(ahead, (start, stop))
            if place and ahead[place - 1][1] == start:
                ahead[place - 1] = (ahead[place - 1][0], stop)
            else:
                ahead.insert(place, (start, stop))
            self._pass_dropped()
            self.dropped[reason] += stop - start
            self.drop_trace.fire(now, reason, stop - start)
            self.loss_trace.fire(now, reason, stop - start, start)

    def unsettled(self, first: int, end: int) -> list[tuple[int, int]]:
        """The stretches among these packets that are neither delivered nor dropped."""
        ahead, stretches = self._dropped_ahead, []
        first = max(first, self.oldest)
        place = max(0, bisect_left(ahead, (first, first)) - 1)
        while place < len(ahead) and ahead[place][0] < end:
            start, stop = ahead[place]
            if start > first:
                stretches.append((first, start))
            first, place = max(first, stop), place + 1
        if first < end:
            stretches.append((first, end))
        return stretches

    def _deliver(self, now: int, first: int, end: int, born: int) -> None:
        self.delivered += end - first
        self.oldest = end
        if self._dropped_ahead:
            self._pass_dropped()
        self.log += (now, first, end - first, born)
        if self.delivery_trace.listeners:
            self.delivery_trace.fire(now, first, end - first)

    def _pass_dropped(self) -> None:
        ahead = self._dropped_ahead
        while ahead and ahead[0][0] == self.oldest:
            self.oldest = ahead.pop(0)[1]
