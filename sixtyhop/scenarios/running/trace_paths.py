"""The paths by which a run's trace sources are known."""

from sixtyhop.association.onair.attach import OnAir
from sixtyhop.core.trace import TraceRegistry, path_part
from sixtyhop.scenarios.building.assembly import Assembly, StationFlow


def register_traces(assembly: Assembly, on_air: OnAir) -> TraceRegistry:
    network, registry = assembly.network, TraceRegistry()
    sources = registry.sources
    sources["/air/transmission"] = network.air_trace
    sources["/channel/change"] = network.channel_trace
    sources["/stations/outage"] = network.outage_trace
    if on_air.transport is not None:
        sources["/association/message"] = on_air.transport.message_trace
    for node in network.nodes:
        sources[f"/nodes/{path_part(node.name)}/mac/exchange"] = node.exchange_trace
    for ap in network.aps:
        sources[f"/nodes/{path_part(ap.name)}/mac/period"] = ap.bss.period_trace
        sources[f"/nodes/{path_part(ap.name)}/mac/abft"] = ap.bss.abft_trace
    for station in network.stations:
        sources[f"/nodes/{path_part(station.name)}/mac/path"] = station.path_trace
    for each in assembly.flows:
        register_flow(registry, each)
    return registry


def register_flow(registry: TraceRegistry, each: StationFlow) -> None:
    """Under its name. A station's first flow in a direction is also known by that direction."""
    for event, source in (("delivery", each.flow.delivery_trace), ("drop", each.flow.drop_trace)):
        registry.sources[f"{flow_path(each)}/{event}"] = source
        registry.sources.setdefault(f"/nodes/{path_part(each.station.name)}/{each.direction}/{event}", source)


def flow_path(each: StationFlow) -> str:
    return f"/nodes/{path_part(each.station.name)}/flows/{path_part(each.name)}"
