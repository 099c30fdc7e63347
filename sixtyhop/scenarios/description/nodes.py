"""From a scenario's node tables, groups and link table to one resolved record for each node."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Final

import attrs
import numpy as np

from sixtyhop.core.errors import InputError, locating, suggest, warn
from sixtyhop.mac.settings import (
    MacSettings,
    refuse_keys_of_another_role,
    warn_of_idle_keys,
)
from sixtyhop.phy.channels.raytrace.geometry import Geometry
from sixtyhop.phy.settings import PhySettings
from sixtyhop.phy.sites import Role, Vector
from sixtyhop.scenarios.description.ap_channels import primary_of
from sixtyhop.scenarios.description.flows import MAX_FLOWS, ResolvedFlow, check_peer, resolve_flows
from sixtyhop.scenarios.description.node_settings import MAX_NODES, NodeSettings
from sixtyhop.scenarios.description.settings import ScenarioSettings
from sixtyhop.scenarios.description.standards import check_standards
from sixtyhop.scenarios.mobility.settings import Area, MobilitySettings
from sixtyhop.scenarios.traffic.settings import TrafficSettings

ROLES: Final[tuple[Role, ...]] = ("ap", "relay", "client")
NAME_PREFIXES: Final = {"ap": "ap", "relay": "r", "client": "c"}
_CHANNELS_IN_TURN: Final = (1, 2, 3, 4)
HEIGHTS_M: Final = {"ap": 2.5, "relay": 1.0, "client": 1.0}
_PLACEMENT_TRIES: Final = 256
_NO_TRAFFIC: Final = TrafficSettings(kind="none")
_LONE_PAIR_M: Final = ((0.0, 0.0, 1.0), (1.0, 0.0, 1.0))


@attrs.frozen(kw_only=True)
class ResolvedNode:
    """One node, with the scenario's settings and its own merged."""

    name: str
    role: Role
    #: An AP's channel; None for a station.
    channel: int | None
    #: The 2.16 GHz channel of its beacons: `channel` itself, unless that is bonded.
    primary_channel: int | None = None
    legacy: bool
    #: When it is switched off: (from, until), in order and apart.
    off_s: tuple[tuple[float, float], ...]
    #: None where the channel's own data, or the node's route, places it.
    position_m: Vector | None
    qd_index: int | None
    mobility: MobilitySettings | None
    #: Where it may wander, unless its `mobility` says otherwise.
    area_m: Area | None
    phy: PhySettings
    mac: MacSettings
    #: Its tables of traffic, by their labels. An AP has none: flows in both directions belong to stations.
    traffic_tables: Mapping[str, TrafficSettings]
    flows: tuple[ResolvedFlow, ...]

    @property
    def traffic(self) -> TrafficSettings:
        """Its first table of traffic. An AP's is of kind "none"."""
        return next(iter(self.traffic_tables.values()), _NO_TRAFFIC)


def resolve_nodes(
    scenario: ScenarioSettings, table_roles: Mapping[str, Role] | None = None
) -> tuple[ResolvedNode, ...]:
    """APs, then relays, then clients. `table_roles` are the nodes that a link table names."""
    geometry = Geometry(scenario.channel) if scenario.channel.model == "raytrace" else None
    nodes = _bounded(node for role in ROLES for node in _declared(scenario, role, geometry))
    _refuse_duplicates(nodes)
    if table_roles is not None:
        nodes = _bounded(_with_table(scenario, nodes, table_roles))
    if not any(node.role == "ap" for node in nodes):
        raise InputError("there is no AP", "Add an [[ap]] table")
    if all(node.role == "ap" for node in nodes):
        raise InputError("there is no client or relay", "Add a [[client]] table")
    _check_peers(nodes)
    primaries = [node.primary_channel for node in nodes if node.primary_channel is not None]
    check_standards(scenario, [(node.phy, node.mac) for node in nodes], primaries)
    if not any(flow.settings.uses_tcp for node in nodes for flow in node.flows):
        with locating(within="traffic"):
            scenario.traffic.refuse_tcp_keys()
        if scenario.results.tcp_period_ms is not None:
            warn("results.tcp_period_ms has no effect, since no flow uses TCP")
    if scenario.channel.model in ("free-space", "statistical") and _is_unplaced_pair(nodes):
        nodes = [attrs.evolve(node, position_m=at) for node, at in zip(nodes, _LONE_PAIR_M, strict=True)]
    if scenario.channel.model in ("free-space", "statistical", "raytrace"):
        _require_positions(nodes)
    if geometry is not None:
        geometry.check_positions((f"'{node.name}'", node.position_m) for node in nodes if node.position_m)
    warn_of_idle_keys([(node.role, node.phy, node.mac) for node in nodes])
    return tuple(_with_channel(node, number) for number, node in enumerate(nodes))


def default_name(role: str, number: int, is_group: bool) -> str:
    """The name of the role's entry of that number, from 1, if it gives none."""
    return NAME_PREFIXES[role] + ("" if is_group else str(number))


def member_names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def refuse_too_many(count: int) -> None:
    if count > MAX_NODES:
        raise InputError(f"there are {count:,} nodes", f"Keep to {MAX_NODES:,}")


def _bounded(nodes: Iterable[ResolvedNode]) -> list[ResolvedNode]:
    """Stops making them as soon as they have too many flows."""
    made, flows = [], 0
    for node in nodes:
        made.append(node)
        flows += len(node.flows)
        if flows > MAX_FLOWS:
            cause = f"there are {flows:,} flows as far as '{node.name}'"
            raise InputError(cause, f"Keep to {MAX_FLOWS:,} over all stations")
    return made


def _declared(scenario: ScenarioSettings, role: Role, geometry: Geometry | None) -> Iterator[ResolvedNode]:
    for number, entry in enumerate(getattr(scenario, role), start=1):
        name = entry.name or default_name(role, number, entry.count is not None)
        with locating(within=f"{role}[{name}]"):
            if entry.count is None:
                yield _node(scenario, role, name, entry)
            else:
                yield from _group(scenario, role, name, entry, geometry)


def _group(
    scenario: ScenarioSettings, role: Role, prefix: str, entry: NodeSettings, geometry: Geometry | None
) -> Iterator[ResolvedNode]:
    names = member_names(prefix, entry.count or 0)
    for name in sorted(entry.member.keys() - names):
        remedy = f"Use {names[0]} to {names[-1]}" if names else "Raise count"
        raise InputError(f"the group has no member '{name}'", remedy, place="member")
    shared = _node(scenario, role, prefix, entry)
    if shared.area_m is None and scenario.channel.model not in ("table", "qd"):
        raise InputError("a group needs an area", "Add area_m = [[x, y], [x, y]]", place="area_m")
    for name in names:
        with locating(within=f"member.{name}"):
            node = _node(scenario, role, name, entry.of_member(name)) if name in entry.member else shared
        position_m = node.position_m
        if position_m is None and shared.area_m is not None:
            generator = scenario.streams.generator(name, "placement")
            height_m = HEIGHTS_M[role] if entry.height_m is None else entry.height_m
            position_m = _place(scenario, generator, shared.area_m, height_m, geometry)
        yield attrs.evolve(node, name=name, position_m=position_m, area_m=shared.area_m)


def _place(
    scenario: ScenarioSettings,
    generator: np.random.Generator,
    area_m: Area,
    height_m: float,
    geometry: Geometry | None,
) -> Vector:
    """A point drawn uniformly from the part of the area that is in the room, and clear of walls and furniture."""
    tries = 1 if geometry is None else _PLACEMENT_TRIES
    points_m = np.full((tries, 3), height_m)
    if scenario.outline is None:
        points_m[:, :2] = generator.uniform(np.min(area_m, axis=0), np.max(area_m, axis=0), (tries, 2))
    else:
        points_m[:, :2] = scenario.outline.within(area_m).draw(generator, tries)
    if geometry is not None:
        points_m = points_m[geometry.is_free(points_m)]
    if not len(points_m):
        cause = f"at a height of {height_m:g} m, the area is nearly all outside the room or inside furniture"
        raise InputError(cause, "Change area_m or height_m", place="area_m")
    x, y, z = points_m[0].tolist()
    return (x, y, z)


def _node(scenario: ScenarioSettings, role: Role, name: str, entry: NodeSettings) -> ResolvedNode:
    if role == "ap" and entry.traffic:
        remedy = 'Give it to a station, with direction = "downlink"'
        place = "traffic" if isinstance(entry.traffic, tuple) else next(iter(entry.traffic))
        raise InputError("an AP has no traffic of its own", remedy, place=place)
    if role == "ap" and entry.legacy:
        raise InputError("only a station can be legacy", "Remove it", place="legacy")
    for key in ("channel", "primary_channel"):
        if role != "ap" and getattr(entry, key) is not None:
            raise InputError("a station takes the channel of its AP", "Give it to an [[ap]]", place=key)
    refuse_keys_of_another_role(role, entry.mac)
    merged: dict[str, Any] = {}
    for group in ("phy", "mac"):
        base, own = getattr(scenario, group), getattr(entry, group)
        merged[group] = base.overridden(own) if own else base
    if not merged["phy"].is_edmg:
        merged["mac"].refuse_edmg_limits(entry.mac)
    merged["mac"] = merged["mac"].suited_to(merged["phy"])
    tables, flows = ({}, ()) if role == "ap" else resolve_flows(scenario.traffic, entry.traffic)
    return ResolvedNode(
        name=name,
        role=role,
        channel=entry.channel,
        primary_channel=primary_of(entry.channel, entry.primary_channel, merged["phy"]),
        legacy=entry.legacy,
        off_s=entry.off_s,
        position_m=entry.position_m,
        qd_index=entry.qd_index,
        mobility=entry.mobility,
        area_m=entry.area_m or scenario.floor_m,
        traffic_tables=tables,
        flows=flows,
        **merged,
    )


def _refuse_duplicates(nodes: list[ResolvedNode]) -> None:
    seen = set()
    for node in nodes:
        if node.name in seen:
            cause = f"duplicate name: two nodes are called '{node.name}'"
            raise InputError(cause, "Give each node its own name", place=f"{node.role}[{node.name}]")
        seen.add(node.name)


def _check_peers(nodes: list[ResolvedNode]) -> None:
    roles = {node.name: node.role for node in nodes}
    for node in nodes:
        for flow in node.flows:
            if flow.peer is not None:
                with locating(within=f"{node.role}[{node.name}]"), locating(within=flow.place):
                    check_peer(node.name, flow.peer, roles)


def _with_table(
    scenario: ScenarioSettings, declared: list[ResolvedNode], roles: Mapping[str, Role]
) -> list[ResolvedNode]:
    for node in declared:
        if node.name not in roles:
            warn(f"the link table has no '{node.name}', so it has no link. {suggest(node.name, roles)}")
        elif roles[node.name] != node.role:
            raise InputError(
                f"the link table lists '{node.name}' as {roles[node.name]}",
                f"Declare it in [[{roles[node.name]}]]",
                place=f"{node.role}[{node.name}]",
            )
    by_name = {node.name: node for node in declared}
    refuse_too_many(len(roles.keys() | by_name))
    plain = NodeSettings()
    nodes = [by_name.get(name) or _node(scenario, role, name, plain) for name, role in roles.items()]
    nodes += [node for node in declared if node.name not in roles]
    return sorted(nodes, key=lambda node: ROLES.index(node.role))


def _is_unplaced_pair(nodes: list[ResolvedNode]) -> bool:
    return len(nodes) == 2 and all(node.position_m is None and node.mobility is None for node in nodes)


def _require_positions(nodes: list[ResolvedNode]) -> None:
    for node in nodes:
        if node.position_m is None and node.mobility is None:
            place = f"{node.role}[{node.name}].position_m"
            raise InputError(f"'{node.name}' has no position", "Add position_m = [x, y, z]", place=place)


def _with_channel(node: ResolvedNode, number: int) -> ResolvedNode:
    if node.role != "ap" or node.channel is not None:
        return node
    channel = _CHANNELS_IN_TURN[number % len(_CHANNELS_IN_TURN)]
    return attrs.evolve(node, channel=channel, primary_channel=channel)
