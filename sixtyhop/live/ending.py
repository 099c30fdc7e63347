"""When an emulation is over before its duration is."""

from collections.abc import Iterable

from sixtyhop.core.time import CHIPS_PER_MS, NEVER
from sixtyhop.live.linux.order import Ended

#: After the stations' commands, what they left in their sockets still crosses: until such a lull, or for so long.
_LULL, _LONGEST_LINGER = 250 * CHIPS_PER_MS, 2000 * CHIPS_PER_MS


class Ending:
    """It waits for the commands with these numbers, or for ever if there are none. Times are in chips."""

    def __init__(self, awaited: Iterable[int]) -> None:
        #: By command: its exit code, and when it ended.
        self.ended: dict[int, tuple[int, int]] = {}
        #: When the last of the awaited ended.
        self.done_at = NEVER
        self._awaited = set(awaited)

    def note(self, ended: Ended, now: int) -> None:
        self.ended[ended.launch] = (ended.exit_code, now)
        if ended.launch in self._awaited and self._awaited <= self.ended.keys():
            self.done_at = now

    def due(self, active_at: int, is_busy: bool) -> int:
        """`active_at` is when a packet last came or went, and `is_busy` says that some are under way."""
        latest = self.done_at + _LONGEST_LINGER
        return latest if is_busy else min(latest, max(self.done_at, active_at) + _LULL)
