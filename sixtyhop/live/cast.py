"""Who takes part in an emulation: the hosts with their addresses, and their commands."""

from collections.abc import Iterable, Mapping, Sequence
from ipaddress import IPv4Address
from pathlib import Path
from typing import Final, TypeAlias, TypeVar

from sixtyhop.core.errors import InputError
from sixtyhop.core.trace import path_part
from sixtyhop.live.commands import parse_command
from sixtyhop.live.linux.hosts import host_environment
from sixtyhop.live.linux.order import Launch, Order
from sixtyhop.live.routing import Routes
from sixtyhop.mac.timing import NOBODY
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.results.emulated import SERVER
from sixtyhop.scenarios.running.host_flows import check_hosts
from sixtyhop.scenarios.running.port import MAX_PACKET_BYTES
from sixtyhop.transport.ip import PREFIX_BITS, address_of

#: Text, or its words.
CommandText: TypeAlias = str | Sequence[str]
StationCommands: TypeAlias = Mapping[str, CommandText] | Iterable[tuple[str, CommandText]]
_Item = TypeVar("_Item")

MAX_HOSTS: Final = 250
MAX_COMMANDS: Final = 1000
DEFAULT_MTU_BYTES: Final = 1500
#: RFC 791 has every host take packets of this size.
_MIN_MTU_BYTES: Final = 576


class Cast:
    """The server comes first, among the hosts and among the commands."""

    def __init__(
        self,
        scenario: Scenario,
        commands: StationCommands,
        server: str | Sequence[CommandText],
        hosts: str | Sequence[str],
        mtu_bytes: int,
    ) -> None:
        if not (isinstance(mtu_bytes, int) and _MIN_MTU_BYTES <= mtu_bytes <= MAX_PACKET_BYTES):
            remedy = f"Give {_MIN_MTU_BYTES} to {MAX_PACKET_BYTES} octets"
            raise InputError(f"an MTU of {mtu_bytes!r} cannot be used", remedy)
        self._mtu_bytes = mtu_bytes
        given = list(commands.items() if isinstance(commands, Mapping) else commands)
        if not all(isinstance(each, tuple | list) and len(each) == 2 for each in given):
            raise InputError(
                "each command needs a station", 'Write {"c1": "ping {server}"}', place="commands"
            )
        self.stations = tuple(dict.fromkeys([*(station for station, _ in given), *_listed(hosts)]))
        given = [*((SERVER, each) for each in _listed(server)), *given]
        _check(scenario, self.stations, len(given))
        numbers = {node.name: number for number, node in enumerate(scenario.nodes)}
        addresses = [address_of(NOBODY), *(address_of(numbers[name]) for name in self.stations)]
        self.routes = Routes([None, *self.stations], addresses)
        #: By host.
        self.addresses = {
            name: str(IPv4Address(each))
            for name, each in zip([SERVER, *self.stations], addresses, strict=True)
        }
        self.commands = [parse_command(host, text, self.addresses, list(numbers)) for host, text in given]
        #: By host, within the result folder.
        self.logs = {name: f"hosts/{path_part(name)}.log" for name in self.addresses}

    def order(self, folder: Path) -> Order:
        """For the keeper. The commands write their output in `folder`."""
        places = {name: place for place, name in enumerate(self.addresses)}
        addressed = {SERVER, *(peer for each in self.commands for peer in each.peers - {each.host})}
        launches = tuple(
            Launch(
                places[each.host], each.arguments, str(folder / self.logs[each.host]), each.host in addressed
            )
            for each in self.commands
        )
        return Order(
            tuple(self.addresses.values()), PREFIX_BITS, self._mtu_bytes, launches, host_environment()
        )


def _listed(given: str | Sequence[_Item]) -> Sequence[str | _Item]:
    return [given] if isinstance(given, str) else given


def _check(scenario: Scenario, stations: Sequence[str], commands: int) -> None:
    if not stations:
        raise InputError("no station is a host", "Give one a command, as in --exec 'c1=ping -c 3 {server}'")
    if SERVER in stations:
        remedy = (
            "Give the server its command with --server. A station of that name needs another, to be a host"
        )
        raise InputError(f"'{SERVER}' is the name of the host on the backbone", remedy)
    check_hosts(scenario, stations)
    for count, most, what in (
        (len(stations), MAX_HOSTS, "stations as hosts"),
        (commands, MAX_COMMANDS, "commands"),
    ):
        if count > most:
            raise InputError(f"there are {count:,} {what}", f"Keep to {most:,}")
