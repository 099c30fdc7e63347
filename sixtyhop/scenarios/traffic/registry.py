"""Traffic models by name."""

from collections.abc import Collection
from typing import Final

from sixtyhop.core.plugins import PluginKind
from sixtyhop.core.random import Streams
from sixtyhop.scenarios.traffic.base import TrafficSource
from sixtyhop.scenarios.traffic.checked import CheckedSource
from sixtyhop.scenarios.traffic.kinds import KINDS
from sixtyhop.scenarios.traffic.settings import TrafficSettings
from sixtyhop.scenarios.traffic.trace import play_trace

TRAFFIC_MODELS: Final = PluginKind(
    "traffic kind",
    TrafficSource,
    "sixtyhop.traffic",
    {
        "saturated": "sixtyhop.scenarios.traffic.sources:Saturated",
        "cbr": "sixtyhop.scenarios.traffic.sources:ConstantRate",
        "poisson": "sixtyhop.scenarios.traffic.sources:Poisson",
        "on-off": "sixtyhop.scenarios.traffic.sources:OnOff",
        "video": "sixtyhop.scenarios.traffic.video:Video",
        "trace": "sixtyhop.scenarios.traffic.trace:Trace",
        "transfer": "sixtyhop.scenarios.traffic.transfers:Transfers",
        "web": "sixtyhop.scenarios.traffic.transfers:Pages",
        "none": "sixtyhop.scenarios.traffic.sources:Silent",
    },
)


def make_source(
    settings: TrafficSettings,
    streams: Streams,
    node_name: str,
    direction: str,
    stations: Collection[str] = (),
) -> TrafficSource:
    """The source of one station's flow in one of `settings.directions`. `stations` are all that a trace may name."""
    if settings.kind == "trace":
        return play_trace(settings, streams, node_name, direction, stations)
    model: type[TrafficSource] = TRAFFIC_MODELS.find(settings.kind)
    if settings.kind in KINDS:
        return model(settings, streams, node_name, direction)
    return CheckedSource(model, settings, streams, node_name, direction)
