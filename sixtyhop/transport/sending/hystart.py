"""Ends the first slow start before it overshoots."""

from typing import Final

from sixtyhop.core.time import CHIPS_PER_MS, NEVER

_MIN_RTT_THRESHOLD: Final = 4 * CHIPS_PER_MS
_MAX_RTT_THRESHOLD: Final = 16 * CHIPS_PER_MS
_RTT_DIVISOR: Final = 8
_SAMPLES: Final = 8
_CAUTIOUS_DIVISOR: Final = 4
_CAUTIOUS_ROUNDS: Final = 5


class HyStart:
    """HyStart++ (RFC 9406). When the RTT rises, growth slows to a quarter, and ends five rounds later."""

    __slots__ = (
        "_baseline",
        "_cautious_rounds",
        "_last_least",
        "_least",
        "_round_end",
        "_samples",
        "divisor",
    )

    def __init__(self) -> None:
        #: Of slow start's growth.
        self.divisor = 1
        self._round_end = self._samples = self._cautious_rounds = 0
        # The least RTT of this round, of the last, and of the one in which it rose.
        self._least = self._last_least = self._baseline = NEVER

    def steady_until(self, rtt: int) -> int:
        """ACKs with that RTT change nothing here, up to this octet."""
        if self._samples < _SAMPLES or rtt < self._least or (self.divisor == 1 and self._has_risen()):
            return 0
        return self._round_end

    def on_ack(self, ack: int, unsent: int, rtt: int) -> bool:
        """Whether slow start is over."""
        if ack > self._round_end:
            self._round_end, self._samples = unsent, 0
            self._last_least, self._least = self._least, NEVER
            self._cautious_rounds += 1
            if self.divisor > 1 and self._cautious_rounds >= _CAUTIOUS_ROUNDS:
                return True
        self._least = min(self._least, rtt)
        self._samples += 1
        if self._samples >= _SAMPLES:
            if self.divisor > 1:
                if self._least < self._baseline:
                    self.divisor = 1
            elif self._has_risen():
                self.divisor, self._baseline, self._cautious_rounds = _CAUTIOUS_DIVISOR, self._least, 0
        return False

    def _has_risen(self) -> bool:
        threshold = max(_MIN_RTT_THRESHOLD, min(self._last_least // _RTT_DIVISOR, _MAX_RTT_THRESHOLD))
        return self._least >= self._last_least + threshold
