"""From a scenario to its network: nodes on a channel, with their flows."""

import math
from collections.abc import Callable
from typing import Final

import attrs

from sixtyhop.association.onair.numbering import Numbering
from sixtyhop.core.events import EventQueue
from sixtyhop.core.time import from_s
from sixtyhop.mac.air.radio import NodeSpec
from sixtyhop.mac.network import Network, Options
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.mac.service import Services
from sixtyhop.mac.station.station import Station
from sixtyhop.mac.timing import CATEGORIES
from sixtyhop.scenarios.building.world import build_propagation
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.traffic import make_source
from sixtyhop.scenarios.traffic.flow_stats import FlowStats

#: A problem needs a positive demand, so a station without traffic is given this.
_NO_DEMAND_MBPS: Final = 1e-3


@attrs.frozen(eq=False)
class StationFlow:
    station: Station
    direction: str
    flow: Flow
    stats: FlowStats


@attrs.frozen(eq=False)
class Assembly:
    network: Network
    services: Services
    numbering: Numbering
    flows: list[StationFlow]


def assemble(
    scenario: Scenario, signalling: bool = True, progress: Callable[[float], None] | None = None
) -> Assembly:
    """A network at time 0 that has not started. Its nodes are in the order of `scenario.nodes`."""
    warmup = from_s(scenario.warmup_s)
    # Sources come first, so that a fault in one shows before a slow trace.
    sources = [
        {way: make_source(node.traffic, scenario.streams, node.name, way) for way in node.traffic.directions}
        for node in scenario.nodes
    ]
    specs = [
        NodeSpec(node.mac, node.channel or 0, node.legacy, node.traffic.payload_bytes)
        for node in scenario.nodes
    ]
    options = Options(
        interference=scenario.channel.interference,
        signalling=signalling,
        full_duplex=scenario.association.relay_duplex == "full",
        measure_from=warmup,
        relaying=scenario.relaying,
    )
    propagation = build_propagation(scenario, progress)
    network = Network(EventQueue(), propagation, scenario.streams, scenario.mac, specs, options)
    flows = []
    for station in network.stations:
        traffic = scenario.nodes[station.index].traffic
        for direction, source in sources[station.index].items():
            flow = Flow(
                source,
                uplink=direction == "uplink",
                category=CATEGORIES[traffic.access_category],
                limit=traffic.queue_packets,
                lifetime=None if traffic.lifetime_ms is None else from_s(traffic.lifetime_ms / 1000),
            )
            station.flows.append(flow)
            flows.append(StationFlow(station, direction, flow, FlowStats(source, warmup)))
    for node, described in zip(network.nodes, scenario.nodes, strict=True):
        for off_s, on_s in described.off_s:
            if from_s(off_s) == 0:
                node.switch(False)
            else:
                network.events.at(from_s(off_s), node.switch, False)
            network.events.at(from_s(on_s), node.switch, True)
    demands_mbps = [
        sum(math.inf if each.demand_mbps is None else each.demand_mbps for each in own.values())
        or _NO_DEMAND_MBPS
        for own in sources
    ]
    services = Services(network)
    return Assembly(
        network, services, Numbering(services, demands_mbps, scenario.association.relay_duplex), flows
    )
