"""Each station by its own measure: frames on time, its rate delivered, or as much as it can get."""

import bisect
import math
from operator import itemgetter
from statistics import median
from typing import Any, Final, TypeAlias

from sixtyhop.phy.mcs import find_mcs
from sixtyhop.report import flow_view
from sixtyhop.report.blocks import counted, listed, number
from sixtyhop.report.flow_view import key_of
from sixtyhop.report.histories import JOININGS, Histories, end_s
from sixtyhop.report.tcp_flows import TcpFlow, grouped, tcp_flows
from sixtyhop.scenarios.measuring.stalls import is_missed, measured_frames
from sixtyhop.scenarios.results.result import Result, Rows
from sixtyhop.scenarios.traffic.flow_stats import MET_SHARE, undelivered

Row: TypeAlias = dict[str, Any]

#: A station that takes all it can is starved below this share of the median of those like it.
_STARVED: Final = 0.1
#: A station is badly off if its disturbances take this share of the measured time, whatever it got besides.
_DISTURBED: Final = 0.1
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
        self.events = grouped(result.events, itemgetter("station"))
        self.measured_s: float = result.summary["simulated_s"] - result.summary["warmup_s"]
        self.tcp = {key_of(flow.row): flow for flow in tcp_flows(result)}
        self._settings = {key_of(each): each for each in result.details.get("flows", ())}
        self._demands_mbps = flow_view.demands_mbps(result)
        self._frames = grouped(measured_frames(result.video, result.summary["warmup_s"]), key_of)

    def tcp_of(self, name: str) -> list[TcpFlow]:
        return [self.tcp[key] for key in map(key_of, self.flows[name]) if key in self.tcp]

    def disturbed_ms(self, name: str) -> float:
        """Of its most disturbed flow."""
        by_flow = grouped(self.disturbances[name], key_of).values()
        return max((sum(each["recovery_ms"] for each in own) for own in by_flow), default=0.0)

    def times_off_s(self, name: str) -> list[tuple[float, float]]:
        """After the warm-up, and after its first joining: from each switching off until it had a path again."""
        summary, spans_s = self._result.summary, []
        has_path = False
        for event in self.events[name]:
            if event["event"] == "switched_off" and has_path:
                spans_s.append((max(event["time_s"], summary["warmup_s"]), summary["simulated_s"]))
                has_path = False
            elif event["event"] in JOININGS and not has_path:
                spans_s[-1:] = [(start_s, event["time_s"]) for start_s, _ in spans_s[-1:]]
                has_path = True
        return [(start_s, until_s) for start_s, until_s in spans_s if start_s < until_s]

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
        counts = self._counts(flow)
        # One packet may be on its way.
        if undelivered(counts) - 1 <= (1 - MET_SHARE) * counts["offered"]:
            return 0.0
        # An old result folder's counts include the warm-up, in which a station may have been without a path.
        if counts is flow and flow["goodput_mbps"] >= MET_SHARE * (self._demands_mbps[key_of(flow)] or 0):
            return 0.0
        return float(undelivered(counts) / counts["offered"])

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
            sure = (flow for flow in self.flows[name] if not self._may_await_its_turn(flow))
            unmet = max(map(self.unmet_share, sure), default=0.0)
            if self.disturbed_ms(name) / 1000 > _DISTURBED * self.measured_s > 0:
                unmet = max(unmet, self.disturbed_ms(name) / 1000 / self.measured_s)
            if name in greedy_mbps and greedy_mbps[name] <= _STARVED * usual_mbps:
                unmet = max(unmet, 1 - greedy_mbps[name] / (usual_mbps or 1))
            waits_ms = [each["recovery_ms"] for each in self.disturbances[name]]
            waits_ms += [flow.median_ms or 0 for flow in self.tcp_of(name)]
            slowness = (name in greedy_mbps, -greedy_mbps.get(name, 0))
            return unmet, *slowness, max(waits_ms, default=0), rows[place]["delay_p99_ms"] or 0

        return max(range(len(rows)), key=hardship, default=0)

    def shortfall(self, flow: Row) -> tuple[str, bool]:
        """What a flow of frames or at a set rate lacks, and whether those words also say why."""
        if not self.unmet_share(flow):
            return "", False
        name = flow["station"]
        whose = f"Its flow {flow['flow']}" if len(self.flows[name]) > 1 else "It"
        if frames := self._frames[key_of(flow)]:
            missed = list(filter(is_missed, frames))
            parts, left = self._occasions(flow, missed)
            text = f"{whose} had {len(missed):,} of {counted(len(frames), 'frame')} late or lost"
            settings = self._settings.get(key_of(flow), {})
            if settings.get("server_delay_ms", 0) >= (settings.get("deadline_ms") or math.inf):
                return f"{text}, as the delay to the server leaves nothing of their deadline.", True
            return f"{text}{': ' * bool(parts)}{listed(parts)}.", not left
        offered, delivered, dropped = map(self._counts(flow).__getitem__, ("offered", "delivered", "dropped"))
        if delivered >= MET_SHARE * offered:
            return f"{whose} had {dropped:,} of {counted(offered, 'packet')} dropped.", False
        asked_mbps = (
            flow["goodput_mbps"] * offered / delivered if delivered else self._demands_mbps[key_of(flow)]
        )
        text = f"{whose} gets {number(flow['goodput_mbps'])} of the {number(asked_mbps, 'Mbit/s')} that it offers."
        if self._may_await_its_turn(flow):
            return f"{text} The rest may only be waiting for its next SP: a longer run will tell.", True
        return text, False

    def _counts(self, flow: Row) -> Row:
        """Of its packets, after the warm-up if the folder tells."""
        measured = self._settings.get(key_of(flow), {})
        return measured if "dropped" in measured else flow

    def _is_greedy(self, flow: Row) -> bool:
        kind = self._settings.get(key_of(flow), {}).get("kind")
        return kind in flow_view.GREEDY_KINDS or self._demands_mbps.get(key_of(flow)) is None

    def _may_await_its_turn(self, flow: Row) -> bool:
        if not self._result.summary["simulated_s"]:
            return False
        interval_packets = (
            flow["offered"] * self._result.intervals[0]["time_s"] / self._result.summary["simulated_s"]
        )
        is_calm = not (
            flow["dropped"] or self.disturbances[flow["station"]] or self.times_off_s(flow["station"])
        )
        is_few = flow["queued"] <= interval_packets + 3 * math.sqrt(interval_packets)
        return (
            self._result.scenario.mac.access == "sp" and is_calm and is_few and not self._frames[key_of(flow)]
        )

    def _occasions(self, flow: Row, missed: Rows) -> tuple[list[str], Rows]:
        """Words for the frames that fell in a disturbance or a fade, and the other frames."""
        deadline_s = (self._settings.get(key_of(flow), {}).get("deadline_ms") or 0) / 1000
        parts = []
        own = [each for each in self.disturbances[flow["station"]] if each["flow"] == flow["flow"]]
        occasions = {
            f"after a {cause}": [(each["start_s"], end_s(each)) for each in own if each["cause"] == cause]
            for cause in ("break", "move")
        }
        occasions["while it was switched off or rejoining"] = self.times_off_s(flow["station"])
        for words, own_s in occasions.items():
            spans_s = [(start_s - deadline_s, until_s) for start_s, until_s in own_s]
            left = [frame for frame in missed if not _is_within(spans_s, frame["created_s"])]
            if count := len(missed) - len(left):
                parts.append(f"{count:,} {words}")
            missed = left
        history = self.histories.snr_db(self.histories.places[flow["station"]])
        known_db = [snr_db for _, snr_db in history if snr_db is not None]
        fade_db = min(median(known_db or [0]) - _FADE_DB, _FASTEST_DB)
        faded, left = [], []
        for frame in missed:
            after = bisect.bisect(history, frame["created_s"], key=itemgetter(0))
            near = [
                (time_s, snr_db)
                for time_s, snr_db in history[max(after - 1, 0) : after + 1]
                if snr_db is not None
            ]
            lowest = min(near, key=itemgetter(1), default=None)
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
