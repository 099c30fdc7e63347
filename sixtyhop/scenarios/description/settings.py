"""The declared settings of a scenario."""

from typing import TYPE_CHECKING, Final

import attrs

from sixtyhop.association.onair.settings import AssociationSettings
from sixtyhop.core.errors import InputError
from sixtyhop.core.random import Streams
from sixtyhop.core.settings import Settings, setting
from sixtyhop.mac.capture.writer import MIN_SNAP_BYTES
from sixtyhop.mac.settings import MacSettings, RelayingSettings
from sixtyhop.phy.blockage.outages import OutageSettings
from sixtyhop.phy.channels.settings import ChannelSettings
from sixtyhop.phy.settings import PhySettings
from sixtyhop.scenarios.description.node_settings import NodeSettings
from sixtyhop.scenarios.mobility.blocker_settings import BlockerSettings
from sixtyhop.scenarios.mobility.settings import Area
from sixtyhop.scenarios.traffic.settings import MAX_TIME_S, TrafficSettings

if TYPE_CHECKING:
    from sixtyhop.phy.outline import Outline

SCENARIO_FORMAT: Final = 1
_MAX_SEED: Final = 2**63 - 1


@attrs.frozen(kw_only=True, slots=False)
class CaptureSettings(Settings):
    snap_bytes: int = setting(
        128,
        "With --pcap, data frames of zeros are cut to this; 0 keeps them whole",
        unit="octets",
        low=0,
        high=2**20,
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
    tcp_period_ms: float | None = setting(
        None,
        "The time between a flow's rows in tcp.csv. Unset: 10, or more in a large run",
        unit="ms",
        low=0.01,
        high=1e7,
    )


def _quarter_of_the_run(scenario: "ScenarioSettings") -> float:
    try:
        return float(scenario.duration_s) / 4
    except (TypeError, ValueError, OverflowError):
        return 0.0  # The duration is checked first, and is refused.


@attrs.frozen(kw_only=True, slots=False)
class ScenarioSettings(Settings):
    """The keys and tables of a scenario, from which its nodes are resolved."""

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

    @property
    def streams(self) -> Streams:
        return Streams(self.seed, self.run)

    @property
    def floor_m(self) -> Area | None:
        """Opposite corners of the rectangle round the room's floor, if there is a room."""
        return None if self.channel.room is None else self.channel.room.bounds_m

    @property
    def outline(self) -> "Outline | None":
        """Of a room that is no rectangle."""
        return None if self.channel.room is None else self.channel.room.outline
