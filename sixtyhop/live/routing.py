"""From a frame that a host has sent to the flow that carries it."""

from collections.abc import Sequence

from sixtyhop.live.frames import addressing, addressing_of
from sixtyhop.scenarios.running.host_flows import Way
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
        self._ways: list[dict[bytes, Way]] = [{} for _ in stations]

    def way_of(self, host: int, frame: bytes) -> Way | None:
        """None unless it is for another host."""
        key, known, source = addressing(frame), self._ways[host], self.stations[host]
        if key not in known and key in self._targets and self._targets[key][0] != source:
            known[key] = Way(source, *self._targets[key])
        return known.get(key)
