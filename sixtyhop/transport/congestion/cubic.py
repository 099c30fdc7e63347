"""CUBIC's window."""

import math
from typing import Final

from sixtyhop.transport.congestion.control import Acknowledged, CongestionControl

_C: Final = 0.4
_BETA: Final = 0.7
#: The growth for each round trip that gives Reno's mean window with this beta.
_ALPHA: Final = 3 * (1 - _BETA) / (1 + _BETA)
_MOST_GROWTH: Final = 1.5


class Cubic(CongestionControl):
    """RFC 9438, whose sections the comments name."""

    def __init__(self, fast_convergence: bool = True) -> None:
        self._fast_convergence = fast_convergence
        # W_max, cwnd_prior and W_est.
        self._peak = self._prior = self._reno = 0.0
        # The curve's plateau, and when it gets there.
        self._plateau = self._plateau_s = 0.0
        # The last answer. Another window means that something else has set it, and that a new stage starts.
        self._window = -math.inf
        self._before = self._state()

    def increase(self, window: float, news: Acknowledged) -> float:
        if abs(window - self._window) > 1e-6:
            self._plateau, self._reno = max(self._peak, window), window
            self._plateau_s = news.busy_s + math.cbrt((self._plateau - window) / _C)
        segments, since_s = news.segments, news.busy_s - self._plateau_s
        alpha = _ALPHA if self._reno < self._prior else 1.0
        if _C * since_s**3 + self._plateau < self._reno + alpha * segments / window:
            # 4.3. Each step divides by the window, which has grown by half of the whole on average.
            self._reno += alpha * segments / (window + alpha * segments / window / 2)
            self._window = max(window, self._reno)
        else:
            # 4.4 and 4.5: the sum of (target - window) / window over the segments.
            gap = max(0.0, _C * (since_s + news.smoothed_rtt_s) ** 3 + self._plateau - window)
            most = (_MOST_GROWTH - 1) * segments
            midway = window + min(most, -gap * math.expm1(-segments / window)) / 2
            self._reno += alpha * segments / midway
            self._window = window + min(most, -gap * math.expm1(-segments / midway))
        return self._window

    def decrease(self, window: float, flight: float, is_timeout: bool) -> float:
        self._before = self._state()
        if is_timeout:
            self._peak = 0.0  # 4.8
        elif self._fast_convergence and window < self._peak:
            self._peak = window * (1 + _BETA) / 2  # 4.7
        else:
            self._peak = window
        self._prior, self._window = window, -math.inf
        # 4.6 allows the window in place of the flight, since an unused window does not grow.
        return window * _BETA

    def undo(self) -> None:
        self._peak, self._prior, self._reno, self._plateau, self._plateau_s, self._window = self._before

    def _state(self) -> tuple[float, float, float, float, float, float]:
        return self._peak, self._prior, self._reno, self._plateau, self._plateau_s, self._window
