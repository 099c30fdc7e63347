"""What a run has measured so far: a row for each beacon interval, and every event."""

from collections import Counter
from typing import Any, Final

from sixtyhop.association.solvers.gap import Gap
from sixtyhop.core.time import CHIPS_PER_S, to_s
from sixtyhop.mac.oracle.paths import is_served
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.mac.traces import PathEvent
from sixtyhop.scenarios.building.assembly import Assembly, StationFlow
from sixtyhop.scenarios.measuring.disturbances import DisturbanceLog
from sixtyhop.scenarios.measuring.evaluator import Truth
from sixtyhop.scenarios.measuring.outages import OutageLog
from sixtyhop.scenarios.measuring.stalls import DeadlineWatch
from sixtyhop.scenarios.measuring.tcp_log import TcpLog

#: A handover back to the path that was left less than this long ago is a ping-pong.
PING_PONG_CHIPS: Final = CHIPS_PER_S


class Recorder:
    """`gap_intervals` is how often the gap is measured; 0 for the end alone. `tcp_period` is in chips."""

    def __init__(self, assembly: Assembly, truth: Truth, gap_intervals: int, tcp_period: int) -> None:
        self.assembly = assembly
        self.truth = truth
        self.network = network = assembly.network
        self.outage_log = OutageLog(network, assembly.flows)
        self.disturbance_log = DisturbanceLog(network, assembly.flows, self.outage_log)
        self.tcp_log = TcpLog(network, assembly.flows, tcp_period)
        self._deadline_watch = DeadlineWatch(network, self.disturbance_log)
        self.intervals: list[dict[str, Any]] = []
        self.events: list[PathEvent] = []
        self.handovers = dict.fromkeys((station.name for station in network.stations), 0)
        self.ping_pongs = dict(self.handovers)
        self.last_handover = 0
        #: By station: at how many ends of intervals it was served.
        self.served_samples: Counter[int] = Counter()
        self._took_part: set[int] = set()
        #: The stations that have been on an AP directly, or have moved.
        self._had_own_path: set[str] = set()
        self._gap_intervals = gap_intervals
        self._sampled_at = self._new_handovers = self._new_bytes = 0
        # By station: its peer, the one before, and when it left that.
        self._peers: dict[str, tuple[str, str, int]] = {}
        #: By flow: its tries to send an MPDU in the warm-up, and those that failed. Empty until that is over.
        self.warmup_tries: dict[Flow, tuple[int, int]] = {}
        network.events.at(network.options.measure_from, self._end_warm_up)
        for station in network.stations:
            station.standing.path_trace.connect(self._on_path_event)

    def follow(self, each: StationFlow) -> None:
        """A flow that is added during the run."""
        self.outage_log.follow(each)
        self.disturbance_log.follow(each)

    def collect(self) -> None:
        """Take over the deliveries that the flows have logged."""
        for each in self.assembly.flows:
            log = each.account.log
            if log:
                self._new_bytes += each.stats.record(log)[1]
                log.clear()

    def close_interval(self) -> None:
        self.collect()
        self.disturbance_log.close_interval()
        self._deadline_watch.close_interval()
        is_due = self._gap_intervals > 0 and len(self.intervals) % self._gap_intervals == 0
        self.intervals.append(self._row(self.truth.gap() if is_due else None))
        self._sampled_at, self._new_handovers, self._new_bytes = self.network.events.now, 0, 0
        self._took_part |= self._taking_part()
        self.served_samples.update(
            each.index for each in self.network.stations if is_served(self.network, each)
        )

    def rows_until_now(self, gap: Gap) -> list[dict[str, Any]]:
        """With a row for the interval under way, and with `gap` in the last."""
        self.collect()
        if self.network.events.now > self._sampled_at or not self.intervals:
            return [*self.intervals, self._row(gap)]
        return [*self.intervals[:-1], self.intervals[-1] | _gap_columns(gap)]

    def participants(self) -> set[int]:
        """The stations that were switched on at some time after the warm-up.

        A client that was put on a relay for want of an AP, and that the policy then left out, is none of them.
        """
        return self._took_part | self._taking_part()

    def _end_warm_up(self) -> None:
        self.warmup_tries = {
            flow: (flow.account.mpdus_sent, flow.account.mpdus_lost) for flow in self.network.flows
        }

    def _taking_part(self) -> set[int]:
        network = self.network
        if network.events.now <= network.options.measure_from:
            return set()
        return {
            station.index
            for station in network.stations
            if station.radio.alive
            and (not station.standing.is_suspended or station.name in self._had_own_path)
        }

    def _row(self, gap: Gap | None) -> dict[str, Any]:
        now = self.network.events.now
        span_s = to_s(now - self._sampled_at)
        return {
            "interval": len(self.intervals),
            "time_s": to_s(now),
            "goodput_mbps": 8e-6 * self._new_bytes / span_s if span_s else 0.0,
            "handovers": self._new_handovers,
            "served": sum(is_served(self.network, station) for station in self.network.stations),
        } | _gap_columns(gap)

    def _on_path_event(self, event: PathEvent) -> None:
        self.events.append(event)
        if event.event not in ("associated", "handover"):
            return
        peer = event.relay or event.ap
        if not event.relay or event.event == "handover":
            self._had_own_path.add(event.station)
        last, before, left_at = self._peers.get(event.station, ("", "", 0))
        if peer != last:
            self._peers[event.station] = (peer, last, event.time)
        if event.event == "handover":
            self.handovers[event.station] += 1
            self.ping_pongs[event.station] += (
                peer == before != last and event.time - left_at < PING_PONG_CHIPS
            )
            self._new_handovers += 1
            self.last_handover = event.time


def _gap_columns(gap: Gap | None) -> dict[str, Any]:
    return {"gap": gap and gap.value, "gap_is_bound": gap and not gap.is_exact}
