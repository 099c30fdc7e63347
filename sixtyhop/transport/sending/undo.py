"""Finds out that a reduction of the window was needless."""

from sixtyhop.core.time import NEVER
from sixtyhop.transport.segments import TICK
from sixtyhop.transport.stretches import Stretches


class Undo:
    """What held before one reduction, and the evidence against it: timestamps (RFC 3522) and D-SACKs (RFC 3708)."""

    __slots__ = (
        "_first_repeat", "_first_stamp", "_trusts_dsacks", "_unreported", "is_timeout", "reduced_in_turn", "size",
        "threshold",
    )  # fmt: skip

    def __init__(self, size: float, threshold: float, reduced_in_turn: int, is_timeout: bool) -> None:
        self.size = size
        self.threshold = threshold
        self.reduced_in_turn = reduced_in_turn
        self.is_timeout = is_timeout
        self._first_repeat = self._first_stamp = NEVER
        # What was sent again, and has not been reported as a duplicate.
        self._unreported = Stretches()
        self._trusts_dsacks = True

    def awaits_echo(self) -> bool:
        return self._first_repeat != NEVER

    def on_repeat(self, start: int, end: int, now: int, was_repeat: bool) -> None:
        if self._first_stamp == NEVER:
            self._first_repeat, self._first_stamp = start, now // TICK
        if was_repeat:
            # One duplicate would not show that no copy was lost.
            self._trusts_dsacks = False
        if self._trusts_dsacks:
            self._unreported.add(start, end)

    def is_shown_by_echo(self, ack: int, echo: int, has_dsack: bool) -> bool:
        """Whether this is the first ACK of the first retransmission, and the original caused it."""
        if ack <= self._first_repeat:
            return False
        self._first_repeat = NEVER
        return echo < self._first_stamp and not has_dsack

    def is_shown_by_dsack(self, start: int, end: int, acknowledged: int) -> bool:
        """Whether every retransmission has now come twice. `acknowledged` is from before this ACK."""
        if start == acknowledged:
            # All the ACKs of a window were lost, which is a reason to slow down.
            self._trusts_dsacks = False
        if not (self._trusts_dsacks and self._unreported.starts):
            return False
        self._unreported.remove(start, end)
        return not self._unreported.starts
