"""`--set KEY=VALUE`: changes to a scenario's tables before they are checked."""

import copy
import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any, Final

from sixtyhop.core.declaration import normal_key
from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.plugins import class_reference
from sixtyhop.core.settings import Settings
from sixtyhop.core.trace import path_part
from sixtyhop.phy.sites import Role
from sixtyhop.scenarios.description.flow_tables import Table, as_list, laid_over, names_a_flow, select_tables
from sixtyhop.scenarios.description.node_settings import nested, table_of
from sixtyhop.scenarios.description.nodes import ROLES, default_name
from sixtyhop.scenarios.description.toml import MAX_NESTING, check_limits, parse_toml
from sixtyhop.scenarios.traffic.kinds import keys_displaced_by

_PART: Final = re.compile(r'"([^"]*)"|([^.\[\]"]+)')
_CLEARING_TURNS: Final = {"kind": 1, "transport": 2}


class Typed(str):
    """Text that came from the caller and not from the file: it may name code, and its paths are theirs."""


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """A value is TOML, or else plain text. An empty one is None, which restores the default."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"'{assignment}' is not KEY=VALUE", "Write --set mac.access=cbap, for example")
        overrides.pop(key, None)
        try:
            value = parse_toml(f"value = {text}")["value"]
            overrides[key] = value if isinstance(value, int | float | str | list | dict) else text
        except InputError:
            overrides[key] = text or None
    return overrides


def key_parts(key: str) -> list[str]:
    """`client.c1.mcs`, `client[c1].mcs` and `client."c1".mcs` are the same key."""
    return [quoted or plain.strip() for quoted, plain in _PART.findall(key)]


def apply_overrides(
    table: dict[str, Any], overrides: Mapping[str, Any], table_roles: Mapping[str, Role] | None = None
) -> None:
    """Change `table` in place. `table_roles` are the nodes that a link table names."""
    changes = [change for key, value in overrides.items() for change in _leaves(key_parts(key), value)]
    changes.sort(key=_turn)
    for parts, value in changes:
        try:
            if not 0 < len(parts) <= MAX_NESTING:
                raise InputError("this is not a key", "Write one such as mac.access")
            if normal_key(parts[0]) in ROLES and len(parts) > 1:
                _set_in_nodes(table, normal_key(parts[0]), parts[1:], value, table_roles or {})
            elif normal_key(parts[0]) == "traffic" and len(parts) > 2 and names_a_flow(parts[1:]):
                remedy = f"For one flow, write client.NAME.{'.'.join(parts)}, or client.* for all clients"
                raise InputError("[traffic] holds the defaults of all flows", remedy)
            else:
                _set(table, parts, value)
        except InputError as error:
            raise InputError(error.cause, error.remedy, error.file or "--set", ".".join(parts)) from None


def _turn(change: tuple[list[str], Any]) -> int:
    """A list of nodes or flows must be there before its keys change. A change of kind or transport clears the
    file's keys for the old one, and must not clear the caller's."""
    parts, value = change
    key = normal_key(parts[-1]) if parts else ""
    return 0 if key in ("traffic", *ROLES) and isinstance(value, list) else _CLEARING_TURNS.get(key, 3)


def _leaves(parts: list[str], value: Any) -> list[tuple[list[str], Any]]:
    """A table is merged key by key."""
    value = value.to_open_table() if isinstance(value, Settings) else value
    check_limits(value)
    if isinstance(value, Mapping) and value:
        return [leaf for key, item in value.items() for leaf in _leaves([*parts, str(key)], item)]
    return [(parts, typed(value))]


def typed(value: Any) -> Any:
    """A copy in which all text is `Typed`, and a plug-in class is its name."""
    if isinstance(value, type):
        value = _findable_name(value)
    if isinstance(value, Settings):
        value = value.to_open_table()
    if hasattr(value, "__fspath__") or isinstance(value, str):
        return Typed(value)
    if isinstance(value, Mapping):
        return {key: typed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [typed(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _findable_name(plugin: type) -> str:
    reference = class_reference(plugin)
    if getattr(sys.modules.get(plugin.__module__), plugin.__name__, None) is not plugin:
        remedy = "Define it at the top level of a module, script or notebook"
        raise InputError(f"this class cannot be found again as {reference}", remedy)
    return reference


def spelling(table: Mapping[str, Any], key: str) -> str:
    """The key as the table has it, or as given if it is new."""
    return key if key in table else next((own for own in table if normal_key(own) == normal_key(key)), key)


def _set(table: dict[str, Any], parts: list[str], value: Any) -> None:
    key = spelling(table, parts[0])
    if len(parts) == 1:
        if value is None and key in table:
            del table[key]
        else:
            table[key] = copy.deepcopy(value)
        return
    inner = table.setdefault(key, {})
    if isinstance(inner, list):
        if len(parts) == 2:
            raise InputError(f"'{key}' is a list", f"Give all of it, or write {key}.NAME.KEY or {key}.1.KEY")
        for entry in _entries(inner, parts[1]):
            _set(entry, parts[2:], value)
    elif isinstance(inner, dict):
        (_set_in_flow if normal_key(key) == "traffic" else _set)(inner, parts[1:], value)
    else:
        raise InputError(f"'{key}' is not a table", f"Set {key} itself")


def _set_in_flow(table: Table, parts: list[str], value: Any) -> None:
    if (key := normal_key(parts[0])) in _CLEARING_TURNS:
        present = {normal_key(own): each for own, each in table.items()}
        for unread in keys_displaced_by({key: value}, present):
            table.pop(spelling(table, unread), None)
    _set(table, parts, value)


def _entries(entries: list[Any], label: str) -> list[dict[str, Any]]:
    """Those of that name, the one of that number from 1, or all for `*`."""
    tables = [entry for entry in entries if isinstance(entry, dict)]
    names = [str(entry.get(spelling(entry, "name"), number)) for number, entry in enumerate(tables, start=1)]
    found = [entry for entry, name in zip(tables, names, strict=True) if label in (name, "*")]
    found = found or [entry for number, entry in enumerate(tables, start=1) if label == str(number)]
    if not found:
        raise InputError(
            f"there is no entry '{label}'", suggest(label, names) if names else "Set the whole list"
        )
    return found


def _set_in_nodes(
    table: dict[str, Any], role: str, parts: list[str], value: Any, table_roles: Mapping[str, Role]
) -> None:
    entries = table.setdefault(spelling(table, role), [])
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        return  # The file is wrong, and will be refused for that.
    if len(parts) == 1:
        raise InputError("this names no node", f"Write {role}.NAME.KEY, or {role}.*.KEY for all")
    label, keys = parts[0], parts[1:]
    if group := table_of(normal_key(keys[0])):
        keys = [group, *keys]
    nodes = _nodes(entries, role, label, [name for name, own in table_roles.items() if own == role])
    if not nodes:
        return  # Likewise.
    for node in nodes:
        _tidy(node)
    if normal_key(keys[0]) != "traffic" or len(keys) == 1:
        for node in nodes:
            _set(node, [normal_key(keys[0]), *keys[1:]], value)
        return
    keys, flow = keys[1:], "*"
    if len(keys) > 1 and names_a_flow(keys):
        keys, flow = keys[1:], path_part(keys[0])
        _give_own_list(entries, nodes[0])
    # A member's own list hides its group's, so it is changed too.
    members = [member for node in nodes for member in _members(node)]
    nodes = nodes + [_tidy(own) for own in members if isinstance(own.get(spelling(own, "traffic")), list)]
    for own in select_tables(nodes, flow, table.get(spelling(table, "traffic"))):
        _set_in_flow(own, keys, value)


def _tidy(node: Table) -> Table:
    tidied = nested(node)
    node.clear()
    node.update(tidied)
    return node


def _members(group: Table) -> list[Table]:
    members = group.get(spelling(group, "member"))
    return [each for each in members.values() if isinstance(each, dict)] if isinstance(members, dict) else []


def _give_own_list(entries: list[Table], node: Table) -> None:
    """A member of a group needs a copy of the group's flows before one of them can differ."""
    for group in entries:
        if any(member is node for member in _members(group)):
            merged = laid_over(nested(group).get("traffic", {}), node.get("traffic", {}))
            node["traffic"] = copy.deepcopy(as_list(merged))


def _nodes(entries: list[dict[str, Any]], role: str, label: str, listed: list[str]) -> list[dict[str, Any]]:
    """The tables of the node, group or member of that name. One is added for a node that has none."""
    named, groups = {}, {}
    for number, entry in enumerate(entries, start=1):
        is_group = spelling(entry, "count") in entry
        name = str(entry.get(spelling(entry, "name"), default_name(role, number, is_group))).strip()
        named[name] = entry
        if is_group:
            groups[name] = entry
    if label in named:
        return [named[label]]
    for prefix, entry in sorted(groups.items(), key=lambda group: -len(group[0])):
        members = entry.setdefault(spelling(entry, "member"), {})
        if re.fullmatch(re.escape(prefix) + r"[1-9]\d*", label) and isinstance(members, dict):
            return [members[label]] if isinstance(members.setdefault(label, {}), dict) else []
    added = [{"name": name} for name in listed if label in (name, "*") and name not in named]
    entries += added
    found = entries if label == "*" else added
    if not found:
        known = [*named, *listed]
        raise InputError(f"there is no {role} '{label}'", suggest(label, known) if known else "Add one")
    return found
