"""The flows between hosts: the server, and stations whose IP packets come from outside."""

from collections.abc import Callable, Iterable
from typing import Final, NamedTuple

from sixtyhop.scenarios.building.assembly import StationFlow
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.running.port import Port, Ports, require_stations
from sixtyhop.scenarios.traffic.pushed import HostPackets

_PLAIN_CATEGORY: Final = "best-effort"
#: What a host's flows keep of the first table of traffic that the scenario has for their station.
_KEPT_KEYS: Final = ("queue_packets", "queue_ms", "lifetime_ms", "delay_bound_ms")


class Way(NamedTuple):
    """What tells one flow between hosts from the others. An end is a station's name, or None for the server."""

    source: str | None
    destination: str | None
    category: str


def check_hosts(scenario: Scenario, names: Iterable[str]) -> None:
    roles = {node.name: node.role for node in scenario.nodes}
    require_stations(roles, names, "Name a station. The server stands behind all APs")


class HostFlows:
    """Opens each at its first packet. `add` hands a new one to the network."""

    def __init__(
        self, scenario: Scenario, hosts: Iterable[str], ports: Ports, add: Callable[[StationFlow], None]
    ) -> None:
        self._open: dict[Way, tuple[Port, StationFlow]] = {}
        self._traffic = {node.name: node.traffic for node in scenario.nodes}
        self._ports = ports
        self._add = add
        # These open at once, so that a warm start covers each host's way to the server and back.
        for host in hosts:
            self.get(Way(host, None, _PLAIN_CATEGORY))
            self.get(Way(None, host, _PLAIN_CATEGORY))

    def get(self, way: Way) -> tuple[Port, StationFlow]:
        if way not in self._open:
            source, destination, category = way
            traffic = self._traffic[str(source or destination)]
            keys = {key: getattr(traffic, key) for key in _KEPT_KEYS}
            keys |= {"access_category": category, "name": self._name(way)}
            keys |= {} if source and destination else {"server_delay_ms": traffic.server_delay_ms}
            self._open[way] = self._ports.open((source, destination), keys, None, None, HostPackets)
            self._add(self._open[way][1])
        return self._open[way]

    @staticmethod
    def _name(way: Way) -> str:
        ends = "downlink" if way.source is None else f"to-{way.destination}" if way.destination else "uplink"
        return ends if way.category == _PLAIN_CATEGORY else f"{way.category}-{ends}"
