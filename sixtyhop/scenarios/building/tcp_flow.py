"""From a table of TCP traffic to its application, and the two flows of the MAC that carry its segments."""

from collections.abc import Callable
from typing import Final, TypeAlias

import attrs

from sixtyhop.applications.base import Application, Setup
from sixtyhop.applications.bulk import Bulk
from sixtyhop.applications.stream import Stream
from sixtyhop.applications.timed import Timed
from sixtyhop.applications.transfers import Transfers
from sixtyhop.core.errors import locating
from sixtyhop.core.events import EventQueue
from sixtyhop.core.time import from_s
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.mac.packets.needs import Needs
from sixtyhop.mac.packets.source import Source
from sixtyhop.scenarios.traffic import TrafficSettings, TrafficSource, transfers
from sixtyhop.scenarios.traffic.needs import feedback_needs
from sixtyhop.transport.carrier import Carrier, SegmentInlet
from sixtyhop.transport.circuit import Circuit
from sixtyhop.transport.congestion.registry import congestion_factory
from sixtyhop.transport.options import HEADER_BYTES, TcpOptions

#: Makes a flow of the MAC from its source and its needs, the way of the data if the flag is set.
FlowMaker: TypeAlias = Callable[[Source, Needs, bool], Flow]

#: The flows' servers listen on these in turn. None is assigned, so Wireshark takes the payload for plain data.
_SERVER_PORTS: Final = range(61000, 65000)


@attrs.frozen(eq=False)
class TcpFlow:
    """`feedback` runs against `data`, with ACKs and requests."""

    application: Application
    data: Flow
    feedback: Flow
    carriers: tuple[Carrier, Carrier]


def build_tcp_flow(
    events: EventQueue, source: TrafficSource, direction: str, needs: Needs, make_flow: FlowMaker, number: int
) -> TcpFlow:
    """`number` counts the run's flows. The station opens the connections, but a browser is where pages go."""
    settings = source.settings
    options = _options(settings, events)
    inlets = SegmentInlet(options.segment_bytes + HEADER_BYTES), SegmentInlet(HEADER_BYTES)
    data = make_flow(inlets[0], needs, True)
    feedback = make_flow(inlets[1], feedback_needs(needs, options.segment_bytes), False)
    forth = Carrier(events, data, inlets[0], settings.segment_loss or 0.0, source.generator("loss"))
    back = Carrier(events, feedback, inlets[1])
    client_sends = direction == "uplink" and settings.kind != "web"
    to_server, to_client = (forth, back) if client_sends else (back, forth)
    circuit = Circuit(events, options, to_server, to_client, _SERVER_PORTS[number % len(_SERVER_PORTS)])
    stream = Stream(events, source, options.window_bytes, data.queue)
    setup = Setup(events, stream, circuit, client_sends, source.start, source.stop)
    return TcpFlow(_application(setup, source), data, feedback, (forth, back))


def _application(setup: Setup, source: TrafficSource) -> Application:
    if isinstance(source, transfers.Transfers):
        return Transfers(setup, source, source.orders(), source.settings.parallel_requests or 1)
    return Bulk(setup) if source.saturated else Timed(setup, source)


def _options(settings: TrafficSettings, events: EventQueue) -> TcpOptions:
    assert settings.window_bytes and settings.initial_window_segments and settings.min_rto_ms
    with locating(within="congestion"):
        congestion = congestion_factory(settings.congestion or "", settings.congestion_params, events)
    return TcpOptions(
        settings.payload_bytes,
        settings.window_bytes,
        congestion,
        settings.initial_window_segments,
        from_s(settings.min_rto_ms / 1000),
    )
