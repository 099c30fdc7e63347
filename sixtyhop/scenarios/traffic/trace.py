"""Traffic from a CSV file of `time_s` and `bytes`."""

import functools
from bisect import bisect_right
from pathlib import Path
from typing import Final

import attrs
import numpy as np

from sixtyhop.core.arrays import IntArray
from sixtyhop.core.errors import InputError
from sixtyhop.core.file_version import file_version
from sixtyhop.core.random import Streams
from sixtyhop.core.tables import Row, read_table
from sixtyhop.core.time import NEVER, from_s, to_s
from sixtyhop.scenarios.traffic.base import TrafficSource
from sixtyhop.scenarios.traffic.settings import MAX_PACKETS_PER_S, MAX_TIME_S, TrafficSettings

MAX_ROW_BYTES: Final = 10**9
_SIZE_COLUMNS: Final = ("bytes", "payload_bytes", "size_bytes")


@attrs.frozen(eq=False)
class _Recording:
    """A file's rows in order of time, cut into packets. Memory views, as they give plain numbers fastest."""

    times: memoryview
    #: The packets before each row, and then all of them.
    firsts: memoryview
    #: Runs of packets of one size: where each ends, and that size.
    run_ends: memoryview
    run_sizes: memoryview
    octets: int


class Trace(TrafficSource):
    """Each row arrives at once, as packets of `payload_bytes` and a shorter last one."""

    def __init__(self, settings: TrafficSettings, streams: Streams, node_name: str, direction: str) -> None:
        super().__init__(settings, streams, node_name, direction)
        assert settings.file is not None
        path = Path(settings.file)
        self._rows = _read(path, settings.payload_bytes, file_version(path))
        self._packets = self._rows.firsts[-1]
        last = self._rows.times[-1]
        self._period = NEVER if settings.repeat_s is None else from_s(settings.repeat_s)
        if self._period < last:
            cause = f"the last row is at {to_s(last):g} s, after repeat_s"
            raise InputError(cause, "Raise repeat_s to at least that", path)
        if self._packets > MAX_PACKETS_PER_S * (settings.repeat_s or max(to_s(last), 1.0)):
            cause = f"this is more than {MAX_PACKETS_PER_S / 1e6:g} million packets a second"
            raise InputError(cause, "Raise payload_bytes or repeat_s, or thin the trace", path)
        self._origin = self.start + from_s(self.generator("phase").random() * (settings.random_offset_s or 0))
        self.demand_mbps = 8e-6 * self._rows.octets / (settings.repeat_s or to_s(last) or 1.0)

    def arrived_by(self, time: int) -> int:
        elapsed = (time if time < self.stop else self.stop - 1) - self._origin
        if elapsed < 0:
            return 0
        rounds, elapsed = divmod(elapsed, self._period)
        return rounds * self._packets + self._rows.firsts[bisect_right(self._rows.times, elapsed)]

    def arrival_time(self, packet: int) -> int:
        rounds, packet = divmod(packet, self._packets)
        row = bisect_right(self._rows.firsts, packet) - 1
        time = self._origin + rounds * self._period + self._rows.times[row]
        return time if time < self.stop else NEVER

    def arrival_times(self, packets: IntArray) -> IntArray:
        rounds, packets = np.divmod(packets, self._packets)
        rows = np.searchsorted(np.asarray(self._rows.firsts), packets, side="right") - 1
        times: IntArray = self._origin + rounds * self._period + np.asarray(self._rows.times)[rows]
        return times

    def payload_run(self, packet: int) -> tuple[int, int]:
        if len(self._rows.run_sizes) == 1:
            return self._rows.run_sizes[0], NEVER
        rounds, packet = divmod(packet, self._packets)
        run = bisect_right(self._rows.run_ends, packet)
        return self._rows.run_sizes[run], rounds * self._packets + self._rows.run_ends[run]


# Thousands of flows may play one file.
@functools.lru_cache(maxsize=8)
def _read(path: Path, payload_bytes: int, version: object) -> _Recording:
    table = read_table(path, required=["time_s"], optional=_SIZE_COLUMNS)
    if len(table.columns) != 2:
        raise table.error("a traffic trace has one column of sizes", "Name the columns time_s and bytes")
    rows = [row for row in (_read_row(row, table.columns[1]) for row in table) if row[1]]
    if not rows:
        raise table.error("the trace holds no packet", 'Add rows, or use kind = "none"')
    rows.sort(key=lambda row: row[0])
    times, octets = np.array(rows, dtype=np.int64).T.copy()
    full, rest = np.divmod(octets, payload_bytes)
    counts = np.column_stack([full, rest > 0]).ravel()
    sizes = np.column_stack([np.full_like(rest, payload_bytes), rest]).ravel()[counts > 0]
    ends = counts.cumsum()
    is_last_of_size = np.append(sizes[1:] != sizes[:-1], True)
    return _Recording(
        times=times.data,
        firsts=np.append(0, ends[1::2]).data,
        run_ends=ends[counts > 0][is_last_of_size].data,
        run_sizes=sizes[is_last_of_size].data,
        octets=int(octets.sum()),
    )


def _read_row(row: Row, size_column: str) -> tuple[int, int]:
    time_s, octets = row.number("time_s"), row.integer(size_column)
    if not 0 <= time_s <= MAX_TIME_S:
        raise row.error(f"time_s is {time_s:g}", f"Count from the start of the run, up to {MAX_TIME_S:g} s")
    if not 0 <= octets <= MAX_ROW_BYTES:
        raise row.error(f"{size_column} is {octets:g}", f"Use 0 to {MAX_ROW_BYTES:,}")
    return from_s(time_s), octets
