"""The results of all TCP flows: their senders' histories and totals, and their transfers."""

from array import array
from collections.abc import Sequence
from operator import itemgetter
from statistics import median
from typing import Any, Final

from sixtyhop.applications.transfers import Transfers
from sixtyhop.core.time import CHIPS_PER_MS, to_s
from sixtyhop.mac.network import Network
from sixtyhop.scenarios.building.assembly import StationFlow
from sixtyhop.scenarios.building.tcp_flow import TcpFlow
from sixtyhop.scenarios.measuring.tcp_history import TcpHistory
from sixtyhop.scenarios.results.result import Rows

_TOTALS: Final = ("segments_sent", "segments_dropped", "retransmissions", "recoveries", "timeouts")


class _Completions:
    """One application's finished transfers, as (end, start, octets) in a row."""

    def __init__(self, application: Transfers) -> None:
        self.application = application
        self._fields = array("q")
        application.completion_trace.connect(lambda *record: self._fields.extend(record))

    def all(self) -> list[tuple[int, int, int]]:
        return list(zip(*(self._fields[at::3] for at in range(3)), strict=True))


class TcpLog:
    """`period` is that of tcp.csv, in chips."""

    def __init__(self, network: Network, flows: Sequence[StationFlow], period: int) -> None:
        self._events = network.events
        self._measure_from = since = network.options.measure_from
        self._flows: dict[StationFlow, TcpFlow] = {each: each.tcp for each in flows if each.tcp is not None}
        self._histories = {
            each: TcpHistory(tcp.application, period, since) for each, tcp in self._flows.items()
        }
        self._completions = {
            each: _Completions(tcp.application)
            for each, tcp in self._flows.items()
            if isinstance(tcp.application, Transfers)
        }

    def history(self) -> Rows:
        now = self._events.now
        return [_names(each) | row for each, own in self._histories.items() for row in own.rows(now)]

    def transfers(self) -> Rows:
        """The finished ones, in order of their start."""
        rows = [
            _names(each)
            | {"start_s": to_s(start), "bytes": octets, "completion_ms": (end - start) / CHIPS_PER_MS}
            for each, own in self._completions.items()
            for end, start, octets in own.all()
        ]
        return sorted(rows, key=itemgetter("start_s"))

    def columns(self, each: StationFlow) -> dict[str, Any]:
        """A flow's in flows.csv; none for UDP."""
        if each not in self._flows:
            return {}
        history, started_at = self._histories[each], self._started_at(each)
        return self._totals(each) | {
            "feedback_dropped": sum(self._flows[each].feedback.account.dropped.values()),
            "rtt_mean_ms": history.rtt_mean_ms,
            "rtt_max_ms": history.rtt_max_ms,
            "unfinished_ms": None if started_at is None else (self._events.now - started_at) / CHIPS_PER_MS,
        }

    def totals(self) -> dict[str, int]:
        own = [self._totals(each) for each in self._flows]
        return {"flows": len(own)} | {name: sum(each[name] for each in own) for name in _TOTALS}

    def completion_times(self) -> tuple[list[int], int]:
        """Those that count, in chips, and how many of them are unfinished.

        One that is under way counts with its age once that is over its flow's median, so that hanging never pays.
        """
        times, unfinished = [], 0
        for each, own in self._completions.items():
            since = self._measure_from if each.stats.source.settings.kind == "web" else 0
            finished = [end - start for end, start, _ in own.all() if end > since]
            times += finished
            started_at = self._started_at(each)
            if started_at is not None and (age := self._events.now - started_at) > median(finished or [0]):
                times.append(age)
                unfinished += 1
        return times, unfinished

    def _started_at(self, each: StationFlow) -> int | None:
        return self._completions[each].application.started_at if each in self._completions else None

    def _totals(self, each: StationFlow) -> dict[str, int]:
        application, dropped = self._flows[each].application, sum(each.flow.account.dropped.values())
        traces = application.traces
        values = (
            traces.segments_sent,
            dropped,
            traces.retransmissions,
            traces.recoveries,
            application.timeouts,
        )
        return dict(zip(_TOTALS, values, strict=True))


def _names(each: StationFlow) -> dict[str, Any]:
    return {"station": each.station.name, "flow": each.name}
