"""Logging by component: a line of text for each record of its trace sources."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, Final, NamedTuple

from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.time import to_s
from sixtyhop.core.trace import TraceRegistry, part_matches, path_matches
from sixtyhop.mac.network import Network
from sixtyhop.scenarios.building.assembly import Assembly, StationFlow
from sixtyhop.scenarios.running.trace_paths import flow_sources


class _Source(NamedTuple):
    pattern: str
    #: The names of the parts of a record that is no named tuple.
    fields: tuple[str, ...] = ()


COMPONENTS: Final[Mapping[str, tuple[_Source, ...]]] = {
    "path": (_Source("/nodes/*/mac/path"),),
    "association": (_Source("/association/message", ("time", "sender", "receiver", "message")),),
    "schedule": (_Source("/nodes/*/mac/period"),),
    "abft": (_Source("/nodes/*/mac/abft"),),
    "exchange": (_Source("/nodes/*/mac/exchange"),),
    "snr": (_Source("/nodes/*/phy/snr"),),
    "delivery": (_Source("/nodes/*/flows/*/delivery", ("time", "first_packet", "packets")),),
    "drop": (_Source("/nodes/*/flows/*/loss", ("time", "reason", "packets", "first_packet")),),
    "tcp": (
        _Source("/nodes/*/flows/*/tcp/retransmission", ("time", "cause", "segments")),
        _Source("/nodes/*/flows/*/tcp/timeout", ("time", "rto")),
        _Source("/nodes/*/flows/*/tcp/loss", ("time", "reason", "packets", "first_packet")),
        _Source("/nodes/*/flows/*/completion", ("time", "start", "bytes")),
    ),
    "outage": (_Source("/stations/outage", ("node", "start", "end")),),
}
_TIME_FIELDS: Final = ("time", "start", "end", "rto")
_NODE_FIELDS: Final = ("station", "ap", "relay", "sender", "receiver", "peer")


def parse_components(components: str | Iterable[str]) -> dict[str, list[str]]:
    """The patterns of the nodes wanted for each component, from text such as `path,exchange:c1`."""
    wanted: dict[str, list[str]] = {}
    for text in [components] if isinstance(components, str) else components:
        for entry in text.split(","):
            name, _, nodes = (part.strip() for part in entry.partition(":"))
            if name.lower() not in (*COMPONENTS, "all"):
                raise InputError(f"there is no log component '{name}'", suggest(name, [*COMPONENTS, "all"]))
            for component in COMPONENTS if name.lower() == "all" else [name.lower()]:
                wanted.setdefault(component, []).append(nodes or "*")
    return wanted


def connect_logs(
    assembly: Assembly, traces: TraceRegistry, components: str | Iterable[str], write: Callable[[str], object]
) -> Callable[[StationFlow], None]:
    """Returns what to call for a flow that is added later."""
    network = assembly.network
    wanted = {name: _names(network, patterns) for name, patterns in parse_components(components).items()}

    def log(component: str, fields: tuple[str, ...], about: dict[str, Any], *record: Any) -> None:
        values = about | (dict(zip(fields, record, strict=False)) if fields else record[0]._asdict())
        if "node" in values:
            values = {"station": network.nodes[values.pop("node")].name} | values
        if any(values.get(field) in wanted[component] for field in _NODE_FIELDS):
            shown = (_shown(field, value) for field, value in values.items() if value != "")
            write(f"{to_s(network.events.now):.9f} {component}: {' '.join(shown)}")

    def connect(paths: Iterable[str], about: dict[str, Any]) -> None:
        for component in wanted:
            for pattern, fields in COMPONENTS[component]:
                for path in [each for each in paths if path_matches(pattern, each)]:
                    traces.sources[path].connect(partial(log, component, fields, about))

    def connect_flow(each: StationFlow) -> None:
        about = {
            "station": each.station.name,
            "flow": each.name,
            "direction": each.direction,
            "peer": each.peer or "",
        }
        connect(flow_sources(each), about)

    connect([path for path in traces.sources if path.split("/")[3:4] != ["flows"]], {})
    for each in assembly.flows:
        connect_flow(each)
    return connect_flow


def _names(network: Network, patterns: list[str]) -> set[str]:
    names = [node.name for node in network.nodes]
    found: set[str] = set()
    for pattern in patterns:
        matches = [name for name in names if part_matches(pattern, name)]
        if not matches:
            raise InputError(f"no node to log matches '{pattern}'", suggest(pattern, names))
        found.update(matches)
    return found


def _shown(field: str, value: Any) -> str:
    if field in _TIME_FIELDS:
        return f"{field}_s={to_s(value):.9f}"
    if isinstance(value, float):
        return f"{field}={value:.2f}"
    return f"{field}={value!r}" if isinstance(value, str) and " " in value else f"{field}={value}"
