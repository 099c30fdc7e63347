"""A scenario: every setting of one run."""

import functools
from collections import Counter
from collections.abc import Mapping
from typing import Any, Final, Self, cast

import attrs
import tomli_w

from sixtyhop.association.model.link_table import LinkTable, read_link_table
from sixtyhop.core.declaration import normal_key
from sixtyhop.core.errors import InputError, locating, suggest
from sixtyhop.phy.sites import Role
from sixtyhop.scenarios.description.attachments import check_attachments
from sixtyhop.scenarios.description.flows import check_flow_name
from sixtyhop.scenarios.description.limits import refuse_oversized
from sixtyhop.scenarios.description.node_settings import OVERRIDABLE
from sixtyhop.scenarios.description.nodes import ROLES, ResolvedNode, refuse_too_many, resolve_nodes
from sixtyhop.scenarios.description.settings import SCENARIO_FORMAT, ScenarioSettings

MAX_BLOCKERS: Final = 1000
MAX_OUTAGES: Final = 50_000


@attrs.frozen(kw_only=True, slots=False)
class Scenario(ScenarioSettings):
    """Every setting of one run. Made by `load_scenario`, or directly: each table may be given as a dict."""

    @classmethod
    def from_table(cls, table: object) -> Self:
        # Before anything else, because a newer file's unknown keys are not the user's mistake.
        for key, value in table.items() if isinstance(table, Mapping) else ():
            if normal_key(key) == "format" and _is_newer(value):
                cause = (
                    f"this scenario has format {value}, which is newer than this sixtyhop's {SCENARIO_FORMAT}"
                )
                raise InputError(cause, "Upgrade sixtyhop", place="format")
            if isinstance(value, list | tuple) and normal_key(key) in ("ap", "relay", "client"):
                refuse_too_many(len(value))
            if isinstance(value, list | tuple) and normal_key(key) == "traffic":
                cause = "[traffic] holds the defaults of all flows, so it cannot be a list"
                remedy = "Give the list to a station or a group, as [[client.traffic]] or client.*.traffic"
                raise InputError(cause, remedy, place="traffic")
        return super().from_table(table)

    def check(self) -> None:
        if self.warmup_s >= self.duration_s:
            cause = f"a warm-up of {self.warmup_s:g} s leaves nothing of a run of {self.duration_s:g} s"
            raise InputError(cause, "Shorten it, or raise duration_s", place="warmup_s")
        if self.traffic.name is not None:
            with locating(within="traffic"):
                check_flow_name(self.traffic.name)
        entries = (*self.ap, *self.relay, *self.client)
        refuse_too_many(sum(1 if entry.count is None else entry.count for entry in entries))
        for key, most in (("blocker", MAX_BLOCKERS), ("outage", MAX_OUTAGES)):
            if (count := len(getattr(self, key))) > most:
                raise InputError(f"there are {count:,} of these", f"Keep to {most:,}", place=key)
        for name, count in Counter(blocker.name for blocker in self.blocker if blocker.name).items():
            if count > 1:
                cause = f"duplicate name: {count} blockers are called '{name}'"
                raise InputError(cause, "Give each its own name", place="blocker")

    @functools.cached_property
    def channel_table(self) -> LinkTable | None:
        """The link table that serves as the channel, if one does."""
        channel = self.channel
        if channel.model != "table":
            return None
        return read_link_table(str(channel.file), columns=channel.columns, columns_key="channel.columns")

    @functools.cached_property
    def nodes(self) -> tuple[ResolvedNode, ...]:
        """APs, then relays, then clients. A node's number is its place here."""
        nodes = resolve_nodes(self, self.table_roles)
        names = {node.name: node for node in nodes}
        for number, outage in enumerate(self.outage, start=1):
            for name in outage.between:
                if name not in names:
                    place = f"outage[{number}].between"
                    raise InputError(f"there is no node '{name}'", suggest(name, names), place=place)
        check_attachments(self.blocker, names)
        refuse_oversized(self, nodes)
        return nodes

    def to_table(self) -> dict[str, Any]:
        table = {key: value for key, value in super().to_table().items() if value != []}
        entries = [table.get(role) for role in ROLES]
        # Written out, an implied key would count as given, and so hold for nodes that imply another value.
        for name, group in OVERRIDABLE.items():
            leading = {each.key for each in group().implied_keys().values()}
            follows_standard = name == "mac" and (self.phy.is_edmg or _has_key(entries, "standard"))
            if follows_standard or any(_has_key(entries, key) for key in leading):
                implied = getattr(self, name).implied_keys()
                table[name] = {key: value for key, value in table[name].items() if key not in implied}
        return table

    def to_toml(self) -> str:
        """Every setting, defaults included, so that a later change of a default does not change the run."""
        try:
            return tomli_w.dumps(self.to_table()).encode().decode()
        except (TypeError, UnicodeError) as error:
            remedy = "Use plain values in params, and file names that are valid UTF-8"
            raise InputError(f"the settings cannot be saved: {error}", remedy) from None

    @property
    def table_roles(self) -> dict[str, Role] | None:
        """The nodes that `channel_table` names."""
        return None if self.channel_table is None else cast(dict[str, Role], self.channel_table.roles)


def _has_key(value: object, key: str) -> bool:
    """At any depth of tables and lists."""
    if isinstance(value, Mapping):
        return key in map(normal_key, value) or _has_key(list(value.values()), key)
    return isinstance(value, list) and any(_has_key(item, key) for item in value)


def _is_newer(version: Any) -> bool:
    try:
        return float(version) > SCENARIO_FORMAT
    except (TypeError, ValueError, OverflowError):
        return False
