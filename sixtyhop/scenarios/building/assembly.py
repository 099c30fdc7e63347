"""From a scenario to its network: nodes on a channel, with their flows."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Final

import attrs

from sixtyhop.applications.stream import Stream
from sixtyhop.association.onair.numbering import Numbering
from sixtyhop.core.errors import locating
from sixtyhop.core.events import EventQueue
from sixtyhop.core.time import NEVER, from_s
from sixtyhop.mac.air.world import Options
from sixtyhop.mac.network import Network, NodeSpec
from sixtyhop.mac.packets.account import Account
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.mac.packets.needs import Needs
from sixtyhop.mac.packets.source import Source
from sixtyhop.mac.packets.source_queue import SourceQueue
from sixtyhop.mac.service import Services
from sixtyhop.mac.station.station import Station
from sixtyhop.mac.timing import CATEGORIES, NOBODY
from sixtyhop.scenarios.building.outside import Outside
from sixtyhop.scenarios.building.played_files import check_traffic_traces, warn_of_idle_movement
from sixtyhop.scenarios.building.tcp_flow import TcpFlow, build_tcp_flow
from sixtyhop.scenarios.building.world import build_propagation
from sixtyhop.scenarios.description.flows import ResolvedFlow
from sixtyhop.scenarios.description.nodes import ResolvedNode
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.traffic import TrafficSource, make_source
from sixtyhop.scenarios.traffic.flow_stats import FlowStats
from sixtyhop.scenarios.traffic.needs import needs_of

#: A problem needs a positive demand, so a station without traffic is given this.
_NO_DEMAND_MBPS: Final = 1e-3


@attrs.frozen(eq=False)
class StationFlow:
    """An application's flow with its statistics, under the station to which its results belong."""

    station: Station
    #: Unique at the station.
    name: str
    direction: str
    #: The name of the station at the far end; None for the server.
    peer: str | None
    #: The one that carries its data.
    flow: Flow
    stats: FlowStats
    #: Its ends that are stations: `station`, and the peer if it has one.
    stations: tuple[Station, ...]
    tcp: TcpFlow | None

    @property
    def mac_flows(self) -> tuple[Flow, ...]:
        return (self.flow,) if self.tcp is None else (self.flow, self.tcp.feedback)

    @property
    def account(self) -> Account:
        """Of the application's packets. Over TCP those are not the MAC's."""
        return self.flow.account if self.tcp is None else self.tcp.application.stream.account

    @property
    def origin(self) -> SourceQueue | Stream:
        """Where the application's packets wait."""
        return self.flow.queue if self.tcp is None else self.tcp.application.stream


@attrs.frozen(eq=False)
class Assembly:
    """A network with its services and its flows."""

    network: Network
    services: Services
    numbering: Numbering
    flows: list[StationFlow] = attrs.Factory(list)

    def add_flow(self, name: str, described: ResolvedFlow, source: TrafficSource) -> StationFlow:
        """A flow of the station with that name, whose `mac_flows` the caller hands to the network."""
        network, settings = self.network, described.settings
        stations = tuple(self._stations[each] for each in (name, described.peer) if each is not None)
        ends = (stations[0].index, NOBODY if described.peer is None else stations[1].index)

        def make_flow(packets: Source, needs: Needs, is_forth: bool) -> Flow:
            return Flow(
                network.events,
                packets,
                *(ends if (described.direction == "uplink") == is_forth else ends[::-1]),
                category=CATEGORIES[settings.access_category],
                limit=settings.queue_packets,
                backbone_limit=network.world.backbone_queue_packets,
                lifetime=None if settings.lifetime_ms is None else from_s(settings.lifetime_ms / 1000),
                longest_wait=NEVER if settings.queue_ms is None else from_s(settings.queue_ms / 1000),
                server_delay=from_s(settings.server_delay_ms / 1000),
                needs=needs,
            )

        needs, tcp = needs_of(described.name, source), None
        if settings.uses_tcp:
            tcp = build_tcp_flow(
                network.events, source, described.direction, needs, make_flow, len(self.flows)
            )
        flow = make_flow(source, needs, True) if tcp is None else tcp.data
        stats = FlowStats(source, network.options.measure_from)
        each = StationFlow(
            stations[0], described.name, described.direction, described.peer, flow, stats, stations, tcp
        )
        self.flows.append(each)
        return each

    @cached_property
    def _stations(self) -> dict[str, Station]:
        return {station.name: station for station in self.network.stations}


def assemble(
    scenario: Scenario,
    signalling: bool = True,
    progress: Callable[[float], None] | None = None,
    outside: Outside | None = None,
) -> Assembly:
    """A network at time 0 that has not started. Its nodes are in the order of `scenario.nodes`."""
    warmup, outside = from_s(scenario.warmup_s), outside or Outside()
    flows = [(node, flow) for node in scenario.nodes if node.name not in outside.hosts for flow in node.flows]
    # Sources come first, so that a fault in one shows before a slow trace.
    sources = _make_sources(scenario, [(node.name, flow) for node, flow in flows])
    check_traffic_traces(sources.values(), scenario.warmup_s, scenario.duration_s)
    # By node: the sources of the flows that start or end there.
    carried: dict[str, list[TrafficSource]] = {node.name: [] for node in scenario.nodes}
    for (name, _), source in sources.items():
        for end in filter(None, (name, source.settings.peer)):
            carried[end].append(source)
    specs = [_spec(node, carried[node.name]) for node in scenario.nodes]
    options = Options(
        interference=scenario.channel.interference,
        signalling=signalling,
        full_duplex=scenario.association.relay_duplex == "full",
        measure_from=warmup,
        relaying=scenario.relaying,
    )
    propagation = build_propagation(scenario, progress, outside.motions)
    warn_of_idle_movement([*propagation.sites, *propagation.blockers], scenario.duration_s)
    network = Network(EventQueue(), propagation, scenario.streams, scenario.mac, specs, options)
    for node, described in zip(network.nodes, scenario.nodes, strict=True):
        for off_s, on_s in described.off_s:
            if from_s(off_s) == 0:
                node.switch(False)
            else:
                network.events.at(from_s(off_s), node.switch, False)
            network.events.at(from_s(on_s), node.switch, True)
    demands_mbps = [math.inf if name in outside.hosts else _demand_mbps(own) for name, own in carried.items()]
    services = Services(network)
    assembly = Assembly(
        network, services, Numbering(services, demands_mbps, scenario.association.relay_duplex)
    )
    for owner, flow in flows:
        with locating(within=f"{owner.role}[{owner.name}].{flow.place or 'traffic'}"):
            added = assembly.add_flow(owner.name, flow, sources[owner.name, flow.name])
        for mac_flow in added.mac_flows:
            network.add_flow(mac_flow)
    return assembly


def _demand_mbps(sources: list[TrafficSource]) -> float:
    return (
        sum(math.inf if each.demand_mbps is None else each.demand_mbps for each in sources) or _NO_DEMAND_MBPS
    )


def _make_sources(
    scenario: Scenario, flows: list[tuple[str, ResolvedFlow]]
) -> dict[tuple[str, str], TrafficSource]:
    """By the names of station and flow. Those that play one file are made in a row, so that it is read once."""
    stations = frozenset(node.name for node in scenario.nodes if node.role != "ap")
    return {
        (station, flow.name): make_source(flow.settings, scenario.streams, station, flow.direction, stations)
        for station, flow in sorted(flows, key=lambda each: each[1].settings.file or "")
    }


def _spec(node: ResolvedNode, carried: list[TrafficSource]) -> NodeSpec:
    """Its links' rates are those for its largest packets."""
    payload_bytes = max((each.settings.payload_bytes for each in carried), default=node.traffic.payload_bytes)
    return NodeSpec(node.mac, node.channel or 0, node.legacy, payload_bytes, node.primary_channel)
