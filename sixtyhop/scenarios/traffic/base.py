"""What a traffic model offers beyond the MAC's needs. Plug-ins derive from `TrafficSource`."""

import numpy as np

from sixtyhop.core.arrays import IntArray
from sixtyhop.core.random import Streams
from sixtyhop.core.time import NEVER, from_s
from sixtyhop.core.trace import path_part
from sixtyhop.mac.packets.source import Source
from sixtyhop.scenarios.traffic.settings import TrafficSettings


class TrafficSource(Source):
    """The packets of one flow. They arrive from `start` on and before `stop`, in chips."""

    #: The mean payload rate while the flow is active; None if it takes all that it can get.
    demand_mbps: float | None
    #: Whether it hands over all that it has at once. A packet's delay then starts when the layer below takes it.
    is_greedy = False

    def __init__(self, settings: TrafficSettings, streams: Streams, node_name: str, direction: str) -> None:
        super().__init__(settings.payload_bytes)
        self.settings = settings
        self.demand_mbps = settings.rate_mbps
        self.start = from_s(settings.start_s or 0.0)
        self.stop = NEVER if settings.stop_s is None else from_s(settings.stop_s)
        self._streams = streams
        self._node_name = node_name
        self._flow_name = path_part(settings.name or direction)

    def generator(self, purpose: str) -> np.random.Generator:
        """A random stream of this flow's own."""
        return self._streams.generator(self._node_name, f"traffic/{self._flow_name}/{purpose}")

    def arrival_times(self, packets: IntArray) -> IntArray:
        """`arrival_time` of packets that do arrive. Override it for speed."""
        return np.array([self.arrival_time(packet) for packet in packets.tolist()], dtype=np.int64)

    def payload_between(self, first: int, stop: int) -> int:
        """The payload octets of the packets from `first` to `stop - 1`."""
        octets = 0
        while first < stop:
            size, run_end = self.payload_run(first)
            run_end = min(max(run_end, first + 1), stop)
            octets += size * (run_end - first)
            first = run_end
        return octets
