"""Runs the network up to ns-3's time, and tells what has happened and when it must be asked again."""

from collections.abc import Sequence
from functools import partial
from typing import Final

from sixtyhop.core.time import CHIPS_PER_US, from_s
from sixtyhop.mac.timing import CATEGORIES
from sixtyhop.mac.traces import PathEvent
from sixtyhop.ns3.protocol import News, chips_from, ns_after
from sixtyhop.phy.mcs import SC_OVERHEAD_CHIPS
from sixtyhop.scenarios.building.assembly import StationFlow
from sixtyhop.scenarios.results.result import Rows
from sixtyhop.scenarios.running.host_flows import Way
from sixtyhop.scenarios.running.hosted import Advance, HostedSimulation
from sixtyhop.scenarios.running.port import Port
from sixtyhop.scenarios.traffic.dscp import CATEGORY_OF_DSCP

_CATEGORIES: Final = tuple(CATEGORIES)
#: No PPDU is shorter, so a packet that is sent cannot bring about a delivery sooner.
_LOOKAHEAD_NS: Final = SC_OVERHEAD_CHIPS * 1000 // CHIPS_PER_US
_COUNTS: Final = ("offered", "delivered", "dropped", "queued", "delivered_bytes")


class Stepper:
    """Host 0 is the server. A flow's number is (source * hosts + destination) * 4 + category."""

    def __init__(self, simulation: HostedSimulation, stations: Sequence[str]) -> None:
        self._simulation = simulation
        self._events = simulation.network.events
        self._hosts = [None, *stations]
        duration_s = simulation.scenario.duration_s
        self._end, self._end_ns = from_s(duration_s), round(duration_s * 1e9)
        self._flows: dict[int, tuple[Port, StationFlow]] = {}
        # Since the last step: five words for each entry, and the texts of those that have some.
        self._news: list[int] = []
        self._texts: list[str] = []
        for station in simulation.network.stations:
            if station.name in stations:
                station.standing.path_trace.connect(partial(self._on_path, self._hosts.index(station.name)))

    def ready(self) -> list[int]:
        """The words of READY."""
        update_period_ps = round(self._simulation.scenario.channel.update_period_ms * 1e9)
        return [self._end_ns, _LOOKAHEAD_NS, update_period_ps, *map(_CATEGORIES.index, CATEGORY_OF_DSCP)]

    def step(self, advance: Advance, words: Sequence[int], contents: bytes) -> tuple[list[int], list[str]]:
        """From a STEP to the words and texts of its NEWS."""
        taken = 0
        for place in range(1, len(words), 4):
            time_ns, flow, packet_bytes, count = words[place : place + 4]
            advance(min(chips_from(time_ns), self._end))
            port = (self._flows.get(flow) or self._open(flow))[0]
            if not contents:
                port.send_alike(packet_bytes, count)
                continue
            for _ in range(count):
                port.send(contents[taken : (taken := taken + packet_bytes)])
        advance(min(chips_from(words[0]), self._end))
        news, texts, self._news, self._texts = self._news, self._texts, [], []
        for flow, (_, each) in self._flows.items():
            if each.flow.queue.packets:
                news += (News.BACKLOGGED, 0, flow, 0, 0)
        return [min(ns_after(self._events.next_time()), self._end_ns), *news], texts

    def counts(self, rows: Rows) -> list[int]:
        """The words of RESULT, from the rows of flows.csv."""
        by_name = {(row["station"], row["flow"]): row for row in rows}
        found = {flow: by_name[each.station.name, each.name] for flow, (_, each) in self._flows.items()}
        return [word for flow, row in found.items() for word in (flow, *(row[key] for key in _COUNTS))]

    def _open(self, flow: int) -> tuple[Port, StationFlow]:
        ends, category = divmod(flow, len(_CATEGORIES))
        source, destination = (self._hosts[each] for each in divmod(ends, len(self._hosts)))
        self._flows[flow] = opened = self._simulation.host_flows.get(
            Way(source, destination, _CATEGORIES[category])
        )
        opened[1].account.delivery_trace.connect(partial(self._on_delivery, flow))
        opened[1].account.loss_trace.connect(partial(self._on_loss, flow))
        return opened

    def _on_delivery(self, flow: int, time: int, first: int, count: int) -> None:
        self._news += (News.DELIVERED, ns_after(time), flow, first, count)

    def _on_loss(self, flow: int, time: int, reason: str, count: int, first: int) -> None:
        self._news += (News.DROPPED, ns_after(time), flow, first, count)
        self._texts.append(reason)

    def _on_path(self, host: int, event: PathEvent) -> None:
        self._news += (News.PATH, ns_after(event.time), host, 0, 0)
        self._texts += (event.event, event.ap, event.relay)
