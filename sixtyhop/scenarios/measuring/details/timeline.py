"""The periods and exchanges of one beacon interval of each AP, near the end of a run."""

from collections.abc import Callable
from typing import Any, Final

import attrs

from sixtyhop.core.time import CHIPS_PER_MS, to_s
from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.network import Network
from sixtyhop.mac.traces import ExchangeRecord, PeriodRecord

MOST_APS: Final = 8
#: For each AP.
MOST_RECORDS: Final = 6000


@attrs.define
class _Window:
    start: int
    end: int
    periods: list[PeriodRecord] = attrs.Factory(list)
    exchanges: list[ExchangeRecord] = attrs.Factory(list)
    is_cut: bool = False

    def admits(self, start: int) -> bool:
        if self.start <= start < self.end and len(self.periods) + len(self.exchanges) >= MOST_RECORDS:
            self.end, self.is_cut = start, True
        return self.start <= start < self.end


class Timeline:
    """APs stagger their beacons, so it listens for two intervals to see a whole one of each."""

    def __init__(self, network: Network, end: int) -> None:
        self._network = network
        self._from = max(0, end // network.interval - 2) * network.interval
        self._windows: dict[str, _Window] = {}
        self._connected: list[tuple[TraceSource, Callable[..., object]]] = []
        self.close_interval()

    def close_interval(self) -> None:
        network = self._network
        if network.events.now == self._from:
            aps = network.aps[:MOST_APS]
            self._windows = {
                ap.name: _Window(ap.bss.next_tbtt, ap.bss.next_tbtt + network.interval) for ap in aps
            }
            self._connected += [(ap.bss.period_trace, self._on_period) for ap in aps]
            self._connected += [(node.radio.exchange_trace, self._on_exchange) for node in network.nodes]
            for source, listener in self._connected:
                source.connect(listener)
        elif all(window.end <= network.events.now for window in self._windows.values()):
            while self._connected:
                source, listener = self._connected.pop()
                source.listeners.remove(listener)

    def described(self) -> list[dict[str, Any]]:
        """Times are in ms from the AP's TBTT. An AP that began no period is left out."""
        numbers = {node.name: node.index for node in self._network.nodes}
        return [
            _described(numbers[name], window, min(window.end, self._network.events.now), numbers)
            for name, window in self._windows.items()
            if window.periods
        ]

    def _on_period(self, record: PeriodRecord) -> None:
        window = self._windows[record.ap]
        if window.admits(record.start):
            window.periods.append(record)

    def _on_exchange(self, record: ExchangeRecord) -> None:
        window = self._windows.get(record.ap)
        if window is not None and window.admits(record.start):
            window.exchanges.append(record)


def _described(ap: int, window: _Window, end: int, numbers: dict[str, int]) -> dict[str, Any]:
    def ms(time: int) -> float:
        return round((time - window.start) / CHIPS_PER_MS, 4)

    return {
        "ap": ap,
        "start_s": to_s(window.start),
        "length_ms": ms(end),
        "is_cut": window.is_cut,
        "periods": [
            [
                ms(each.start),
                ms(each.end),
                numbers.get(each.sender, -1),
                numbers.get(each.receiver, -1),
                each.kind,
            ]
            for each in window.periods
        ],
        "exchanges": [
            [
                *(ms(each.start), ms(each.end), numbers[each.sender], numbers[each.receiver], each.kind),
                *(each.mcs, each.psdu_bytes, round(each.snr_db, 1), each.answered),
            ]
            for each in window.exchanges
        ],
    }
