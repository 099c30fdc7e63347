"""How far the network ran behind the wall clock."""

from typing import Final

import numpy as np

from sixtyhop.scenarios.traffic.histogram import DelayHistogram

_BATCH_STEPS: Final = 1000


class Lag:
    """Each step counts by the simulated time that it covers, so the figures hold for a packet at a random instant."""

    def __init__(self) -> None:
        self._histogram = DelayHistogram()
        self._lags: list[int] = []
        self._spans: list[int] = []

    def add(self, lag: int, span: int) -> None:
        """Both are in chips."""
        self._lags.append(lag)
        self._spans.append(span + 1)
        if len(self._lags) == _BATCH_STEPS:
            self._digest()

    def summary_ms(self) -> dict[str, float]:
        self._digest()
        histogram = self._histogram
        figures = {
            "median": histogram.percentile_ms(50),
            "p99": histogram.percentile_ms(99),
            "max": histogram.max_ms,
        }
        return {name: value or 0.0 for name, value in figures.items()}

    def _digest(self) -> None:
        self._histogram.add(np.array(self._lags, dtype=np.int64), np.array(self._spans, dtype=np.int64))
        self._lags, self._spans = [], []
