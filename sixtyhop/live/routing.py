"""From a frame that a host has sent to the flow that carries it."""

from collections.abc import Sequence

from sixtyhop.live.frames import Frame, addressing, addressing_of
from sixtyhop.scenarios.running.host_flows import Way
from sixtyhop.scenarios.running.port import Port
from sixtyhop.scenarios.traffic.dscp import CATEGORY_OF_DSCP


class Routes:
    """Hosts go by their place in `stations`, where None is the server. `addresses` are in the same order."""

    def __init__(self, stations: Sequence[str | None], addresses: Sequence[int]) -> None:
        self.stations = stations
        self._targets = {
            addressing_of(dscp, address): (station, category)
            for station, address in zip(stations, addresses, strict=True)
            for dscp, category in enumerate(CATEGORY_OF_DSCP)
        }

    def way_of(self, host: int, frame: bytes) -> Way | None:
        """None unless it is for another host."""
        target = self._targets.get(addressing(frame))
        return None if target is None or target[0] == self.stations[host] else Way(self.stations[host], *target)


def offer(port: Port, frame: Frame) -> None:
    """Its packets, without their content."""
    if frame.last_bytes == frame.packet_bytes:
        port.send_alike(frame.packet_bytes, frame.count)
        return
    if frame.count > 1:
        port.send_alike(frame.packet_bytes, frame.count - 1)
    port.send_alike(frame.last_bytes, 1)
