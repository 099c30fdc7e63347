"""When to probe for a lost tail, and what the answer means."""

from sixtyhop.core.time import NEVER
from sixtyhop.transport.receiver import ACK_DELAY
from sixtyhop.transport.sending.round_trip import RoundTrip


class TailProbe:
    """RFC 8985, 7. Only one probe is under way at a time."""

    __slots__ = ("_is_repeat", "_round_trip", "_samples", "due_at", "end")

    def __init__(self, round_trip: RoundTrip) -> None:
        self.due_at = NEVER
        #: Of the probe that is under way, or NEVER.
        self.end = NEVER
        self._round_trip = round_trip
        self._is_repeat = False
        self._samples = 0

    def schedule(self, now: int, is_one_segment: bool, timeout_at: int) -> None:
        round_trip = self._round_trip
        if self.end == NEVER and round_trip.samples > self._samples:
            self.due_at = min(
                now + 2 * round_trip.smoothed + (ACK_DELAY if is_one_segment else 0), timeout_at
            )

    def on_sent(self, end: int, is_repeat: bool) -> None:
        self.due_at, self.end, self._is_repeat = NEVER, end, is_repeat
        self._samples = self._round_trip.samples

    def cancel(self) -> None:
        self.due_at = self.end = NEVER

    def has_repaired_loss(self, ack: int, dsack_end: int, is_bare_duplicate: bool) -> bool:
        """Takes an ACK at or past `end`. A repeat that was not needed comes back as a duplicate first."""
        was_needless = not self._is_repeat or dsack_end == self.end
        has_repaired = not was_needless and ack > self.end
        if was_needless or has_repaired or is_bare_duplicate:
            self.end = NEVER
        return has_repaired
