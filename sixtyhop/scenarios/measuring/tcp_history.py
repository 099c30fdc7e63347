"""What a TCP sender did, in bins of time that keep their extremes. Times are in chips."""

from array import array
from collections.abc import Iterator
from typing import Any, Final

from sixtyhop.applications.base import Application
from sixtyhop.applications.transfers import Transfers
from sixtyhop.core.time import CHIPS_PER_MS, NEVER, to_s

# A bin's fields. Those before _READ start as what the bin before left, and -1 is "none".
_CWND, _CWND_MIN, _CWND_MAX, _SSTHRESH, _FLIGHT = range(5)
_READ, _SAMPLES, _RTT_SUM, _RTT_MAX, _RETRANSMISSIONS, _TIMEOUTS = range(5, 11)
_FIELDS: Final = 11
_NONE: Final = -1


class TcpHistory:
    """Listens to one application. Bins are `period` long, and the figures of RTT leave out the warm-up."""

    def __init__(self, application: Application, period: int, measure_from: int) -> None:
        self._period = period
        self._measure_from = measure_from
        self._first_bin = application.setup.start // period
        self._closed = array("q")
        self._open = [_NONE] * _READ + [0] * (_FIELDS - _READ)
        self._application = application
        # Between two transfers there is no window.
        self._is_between = False
        self._open_until = (self._first_bin + 1) * period
        self._samples = self._rtt_sum = self._rtt_max = 0
        traces = application.traces
        traces.window.connect(self._on_window)
        traces.rtt.connect(self._on_rtt)
        traces.retransmission.connect(self._on_retransmission)
        traces.timeout.connect(self._on_timeout)
        application.stream.read_trace.connect(self._on_read)
        if isinstance(application, Transfers):
            application.completion_trace.connect(self._on_completion)

    @property
    def rtt_mean_ms(self) -> float | None:
        return self._rtt_sum / self._samples / CHIPS_PER_MS if self._samples else None

    @property
    def rtt_max_ms(self) -> float | None:
        return self._rtt_max / CHIPS_PER_MS if self._samples else None

    def rows(self, now: int) -> Iterator[dict[str, Any]]:
        """One for each bin that has begun."""
        self._bin_at(now)
        bins = [*self._closed, *self._open]
        for number, at in enumerate(range(0, len(bins), _FIELDS), start=self._first_bin):
            start = number * self._period
            if start < now:
                yield _row(bins[at : at + _FIELDS], start, min(start + self._period, now))

    def _bin_at(self, time: int) -> list[int]:
        while time >= self._open_until:
            last = self._open
            self._closed.fromlist(last)
            cwnd = last[_CWND]
            left = [_NONE] * _READ if self._is_between else [cwnd, cwnd, cwnd, last[_SSTHRESH], last[_FLIGHT]]
            self._open = left + [0] * (_FIELDS - _READ)
            self._open_until += self._period
        return self._open

    def _on_window(self, time: int, cwnd: int, ssthresh: int, in_flight: int) -> None:
        if self._is_between and not self._application.is_busy():
            return
        fields, self._is_between = self._bin_at(time), False
        fields[_CWND], fields[_FLIGHT] = cwnd, in_flight
        fields[_SSTHRESH] = _NONE if ssthresh >= NEVER else ssthresh
        if cwnd > fields[_CWND_MAX]:
            fields[_CWND_MAX] = cwnd
        if cwnd < fields[_CWND_MIN] or fields[_CWND_MIN] == _NONE:
            fields[_CWND_MIN] = cwnd

    def _on_rtt(self, time: int, sample: int, smoothed: int) -> None:
        fields = self._bin_at(time)
        fields[_SAMPLES] += 1
        fields[_RTT_SUM] += sample
        fields[_RTT_MAX] = max(fields[_RTT_MAX], sample)
        if time >= self._measure_from:
            self._samples += 1
            self._rtt_sum += sample
            self._rtt_max = max(self._rtt_max, sample)

    def _on_retransmission(self, time: int, cause: str, segments: int) -> None:
        self._bin_at(time)[_RETRANSMISSIONS] += segments

    def _on_timeout(self, time: int, rto: int) -> None:
        self._bin_at(time)[_TIMEOUTS] += 1

    def _on_completion(self, time: int, start: int, octets: int) -> None:
        self._bin_at(time)
        self._is_between = True

    def _on_read(self, time: int, octets: int) -> None:
        self._bin_at(time)[_READ] += octets


def _row(fields: list[int], start: int, end: int) -> dict[str, Any]:
    sizes = ("cwnd_bytes", "cwnd_min_bytes", "cwnd_max_bytes", "ssthresh_bytes", "in_flight_bytes")
    samples = fields[_SAMPLES]
    return {
        "time_s": to_s(end),
        "goodput_mbps": 8e-6 * fields[_READ] / to_s(end - start),
        **{name: None if size == _NONE else size for name, size in zip(sizes, fields, strict=False)},
        "rtt_ms": fields[_RTT_SUM] / samples / CHIPS_PER_MS if samples else None,
        "rtt_max_ms": fields[_RTT_MAX] / CHIPS_PER_MS if samples else None,
        "retransmissions": fields[_RETRANSMISSIONS],
        "timeouts": fields[_TIMEOUTS],
    }
