"""A scenario: every setting of one run."""

import functools
from collections import Counter
from collections.abc import Mapping
from typing import Any, Final, Self, cast

import attrs
import tomli_w

from sixtyhop.association.model.link_table import LinkTable, read_link_table
from sixtyhop.association.onair.settings import AssociationSettings
from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.random import Streams
from sixtyhop.core.settings import Settings, normal_key, setting
from sixtyhop.mac.capture.writer import MIN_SNAP_BYTES
from sixtyhop.mac.settings import MacSettings, RelayingSettings
from sixtyhop.phy.blockage.outages import OutageSettings
from sixtyhop.phy.channels.settings import ChannelSettings
from sixtyhop.phy.settings import PhySettings
from sixtyhop.phy.sites import Role
from sixtyhop.scenarios.description.limits import refuse_oversized
from sixtyhop.scenarios.description.node_settings import NodeSettings
from sixtyhop.scenarios.description.nodes import Node, refuse_too_many, resolve_nodes
from sixtyhop.scenarios.mobility.settings import Area, BlockerSettings
from sixtyhop.scenarios.traffic.settings import MAX_TIME_S, TrafficSettings

SCENARIO_FORMAT: Final = 1
MAX_BLOCKERS: Final = 1000
MAX_OUTAGES: Final = 50_000
_MAX_SEED: Final = 2**63 - 1


@attrs.frozen(kw_only=True, slots=False)
class CaptureSettings(Settings):
    snap_bytes: int = setting(
        128, "With --pcap, data frames are cut to this; 0 keeps them whole", unit="octets", low=0, high=2**20
    )

    def check(self) -> None:
        if 0 < self.snap_bytes < MIN_SNAP_BYTES:
            remedy = f"Use at least {MIN_SNAP_BYTES}, or 0 for whole frames"
            raise InputError("frames would lose their header", remedy, place="snap_bytes")


@attrs.frozen(kw_only=True, slots=False)
class ResultSettings(Settings):
    gap_intervals: int = setting(
        1, "The gap is measured this often, and at the end; 0 for the end alone", unit="intervals", low=0
    )


def _quarter_of_the_run(scenario: "Scenario") -> float:
    try:
        return float(scenario.duration_s) / 4
    except (TypeError, ValueError, OverflowError):
        return 0.0  # The duration is checked first, and is refused.


@attrs.frozen(kw_only=True, slots=False)
class Scenario(Settings):
    """Made by `load_scenario`, or directly: each table may be given as a dict."""

    format: int = setting(SCENARIO_FORMAT, "Version of the file format", low=1, high=SCENARIO_FORMAT)
    duration_s: float = setting(2.0, "Simulated time", unit="s", low=1e-3, high=MAX_TIME_S)
    warmup_s: float = setting(
        attrs.Factory(_quarter_of_the_run, takes_self=True),
        "Left out of goodput, delay and airtime. Unset: a quarter of the run",
        unit="s",
        low=0,
        high=MAX_TIME_S,
    )
    seed: int = setting(1, "Seed of every random stream", low=0, high=_MAX_SEED)
    run: int = setting(1, "Number of an independent repetition, as ns-3's RngRun", low=0, high=_MAX_SEED)
    channel: ChannelSettings = setting(ChannelSettings, "What lies between the antennas")
    phy: PhySettings = setting(PhySettings, "Radios and antennas")
    mac: MacSettings = setting(MacSettings, "Channel access")
    relaying: RelayingSettings = setting(RelayingSettings, "The standard's link switching")
    association: AssociationSettings = setting(AssociationSettings, "Who is attached to whom")
    traffic: TrafficSettings = setting(TrafficSettings, "Each station's traffic")
    capture: CaptureSettings = setting(CaptureSettings, "What --pcap writes")
    results: ResultSettings = setting(ResultSettings, "What is measured")
    ap: tuple[NodeSettings, ...] = setting((), "Access points")
    relay: tuple[NodeSettings, ...] = setting((), "Stations that can relay for a client")
    client: tuple[NodeSettings, ...] = setting((), "Other stations")
    outage: tuple[OutageSettings, ...] = setting((), "Scripted losses")
    blocker: tuple[BlockerSettings, ...] = setting((), "People")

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
        return super().from_table(table)

    def check(self) -> None:
        if self.warmup_s >= self.duration_s:
            cause = f"a warm-up of {self.warmup_s:g} s leaves nothing of a run of {self.duration_s:g} s"
            raise InputError(cause, "Shorten it, or raise duration_s", place="warmup_s")
        entries = (*self.ap, *self.relay, *self.client)
        refuse_too_many(sum(1 if entry.count is None else entry.count for entry in entries))
        for key, most in (("blocker", MAX_BLOCKERS), ("outage", MAX_OUTAGES)):
            if (count := len(getattr(self, key))) > most:
                raise InputError(f"there are {count:,} of these", f"Keep to {most:,}", place=key)
        for name, count in Counter(blocker.name for blocker in self.blocker if blocker.name).items():
            if count > 1:
                cause = f"duplicate name: {count} blockers are called '{name}'"
                raise InputError(cause, "Give each its own name", place="blocker")

    @property
    def streams(self) -> Streams:
        return Streams(self.seed, self.run)

    @property
    def floor_m(self) -> Area | None:
        """Opposite corners of the room's floor, if there is a room."""
        room = self.channel.room
        return None if room is None else ((0.0, 0.0), room.size_m[:2])

    @functools.cached_property
    def channel_table(self) -> LinkTable | None:
        """The link table that serves as the channel, if one does."""
        return read_link_table(str(self.channel.file)) if self.channel.model == "table" else None

    @functools.cached_property
    def nodes(self) -> tuple[Node, ...]:
        """APs, then relays, then clients. A node's number is its place here."""
        nodes = resolve_nodes(self, self.table_roles)
        names = {node.name: node for node in nodes}
        for number, outage in enumerate(self.outage, start=1):
            for name in outage.between:
                if name not in names:
                    place = f"outage[{number}].between"
                    raise InputError(f"there is no node '{name}'", suggest(name, names), place=place)
        refuse_oversized(self, nodes)
        return nodes

    def to_table(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_table().items() if value != []}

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


def _is_newer(version: Any) -> bool:
    try:
        return float(version) > SCENARIO_FORMAT
    except (TypeError, ValueError, OverflowError):
        return False
