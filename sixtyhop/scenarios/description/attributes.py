"""Settings by path, as in `/mac/access` or `/nodes/c*/phy/tx_power_dbm`."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Final

import attrs

from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.settings import Declaration, Settings, normal_key
from sixtyhop.core.trace import part_matches, path_part
from sixtyhop.scenarios.description.node_settings import OVERRIDABLE, NodeSettings, table_of
from sixtyhop.scenarios.description.nodes import ROLES, ResolvedNode
from sixtyhop.scenarios.description.overrides import key_parts
from sixtyhop.scenarios.description.scenario import Scenario

#: What the models read afresh at each use, so that a run can change it.
CHANGEABLE: Final = (
    "state/on",
    *("mac/rts", "mac/retrain_intervals", "mac/listen_intervals", "mac/probe_intervals"),
)
_OWN_KEYS: Final = ("position_m", "channel", "legacy", "off_s", "qd_index")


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
        return [_attribute(f"/{key}", *known[key]) for key in _matching(path.keys, known, pattern)]
    by_name = {node.name: (node, more) for node, more in nodes}
    found = []
    for name in path.select({name: node.role for name, (node, _) in by_name.items()}):
        node, more = by_name[name]
        own = {key: _attribute(key, *entry) for key, entry in _of_node(node)} | dict(more)
        found += [
            attrs.evolve(own[key], path=f"/nodes/{path_part(name)}/{key}", changeable=key in CHANGEABLE)
            for key in _matching(path.keys, own, pattern)
        ]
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


def _matching(wanted: tuple[str, ...], known: Iterable[str], pattern: str) -> list[str]:
    keys = list(known)
    found = [
        key
        for key in keys
        if key.count("/") + 1 >= len(wanted) and all(map(part_matches, wanted, key.split("/")))
    ]
    if not found:
        raise InputError(f"no attribute matches '{pattern}'", suggest("/".join(wanted), keys))
    return found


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


def _of_node(node: ResolvedNode) -> Iterator[tuple[str, tuple[Any, Declaration]]]:
    declarations = NodeSettings.declarations()
    for key in _OWN_KEYS:
        yield key, (getattr(node, key), declarations[key])
    if node.mobility is None:
        yield "mobility", (None, declarations["mobility"])
    else:
        yield from _walk(node.mobility, "mobility/")
    for table in OVERRIDABLE:
        yield from (
            (key, entry) for key, entry in _walk(getattr(node, table), f"{table}/") if entry[1].per_node
        )
