"""Settings, each declared once with its unit, default, range and meaning.

A group of settings is a `Settings` subclass under `@attrs.frozen(kw_only=True, slots=False)` whose
fields come from `setting`. Values are checked when the object is made, from a file or from Python.
"""

import functools
import types
import typing
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeAlias

import attrs

from sixtyhop.core.declaration import (
    Declaration,
    convert_flag,
    convert_number,
    convert_text,
    normal_key,
    refuse_non_finite,
    shown,
)
from sixtyhop.core.errors import InputError, suggest

REQUIRED: Any = attrs.NOTHING


@attrs.frozen(eq=False)
class DefaultBy:
    """A default that depends on another key of its group. A value that is given wins, even an equal one.

    The other key may have such a default too, if it is declared first.
    """

    key: str
    #: By that key's value.
    values: Mapping[Any, Any]
    otherwise: Any

    def __str__(self) -> str:
        return "; ".join(f"{shown(own)} if {self.key} is {value}" for value, own in self.values.items())


TextChange: TypeAlias = Callable[[str, Declaration], str]
# Each field's type, declaration and default.
_Fields: TypeAlias = dict[str, tuple[Any, Declaration, Any]]


def setting(
    default: Any,
    meaning: str,
    *,
    unit: str = "",
    low: float | None = None,
    high: float | None = None,
    choices: Sequence[str] = (),
    other_text: bool = False,
    is_file: bool = False,
    per_node: bool = False,
) -> Any:
    """Declare a field.

    `low` and `high` bound every number in the value. Text must be one of `choices`, in any letter case,
    unless it may be a plug-in (`other_text`) or a path relative to the scenario file (`is_file`).
    `per_node` lets a node override the setting. A callable default is a factory. See also `DefaultBy`.
    """
    meaning = f"{meaning} (by default {default})" if isinstance(default, DefaultBy) else meaning
    declaration = Declaration(meaning, unit, low, high, tuple(choices), other_text, is_file, per_node)
    default = attrs.Factory(default) if callable(default) else default
    return attrs.field(default=default, metadata={"declaration": declaration})


@attrs.frozen
class Description:
    """One setting, as `sixtyhop settings` lists it."""

    key: str
    default: Any
    declaration: Declaration


@attrs.frozen(kw_only=True, slots=False)
class Settings:
    def __attrs_post_init__(self) -> None:
        fields = _fields(type(self))
        implied = {name: value for name in fields if isinstance(value := getattr(self, name), DefaultBy)}
        if implied:
            object.__setattr__(self, "_implied", implied)
        for name in sorted(fields, key=implied.__contains__):
            kind, declaration, _ = fields[name]
            value = getattr(self, name)
            if name in implied:
                value = value.values.get(getattr(self, value.key), value.otherwise)
            try:
                object.__setattr__(self, name, _convert(value, kind, declaration))
            except InputError as error:
                raise _within(error, name) from None
        self.check()

    def implied_keys(self) -> Mapping[str, DefaultBy]:
        """The keys that were not given, and follow another.

        `attrs.evolve` gives every key, so change the key that they follow with `overridden`.
        """
        return typing.cast(Mapping[str, DefaultBy], vars(self).get("_implied", {}))

    def check(self) -> None:
        """Override to refuse combinations of values: raise `InputError` with the key as its place."""

    @classmethod
    def from_table(cls, table: object) -> Self:
        """The settings that `table` gives. None, like a missing key, stands for the default."""
        values = {name: value for name, value in cls._known(table).items() if value is not None}
        for name, (_, declaration, default) in _fields(cls).items():
            if default is REQUIRED and name not in values:
                raise InputError("this key is missing", f"Add it: {declaration.meaning}", place=name)
        return cls(**values)

    @classmethod
    def refuse_unknown(cls, table: object) -> None:
        """Check the keys of a table that may not be whole yet, and not its values."""
        for name, value in cls._known(table).items():
            group = _group_in(_fields(cls)[name][0])
            if group is not None and isinstance(value, Mapping):
                try:
                    group.refuse_unknown(value)
                except InputError as error:
                    raise _within(error, name) from None

    @classmethod
    def plain_value(cls, name: str, value: object) -> Any:
        """One key's value, checked alone and spelled as `to_table` would."""
        kind, declaration, _ = _fields(cls)[name]
        try:
            return _plain(_convert(value, kind, declaration))
        except InputError as error:
            raise _within(error, name) from None

    def overridden(self, table: object) -> Self:
        """A copy with the keys of `table` replaced. None restores a default."""
        values = {name: getattr(self, name) for name in _fields(type(self))}
        return self.from_table(values | dict.fromkeys(self.implied_keys()) | self._known(table))

    def anchored(self, folder: Path) -> Self:
        """A copy in which relative file names, plug-in files included, start from `folder`."""
        return self.with_text(lambda text, declaration: declaration.anchored(text, folder))

    def with_text(self, change: TextChange) -> Self:
        """A copy in which all text, however deep, has gone through `change`."""
        values = {name: getattr(self, name) for name in _fields(type(self))}
        return attrs.evolve(self, **{**self.table_with_text(values, change), **self.implied_keys()})

    @classmethod
    def table_with_text(cls, table: Mapping[str, Any], change: TextChange) -> dict[str, Any]:
        """The same for a table of some of this group's keys."""
        changed = {}
        for name, value in table.items():
            try:
                changed[name] = _with_text(value, _fields(cls)[name][1], change)
            except InputError as error:
                raise _within(error, name) from None
        return changed

    def to_table(self) -> dict[str, Any]:
        """What `from_table` reads back. Settings that are None are left out, as TOML has no null."""
        values = {name: getattr(self, name) for name in _fields(type(self))}
        return {name: _plain(value) for name, value in values.items() if value is not None}

    def to_open_table(self) -> dict[str, Any]:
        """A table to change further: as `to_table`, but the implied keys are None, and so still follow."""
        table = self.to_table()
        groups = {name: group for name in table if isinstance(group := getattr(self, name), Settings)}
        inner = {name: group.to_open_table() for name, group in groups.items()}
        return table | inner | dict.fromkeys(self.implied_keys())

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return {name: declaration for name, (_, declaration, _) in _fields(cls).items()}

    @classmethod
    def describe(cls, prefix: str = "") -> Iterator[Description]:
        """Every setting of this group and of the groups inside it."""
        for name, (kind, declaration, default) in _fields(cls).items():
            group = _group_in(kind)
            if group is not None:
                yield from group.describe(f"{prefix}{name}.")
            else:
                if hasattr(default, "factory"):
                    default = None if default.takes_self else default.factory()
                elif isinstance(default, DefaultBy):
                    default = default.otherwise
                yield Description(prefix + name, default, declaration)

    @classmethod
    def _known(cls, table: object) -> dict[str, Any]:
        if not isinstance(table, Mapping):
            raise InputError(f"expected a table of keys, but found {shown(table)}", "Write it as [table]")
        values: dict[str, Any] = {}
        for key, value in table.items():
            name = normal_key(key)
            if name not in _fields(cls):
                raise InputError("unknown key", cls._remedy_for_unknown(name), place=str(key))
            if name in values:
                raise InputError("this key is given twice", "Remove one", place=str(key))
            values[name] = value
        return values

    @classmethod
    def _remedy_for_unknown(cls, name: str) -> str:
        inside = [entry.key for entry in cls.describe() if entry.key.endswith(f".{name}")]
        return f"Did you mean '{inside[0]}'?" if inside else suggest(name, _fields(cls))


def _read_fields(group: type[Settings]) -> _Fields:
    kinds = typing.get_type_hints(group)
    return {f.name: (kinds[f.name], f.metadata["declaration"], f.default) for f in attrs.fields(group)}


_fields = typing.cast(Callable[[type[Settings]], _Fields], functools.cache(_read_fields))


def _is_group(kind: Any) -> bool:
    return typing.get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Settings)


def _group_in(kind: Any) -> type[Settings] | None:
    if _is_group(kind):
        return typing.cast(type[Settings], kind)
    return next(filter(None, map(_group_in, typing.get_args(kind))), None)


def _within(error: InputError, name: str) -> InputError:
    if error.file is None and error.place.startswith("["):
        return InputError(error.cause, error.remedy, place=name + error.place)
    return error.located(within=name)


def _convert(value: Any, kind: Any, declaration: Declaration) -> Any:
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return _convert_either(value, inner, declaration)
    if origin is tuple:
        return _convert_list(value, inner, declaration)
    if origin is dict:
        return _convert_table(value, inner[1], declaration)
    if kind is Any:
        refuse_non_finite(value)
        return value
    if _is_group(kind):
        return value if isinstance(value, kind) else kind.from_table(value)
    if kind is bool:
        return convert_flag(value, declaration)
    if kind is str:
        return convert_text(value, declaration)
    return convert_number(value, kind, declaration)


def _convert_either(value: Any, kinds: tuple[Any, ...], declaration: Declaration) -> Any:
    if value is None and type(None) in kinds:
        return None
    errors: dict[Any, InputError] = {}
    for kind in kinds:
        if kind is not type(None):
            try:
                return _convert(value, kind, declaration)
            except InputError as error:
                errors[kind] = error
    raise errors.get(type(value), next(iter(errors.values())))


def _convert_list(value: Any, kinds: tuple[Any, ...], declaration: Declaration) -> tuple[Any, ...]:
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple):
        remedy = "Start each entry with [[double brackets]]" if _is_group(kinds[0]) else "Write it as [a, b]"
        raise InputError(f"expected a list, but found {shown(value)}", remedy)
    if kinds[-1] is Ellipsis:
        kinds = kinds[:1] * len(value)
    elif len(value) != len(kinds):
        raise InputError(f"{shown(value)} has {len(value)} values", f"Give {len(kinds)}")
    items = []
    for number, (item, kind) in enumerate(zip(value, kinds, strict=True), start=1):
        try:
            items.append(_convert(item, kind, declaration))
        except InputError as error:
            if not _is_group(kind):
                raise
            label = item.get("name", number) if isinstance(item, Mapping) else number
            raise error.located(within=f"[{label}]") from None
    return tuple(items)


def _convert_table(value: Any, kind: Any, declaration: Declaration) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of keys, but found {shown(value)}", "Write it as [table]")
    table = {}
    for key, item in value.items():
        try:
            table[str(key)] = _convert(item, kind, declaration)
        except InputError as error:
            raise _within(error, str(key)) from None
    return table


def _with_text(value: Any, declaration: Declaration, change: TextChange) -> Any:
    if isinstance(value, Settings):
        return value.with_text(change)
    if isinstance(value, tuple):
        return tuple(_with_text(item, declaration, change) for item in value)
    return change(value, declaration) if isinstance(value, str) else value


def _plain(value: Any) -> Any:
    if isinstance(value, Settings):
        return value.to_table()
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    return value.item() if hasattr(value, "item") and getattr(value, "ndim", 1) == 0 else value
