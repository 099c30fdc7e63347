"""The source behind a port."""

from typing import Final

from sixtyhop.core.arrays import IntArray
from sixtyhop.core.time import NEVER
from sixtyhop.mac.packets.inlet import Inlet
from sixtyhop.scenarios.traffic.base import TrafficSource
from sixtyhop.scenarios.traffic.settings import TrafficSettings

#: What the details of a result call the kind of a host's flow.
HOST_KIND: Final = "host"


class Pushed(Inlet, TrafficSource):
    """An inlet as the results see it: a flow from `start` on, whose demand nobody knows."""

    def __init__(self, settings: TrafficSettings, start: int) -> None:
        super().__init__(settings.payload_bytes)
        self.settings = settings
        self.demand_mbps = None
        self.start, self.stop = start, NEVER

    def arrival_times(self, packets: IntArray) -> IntArray:
        return self.batches.arrival_times(packets)

    def has_sent_since(self, time: int) -> bool:
        return self.offered > 0 and self.arrival_time(self.offered - 1) >= time


class HostPackets(Pushed):
    """All that one host sends another in one category. It may hold TCP, so it is taken to wait for feedback."""
