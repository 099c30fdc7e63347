"""The wall clock, and how the real-time loop waits for it."""

import select
import time
from collections.abc import Callable, Sequence
from typing import Final

from sixtyhop.core.time import CHIPS_PER_MS, CHIPS_PER_S, CHIPS_PER_US, NEVER

#: Waking from a sleep can take this long, so it is awake for the last of each wait.
_WAKING: Final = 100 * CHIPS_PER_US
#: A wait that is so long has room for a pastime.
_LONG_WAIT: Final = 500 * CHIPS_PER_US
#: If it gets less than this share of a core over such a trial, others need the core, and it sleeps for a while.
_OWN_CORE_SHARE, _TRIAL, _MODESTY = 0.85, 30 * CHIPS_PER_MS, 2 * CHIPS_PER_S


class WallClock:
    """Chips from its start.

    A core that has slept wakes late and with cold caches, which makes an idle ping some 40% longer. So it stays
    awake while it has a core to itself. Where it has not, sleeping is better, as Linux lets a sleeper in first.
    """

    def __init__(self) -> None:
        self._started_ns = time.monotonic_ns()
        self.started_unix_s = time.time()
        self._waited = 0
        self._stays_awake = False
        self._judges_at = self._tried_at = self._cpu_before = 0

    @property
    def busy_share(self) -> float:
        """Of the time until now, the part in which the loop had work."""
        return 1 - self._waited / max(1, self.now())

    def now(self) -> int:
        return _chips(time.monotonic_ns() - self._started_ns)

    def wait(
        self, descriptors: Sequence[int], due: int, pastime: Callable[[], None]
    ) -> tuple[list[int], int]:
        """Until that time has passed, or some of these can be read. Returns those, and the time.

        It calls `pastime` once, in the middle of a long wait that it spends awake.
        """
        since = self.now()
        if since >= self._judges_at:
            self._judge(since)
        sleep = 0 if self._stays_awake else max(0, due - _WAKING - since)
        ready = select.select(descriptors, [], [], sleep / CHIPS_PER_S)[0]
        idle_at = since + _LONG_WAIT // 2 if self._stays_awake and due - since > _LONG_WAIT else NEVER
        while (now := self.now()) <= due and not ready:
            if now > idle_at:
                idle_at = NEVER
                pastime()
            ready = select.select(descriptors, [], [], 0)[0]
        if due > since:
            self._waited += now - since
        return ready, now

    def _judge(self, now: int) -> None:
        cpu = _chips(time.thread_time_ns())
        is_crowded = self._stays_awake and cpu - self._cpu_before < _OWN_CORE_SHARE * (now - self._tried_at)
        self._stays_awake, self._tried_at, self._cpu_before = not is_crowded, now, cpu
        self._judges_at = now + (_MODESTY if is_crowded else _TRIAL)


def _chips(time_ns: int) -> int:
    return time_ns * CHIPS_PER_US // 1000
