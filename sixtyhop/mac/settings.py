"""The `[mac]` and `[relaying]` tables."""

from collections.abc import Iterable, Sequence
from typing import Any, Final

import attrs

from sixtyhop.core.errors import InputError, warn
from sixtyhop.core.settings import DefaultBy, Settings, setting
from sixtyhop.core.time import CHIPS_PER_US, US_PER_TU
from sixtyhop.mac.frames.data import MAX_AMSDU_BYTES
from sixtyhop.mac.frames.fields import BLOCK_ACK_WINDOW
from sixtyhop.phy.edmg import EDMG_WINDOW, MAX_EDMG_PSDU_BYTES, SHORT_SSW_CHIPS
from sixtyhop.phy.mcs import MAX_SC_PSDU_BYTES
from sixtyhop.phy.settings import PhySettings

MAX_STATIONS: Final = 254
SHORTEST_SP_PERIOD_MS: Final = 0.5
MAX_SECONDARY_IDLE_US: Final = 50
#: By standard: a beacon interval's worth at its fastest, as the SPs of two stations may lie that far apart.
BACKBONE_QUEUE_PACKETS: Final = {"ad": 40_000, "ay": 300_000}
#: An RTS, the longest MPDU at MCS 1, and their responses fit in this.
_SHORTEST_TXOP_US: Final = 250
#: The most that a Duration field can reserve.
_LONGEST_TXOP_US: Final = 32767

_AP_KEYS: Final = ("access", "sp_kind", "scheduler", "abft_slots", "abft_frames", "max_stations")
_STATION_KEYS: Final = (
    "abft_retry_limit", "abft_backoff", "abft_retry_at_once", "tracking_drop_db", "retrain_intervals",
    "listen_intervals", "probe_intervals", "leave_fading_links",
)  # fmt: skip
_SP_KEYS: Final = ("sp_kind", "sp_period_ms", "scheduler", "scheduler_params")
_RATE_KEYS: Final = ("rate_control", "rate_control_params", "target_per")
EDMG_MAC_KEYS: Final = (
    "secondary_sense_dbm",
    "secondary_idle_us",
    "duplicate_responses",
    "short_ssw",
    "short_ssw_us",
)
#: The most that 802.11ad allows and that 802.11ay does, which is also the default of each.
AGGREGATION_LIMITS: Final = {
    "ampdu_bytes": (MAX_SC_PSDU_BYTES, MAX_EDMG_PSDU_BYTES),
    "ampdu_mpdus": (BLOCK_ACK_WINDOW, EDMG_WINDOW),
}


def _by_profile(otherwise: object, *, wil6210: object) -> DefaultBy:
    """docs/hardware.md has the source of each value."""
    return DefaultBy("profile", {"wil6210": wil6210}, otherwise)


@attrs.frozen(kw_only=True, slots=False)
class MacSettings(Settings):
    profile: str = setting(
        "none",
        "Takes the defaults of real devices: wil6210 is the Talon AD7200 and its kin. A key that is set wins",
        choices=("none", "wil6210"),
        per_node=True,
    )
    beacon_interval_tu: int = setting(100, "Beacon interval of every AP", unit="TU", low=10, high=1000)
    access: str = setting(
        _by_profile("sp", wil6210="cbap"),
        "Whether data goes in service periods or by contention",
        choices=("sp", "cbap"),
        per_node=True,
    )
    sp_kind: str = setting(
        "scheduled",
        "SPs are announced for one interval, kept over intervals, or granted after polling",
        choices=("scheduled", "pseudo-static", "dynamic"),
        per_node=True,
    )
    sp_period_ms: float | None = setting(
        None,
        "How often a station's SP recurs. Unset: as its flows need, and at least once an interval",
        unit="ms",
        low=SHORTEST_SP_PERIOD_MS,
        high=1024,
        per_node=True,
    )
    scheduler: str = setting(
        "equal-time",
        "How an AP divides SP time",
        choices=("equal-time", "equal-rate", "deadline"),
        other_text=True,
        per_node=True,
    )
    scheduler_params: dict[str, Any] = setting(dict, "Keyword arguments for a scheduler plug-in")
    rate_control: str = setting(
        "snr",
        "How a sender chooses its MCS while phy.mcs is auto",
        choices=("snr", "arf"),
        other_text=True,
        per_node=True,
    )
    rate_control_params: dict[str, Any] = setting(dict, "Keyword arguments for a rate control plug-in")
    target_per: float = setting(
        0.01, "The MPDU error rate up to which an MCS counts as usable", low=1e-6, high=0.5, per_node=True
    )
    amsdu_bytes: int = setting(
        _by_profile(MAX_AMSDU_BYTES, wil6210=0),
        "Largest A-MSDU that a node sends; 0 for none",
        unit="octets",
        low=0,
        high=MAX_AMSDU_BYTES,
        per_node=True,
    )
    ampdu_bytes: int = setting(
        _by_profile(MAX_SC_PSDU_BYTES, wil6210=65536),
        f"Largest A-MPDU that a node sends; 0 for none. Only 802.11ay may pass {MAX_SC_PSDU_BYTES}, and it takes "
        "the most unless this is set",
        unit="octets",
        low=0,
        high=MAX_EDMG_PSDU_BYTES,
        per_node=True,
    )
    ampdu_mpdus: int = setting(
        _by_profile(BLOCK_ACK_WINDOW, wil6210=32),
        f"Most MPDUs in an A-MPDU that a node sends. Only 802.11ay may pass {BLOCK_ACK_WINDOW}, and it takes "
        "the most unless this is set",
        low=1,
        high=EDMG_WINDOW,
        per_node=True,
    )
    txop_limit_us: int = setting(
        _by_profile(0, wil6210=2000),
        "How long a node may keep the air that it has won in a CBAP; 0 for one exchange",
        unit="us",
        low=0,
        high=_LONGEST_TXOP_US,
        per_node=True,
    )
    reverse_direction: bool | None = setting(
        _by_profile(None, wil6210=True),
        "A sender lets its peer answer with data, in SPs and TXOPs. Unset: only in SPs, for stations with TCP",
        per_node=True,
    )
    retry_limit: int = setting(7, "Attempts before an MPDU is dropped", low=1, high=255, per_node=True)
    rts: bool = setting(
        _by_profile(False, wil6210=True), "Send RTS and await DMG CTS before data in a CBAP", per_node=True
    )
    missed_block_ack: str = setting(
        "resend",
        "After one in a CBAP: double the window and resend, or keep it and ask first, as ns-3 WiGig does",
        choices=("resend", "ask"),
        per_node=True,
    )
    carrier_sense_dbm: float | None = setting(
        None,
        "A PPDU this strong holds the medium busy. Unset: the standard's -78 at MCS 0, and otherwise -68",
        unit="dBm",
        low=-120,
        high=0,
        per_node=True,
    )
    secondary_sense_dbm: float = setting(
        -68.0,
        "802.11ay: a PPDU this strong holds a secondary channel busy",
        unit="dBm",
        low=-120,
        high=0,
        per_node=True,
    )
    secondary_idle_us: int = setting(
        8,
        "802.11ay: how long a secondary channel must have been idle to be taken in a CBAP",
        unit="us",
        low=0,
        high=MAX_SECONDARY_IDLE_US,
        per_node=True,
    )
    duplicate_responses: bool = setting(
        True, "802.11ay: an Ack or Block Ack is duplicated on all the channels of its frame", per_node=True
    )
    short_ssw: bool = setting(
        True, "802.11ay: two members of a BSS that both have this sweep with Short SSW packets", per_node=True
    )
    short_ssw_us: float = setting(
        round(SHORT_SSW_CHIPS / CHIPS_PER_US, 4),
        "802.11ay: how long a Short SSW lasts. In ns-3 WiGig that is 13.411",
        unit="us",
        low=5,
        high=14.9,
    )
    capture_margin_db: float = setting(
        10.0,
        "Of frames that reach a receiver in the same slot, it takes one only if it is this much stronger",
        unit="dB",
        low=0.1,
        high=200,
    )
    contention_period_ms: float = setting(
        4.096,
        "Spacing of the short CBAPs between SPs, moved to the nearest that divides the beacon interval",
        unit="ms",
        low=1,
        high=50,
    )
    contention_us: int = setting(200, "Length of each short CBAP", unit="us", low=150, high=10000)
    abft_slots: int = setting(_by_profile(8, wil6210=2), "Slots in an A-BFT", low=1, high=8, per_node=True)
    abft_frames: int = setting(
        _by_profile(8, wil6210=16), "SSW frames in an A-BFT slot (FSS)", low=4, high=16, per_node=True
    )
    abft_retry_limit: int = setting(
        8, "Failed A-BFT sweeps after which a station backs off", low=1, high=32, per_node=True
    )
    abft_backoff: int = setting(
        8, "It then sits out fewer than this many A-BFTs", low=1, high=32, per_node=True
    )
    abft_retry_at_once: bool = setting(
        False, "After a failed sweep, draw a later slot of the same A-BFT", per_node=True
    )
    beacon_span: int = setting(1, "Intervals over which an AP spreads its beacon sweep", low=1, high=4)
    max_lost_beacons: int = setting(
        _by_profile(4, wil6210=20),
        "Missed beacon sweeps in a row after which a station scans",
        low=1,
        high=32,
        per_node=True,
    )
    link_loss: str = setting(
        _by_profile("failures", wil6210="beacons"),
        "What makes a node give a link up: its failed exchanges, or only max_lost_beacons",
        choices=("failures", "beacons"),
        per_node=True,
    )
    max_stations: int = setting(
        _by_profile(MAX_STATIONS, wil6210=8),
        "Stations that an AP admits, relayed ones included",
        low=1,
        high=MAX_STATIONS,
        per_node=True,
    )
    clustering: bool = setting(True, "Co-channel APs keep silent during each other's beacon sweeps")
    tracking_drop_db: float = setting(
        3.0,
        "Beams are refined when a link's SNR has moved this far",
        unit="dB",
        low=0.1,
        high=200,
        per_node=True,
    )
    retrain_intervals: int = setting(
        _by_profile(100, wil6210=0),
        "A link in use is swept again this often; 0 for never",
        unit="intervals",
        low=0,
        per_node=True,
    )
    listen_intervals: int = setting(
        4,
        "A station tunes to each other AP's sweeps this often, if it is free; 0 for never",
        unit="intervals",
        low=0,
        per_node=True,
    )
    probe_intervals: int = setting(
        8, "A station probes its backup path at least this often", unit="intervals", low=1, per_node=True
    )
    leave_fading_links: bool = setting(
        True,
        "A station moves to its backup before a fading link breaks, if that is twice as fast",
        per_node=True,
    )
    relay_sweeps: int = setting(
        1, "Relays of an AP that sweep in each interval, in turn, so that clients find them", low=0, high=8
    )
    backbone_delay_ms: float = setting(0.1, "One-way delay between APs", unit="ms", low=0, high=1000)
    backbone_queue_packets: int | None = setting(
        None,
        "What the backbone holds of each flow between two stations. "
        f"Unset: {BACKBONE_QUEUE_PACKETS['ad']}, or {BACKBONE_QUEUE_PACKETS['ay']} with an AP of 802.11ay",
        unit="packets",
        low=1,
        high=10**8,
    )

    def suited_to(self, phy: PhySettings) -> "MacSettings":
        """With the defaults of that node's standard, where neither the user nor a profile gives a value."""
        if not phy.is_edmg or self.profile != "none":
            return self
        implied = self.implied_keys()
        return self.overridden({key: most for key, (_, most) in AGGREGATION_LIMITS.items() if key in implied})

    def refuse_edmg_limits(self, keys: Iterable[str]) -> None:
        """For settings whose `keys` only nodes of 802.11ad would read."""
        for key in keys:
            if key in AGGREGATION_LIMITS and getattr(self, key) > AGGREGATION_LIMITS[key][0]:
                raise InputError(
                    f"{getattr(self, key)} is out of range for 802.11ad",
                    f'Use at most {AGGREGATION_LIMITS[key][0]}, or set phy.standard = "ay"',
                    place=key,
                )

    def check(self) -> None:
        interval_ms = self.beacon_interval_tu * US_PER_TU / 1000
        if self.sp_period_ms is not None and self.sp_period_ms > interval_ms:
            raise InputError(
                f"{self.sp_period_ms:g} ms is longer than the beacon interval",
                f"Use at most {interval_ms:g}",
                place="sp_period_ms",
            )
        if 0 < self.txop_limit_us < _SHORTEST_TXOP_US:
            raise InputError(
                f"{self.txop_limit_us} us may be too short for one MPDU",
                f"Use at least {_SHORTEST_TXOP_US}, or 0 for one exchange at a time",
                place="txop_limit_us",
            )
        if self.contention_us > 500 * self.contention_period_ms:
            raise InputError(
                "short CBAPs would take over half of the air",
                'Raise contention_period_ms, or use access = "cbap"',
                place="contention_us",
            )


def refuse_keys_of_another_role(role: str, keys: Iterable[str]) -> None:
    """`keys` are those that one node sets for itself."""
    for key in keys:
        if key in (_STATION_KEYS if role == "ap" else _AP_KEYS):
            cause, owner = ("an AP", "[[client]]") if role == "ap" else ("a station", "[[ap]]")
            raise InputError(
                f"{cause} would ignore this key", f"Move it to [mac] or to its {owner}", place=key
            )


def warn_of_idle_keys(nodes: Sequence[tuple[str, PhySettings, MacSettings]]) -> None:
    """`nodes` are (role, phy, mac). These are no errors, so that one scenario can be run in every mode."""
    idle: dict[str, str] = {}
    if all(mac.access == "cbap" for role, _, mac in nodes if role == "ap"):
        idle |= dict.fromkeys(_SP_KEYS, "no AP uses SPs")
        if not any(mac.txop_limit_us for _, _, mac in nodes):
            idle["reverse_direction"] = "no AP uses SPs and txop_limit_us is 0"
    if all(mac.access == "sp" for role, _, mac in nodes if role == "ap"):
        idle["txop_limit_us"] = "every AP sends data in SPs"
    if not any(mac.ampdu_bytes for _, _, mac in nodes):
        idle |= dict.fromkeys(("ampdu_mpdus", "reverse_direction"), "ampdu_bytes is 0")
    if all(phy.mcs != "auto" for _, phy, _ in nodes):
        idle |= dict.fromkeys(_RATE_KEYS, "phy.mcs is fixed")
    phys = {(mac.profile, phy.standard): phy for _, phy, mac in nodes}
    defaults = {kind: MacSettings(profile=kind[0]).suited_to(phy) for kind, phy in phys.items()}
    for key, reason in idle.items():
        if any(
            getattr(mac, key) != getattr(defaults[mac.profile, phy.standard], key) for _, phy, mac in nodes
        ):
            warn(f"mac.{key} has no effect, since {reason}")


_READ_BY = {
    "alternation": ("fd-af",),
    "link_change_interval_us": ("hd-df", "fd-af"),
    "data_sensing_us": ("fd-af",),
    "first_period_us": ("hd-df",),
    "second_period_us": ("hd-df",),
}


@attrs.frozen(kw_only=True, slots=False)
class RelayingSettings(Settings):
    """The standard's own use of relays, which is apart from that of policies."""

    link_switching: str = setting(
        "off",
        "Each client sets up a relay link beside its direct one, and switches to it inside its SPs",
        choices=("off", "hd-df", "fd-af"),
    )
    alternation: bool = setting(False, "fd-af: swap links at every link change interval, not only on failure")
    link_change_interval_us: int = setting(
        200, "The link changes only at multiples of this from an SP's start", unit="us", low=50, high=255
    )
    data_sensing_us: int = setting(
        4, "fd-af: silence after which the destination turns to the other link", unit="us", low=1, high=40
    )
    first_period_us: int = setting(500, "hd-df: time from source to relay", unit="us", low=100, high=65535)
    second_period_us: int = setting(
        500, "hd-df: time from relay to destination", unit="us", low=100, high=65535
    )

    def check(self) -> None:
        for key, modes in _READ_BY.items():
            if (
                self.link_switching not in modes
                and getattr(self, key) != attrs.fields_dict(type(self))[key].default
            ):
                cause = f"link_switching = '{self.link_switching}' would ignore this key"
                raise InputError(cause, f"Remove it, or use {' or '.join(modes)}", place=key)
