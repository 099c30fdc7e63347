"""The round-trip time, and the retransmission timeout."""

from typing import Final

from sixtyhop.core.time import CHIPS_PER_MS, CHIPS_PER_S, NEVER
from sixtyhop.transport.segments import TICK

INITIAL_RTO: Final = CHIPS_PER_S
MAX_RTO: Final = 60 * CHIPS_PER_S
#: The RFC's G. It outlasts a delayed ACK, for which a steady RTT would leave no margin.
_GRANULARITY: Final = 50 * CHIPS_PER_MS


class RoundTrip:
    """RFC 6298, with samples from timestamps. Times are in chips."""

    __slots__ = (
        "_echo",
        "_min_rto",
        "_sampled_at",
        "_variation",
        "latest",
        "least",
        "rto",
        "samples",
        "smoothed",
    )

    def __init__(self, min_rto: int) -> None:
        self.samples = self.latest = self.smoothed = 0
        self.least = NEVER
        self.rto = max(INITIAL_RTO, min_rto)
        self._min_rto = min_rto
        self._variation = 0
        self._sampled_at = self._echo = -1

    def measure(self, now: int, echo: int) -> None:
        """ACKs that come at one instant with one echo are one sample."""
        if now == self._sampled_at and echo == self._echo:
            return
        self._sampled_at, self._echo = now, echo
        self.latest = sample = max(1, now - echo * TICK)
        self.least = min(self.least, sample)
        if self.samples:
            self._variation += (abs(self.smoothed - sample) - self._variation) // 4
            self.smoothed += (sample - self.smoothed) // 8
        else:
            self.smoothed, self._variation = sample, sample // 2
        self.samples += 1
        margin = max(min(_GRANULARITY, self._min_rto), 4 * self._variation)
        self.rto = min(max(self.smoothed + margin, self._min_rto), MAX_RTO)

    def back_off(self) -> None:
        self.rto = min(2 * self.rto, MAX_RTO)
