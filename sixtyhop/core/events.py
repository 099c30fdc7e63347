"""The event queue."""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any, Final, TypeAlias

from sixtyhop.core.time import NEVER

# [time, order of scheduling, callback or None, arguments]. A plain list compares fastest in the heap.
Event: TypeAlias = list[Any]
#: About 5 ms.
HORIZON_CHIPS: Final = 1 << 23


class EventQueue:
    """Calls functions at integer times. Ties run in the order in which they were scheduled.

    Events past a horizon wait in a heap of their own, so that thousands of timers do not slow each frame.
    """

    __slots__ = ("_horizon", "_later", "_scheduled", "_soon", "now")

    def __init__(self) -> None:
        self.now = 0
        self._horizon = 0
        self._soon: list[Event] = []
        self._later: list[Event] = []
        self._scheduled = 0

    def at(self, time: int, callback: Callable[..., object], *args: Any) -> Event:
        if time < self.now:
            raise ValueError(f"cannot schedule an event at {time} chips, in the past of {self.now}")
        self._scheduled += 1
        event = [time, self._scheduled, callback, args]
        heappush(self._soon if time < self._horizon else self._later, event)
        return event

    def after(self, delay: int, callback: Callable[..., object], *args: Any) -> Event:
        return self.at(self.now + delay, callback, *args)

    @staticmethod
    def cancel(event: Event) -> None:
        """Keep an event from running. Harmless if it has run or is cancelled already."""
        event[2] = None

    def next_time(self) -> int:
        """Of the next event that will run; NEVER if none waits."""
        for heap in (self._soon, self._later):
            while heap:
                if heap[0][2] is not None:
                    return int(heap[0][0])
                heappop(heap)
        return NEVER

    def run(self, until: int) -> None:
        """Run every event before `until`, and leave the clock there."""
        if until < self.now:
            raise ValueError(f"cannot run until {until} chips, in the past of {self.now}")
        soon, later = self._soon, self._later
        while True:
            while soon and soon[0][0] < until:
                time, _, callback, args = heappop(soon)
                if callback is not None:
                    self.now = time
                    callback(*args)
            if not later or later[0][0] >= until:
                break
            self._horizon = later[0][0] + HORIZON_CHIPS
            while later and later[0][0] < self._horizon:
                heappush(soon, heappop(later))
        self.now = until
