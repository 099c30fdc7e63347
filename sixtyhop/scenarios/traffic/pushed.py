"""The source behind a port."""

from sixtyhop.core.time import NEVER
from sixtyhop.mac.packets.inlet import Inlet
from sixtyhop.scenarios.traffic.base import TrafficSource
from sixtyhop.scenarios.traffic.settings import TrafficSettings


class Pushed(Inlet, TrafficSource):
    """An inlet as the results see it: a flow from `start` on, whose demand nobody knows."""

    def __init__(self, settings: TrafficSettings, start: int) -> None:
        super().__init__(settings.payload_bytes)
        self.settings = settings
        self.demand_mbps = None
        self.start, self.stop = start, NEVER

    def has_sent_since(self, time: int) -> bool:
        return self.offered > 0 and self.arrival_time(self.offered - 1) >= time
