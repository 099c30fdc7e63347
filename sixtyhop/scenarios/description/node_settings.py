"""The `[[ap]]`, `[[relay]]` and `[[client]]` tables: one node, or a group placed at random."""

import itertools
import re
from collections.abc import Mapping
from typing import Any, Final, Self

import attrs

from sixtyhop.core.declaration import normal_key
from sixtyhop.core.errors import InputError, locating, suggest
from sixtyhop.core.settings import Settings, TextChange, setting
from sixtyhop.mac.settings import MacSettings
from sixtyhop.phy.settings import PhySettings
from sixtyhop.phy.spectrum import MEMBERS
from sixtyhop.scenarios.description.flow_tables import Table, laid_over
from sixtyhop.scenarios.mobility.settings import COORDINATES, Area, MobilitySettings
from sixtyhop.scenarios.traffic.settings import MAX_TIME_S, TrafficSettings

MAX_NODES: Final = 5000
MAX_STATION_FLOWS: Final = 64
MAX_NAME_CHARACTERS: Final = 100
#: The tables of which a node may override keys.
OVERRIDABLE: Final[Mapping[str, type[Settings]]] = {
    "phy": PhySettings,
    "mac": MacSettings,
    "traffic": TrafficSettings,
}
_TABLE_OF_KEY: Final = {key: name for name, group in OVERRIDABLE.items() for key in group.declarations()}
_UNPRINTABLE: Final = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
GROUP_KEYS: Final = ("count", "area_m", "height_m", "member")
_AS_A_LIST: Final = 'Write traffic = [{ name = "a", ... }, { name = "b", ... }]'


@attrs.frozen(kw_only=True, slots=False)
class NodeSettings(Settings):
    name: str | None = setting(None, "Its name, or a group's prefix. Unset: ap1, r1, c1 and so on")
    position_m: tuple[float, float, float] | None = setting(
        None, "Where it is, as [x, y, z] with z up", **COORDINATES
    )
    qd_index: int | None = setting(
        None, "Its number in a Q-D set; it then needs no position", low=0, high=10**6
    )
    channel: int | None = setting(
        None,
        "An AP's channel: 1 to 6. 802.11ay has 7 and 8 too, and bonds two from 9, three from 17 and four from 25. "
        "Unset: 1 to 4 in turn",
        low=min(MEMBERS),
        high=max(MEMBERS),
    )
    primary_channel: int | None = setting(
        None,
        "The member of an AP's bonded channel that carries its beacons and contention. Unset: the lowest",
        low=1,
        high=MEMBERS[max(MEMBERS)][-1],
    )
    legacy: bool = setting(False, "A standard station, which ignores our vendor element")
    off_s: tuple[tuple[float, float], ...] = setting(
        (), "When it is switched off, as [[from, until], ...]", unit="s", low=0, high=MAX_TIME_S
    )
    mobility: MobilitySettings | None = setting(None, "How it moves and turns")
    count: int | None = setting(
        None, "Makes this a group of so many, placed at random", low=0, high=MAX_NODES
    )
    area_m: Area | None = setting(
        None, "Opposite corners of a group's area. Unset: the room's floor", **COORDINATES
    )
    height_m: float | None = setting(None, "A group's height. Unset: 2.5 for APs, else 1", **COORDINATES)
    member: dict[str, dict[str, Any]] = setting(dict, "Keys for single members of a group, by their names")
    phy: dict[str, Any] = setting(dict, "Its own keys of [phy], which may also stand directly in the node")
    mac: dict[str, Any] = setting(dict, "Its own keys of [mac], likewise")
    traffic: Table | tuple[Table, ...] = setting(
        dict, "Its own keys of [traffic], likewise; or a list of such tables, one for each flow"
    )

    @classmethod
    def from_table(cls, table: object) -> Self:
        return super().from_table(nested(table) if isinstance(table, Mapping) else table)

    def check(self) -> None:
        if self.name is not None:
            object.__setattr__(self, "name", checked_name(self.name))
        for group in OVERRIDABLE:
            own = getattr(self, group)
            checked = _flow_list(own) if isinstance(own, tuple) else _per_node_keys(group, own, group)
            object.__setattr__(self, group, checked)
        for key in GROUP_KEYS:
            if self.count is None and getattr(self, key) not in (None, {}):
                raise InputError("only a group has this key", "Add count, or use position_m", place=key)
        for key in ("position_m", "qd_index"):
            if self.count is not None and getattr(self, key) is not None:
                raise InputError("a group cannot share this", "Remove it, or remove count", place=key)
        if any(until <= start for start, until in self.off_s):
            raise InputError("a period ends before it starts", "Write each as [from, until]", place="off_s")
        object.__setattr__(self, "off_s", tuple(sorted(self.off_s)))
        if any(later[0] <= earlier[1] for earlier, later in itertools.pairwise(self.off_s)):
            raise InputError("two periods overlap or touch", "Join them into one", place="off_s")

    def of_member(self, name: str) -> "NodeSettings":
        """A member of this group: the group's keys, and its own on top of them."""
        table = {key: value for key, value in self.to_table().items() if key not in (*GROUP_KEYS, "name")}
        own = nested(self.member[name])
        for key in sorted(own.keys() & {*GROUP_KEYS, "name"}):
            raise InputError("one member of a group cannot have this key", "Remove it", place=key)
        for key, value in own.items():
            if key == "traffic":
                table[key] = laid_over(self.traffic, value)
            else:
                table[key] = {**table.get(key, {}), **value} if key in OVERRIDABLE else value
        return NodeSettings.from_table(table)

    def with_text(self, change: TextChange) -> Self:
        tables: dict[str, Any] = {key: self._own_with_text(key, change) for key in OVERRIDABLE}
        members = {name: self._member_with_text(name, change) for name in self.member}
        return attrs.evolve(super().with_text(change), **tables, member=members)

    def to_table(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_table().items() if value not in ({}, [])}

    def _own_with_text(self, group: str, change: TextChange) -> Table | list[Table]:
        own = getattr(self, group)
        if not isinstance(own, tuple):
            return OVERRIDABLE[group].table_with_text(own, change)
        changed = []
        for number, table in enumerate(own, start=1):
            with locating(within=_flow_place(number, table)):
                changed.append(TrafficSettings.table_with_text(table, change))
        return changed

    def _member_with_text(self, name: str, change: TextChange) -> dict[str, Any]:
        with locating(within=f"member.{name}"):
            own = nested(self.member[name])
            changed = NodeSettings.from_table(own).with_text(change).to_table()
        return {key: changed.get(key, value) for key, value in own.items()}


def checked_name(name: str) -> str:
    if not 0 < len(name.strip()) <= MAX_NAME_CHARACTERS or _UNPRINTABLE.search(name.strip()):
        remedy = f"Use 1 to {MAX_NAME_CHARACTERS} printable characters"
        raise InputError(f"{name[:40]!r} cannot be a name", remedy, place="name")
    return name.strip()


def refuse_too_many_flows(count: int) -> None:
    if count > MAX_STATION_FLOWS:
        raise InputError(f"the station has {count:,} flows", f"Keep to {MAX_STATION_FLOWS}", place="traffic")


def table_of(key: str) -> str | None:
    """The table to which a key belongs that stands directly in a node; None for the node's own."""
    return None if key in NodeSettings.declarations() else _TABLE_OF_KEY.get(key)


def nested(table: Mapping[str, Any]) -> dict[str, Any]:
    """A node's keys, with those of `[phy]`, `[mac]` and `[traffic]` moved into sub-tables."""
    own = NodeSettings.declarations()
    found: dict[str, Any] = {}
    for written, value in table.items():
        key = normal_key(written)
        group = key if key in OVERRIDABLE else table_of(key)
        if group is None and key not in own:
            raise InputError("unknown key", _remedy_for_unknown(key), place=str(written))
        if key == "traffic" and isinstance(value, list | tuple):
            _refuse_beside_list(table, written)
            if not all(isinstance(each, Mapping) for each in value):
                raise InputError("expected a table of keys for each flow", _AS_A_LIST, place=key)
            found[key] = list(value)
            continue
        if key in OVERRIDABLE and not isinstance(value, Mapping):
            raise InputError("expected a table of keys", f"Write {key} = {{ key = value }}", place=key)
        target = found if group is None else found.setdefault(group, {})
        for inner, item in value.items() if key in OVERRIDABLE else [(key, value)]:
            if normal_key(inner) in target:
                raise InputError("this key is given twice", "Remove one", place=str(inner))
            target[normal_key(inner)] = item
    return found


def _remedy_for_unknown(key: str) -> str:
    if key in ("duration_s", "warmup_s", "seed", "run", "format"):
        return "Move it to the top of the file, above every [table]"
    if key in MobilitySettings.declarations():
        return f"Write mobility = {{ {key} = ... }}"
    return suggest(key, [*NodeSettings.declarations(), *_TABLE_OF_KEY])


def _refuse_beside_list(node: Mapping[str, Any], list_key: str) -> None:
    for written in node:
        if written != list_key and "traffic" in (normal_key(written), table_of(normal_key(written))):
            remedy = "Move it into the table of each flow that it is meant for"
            raise InputError("this key stands beside a list of flows", remedy, place=str(written))


def _flow_place(number: int, table: Table) -> str:
    name = table.get("name")
    is_fit = isinstance(name, str) and 0 < len(name) <= MAX_NAME_CHARACTERS and name.isprintable()
    return f"traffic[{name if is_fit else number}]"


def _flow_list(tables: tuple[Table, ...]) -> tuple[Table, ...]:
    if not tables:
        remedy = 'Add a flow, or write traffic = { kind = "none" }'
        raise InputError("the list of flows is empty", remedy, place="traffic")
    refuse_too_many_flows(len(tables))
    checked = []
    for number, table in enumerate(tables, start=1):
        with locating(within=_flow_place(number, table)):
            checked.append(_per_node_keys("traffic", table))
    return tuple(checked)


def _remedy_within(group: str, key: str, value: object) -> str:
    if group == "traffic" and (key in NodeSettings.declarations() or table_of(key)):
        return "This is a key of the node: move it out of its traffic, and above any [[...traffic]] line"
    if group == "traffic" and isinstance(value, Mapping):
        return f"For several flows, give a list. {_AS_A_LIST}"
    return suggest(key, OVERRIDABLE[group].declarations())


def _per_node_keys(group: str, table: Mapping[str, Any], within: str = "") -> dict[str, Any]:
    declarations = OVERRIDABLE[group].declarations() if table else {}
    seen = set()
    for key, value in zip(map(normal_key, table), table.values(), strict=True):
        place = f"{within}.{key}" if within else key
        if key not in declarations:
            raise InputError("unknown key", _remedy_within(group, key, value), place=place)
        if key in seen:
            raise InputError("this key is given twice", "Remove one", place=place)
        seen.add(key)
        if not declarations[key].per_node:
            cause = "this setting holds for the whole network"
            raise InputError(cause, f"Move it to [{group}]", place=place)
    given = {normal_key(key): value for key, value in table.items() if value is not None}
    return {key: OVERRIDABLE[group].plain_value(key, value) for key, value in given.items()}
