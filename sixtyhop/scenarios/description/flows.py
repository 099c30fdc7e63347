"""From a station's tables of traffic to one resolved record for each of its flows."""

from collections import Counter
from collections.abc import Mapping
from typing import Final

import attrs

from sixtyhop.core.declaration import normal_key
from sixtyhop.core.errors import InputError, locating, suggest
from sixtyhop.phy.sites import Role
from sixtyhop.scenarios.description.flow_tables import Traffic, as_list, name_tables
from sixtyhop.scenarios.description.node_settings import checked_name, refuse_too_many_flows
from sixtyhop.scenarios.traffic.settings import TABLE_KEYS, TrafficSettings

#: Over all stations.
MAX_FLOWS: Final = 20_000


@attrs.frozen
class ResolvedFlow:
    """One station's packets in one direction, with the scenario's `[traffic]` and its own table merged."""

    name: str
    #: "uplink" is from the station to the far end, and "downlink" the other way.
    direction: str
    #: They bear the flow's name, from which its random streams take theirs.
    settings: TrafficSettings
    #: Where the station's entry declares it, for messages. Empty for a single table.
    place: str

    @property
    def peer(self) -> str | None:
        """The station at the far end; None for the server."""
        return self.settings.peer


def resolve_flows(
    defaults: TrafficSettings, traffic: Traffic
) -> tuple[dict[str, TrafficSettings], tuple[ResolvedFlow, ...]]:
    """A station's merged tables by their labels, and the flows that they make."""
    written = as_list(traffic)
    direction = None if "direction" in defaults.implied_keys() else defaults.direction
    named = name_tables(written, {"name": defaults.name, "kind": defaults.kind, "direction": direction})
    tables, flows = {}, []
    for own, names in zip(written, named, strict=True):
        place = "" if isinstance(traffic, Mapping) else f"traffic[{names.label}]"
        if "name" in own:
            with locating(within="traffic"):
                check_flow_name(own["name"])
        with locating(within=place):
            tables[names.label] = settings = defaults.overridden(own) if own else defaults
            if own:
                settings.refuse_tcp_keys()
        for way in settings.directions:
            name = names.flows[way]
            flows.append(ResolvedFlow(name, way, attrs.evolve(settings, name=name), place))
    for name, count in Counter(name for each in named for name in {each.label, *each.flows.values()}).items():
        if count > 1:
            cause = f"duplicate name: {count} of its flows are called '{name}'"
            raise InputError(cause, "Give each flow of a station its own name", place="traffic")
    refuse_too_many_flows(len(flows))
    return tables, tuple(flows)


def check_flow_name(name: str) -> None:
    if (key := normal_key(checked_name(name))) in TABLE_KEYS:
        cause = f"a flow cannot be called '{name}', as traffic.{key} holds settings"
        raise InputError(cause, "Give it another name", place="name")


def check_peer(station: str, peer: str, roles: Mapping[str, Role]) -> None:
    """`roles` are those of all nodes, by name."""
    if peer == station:
        remedy = f"Name another station. If '{peer}' inherits the flow, give it traffic of kind \"none\""
        raise InputError("a station cannot be its own peer", remedy, place="peer")
    if roles.get(peer) == "ap":
        remedy = "Name a client or relay, or leave peer out for the server behind the APs"
        raise InputError(f"'{peer}' is an AP", remedy, place="peer")
    if peer not in roles:
        others = [name for name, role in roles.items() if role != "ap" and name != station]
        is_server_meant = normal_key(peer) in ("", "server") or not others
        remedy = "Leave peer out for the server" if is_server_meant else suggest(peer, others)
        raise InputError(f"there is no station '{peer}'", remedy, place="peer")
