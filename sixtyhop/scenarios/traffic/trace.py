"""Traffic played from a file."""

import functools
import math
from bisect import bisect_right
from collections.abc import Collection

import attrs
import numpy as np

from sixtyhop.core.arrays import IntArray
from sixtyhop.core.errors import InputError, warn
from sixtyhop.core.random import Streams
from sixtyhop.core.table_head import listed
from sixtyhop.core.time import NEVER, from_s, to_s
from sixtyhop.core.timed_rows import no_such_name, wanted_name
from sixtyhop.scenarios.traffic.base import TrafficSource
from sixtyhop.scenarios.traffic.frames import Frame, FrameSource
from sixtyhop.scenarios.traffic.kinds import VIDEO_DEADLINE_MS
from sixtyhop.scenarios.traffic.settings import MAX_PACKETS_PER_S, TrafficSettings
from sixtyhop.scenarios.traffic.sources import Silent
from sixtyhop.scenarios.traffic.trace_file import TraceFile, read_trace


@attrs.frozen(eq=False)
class _Recording:
    """A station's rows in order of time, cut into packets. Memory views, as they give plain numbers fastest."""

    times: memoryview
    octets: memoryview
    #: The packets before each row, and then all of them.
    firsts: memoryview
    #: Runs of packets of one size: where each ends, and that size.
    run_ends: memoryview
    run_sizes: memoryview


def play_trace(
    settings: TrafficSettings, streams: Streams, node_name: str, direction: str, stations: Collection[str]
) -> TrafficSource:
    """A station that a file of other stations' rows leaves out stays silent."""
    file = read_trace(settings)
    name = wanted_name(settings.trace_name, node_name)
    if settings.trace_name is not None:
        if not file.named:
            warn(f"{file.path}: trace_name has no effect, as the file has no column of names")
        elif name not in file.named:
            raise no_such_name(name, file.named, file.path)
    elif _names_stations(file, frozenset(stations) or frozenset([name])) and name not in file.named:
        warn(f"{file.path}: no row is named '{name}', so it has no traffic from this file")
        return Silent(settings, streams, node_name, direction)
    model = TracedVideo if file.holds_frames or settings.deadline_ms else Trace
    return model(settings, streams, node_name, direction)


@functools.lru_cache(maxsize=8)
def _names_stations(file: TraceFile, stations: frozenset[str]) -> bool:
    others = [name for name in file.named if name not in stations]
    if others and len(others) < len(file.named):
        warn(f"{file.path}: the rows of {listed(others)} have no effect, as no station has such a name")
    elif len(others) > 1:
        warn(
            f"{file.path}: the column '{file.name_heading}' names no station, so all rows are played: those of "
            f"{listed(others)}. Set trace_name to play those of one"
        )
    return len(others) < len(file.named)


class Trace(TrafficSource):
    """Each row arrives at once, as packets of `payload_bytes` and a shorter last one."""

    def __init__(self, settings: TrafficSettings, streams: Streams, node_name: str, direction: str) -> None:
        super().__init__(settings, streams, node_name, direction)
        file, name = read_trace(settings), wanted_name(settings.trace_name, node_name)
        path = file.path
        self._rows = _cut(file, name if name in file.named else None, settings.payload_bytes)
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
        self.demand_mbps = 8e-6 * int(np.sum(self._rows.octets)) / (settings.repeat_s or to_s(last) or 1.0)

    @property
    def first_row_s(self) -> float:
        """When it comes in the run, if the flow has not stopped by then."""
        return to_s(self._origin + self._rows.times[0])

    @property
    def last_row_s(self) -> float:
        """Infinite if the file repeats."""
        return math.inf if self.settings.repeat_s else to_s(self._origin + self._rows.times[-1])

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


class TracedVideo(Trace, FrameSource):
    """Each row is a frame."""

    def __init__(self, settings: TrafficSettings, streams: Streams, node_name: str, direction: str) -> None:
        super().__init__(settings, streams, node_name, direction)
        times = self._rows.times
        self.deadline = from_s((settings.deadline_ms or VIDEO_DEADLINE_MS) / 1000)
        span_s = to_s(times[-1] - times[0])
        self.frame_rate_fps = (len(times) - 1) / span_s if span_s else len(times) / (settings.repeat_s or 1.0)

    def frames_by(self, time: int) -> int:
        elapsed = min(time, self.stop - 1) - self._origin
        if elapsed < 0:
            return 0
        rounds, elapsed = divmod(elapsed, self._period)
        return rounds * len(self._rows.times) + bisect_right(self._rows.times, elapsed)

    def frame(self, number: int) -> Frame:
        rows = self._rows
        rounds, row = divmod(number, len(rows.times))
        created = self._origin + rounds * self._period + rows.times[row]
        return Frame(created, rows.firsts[row + 1] - rows.firsts[row], rows.octets[row])

    def frames_of(self, packets: IntArray) -> IntArray:
        rounds, packets = np.divmod(packets, self._packets)
        rows = np.searchsorted(np.asarray(self._rows.firsts), packets, side="right") - 1
        frames: IntArray = rounds * len(self._rows.times) + rows
        return frames


# Thousands of flows may play the same rows.
@functools.lru_cache(maxsize=8)
def _cut(file: TraceFile, name: str | None, payload_bytes: int) -> _Recording:
    rows = np.arange(len(file.times)) if name is None else np.array(file.named[name])
    rows = rows[file.octets[rows] > 0]
    if not len(rows):
        whose = "" if name is None else f" for '{name}'"
        raise InputError(f"the trace holds no packet{whose}", 'Add rows, or use kind = "none"', file.path)
    rows = rows[np.argsort(file.times[rows], kind="stable")]
    times, octets = file.times[rows], file.octets[rows]
    full, rest = np.divmod(octets, payload_bytes)
    counts = np.column_stack([full, rest > 0]).ravel()
    sizes = np.column_stack([np.full_like(rest, payload_bytes), rest]).ravel()[counts > 0]
    ends = counts.cumsum()
    is_last_of_size = np.append(sizes[1:] != sizes[:-1], True)
    return _Recording(
        times=times.data,
        octets=octets.data,
        firsts=np.append(0, ends[1::2]).data,
        run_ends=ends[counts > 0][is_last_of_size].data,
        run_sizes=sizes[is_last_of_size].data,
    )
