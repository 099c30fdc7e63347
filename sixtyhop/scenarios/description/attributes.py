"""Settings by path, as in `/mac/access` or `/nodes/c*/phy/tx_power_dbm`."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Final

import attrs

from sixtyhop.core.declaration import Declaration, normal_key
from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.settings import Settings
from sixtyhop.core.trace import part_matches, path_part
from sixtyhop.scenarios.description.flow_tables import matching_labels, names_a_flow
from sixtyhop.scenarios.description.node_settings import NodeSettings, table_of
from sixtyhop.scenarios.description.nodes import ROLES, ResolvedNode
from sixtyhop.scenarios.description.overrides import key_parts
from sixtyhop.scenarios.description.scenario import Scenario

#: What the models read afresh at each use, so that a run can change it.
CHANGEABLE: Final = (
    "state/on",
    *("mac/rts", "mac/retrain_intervals", "mac/listen_intervals", "mac/probe_intervals"),
)
_OWN_KEYS: Final = ("position_m", "channel", "primary_channel", "legacy", "off_s", "qd_index")


@attrs.frozen
class Attribute:
    """`changeable` says whether `Simulation.set` takes it."""

    path: str
    value: Any
    meaning: str
    unit: str = ""
    allowed: str = ""
    changeable: bool = False

    def __str__(self) -> str:
        notes = "; ".join(filter(None, (self.unit, self.allowed, "can change in a run" * self.changeable)))
        return f"{self.path} = {self.value!r}{f'  [{notes}]' if notes else ''}\n    {self.meaning}"


@attrs.frozen
class AttributePath:
    """`role` is "nodes" for any, and None for a setting of the whole scenario."""

    role: str | None
    name: str
    keys: tuple[str, ...]

    @classmethod
    def parse(cls, path: str) -> "AttributePath":
        """Takes the keys of `--set` too."""
        if path.startswith("/"):
            parts = [part for part in path.split("/") if part]
        else:
            parts = [path_part(part) for part in key_parts(path)]
        role = normal_key(parts[0]) if parts else ""
        if role not in ("nodes", *ROLES):
            return cls(None, "", _normal(parts))
        keys = _normal(parts[2:])
        if keys[:1] == ("traffic",) and names_a_flow(parts[3:]):
            keys = ("traffic", parts[3], *_normal(parts[4:]))
        group = table_of(keys[0]) if keys else None
        return cls(role, parts[1] if len(parts) > 1 else "*", (group, *keys) if group else keys)

    def select(self, roles: Mapping[str, str]) -> list[str]:
        """The names that it matches, of nodes with these roles. No match is an error."""
        names = [name for name, role in roles.items() if self.role in ("nodes", role)]
        found = [name for name in names if path_part(name) == self.name]
        found = found or [name for name in names if part_matches(self.name, path_part(name))]
        if not found:
            remedy = suggest(self.name, names) if names else "Create one first"
            raise InputError(f"no node matches '{self.name}'", remedy)
        return found


def find_attributes(
    scenario: Scenario, pattern: str, nodes: Iterable[tuple[ResolvedNode, Mapping[str, Attribute]]]
) -> list[Attribute]:
    """Those at or below `pattern`. Each node comes with its attributes that are no settings, by key."""
    path = AttributePath.parse(pattern)
    if path.role is None:
        known = dict(_walk(scenario, skipped=ROLES))
        if not (keys := _matches(path.keys, known)):
            raise _no_match(pattern, path.keys, known)
        return [_attribute(f"/{key}", *known[key]) for key in keys]
    by_name = {node.name: (node, more) for node, more in nodes}
    found: list[Attribute] = []
    unmatched: dict[str, Attribute] = {}
    for name in path.select({name: node.role for name, (node, _) in by_name.items()}):
        node, more = by_name[name]
        tables, wanted = _traffic_paths(node, path.keys)
        own = {key: _attribute(key, *entry) for key, entry in _of_node(node, tables)} | dict(more)
        keys = _matches(wanted, own)
        if not keys and path.keys[:1] != ("traffic",):
            raise _no_match(pattern, wanted, own)
        unmatched |= {} if keys else own
        found += [
            attrs.evolve(own[key], path=f"/nodes/{path_part(name)}/{key}", changeable=key in CHANGEABLE)
            for key in keys
        ]
    if not found:
        # Nodes differ in their flows, so one that has the flow is enough.
        raise _no_match(pattern, path.keys, unmatched)
    return found


def only_value(found: list[Attribute], path: str) -> Any:
    if len(found) > 1:
        raise InputError(f"'{path}' matches {len(found)} attributes", "Name one, or call attributes")
    return found[0].value


def _normal(parts: list[str]) -> tuple[str, ...]:
    """What follows `params` is a plug-in's own, and keeps its spelling."""
    keys = [normal_key(part) for part in parts]
    own = next((place + 1 for place, key in enumerate(keys) if key.endswith("params")), len(keys))
    return (*keys[:own], *parts[own:])


def _traffic_paths(node: ResolvedNode, keys: tuple[str, ...]) -> tuple[dict[str, Settings], tuple[str, ...]]:
    """Its tables of traffic by their paths, and the keys to look for. A path without a flow means each."""
    labels, inner = list(node.traffic_tables), keys[1:] if keys[:1] == ("traffic",) else ()
    is_flow = names_a_flow(inner)
    chosen = matching_labels(labels, inner[0]) if is_flow else []
    if len(labels) < 2 and not (is_flow and (len(inner) > 1 or inner[0] in map(path_part, labels))):
        return {"traffic/": node.traffic}, keys
    if inner and (chosen or len(inner) == 1 or not is_flow):
        keys = ("traffic", "*", *(inner[1:] if chosen else inner))
    return {f"traffic/{path_part(label)}/": node.traffic_tables[label] for label in chosen or labels}, keys


def _matches(wanted: tuple[str, ...], known: Iterable[str]) -> list[str]:
    return [
        key
        for key in known
        if key.count("/") + 1 >= len(wanted) and all(map(part_matches, wanted, key.split("/")))
    ]


def _no_match(pattern: str, wanted: tuple[str, ...], known: Iterable[str]) -> InputError:
    return InputError(f"no attribute matches '{pattern}'", suggest("/".join(wanted), known))


def _attribute(path: str, value: Any, declaration: Declaration) -> Attribute:
    return Attribute(path, value, declaration.meaning, declaration.unit, declaration.allowed)


def _walk(
    group: Settings, prefix: str = "", skipped: Iterable[str] = ()
) -> Iterator[tuple[str, tuple[Any, Declaration]]]:
    for key, declaration in group.declarations().items():
        value = getattr(group, key)
        if isinstance(value, Settings):
            yield from _walk(value, f"{prefix}{key}/")
        elif key not in skipped:
            # A copy, as a change to the scenario's own table would go unchecked.
            yield prefix + key, (dict(value) if isinstance(value, dict) else value, declaration)


def _of_node(
    node: ResolvedNode, traffic: Mapping[str, Settings]
) -> Iterator[tuple[str, tuple[Any, Declaration]]]:
    declarations = NodeSettings.declarations()
    for key in _OWN_KEYS:
        yield key, (getattr(node, key), declarations[key])
    if node.mobility is None:
        yield "mobility", (None, declarations["mobility"])
    else:
        yield from _walk(node.mobility, "mobility/")
    for prefix, table in {"phy/": node.phy, "mac/": node.mac, **traffic}.items():
        yield from ((key, entry) for key, entry in _walk(table, prefix) if entry[1].per_node)
