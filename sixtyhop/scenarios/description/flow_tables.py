"""A node's `traffic` as it is written: one table, or a list of them. Their values may be unchecked."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from sixtyhop.core.declaration import normal_key
from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.trace import part_matches, path_part
from sixtyhop.scenarios.traffic.kinds import DIRECTION, keys_displaced_by
from sixtyhop.scenarios.traffic.settings import TABLE_KEYS, TrafficSettings, directions_of

Table: TypeAlias = dict[str, Any]
Traffic: TypeAlias = Table | Sequence[Table]


class TableNames(NamedTuple):
    """What one table is called in paths and messages, and what its flows are, by direction."""

    label: str
    flows: dict[str, str]


def as_list(traffic: Traffic) -> list[Table]:
    return [traffic] if isinstance(traffic, Mapping) else list(traffic)


def laid_over(group: Traffic, own: Traffic) -> Traffic:
    """A member's traffic. Its table changes each of its group's, and its list replaces the group's list."""
    if isinstance(own, Mapping):
        return _merged(group, own) if isinstance(group, Mapping) else [_merged(each, own) for each in group]
    shared = {key: group[key] for key in group if key != "name"} if isinstance(group, Mapping) else {}
    return [_merged(shared, each) for each in own]


def name_tables(tables: Sequence[Table], defaults: Mapping[str, Any]) -> list[TableNames]:
    """`defaults` is the scenario's `[traffic]`. A table with a name takes no number from those without."""
    taken: set[str] = set()

    def first_free(stem: str) -> str:
        numbered = (f"{stem}-{number}" for number in itertools.count(2))
        name = next(name for name in itertools.chain([stem], numbered) if name not in taken)
        taken.add(name)
        return name

    defaults = _normal(defaults)
    given = [(own.get("name"), _direction(defaults | own)) for own in map(_normal, tables)]
    for own in (_names(name, direction) for name, direction in given if name is not None):
        taken.update([own.label, *own.flows.values()])
    found = []
    for name, direction in given:
        names = _names(defaults.get("name") if name is None else name, direction)
        if name is None:
            free = {stem: first_free(stem) for stem in dict.fromkeys([names.label, *names.flows.values()])}
            names = TableNames(free[names.label], {way: free[stem] for way, stem in names.flows.items()})
        found.append(names)
    return found


def names_a_flow(keys: Sequence[str]) -> bool:
    """Whether what follows `traffic` in a path starts with a flow, as `pose.rate_mbps` does, or with a key."""
    if len(keys) == 1:
        return normal_key(keys[0]) not in TrafficSettings.declarations()
    return bool(keys) and normal_key(keys[0]) not in TABLE_KEYS


def matching_labels(labels: Sequence[str], wanted: str) -> list[str]:
    """By a part of a path: a label, a pattern of labels, or a number from 1."""
    return (
        [label for label in labels if path_part(label) == wanted]
        or [label for label in labels if part_matches(wanted, path_part(label))]
        or [label for number, label in enumerate(labels, start=1) if str(number) == wanted]
    )


def select_tables(nodes: Iterable[Table], wanted: str, defaults: object) -> list[Table]:
    """The nodes' tables of traffic that match, to be changed in place. One node that has any is enough.

    `defaults` is what the scenario has under `traffic`.
    """
    found, known = [], []
    for node in nodes:
        tables = as_list(node.get("traffic", {}))
        labels = [
            names.label for names in name_tables(tables, defaults if isinstance(defaults, dict) else {})
        ]
        matches = labels if wanted == "*" else matching_labels(labels, wanted)
        found += [table for table, label in zip(tables, labels, strict=True) if label in matches]
        if matches:
            node.setdefault("traffic", tables[0])
        known += labels
    if not found:
        raise InputError(f"there is no flow '{wanted}'", suggest(wanted, dict.fromkeys(known)))
    return found


def _direction(table: Table) -> object:
    return table.get("direction", DIRECTION.values.get(normal_key(table.get("kind")), DIRECTION.otherwise))


def _names(name: object, direction: object) -> TableNames:
    ways = directions_of(normal_key(direction))
    if name is None:
        return TableNames(normal_key(direction), {way: way for way in ways})
    label = str(name).strip()
    return TableNames(label, {way: f"{label}-{way}" if len(ways) > 1 else label for way in ways})


def _normal(table: Mapping[str, Any]) -> Table:
    return {normal_key(key): value for key, value in table.items() if value is not None}


def _merged(below: Table, above: Table) -> Table:
    above = {normal_key(key): value for key, value in above.items()}
    displaced = keys_displaced_by(above, _normal(below))
    return {key: value for key, value in _normal(below).items() if key not in displaced} | above
