"""Find, read, override and check a scenario."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from sixtyhop.core.declaration import Declaration, normal_key
from sixtyhop.core.errors import InputError, suggest, warn
from sixtyhop.core.plugins import runs_code
from sixtyhop.mac.settings import MacSettings
from sixtyhop.scenarios.description.catalogue import bundled_scenarios, find_bundled
from sixtyhop.scenarios.description.nodes import ROLES
from sixtyhop.scenarios.description.overrides import (
    Typed,
    apply_overrides,
    key_parts,
    parse_assignments,
    spelling,
    typed,
)
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.description.toml import check_limits, read_toml

ScenarioSource: TypeAlias = str | os.PathLike[str] | Scenario | Mapping[str, Any]
Overrides: TypeAlias = Mapping[str, Any] | Iterable[str]


def scenario_label(name_or_path: str | os.PathLike[str]) -> str:
    """For titles. Every run and placement has a scenario.toml, so such a file goes by its folder too."""
    path = Path(name_or_path)
    return "/".join(path.parts[-2:]) if path.name == "scenario.toml" else path.name


def find_scenario(name_or_path: str | os.PathLike[str]) -> Path:
    """A file of that name, else the bundled scenario of that name."""
    path = Path(name_or_path)
    bundled = find_bundled(os.fspath(name_or_path))
    if bundled is not None and not path.is_file():
        return bundled
    if path.is_dir() and (path / "scenario.toml").is_file():
        raise InputError("this is a folder", f"Name the file in it: {path / 'scenario.toml'}", file=path)
    if not os.path.lexists(path) and len(path.parts) <= 1:
        known = [*bundled_scenarios(), *sorted(file.name for file in Path().glob("*.toml"))]
        raise InputError(f"there is no file or bundled scenario '{name_or_path}'", suggest(path.stem, known))
    return path


def load_scenario(
    source: ScenarioSource, overrides: Overrides | None = None, allow_code: bool = False
) -> Scenario:
    """A checked scenario from a file, a bundled name, a dict of its tables or another scenario.

    `overrides` are `{"mac.access": "cbap"}` or `["mac.access=cbap"]`. Their paths start from the current
    folder, and they may name Python code. A file may do that only with `allow_code`.
    """
    return _load(source, overrides, allow_code, resolves=True)


def load_unresolved(source: ScenarioSource, overrides: Overrides | None, allow_code: bool) -> Scenario:
    """As `load_scenario`, but its nodes are not checked, so it may still lack APs or their positions."""
    return _load(source, overrides, allow_code, resolves=False)


def _load(
    source: ScenarioSource, overrides: Overrides | None, allow_code: bool, *, resolves: bool
) -> Scenario:
    changes = as_mapping(overrides)
    file = find_scenario(source) if isinstance(source, str | os.PathLike) else None
    table = read_toml(file) if file else _as_table(source)
    folder = file.parent if file else Path()
    try:
        _fit_to_changes(table, changes)
        _warn_of_hidden_profile(table, changes)
        of_nodes = {key: value for key, value in changes.items() if _names_a_node(key)}
        apply_overrides(table, {key: value for key, value in changes.items() if key not in of_nodes})
        if of_nodes:
            apply_overrides(table, of_nodes, _build(table, folder, allow_code, only="channel").table_roles)
        scenario = _build(table, folder, allow_code)
        if resolves:
            _ = scenario.nodes
    except InputError as error:
        raise error.located("--set" if _concerns(error, changes) else file) from None
    return scenario


def as_mapping(overrides: Overrides | None) -> dict[str, Any]:
    if isinstance(overrides, Mapping):
        return dict(overrides)
    return parse_assignments([overrides] if isinstance(overrides, str) else overrides or ())


def _as_table(source: object) -> dict[str, Any]:
    table = source.to_open_table() if isinstance(source, Scenario) else source
    if not isinstance(table, Mapping):
        remedy = "Give a name, a path, a dict, or what a network's scenario() returns"
        raise InputError(f"a {type(source).__name__} is not a scenario", remedy)
    check_limits(table)
    copied: dict[str, Any] = typed(table)
    if isinstance(source, Scenario) and source.warmup_s == source.duration_s / 4:
        del copied["warmup_s"]
    return copied


def _names_a_node(key: str) -> bool:
    parts = key_parts(key)
    return bool(parts) and normal_key(parts[0]) in ROLES


def _fit_to_changes(table: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Leave out what the file set for another duration or policy."""
    changed = {normal_key(key): value for key, value in changes.items()}
    warmup_key, duration_s = spelling(table, "warmup_s"), changed.get("duration_s")
    warmup_s = table.get(warmup_key)
    are_numbers = isinstance(warmup_s, int | float) and isinstance(duration_s, int | float)
    if are_numbers and "warmup_s" not in changed and 0 < changed["duration_s"] <= table[warmup_key]:
        warn(f"the scenario's warm-up of {warmup_s:g} s does not fit, so it is a quarter of the run instead")
        del table[warmup_key]
    association = table.get(spelling(table, "association"))
    if isinstance(association, dict) and "association.policy" in changed:
        policy = changed["association.policy"]
        own = association.get(spelling(association, "policy"), policy)
        if normal_key(own) != normal_key(policy) and association.pop(spelling(association, "params"), None):
            warn(f"the scenario's association.params are for '{own}', so '{policy}' does not get them")


def _warn_of_hidden_profile(table: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """A run's scenario.toml states every key, so another profile finds no default to change."""
    mac = table.get(spelling(table, "mac"))
    asked = [value for key, value in changes.items() if normal_key(key).endswith(".profile")]
    if not (asked and isinstance(mac, dict)):
        return
    own = normal_key(mac.get(spelling(mac, "profile"), "none"))
    keys = MacSettings().implied_keys().keys() & MacSettings().to_table().keys()
    if any(normal_key(each) != own for each in asked) and all(mac.get(key) is not None for key in keys):
        remedy = f"Remove those that it should set: {', '.join(sorted(keys))}"
        warn(f"the scenario's [mac] sets the keys of a profile itself, and they win. {remedy}")


def _build(table: dict[str, Any], folder: Path, allow_code: bool, only: str | None = None) -> Scenario:
    def settle(text: str, declaration: Declaration) -> str:
        if isinstance(text, Typed):
            return declaration.anchored(str(text), Path())
        if _names_code(text, declaration) and not allow_code:
            raise InputError(f"'{text}' would run Python code", "If you trust this file, add --allow-code")
        return declaration.anchored(text, folder)

    if only is not None:
        table = {key: value for key, value in table.items() if normal_key(key) in (only, "format")}
    return Scenario.from_table(table).with_text(settle)


def _names_code(text: str, declaration: Declaration) -> bool:
    # A module is imported before its class is looked for, so whatever follows the colon counts.
    is_data_file = declaration.is_file and not runs_code(text) and Path(text).suffix[1:].isalnum()
    return declaration.other_text and ":" in text and (".py:" in text or not is_data_file)


def _concerns(error: InputError, changes: Mapping[str, Any]) -> bool:
    """Whether the place of an error is one that an override named."""
    place = {normal_key(part) for part in key_parts(error.place)}
    keys = [{normal_key(part) for part in key_parts(key)} - {"*"} for key in changes]
    return bool(place) and any(key <= place or place <= key for key in keys)
