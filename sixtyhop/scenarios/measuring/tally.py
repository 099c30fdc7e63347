"""From what a run recorded to the tables and the summary of its result."""

import math
import platform
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property
from importlib.metadata import distributions, version
from operator import itemgetter
from typing import Any, Final

import numpy as np

from sixtyhop.association.model.evaluation import jain_index
from sixtyhop.association.solvers.gap import Gap
from sixtyhop.core.time import CHIPS_PER_MS, to_s
from sixtyhop.mac import airtime
from sixtyhop.mac.oracle.census import packets_under_way
from sixtyhop.mac.oracle.paths import is_served
from sixtyhop.mac.packets.account import DROP_REASONS
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.mac.service import NONE
from sixtyhop.mac.station.station import Station
from sixtyhop.phy.mcs import Mcs
from sixtyhop.phy.spectrum import to_db
from sixtyhop.scenarios.building.assembly import StationFlow
from sixtyhop.scenarios.measuring.outages import Outage
from sixtyhop.scenarios.measuring.recorder import Recorder
from sixtyhop.scenarios.measuring.stalls import is_missed, video_summary
from sixtyhop.scenarios.results.result import Rows
from sixtyhop.scenarios.traffic.frames import FrameSource
from sixtyhop.scenarios.traffic.histogram import DelayHistogram

#: A run has settled if its last so many intervals, or its last quarter if that is shorter, had no handover.
_QUIET_INTERVALS: Final = 10
#: A station that joined less long ago may simply not have had its first SP.
_INTERVALS_TO_FIRST_SP: Final = 3
_PACKET_COUNTS: Final = ("offered", "delivered", "dropped", "queued")


class Tally:
    """The state at the present time. Making one changes nothing in the run."""

    def __init__(self, recorder: Recorder, gap: Gap) -> None:
        self._recorder = recorder
        self._network = network = recorder.network
        self._gap = gap
        self._now = network.events.now
        self._measured = max(0, self._now - network.options.measure_from)
        self.intervals = recorder.rows_until_now(gap)
        self._participants = recorder.participants()
        self.outages = recorder.outage_log.outages()
        self._disturbances = {
            each: recorder.disturbance_log.measured(each) for each in recorder.assembly.flows
        }
        self._own_flows: dict[Station, list[StationFlow]] = defaultdict(list)
        for each in recorder.assembly.flows:
            self._own_flows[each.station].append(each)
        self._own_outages: dict[int, list[Outage]] = defaultdict(list)
        for outage in self.outages:
            self._own_outages[outage.station].append(outage)
        self._under_way = packets_under_way(network)
        self.flows = [self._flow_row(each) for each in recorder.assembly.flows]
        self.stations = [self._station_row(station) for station in network.stations]

    def events(self) -> Rows:
        return [
            {
                "time_s": to_s(time),
                "event": event,
                "station": station,
                "ap": ap or None,
                "relay": relay or None,
            }
            | {"detail": detail or None}
            for time, event, station, ap, relay, detail in self._recorder.events
        ]

    def video(self) -> Rows:
        return [
            {"station": each.station.name, "flow": each.name, "direction": each.direction, **row}
            for each, rows in self._frames.items()
            for row in rows
        ]

    def disturbances(self) -> Rows:
        """In order of their start."""
        rows = [
            {
                "station": each.station.name,
                "flow": each.name,
                "cause": one.cause,
                "start_s": to_s(one.start),
                "recovery_ms": (one.end - one.start) / CHIPS_PER_MS,
                "missed_frames": missed,
                "recovered": one.recovered,
            }
            for each, own in self._disturbances.items()
            for one, missed in zip(own, self._missed_frames(each), strict=True)
        ]
        return sorted(rows, key=itemgetter("start_s"))

    def airtime_chips(self) -> dict[str, list[int]]:
        """By AP, in the order of `airtime.KINDS`. Each AP's add up to the time since the warm-up."""
        return {ap.name: ap.bss.ledger.chips(self._now) for ap in self._network.aps}

    def summary(self) -> dict[str, Any]:
        recorder, gap = self._recorder, self._gap
        counted = [row["goodput_mbps"] for row in self.stations if row["counted"]]
        chips = np.sum(list(self.airtime_chips().values()), axis=0).tolist()
        warmup_s = to_s(self._network.options.measure_from)
        gaps = [row["gap"] for row in self.intervals if row["gap"] is not None and row["time_s"] > warmup_s]
        quiet = min(_QUIET_INTERVALS * self._network.interval, self._now // 4)
        disturbances = [one for own in self._disturbances.values() for one in own]
        videos = [
            (source.frame_rate_fps, rows)
            for each, rows in self._frames.items()
            if isinstance(source := each.stats.source, FrameSource)
        ]
        completion_times, unfinished = recorder.tcp_log.completion_times()
        return {
            "recovery_ms": _durations([one.end - one.start for one in disturbances]),
            "unrecovered": sum(not one.recovered for one in disturbances),
            "video": video_summary(videos, warmup_s),
            "completion_ms": _durations(completion_times),
            "unfinished_transfers": unfinished,
            "tcp": recorder.tcp_log.totals(),
            "stations": len(self.stations),
            "served": sum(row["served"] for row in self.stations),
            "servable": gap.servable,
            "goodput_mbps": _goodput(counted, math.fsum(row["goodput_mbps"] for row in self.stations)),
            "jain": jain_index(counted) if any(counted) else None,
            "gap": gap.value,
            "gap_is_bound": not gap.is_exact,
            "gap_mean": float(np.mean(gaps)) if gaps else None,
            "handovers": sum(recorder.handovers.values()),
            "ping_pongs": sum(recorder.ping_pongs.values()),
            "settled_s": to_s(recorder.last_handover)
            if recorder.last_handover <= self._now - quiet
            else None,
            "all_joined_s": self._all_joined_s(),
            "outage_ms": _durations([outage.end - outage.start for outage in self.outages]),
            "interruption_ms": _durations([outage.end - outage.broke for outage in self.outages]),
            "airtime": {
                kind: own / sum(chips) if self._measured else None
                for kind, own in zip(airtime.KINDS, chips, strict=True)
            },
            "packets": {name: sum(row[name] for row in self.flows) for name in _PACKET_COUNTS},
            "drops": {reason: sum(row[f"dropped_{reason}"] for row in self.flows) for reason in DROP_REASONS},
        }

    @cached_property
    def _frames(self) -> dict[StationFlow, Rows]:
        videos = [
            each for each in self._recorder.assembly.flows if isinstance(each.stats.source, FrameSource)
        ]
        return {each: each.stats.video_rows(self._now) for each in videos}

    def _missed_frames(self, each: StationFlow) -> list[int | None]:
        """For each disturbance: of the frames due after its start and made by its end. None counts twice."""
        source, own = each.stats.source, self._disturbances[each]
        if not isinstance(source, FrameSource):
            return [None] * len(own)
        counts: list[int | None] = []
        stop = 0
        for one in own:
            first, stop = max(stop, source.frames_by(one.start - source.deadline)), source.frames_by(one.end)
            counts.append(sum(map(is_missed, self._frames[each][first:stop])))
        return counts

    def _all_joined_s(self) -> float | None:
        """When the last station first joined; None while fewer have than can be served."""
        first: dict[str, int] = {}
        for event in self._recorder.events:
            if event.event == "associated":
                first.setdefault(event.station, event.time)
        return to_s(max(first.values(), default=0)) if len(first) >= self._gap.servable else None

    def _flow_row(self, each: StationFlow) -> dict[str, Any]:
        account, stats = each.account, each.stats
        offered, unadmitted, overflow = each.origin.census(self._now)
        dropped = account.dropped | {"queue": account.dropped["queue"] + overflow}
        return {
            "station": each.station.name,
            "flow": each.name,
            "direction": each.direction,
            "peer": each.peer,
            "offered": offered,
            "delivered": account.delivered,
            "dropped": sum(dropped.values()),
            "queued": unadmitted + self._under_way.get(account, 0),
            **{f"dropped_{reason}": count for reason, count in dropped.items()},
            "delivered_bytes": stats.delivered_bytes,
            "goodput_mbps": stats.goodput_mbps(self._now),
            "delay_mean_ms": stats.delays.mean_ms,
            "delay_p99_ms": stats.delays.percentile_ms(99),
            "delay_max_ms": stats.delays.max_ms,
            "jitter_ms": stats.jitter_ms,
            "mpdus_sent": sum(flow.account.mpdus_sent for flow in each.mac_flows),
            "mpdus_unacknowledged": sum(flow.account.mpdus_lost for flow in each.mac_flows),
            "transport": stats.source.settings.transport,
            **self._recorder.tcp_log.columns(each),
        }

    def _station_row(self, station: Station) -> dict[str, Any]:
        recorder, flows = self._recorder, self._own_flows[station]
        delays = DelayHistogram()
        for each in flows:
            delays.merge(each.stats.delays)
        served = is_served(self._network, station)
        service = recorder.assembly.services.stations[station.index]
        backup = service.backup() if served else (NONE, NONE)
        path = service.path()[:2] if served else (NONE, NONE)
        ap, relay, backup_ap, backup_relay = (
            None if each == NONE else self._network.nodes[each].name for each in (*path, *backup)
        )
        carried = [flow for each in flows for flow in each.mac_flows]
        sent = sum(flow.account.mpdus_sent for flow in carried)
        outages, since = self._own_outages[station.index], self._network.options.measure_from
        mode = mode_in_use(station) if served else None
        return {
            "station": station.name,
            "role": station.role,
            "ap": ap,
            "relay": relay,
            "backup_ap": backup_ap,
            "backup_relay": backup_relay,
            "mcs": None if mode is None else mode.number,
            "snr_db": true_snr_db(station) if served else None,
            "goodput_mbps": math.fsum(each.stats.goodput_mbps(self._now) for each in flows),
            "delay_mean_ms": delays.mean_ms,
            "delay_p99_ms": delays.percentile_ms(99),
            "handovers": recorder.handovers[station.name],
            "served": served,
            "counted": self._is_counted(station),
            "air_share": sum(flow.account.air_chips for flow in carried) / self._measured
            if self._measured
            else None,
            "retry_share": sum(flow.account.mpdus_lost for flow in carried) / sent if sent else None,
            "ping_pongs": recorder.ping_pongs[station.name],
            "outages": len(outages),
            "outage_ms": sum(each.end - each.start for each in outages) / CHIPS_PER_MS,
            "standard": None if mode is None else mode.standard,
            "bonded_channels": None if mode is None else mode.width,
            "measured_retry_share": self._measured_retry_share(carried),
            "measured_outage_ms": sum(max(0, each.end - max(each.start, since)) for each in outages)
            / CHIPS_PER_MS,
        }

    def _measured_retry_share(self, flows: Sequence[Flow]) -> float | None:
        sent = lost = 0
        for flow in flows if self._measured else ():
            sent_before, lost_before = self._recorder.warmup_tries.get(flow, (0, 0))
            sent, lost = (
                sent + flow.account.mpdus_sent - sent_before,
                lost + flow.account.mpdus_lost - lost_before,
            )
        return lost / sent if sent else None

    def _is_counted(self, station: Station) -> bool:
        """Goodput statistics cover those that were ever served, unless they had nothing to send after the warm-up."""
        flows = self._own_flows[station]
        if any(each.stats.measured_packets for each in flows):
            return True
        was_served = (
            any(each.account.delivered for each in flows)
            or bool(self._own_outages[station.index])
            or self._recorder.served_samples[station.index] >= _INTERVALS_TO_FIRST_SP
        )
        return was_served and any(map(self._has_packets, flows)) and station.index in self._participants

    def _has_packets(self, each: StationFlow) -> bool:
        if each.tcp is not None:
            return each.tcp.application.is_busy()
        return each.stats.source.saturated or each.origin.census(self._now)[0] > each.account.delivered


@cache
def versions() -> dict[str, str]:
    """Sionna RT is left out where it is not installed."""
    packages = ["sixtyhop", "numpy", "scipy"]
    if any(distributions(name="sionna-rt")):
        packages.append("sionna-rt")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def mode_in_use(station: Station) -> Mcs:
    """That of its last data frame on its own link, or else the one that it would use."""
    assert station.standing.path is not None
    link = station.standing.path.link
    used = link.data_mcs or link.back.data_mcs
    return used or link.ladder.rungs[link.ladder.rung_at(link.steered.known_db)]


def true_snr_db(station: Station) -> float | None:
    """The true SNR of the weaker direction, on the beams in use."""
    path = station.standing.path
    assert path is not None
    band, link = path.bss.medium.band, path.link
    snr = min(
        band.snr(way.sender.index, way.tx_beam, way.receiver.index, way.steered.beam)
        for way in (link, link.back)
    )
    return to_db(snr) if snr else None


def _goodput(values_mbps: Sequence[float], total_mbps: float) -> dict[str, float]:
    values = np.array(values_mbps or [0.0])
    return {
        "total": total_mbps,
        "geomean": float(np.exp(np.log(values).mean())) if values.all() else 0.0,
        "p5": float(np.percentile(values, 5)),
        "median": float(np.median(values)),
    }


def _durations(chips: Sequence[int]) -> dict[str, float | None]:
    values_ms = np.array(chips) / CHIPS_PER_MS
    figures = {"median": 50, "p99": 99, "max": 100}
    return {
        "count": len(chips),
        **{name: float(np.percentile(values_ms, rank)) if chips else None for name, rank in figures.items()},
        "total": float(values_ms.sum()),
    }
