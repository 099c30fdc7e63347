"""A timer that is cheap to put off."""

from collections.abc import Callable

from sixtyhop.core.events import Event, EventQueue
from sixtyhop.core.time import NEVER


def do_nothing() -> None:
    """Stands where nobody listens."""


class Timer:
    """Calls `on_expiry` at the time last set. A later time costs no event until the earlier one has come."""

    __slots__ = ("_due_at", "_event", "_events", "_looks_at", "on_expiry")

    def __init__(self, events: EventQueue) -> None:
        self.on_expiry: Callable[[], None] = do_nothing
        self._events = events
        self._event: Event | None = None
        self._due_at = self._looks_at = NEVER

    def set(self, time: int) -> None:
        """NEVER stops it."""
        self._due_at = time
        if time < self._looks_at:
            self._cancel()
            self._looks_at = time
            self._event = self._events.at(time, self._look)

    def release(self) -> None:
        """Stop for good, and hold on to nothing."""
        self._cancel()
        self.on_expiry = do_nothing

    def _cancel(self) -> None:
        if self._event is not None:
            self._events.cancel(self._event)
            self._event = None

    def _look(self) -> None:
        self._event, self._looks_at = None, NEVER
        if self._due_at > self._events.now:
            self.set(self._due_at)
        else:
            self._due_at = NEVER
            self.on_expiry()
