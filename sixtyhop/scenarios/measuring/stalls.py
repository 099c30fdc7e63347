"""Video as its viewer sees it: missed frames, stalls, and a warning where the SPs are to blame."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any, Final

from sixtyhop.core.errors import warn
from sixtyhop.core.time import CHIPS_PER_MS
from sixtyhop.mac.network import Network
from sixtyhop.scenarios.building.assembly import StationFlow
from sixtyhop.scenarios.measuring.disturbances import DisturbanceLog
from sixtyhop.scenarios.measuring.recovery import service_period
from sixtyhop.scenarios.results.result import Rows
from sixtyhop.scenarios.traffic.frames import FrameSource

#: SPs follow a flow's demand within an interval or two. Frames missed in so many in a row are no passing matter.
_INTERVALS_TO_ADAPT: Final = 4


def is_missed(frame: Mapping[str, Any]) -> bool:
    """For a row of video.csv."""
    return bool(frame["late"] or frame["lost"])


def measured_frames(rows: Rows, warmup_s: float) -> Rows:
    """Those made after the warm-up, whose fate is known."""
    return [row for row in rows if row["created_s"] >= warmup_s and row["lost"] is not None]


def stalls_ms(frames: Rows, frame_rate_fps: float) -> list[float]:
    """Of one flow. A stall lasts one frame period for each of its frames."""
    return [
        1000 * len(list(run)) / frame_rate_fps for is_stall, run in groupby(frames, is_missed) if is_stall
    ]


def video_summary(flows: Iterable[tuple[float, Rows]], warmup_s: float) -> dict[str, Any]:
    """From each flow's frame rate and rows."""
    frames, missed, longest_ms = 0, 0, 0.0
    for frame_rate_fps, rows in flows:
        decided = measured_frames(rows, warmup_s)
        frames, missed = frames + len(decided), missed + sum(map(is_missed, decided))
        longest_ms = max([longest_ms, *stalls_ms(decided, frame_rate_fps)])
    return {
        "frames": frames,
        "missed": missed,
        "missed_share": missed / frames if frames else None,
        "longest_stall_ms": longest_ms if frames else None,
    }


class DeadlineWatch:
    """Warns, once in a run, of a video flow that misses frames in SPs while nothing disturbs its path."""

    def __init__(self, network: Network, disturbances: DisturbanceLog) -> None:
        self._network = network
        self._disturbances = disturbances
        #: By flow: the last beacon intervals, in a row, in which it missed frames.
        self._bad_intervals = {
            each: 0 for each in disturbances.flows if isinstance(each.stats.source, FrameSource)
        }

    def close_interval(self) -> None:
        for each in self._bad_intervals:
            if complaint := self._complaint(each):
                self._bad_intervals = {}
                warn(complaint)
                return

    def _complaint(self, each: StationFlow) -> str | None:
        station, source = each.station, each.stats.source
        assert isinstance(source, FrameSource)
        network, path = self._network, station.standing.path
        ap, due_by = (
            None if path is None else network.aps[path.bss.index],
            network.events.now - source.deadline - 1,
        )
        since = due_by - network.interval
        is_settled = (
            path is not None
            and path.since < max(0, since - network.interval)
            and all(end.standing.is_served for end in each.stations)
        )
        if not (
            ap and ap.bss.uses_sps and is_settled and self._disturbances.flows[each].is_calm_since(since)
        ):
            self._bad_intervals[each] = 0
            return None
        frames = range(source.frames_by(since), source.frames_by(due_by))
        if not any(map(is_missed, each.stats.video_rows(network.events.now, frames))):
            self._bad_intervals[each] = 0 if frames else self._bad_intervals[each]
            return None
        self._bad_intervals[each] += 1
        period_ms, deadline_ms = service_period(network, each) / CHIPS_PER_MS, source.deadline / CHIPS_PER_MS
        name = each.name if each.name == "video" else f"{each.name} video"
        if source.settings.server_delay_ms >= deadline_ms:
            return f"server_delay_ms leaves {station.name}'s {name} nothing of its deadline of {deadline_ms:g} ms"
        cause = f"the SPs of {station.name}'s {name} cannot meet its deadline of {deadline_ms:g} ms"
        shares_air = sum(len(member.claims()) for member in ap.members.all.values()) > 1
        if period_ms > deadline_ms and shares_air:
            is_set = (
                station.radio.settings.sp_period_ms is not None or ap.radio.settings.sp_period_ms is not None
            )
            remedy = "Remove mac.sp_period_ms or shorten it" if is_set else f"Relieve {ap.name}"
            return (
                f'{cause}, as they recur only every {period_ms:.1f} ms. {remedy}, or set mac.access to "cbap"'
            )
        if self._bad_intervals[each] >= _INTERVALS_TO_ADAPT:
            return (
                f"{cause}: they recur every {period_ms:.1f} ms, and carry too little within it. Set "
                f'mac.scheduler to "deadline", lower traffic.rate_mbps, raise traffic.deadline_ms, or relieve {ap.name}'
            )
        return None
