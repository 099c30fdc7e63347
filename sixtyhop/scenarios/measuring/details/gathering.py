"""Watches a run, and puts together what it saw."""

import heapq
import json
import math
from collections import defaultdict
from typing import Any, Final

from sixtyhop.association.onair.attach import OnAir
from sixtyhop.core.time import CHIPS_PER_MS, to_s
from sixtyhop.mac import airtime
from sixtyhop.scenarios.building.assembly import Assembly, StationFlow
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.measuring.details.scenery import Lobes, room, tracks
from sixtyhop.scenarios.measuring.details.snapshots import Snapshots
from sixtyhop.scenarios.measuring.details.timeline import Timeline
from sixtyhop.scenarios.measuring.tally import Tally
from sixtyhop.scenarios.results.result import json_text
from sixtyhop.scenarios.traffic.frames import FrameSource
from sixtyhop.scenarios.traffic.histogram import DelayHistogram
from sixtyhop.scenarios.traffic.pushed import HOST_KIND, HostPackets

DETAILS_FORMAT: Final = 1
_MOST_OUTAGES: Final = 5000
#: Delays are kept for each kind and name of a flow, or for each direction if there are more names than this.
_MOST_DELAY_CURVES: Final = 8


class Details:
    """The gatherer of details.json. It only looks, and keeps a bounded amount however long the run is."""

    def __init__(self, scenario: Scenario, assembly: Assembly, on_air: OnAir, end: int) -> None:
        self._scenario = scenario
        self._assembly = assembly
        self._snapshots = Snapshots(assembly, on_air)
        self._timeline = Timeline(assembly.network, end)
        self._warmup_counts: dict[StationFlow, tuple[int, int]] = {}
        assembly.network.events.at(assembly.network.options.measure_from, self._end_warm_up)

    def close_interval(self) -> None:
        """Called between events, at each multiple of the beacon interval."""
        self._snapshots.close_interval()
        self._timeline.close_interval()

    def content(self, tally: Tally) -> dict[str, Any]:
        """As it reads back from JSON. Nodes go by their number, and -1 is none."""
        network = self._assembly.network
        snapshots = self._snapshots.until_now()
        times_s = [to_s(each.time) for each in snapshots]
        moves = tracks(network.propagation, times_s)
        lobes = Lobes(network.propagation, times_s) if moves["nodes"] else None
        longest = heapq.nlargest(_MOST_OUTAGES, tally.outages, key=lambda each: each.end - each.start)
        content = {
            "format": DETAILS_FORMAT,
            "nodes": self._nodes(),
            "flows": [_flow(each) | self._measured(each) for each in self._assembly.flows],
            "room": room(self._scenario.channel),
            "tracks": moves,
            "snapshots": self._snapshots.described(snapshots, lobes),
            "extremes": self._snapshots.extremes(snapshots),
            "lobes": lobes.described() if lobes else None,
            "timeline": self._timeline.described(),
            "outages": [[each.station, to_s(each.start), to_s(each.end)] for each in sorted(longest)],
            "delays": self._delays(),
            "airtime_chips": {
                ap: dict(zip(airtime.KINDS, own, strict=True)) for ap, own in tally.airtime_chips().items()
            },
        }
        return dict(json.loads(json_text(content, indent=None)))

    def _end_warm_up(self) -> None:
        self._warmup_counts = {each: self._counts(each) for each in self._assembly.flows}

    def _counts(self, each: StationFlow) -> tuple[int, int]:
        """Its packets offered and dropped so far."""
        offered, _, overflow = each.origin.census(self._assembly.network.events.now)
        return offered, overflow + sum(each.account.dropped.values())

    def _measured(self, each: StationFlow) -> dict[str, int]:
        """Its packets after the warm-up."""
        network, now = self._assembly.network, self._counts(each)
        has_begun = network.events.now > network.options.measure_from
        before = self._warmup_counts.get(each, (0, 0)) if has_begun else now
        return {
            "offered": now[0] - before[0],
            "dropped": now[1] - before[1],
            "delivered": each.stats.measured_packets,
        }

    def _nodes(self) -> list[dict[str, Any]]:
        propagation = self._assembly.network.propagation
        demands_mbps: dict[int, float] = defaultdict(float)
        deadlines_ms = {}
        for each in self._assembly.flows:
            source = each.stats.source
            demands_mbps[each.station.index] += math.inf if source.demand_mbps is None else source.demand_mbps
            if isinstance(source, FrameSource):
                deadlines_ms[each.station.index] = source.deadline / CHIPS_PER_MS
        return [
            {
                "name": node.name,
                "role": node.role,
                "channel": node.channel,
                "legacy": node.legacy,
                "eirp_dbm": None if propagation.model.gives_snr else round(propagation.eirp_dbm[index], 1),
                # Infinite, and so null, for a saturated station.
                "demand_mbps": demands_mbps[index],
                "deadline_ms": deadlines_ms.get(index),
            }
            for index, node in enumerate(self._scenario.nodes)
        ]

    def _delays(self) -> dict[str, tuple[list[float], list[int]]]:
        histograms: dict[str, DelayHistogram] = defaultdict(DelayHistogram)
        flows = self._assembly.flows
        is_by_name = len({each.name for each in flows}) <= _MOST_DELAY_CURVES
        # A saturated flow's packets would outnumber all others in a shared curve.
        is_by_kind = len(set(map(_kind, flows))) > 1
        for each in flows:
            name = each.name if is_by_name else each.direction
            histograms[f"{name} ({_kind(each)})" if is_by_kind else name].merge(each.stats.delays)
        return {name: each.bins() for name, each in histograms.items() if each.count}


def _kind(each: StationFlow) -> str:
    source = each.stats.source
    return HOST_KIND if isinstance(source, HostPackets) else source.settings.kind


def _flow(each: StationFlow) -> dict[str, Any]:
    source = each.stats.source
    return {
        "kind": _kind(each),
        **{key: getattr(source.settings, key) for key in ("window_bytes", "server_delay_ms", "segment_loss")},
        "station": each.station.name,
        "flow": each.name,
        "demand_mbps": source.demand_mbps,
        "deadline_ms": source.deadline / CHIPS_PER_MS if isinstance(source, FrameSource) else None,
    }
