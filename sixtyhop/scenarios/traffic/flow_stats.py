"""What one flow delivered: packets, payload, delay, jitter and video frames."""

from array import array
from collections.abc import Mapping
from typing import Any, Final

import numpy as np

from sixtyhop.core.arrays import IntArray
from sixtyhop.core.time import CHIPS_PER_MS, NEVER, to_s
from sixtyhop.scenarios.traffic.base import TrafficSource
from sixtyhop.scenarios.traffic.frames import FrameSource
from sixtyhop.scenarios.traffic.histogram import DelayHistogram

#: A flow that gets this share of its packets through is limited by its own traffic.
MET_SHARE: Final = 0.98
# Delays wait for a batch of this many log entries or packets, as a NumPy call costs as much as many of them.
_BATCH_ENTRIES: Final = 4 * 512
_BATCH_PACKETS: Final = 8192


def undelivered(counts: Mapping[str, int]) -> int:
    """Of a flow's packets in some stretch of time. An earlier backlog that it delivers then makes up for no drop."""
    return max(counts["offered"] - counts["delivered"], min(counts["dropped"], counts["offered"]))


class FlowStats:
    """`delivered_*` count the whole run. `measured_*`, delay and jitter leave out the warm-up."""

    def __init__(self, source: TrafficSource, warmup_chips: int) -> None:
        self.source = source
        self.warmup_chips = warmup_chips
        self.delivered_packets = self.delivered_bytes = 0
        self.measured_packets = self.measured_bytes = 0
        size, run_end = source.payload_run(0)
        self._fixed_payload = size if run_end == NEVER else None
        self._waiting = array("q")
        self._waiting_packets = 0
        self._delays = DelayHistogram()
        self._last_delay: int | None = None
        self._delay_changes = 0.0
        self._video = _VideoFrames(source) if isinstance(source, FrameSource) else None

    def record(self, log: list[int]) -> tuple[int, int]:
        """Take deliveries, and return their packets and payload octets. The list is not kept.

        `log` is flat: delivery time, first packet, count, time of birth, and so on, in order of delivery.
        Only a greedy source's time of birth is read.
        """
        if not log:
            return 0, 0
        delivered = measured = self._amount(log)
        if min(log[::4]) < self.warmup_chips:
            late = [at for at in range(0, len(log), 4) if log[at] >= self.warmup_chips]
            measured = self._amount([entry for at in late for entry in log[at : at + 4]])
        self.delivered_packets += delivered[0]
        self.delivered_bytes += delivered[1]
        self.measured_packets += measured[0]
        self.measured_bytes += measured[1]
        if measured[0] or self._video:
            self._waiting.fromlist(log)
            self._waiting_packets += 0 if self.source.is_greedy else delivered[0]
            if len(self._waiting) >= _BATCH_ENTRIES or self._waiting_packets >= _BATCH_PACKETS:
                self.digest()
        return delivered

    @property
    def delays(self) -> DelayHistogram:
        """From arrival at the source to delivery: `mean_ms`, `max_ms`, `percentile_ms(99)`."""
        self.digest()
        return self._delays

    @property
    def jitter_ms(self) -> float | None:
        """The mean difference in delay between packets delivered one after the other, as in FlowMonitor."""
        count = self.delays.count
        return self._delay_changes / (count - 1) / CHIPS_PER_MS if count > 1 else None

    def goodput_mbps(self, end_chips: int) -> float:
        """From the end of the warm-up to `end_chips`."""
        span_s = to_s(end_chips - self.warmup_chips)
        return 8e-6 * self.measured_bytes / span_s if span_s > 0 else 0.0

    def video_rows(self, end_chips: int, frames: range | None = None) -> list[dict[str, Any]]:
        """A row for each of these video frames, or else of all made before `end_chips`; none for other traffic."""
        self.digest()
        return self._video.rows(end_chips, frames) if self._video else []

    def _amount(self, log: list[int]) -> tuple[int, int]:
        counts = log[2::4]
        packets = sum(counts)
        if self._fixed_payload is not None:
            return packets, packets * self._fixed_payload
        between = self.source.payload_between
        return packets, sum(between(first, first + n) for first, n in zip(log[1::4], counts, strict=True))

    def digest(self) -> None:
        """Work out the delays that wait, after which the source is not asked about those packets again."""
        if not self._waiting:
            return
        rows = np.array(self._waiting, dtype=np.int64).reshape(-1, 4)
        self._waiting, self._waiting_packets = array("q"), 0
        rows = rows[rows[:, 2] > 0]
        if self._video and len(rows):
            self._video.record(rows[:, 0].repeat(rows[:, 2]), _packets_in(rows))
        rows = rows[rows[:, 0] >= self.warmup_chips]
        if not len(rows):
            return
        if self.source.is_greedy:
            delays = rows[:, 0] - rows[:, 3]
            self._delays.add(delays, rows[:, 2])
        else:
            delays = rows[:, 0].repeat(rows[:, 2]) - self.source.arrival_times(_packets_in(rows))
            self._delays.add(delays)
        self._delay_changes += float(np.abs(delays[1:] - delays[:-1]).sum(dtype=np.float64))
        if self._last_delay is not None:
            self._delay_changes += abs(int(delays[0]) - self._last_delay)
        self._last_delay = int(delays[-1])


def _packets_in(rows: IntArray) -> IntArray:
    firsts, counts = rows[:, 1], rows[:, 2]
    ends = counts.cumsum()
    packets: IntArray = (firsts + counts - ends).repeat(counts) + np.arange(ends[-1])
    return packets


class _VideoFrames:
    def __init__(self, source: FrameSource) -> None:
        self._source = source
        self._delivered: IntArray = np.zeros(0, dtype=np.int64)
        self._last_delivery: IntArray = np.zeros(0, dtype=np.int64)

    def record(self, times: IntArray, packets: IntArray) -> None:
        frames = self._source.frames_of(packets)
        self._reserve(int(frames.max()) + 1)
        np.add.at(self._delivered, frames, 1)
        np.maximum.at(self._last_delivery, frames, times)

    def rows(self, end_chips: int, frames: range | None) -> list[dict[str, Any]]:
        frames = range(self._source.frames_by(end_chips - 1)) if frames is None else frames
        self._reserve(frames.stop)
        return [self._row(frame, end_chips) for frame in frames]

    def _row(self, frame: int, end_chips: int) -> dict[str, Any]:
        source = self._source
        created, packets, octets = source.frame(frame)
        delivered, last_delivery = int(self._delivered[frame]), int(self._last_delivery[frame])
        whole = delivered == packets
        # A frame that may still come in time when the run ends is neither late nor lost.
        decided = whole or created + source.deadline < end_chips
        return {
            "frame": frame,
            "created_s": to_s(created),
            "last_delivery_s": to_s(last_delivery) if delivered else None,
            "latency_ms": (last_delivery - created) / CHIPS_PER_MS if whole else None,
            "late": (whole and last_delivery - created > source.deadline) if decided else None,
            "lost": (not whole) if decided else None,
            "bytes": octets,
            "packets": packets,
            "delivered_packets": delivered,
        }

    def _reserve(self, frames: int) -> None:
        if frames > len(self._delivered):
            room = (0, 2 * frames - len(self._delivered))
            self._delivered = np.pad(self._delivered, room)
            self._last_delivery = np.pad(self._last_delivery, room)
