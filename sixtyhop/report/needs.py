"""Each station by its own measure: frames on time, its rate delivered, or as much as it can get."""

import bisect
from operator import itemgetter
from statistics import median
from typing import Any, Final, TypeAlias

from sixtyhop.phy.mcs import find_mcs
from sixtyhop.report import flow_view
from sixtyhop.report.blocks import counted, listed, number
from sixtyhop.report.flow_view import key_of
from sixtyhop.report.histories import Histories, end_s
from sixtyhop.report.tcp_flows import TcpFlow, grouped, tcp_flows
from sixtyhop.scenarios.measuring.stalls import is_missed, measured_frames
from sixtyhop.scenarios.results.result import Result, Rows
from sixtyhop.scenarios.traffic.flow_stats import MET_SHARE

Row: TypeAlias = dict[str, Any]

#: A station that takes all it can is starved below this share of the median of those like it.
_STARVED: Final = 0.1
#: A fade is this far below the station's median SNR, and too low for the fastest MCS.
_FADE_DB: Final = 6.0
_FASTEST_DB: Final = find_mcs(12).sensitivity_snr_db


class Needs:
    def __init__(self, result: Result) -> None:
        self._result = result
        self.histories = Histories(result)
        self.flows, self.disturbances = (
            grouped(rows, itemgetter("station")) for rows in (result.flows, result.disturbances)
        )
        self.tcp = {key_of(flow.row): flow for flow in tcp_flows(result)}
        self._settings = {key_of(each): each for each in result.details.get("flows", ())}
        self._demands_mbps = flow_view.demands_mbps(result)
        self._frames = grouped(measured_frames(result.video, result.summary["warmup_s"]), key_of)

    def tcp_of(self, name: str) -> list[TcpFlow]:
        return [self.tcp[key] for key in map(key_of, self.flows[name]) if key in self.tcp]

    def is_satisfied(self, flow: Row) -> bool:
        tcp = self.tcp.get(key_of(flow))
        if tcp is not None and tcp.is_greedy:
            return tcp.noun is not None and not tcp.is_one_long_transfer
        return not self._is_greedy(flow) and not self.unmet_share(flow)

    def unmet_share(self, flow: Row) -> float:
        """Of its frames, or else of its packets, after the warm-up. 0 for one that takes all it can."""
        if frames := self._frames[key_of(flow)]:
            return sum(map(is_missed, frames)) / len(frames)
        if self._is_greedy(flow):
            return 0.0
        measured = self._settings.get(key_of(flow), {})
        offered, delivered = (measured.get(count, flow[count]) for count in ("offered", "delivered"))
        # One packet may be on its way.
        if delivered + 1 >= MET_SHARE * offered:
            return 0.0
        # An old result folder's counts include the warm-up, in which a station may have been without a path.
        if "offered" not in measured and flow["goodput_mbps"] >= MET_SHARE * (
            self._demands_mbps[key_of(flow)] or 0
        ):
            return 0.0
        return float(1 - delivered / offered)

    def worst_off(self) -> int:
        """Its place. It misses the most of what it needs; or else it is the slowest, or the most disturbed."""
        rows = self._result.stations
        greedy_mbps = {
            row["station"]: row["goodput_mbps"]
            for row in rows
            if any(
                self._is_greedy(flow) and not self.is_satisfied(flow) for flow in self.flows[row["station"]]
            )
        }
        usual_mbps = median(greedy_mbps.values() or [0])

        def hardship(place: int) -> tuple[float, ...]:
            name = rows[place]["station"]
            unmet = max(map(self.unmet_share, self.flows[name]), default=0.0)
            if name in greedy_mbps and greedy_mbps[name] <= _STARVED * usual_mbps:
                unmet = max(unmet, 1 - greedy_mbps[name] / (usual_mbps or 1))
            waits_ms = [each["recovery_ms"] for each in self.disturbances[name]]
            waits_ms += [flow.median_ms or 0 for flow in self.tcp_of(name)]
            slowness = (name in greedy_mbps, -greedy_mbps.get(name, 0))
            return unmet, *slowness, max(waits_ms, default=0), rows[place]["delay_p99_ms"] or 0

        return max(range(len(rows)), key=hardship, default=0)

    def shortfall(self, flow: Row) -> tuple[str, bool]:
        """What a flow of frames or at a set rate lacks, and whether those words also say why."""
        if not (share := self.unmet_share(flow)):
            return "", False
        name = flow["station"]
        whose = f"Its flow {flow['flow']}" if len(self.flows[name]) > 1 else "It"
        if frames := self._frames[key_of(flow)]:
            missed = list(filter(is_missed, frames))
            parts, left = self._occasions(flow, missed)
            text = f"{whose} had {len(missed):,} of {counted(len(frames), 'frame')} late or lost"
            return f"{text}{': ' * bool(parts)}{listed(parts)}.", not left
        asked_mbps = self._demands_mbps[key_of(flow)] if share == 1 else flow["goodput_mbps"] / (1 - share)
        text = f"{whose} gets {number(flow['goodput_mbps'])} of the {number(asked_mbps, 'Mbit/s')} that it offers."
        if self._may_await_its_turn(flow):
            return f"{text} The rest may only be waiting for its next SP: a longer run will tell.", True
        return text, False

    def _is_greedy(self, flow: Row) -> bool:
        kind = self._settings.get(key_of(flow), {}).get("kind")
        return kind in flow_view.GREEDY_KINDS or self._demands_mbps.get(key_of(flow)) is None

    def _may_await_its_turn(self, flow: Row) -> bool:
        interval_packets = (
            flow["offered"] * self._result.intervals[0]["time_s"] / self._result.summary["simulated_s"]
        )
        is_calm = not (flow["dropped"] or self.disturbances[flow["station"]])
        return (
            self._result.scenario.mac.access == "sp" and is_calm and bool(flow["queued"] <= interval_packets)
        )

    def _occasions(self, flow: Row, missed: Rows) -> tuple[list[str], Rows]:
        """Words for the frames that fell in a disturbance or a fade, and the other frames."""
        deadline_s = (self._settings.get(key_of(flow), {}).get("deadline_ms") or 0) / 1000
        parts = []
        for cause in ("break", "move"):
            own = [each for each in self.disturbances[flow["station"]] if each["flow"] == flow["flow"]]
            spans_s = [(each["start_s"] - deadline_s, end_s(each)) for each in own if each["cause"] == cause]
            left = [frame for frame in missed if not _is_within(spans_s, frame["created_s"])]
            if count := len(missed) - len(left):
                parts.append(f"{count:,} after a {cause}")
            missed = left
        history = self.histories.snr_db(self.histories.places[flow["station"]])
        known = [(time_s, snr_db) for time_s, snr_db in history if snr_db is not None]
        fade_db = min(median([snr_db for _, snr_db in known] or [0]) - _FADE_DB, _FASTEST_DB)
        faded, left = [], []
        for frame in missed:
            after = bisect.bisect(known, frame["created_s"], key=itemgetter(0))
            lowest = min(known[max(after - 1, 0) : after + 1], key=itemgetter(1), default=None)
            if lowest is not None and lowest[1] < fade_db:
                faded.append(lowest)
            else:
                left.append(frame)
        if faded:
            time_s, snr_db = min(faded, key=itemgetter(1))
            parts.append(
                f"{len(faded):,} while its signal faded (to {snr_db:.1f} dB at {number(time_s, 's')})"
            )
        return parts, left


def _is_within(spans_s: list[tuple[float, float]], time_s: float) -> bool:
    """The spans are in order, and end in order."""
    after = bisect.bisect(spans_s, time_s, key=itemgetter(0))
    return bool(after) and time_s <= spans_s[after - 1][1]
