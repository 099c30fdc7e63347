"""Traffic: when each flow's packets arrive, and how large they are."""

from sixtyhop.scenarios.traffic.base import TrafficSource
from sixtyhop.scenarios.traffic.registry import make_source
from sixtyhop.scenarios.traffic.settings import TrafficSettings

__all__ = ["TrafficSettings", "TrafficSource", "make_source"]
