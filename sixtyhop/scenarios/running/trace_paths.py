"""The paths by which a run's trace sources are known."""

from sixtyhop.applications.transfers import Transfers
from sixtyhop.association.onair.attach import OnAir
from sixtyhop.core.trace import TraceRegistry, TraceSource, path_part
from sixtyhop.mac.oracle.true_snrs import TrueSnrs
from sixtyhop.scenarios.building.assembly import Assembly, StationFlow


def register_traces(
    assembly: Assembly, on_air: OnAir, outage_trace: TraceSource, true_snrs: TrueSnrs
) -> TraceRegistry:
    network, registry = assembly.network, TraceRegistry()
    sources = registry.sources
    sources["/air/transmission"] = network.world.air_trace
    sources["/channel/change"] = network.world.channel_trace
    sources["/stations/outage"] = outage_trace
    if on_air.transport is not None:
        sources["/association/message"] = on_air.transport.message_trace
    for node in network.nodes:
        sources[f"/nodes/{path_part(node.name)}/mac/exchange"] = node.radio.exchange_trace
    for ap in network.aps:
        sources[f"/nodes/{path_part(ap.name)}/mac/period"] = ap.bss.period_trace
        sources[f"/nodes/{path_part(ap.name)}/mac/abft"] = ap.bss.abft_trace
    for station in network.stations:
        sources[f"/nodes/{path_part(station.name)}/mac/path"] = station.standing.path_trace
        sources[f"/nodes/{path_part(station.name)}/phy/snr"] = true_snrs.sources[station]
    for each in assembly.flows:
        register_flow(registry, each)
    return registry


def register_flow(registry: TraceRegistry, each: StationFlow) -> None:
    """Under its name. A station's first flow in a direction is also known by that direction."""
    registry.sources.update(flow_sources(each))
    for event, source in _packet_sources(each).items():
        registry.sources.setdefault(f"/nodes/{path_part(each.station.name)}/{each.direction}/{event}", source)


def flow_sources(each: StationFlow) -> dict[str, TraceSource]:
    """By path."""
    sources = _packet_sources(each)
    if each.tcp is not None:
        application = each.tcp.application
        sources |= {
            "tcp/window": application.traces.window,
            "tcp/rtt": application.traces.rtt,
            "tcp/retransmission": application.traces.retransmission,
            "tcp/timeout": application.traces.timeout,
            "tcp/loss": each.flow.account.loss_trace,
            "tcp/read": application.stream.read_trace,
        }
        if isinstance(application, Transfers):
            sources["completion"] = application.completion_trace
    path = f"/nodes/{path_part(each.station.name)}/flows/{path_part(each.name)}"
    return {f"{path}/{name}": source for name, source in sources.items()}


def _packet_sources(each: StationFlow) -> dict[str, TraceSource]:
    account = each.account
    return {"delivery": account.delivery_trace, "drop": account.drop_trace, "loss": account.loss_trace}
