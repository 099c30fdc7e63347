"""The `[traffic]` table."""

from collections.abc import Mapping
from typing import Any, Final, Self

import attrs

from sixtyhop.core.columns import COLUMNS_MEANING, ColumnMap
from sixtyhop.core.declaration import normal_key
from sixtyhop.core.errors import InputError, warn
from sixtyhop.core.settings import DefaultBy, Settings, setting
from sixtyhop.core.timed_rows import FROM_FIRST_ROW_MEANING, TRACE_NAME_MEANING
from sixtyhop.scenarios.traffic.kinds import (
    DIRECTION,
    KIND_KEYS,
    KINDS,
    NEEDED,
    QUEUE_PACKETS,
    TCP_KEYS,
    TRANSFER_KINDS,
    defaults_of,
    keys_displaced_by,
    keys_unread_by,
)
from sixtyhop.transport.options import MAX_SEGMENT_BYTES, MAX_WINDOW_BYTES

MAX_TIME_S: Final = 86_400.0
#: Twice what the fastest MCS carries in the smallest Ethernet frames.
MAX_PACKETS_PER_S: Final = 32e6
#: The largest MSDU, less its UDP, IP and LLC/SNAP headers.
MAX_PAYLOAD_BYTES: Final = 7920 - 36
MAX_SERVER_DELAY_MS: Final = 10_000
MAX_TRANSFER_BYTES: Final = 10**13
MAX_TRANSFERS: Final = 1_000_000
#: The keys whose values are tables.
TABLE_KEYS: Final = ("params", "columns", "congestion_params")


def _key(default: Any, meaning: str, **limits: Any) -> Any:
    return setting(default, meaning, per_node=True, **limits)


def _own_key(name: str, meaning: str, **limits: Any) -> Any:
    """A key that stays None under the kinds that do not read it."""
    defaults = {kind: keys[name] for kind, keys in KIND_KEYS.items() if name in keys}
    notes = {
        kind: "needed" if default is NEEDED else f"{default} if left out"
        for kind, default in defaults.items()
        if default is not None
    }
    is_alike = len(set(defaults.values())) == 1
    readers = [*["saturated over tcp"] * (name in defaults_of("saturated", True)), *defaults]
    note = "; ".join(dict.fromkeys(note if is_alike else f"{kind}: {note}" for kind, note in notes.items()))
    return _key(None, f"{', '.join(readers)}: {meaning}" + (f" ({note})" if note else ""), **limits)


def _tcp_key(name: str, meaning: str, **limits: Any) -> Any:
    """A key that stays None over UDP."""
    return _key(None, f"tcp: {meaning} ({TCP_KEYS[name]} if left out)", **limits)


@attrs.frozen(kw_only=True, slots=False)
class TrafficSettings(Settings):
    """One table of a station's traffic. Each direction is a flow of its own, with these settings."""

    name: str | None = _key(None, "The flow's name, unique at its station. Unset: its direction")
    kind: str = _key("saturated", "How packets arrive", choices=KINDS, other_text=True)
    direction: str = _key(DIRECTION, "Which way packets go", choices=("uplink", "downlink", "both"))
    peer: str | None = _key(None, "Another station as the far end. Unset: a server on the backbone")
    server_delay_ms: float = _key(
        0.0, "One way, from the backbone to the server", unit="ms", low=0, high=MAX_SERVER_DELAY_MS
    )
    transport: str = _key(
        DefaultBy("kind", dict.fromkeys(TRANSFER_KINDS, "tcp"), "udp"),
        "What carries it",
        choices=("udp", "tcp"),
    )
    payload_bytes: int = _key(
        DefaultBy("transport", {"tcp": 1448}, 1472),
        "Payload of a UDP packet or a full TCP segment, which goodput counts",
        unit="octets",
        low=1,
        high=MAX_PAYLOAD_BYTES,
    )
    access_category: str = _key(
        "best-effort", "EDCA access category", choices=("best-effort", "background", "video", "voice")
    )
    queue_packets: int = _key(
        QUEUE_PACKETS,
        "Packets that find the queue full are dropped. A saturated UDP flow has none",
        unit="packets",
        low=1,
        high=10**8,
    )
    queue_ms: float | None = _own_key(
        "queue_ms",
        "the queue also counts as full once its oldest packet has waited this long",
        unit="ms",
        low=0.01,
        high=MAX_TIME_S * 1000,
    )
    lifetime_ms: float | None = _own_key(
        "lifetime_ms",
        "packets that have waited this long are dropped",
        unit="ms",
        low=0.01,
        high=MAX_TIME_S * 1000,
    )
    delay_bound_ms: float | None = _own_key(
        "delay_bound_ms",
        "the delay that its SPs are to keep it within. Late packets are not dropped",
        unit="ms",
        low=0.01,
        high=1e7,
    )
    rate_mbps: float | None = _own_key(
        "rate_mbps", "payload rate each way; for on-off, while on", unit="Mbit/s", low=1e-6, high=100_000
    )
    start_s: float | None = _own_key("start_s", "when packets start", unit="s", low=0, high=MAX_TIME_S)
    stop_s: float | None = _own_key("stop_s", "when packets stop", unit="s", low=0, high=MAX_TIME_S)
    on_ms: float | None = _own_key("on_ms", "mean length of an on period", unit="ms", low=0.1, high=1e7)
    off_ms: float | None = _own_key("off_ms", "mean length of an off period", unit="ms", low=0.1, high=1e7)
    periods: str | None = _own_key(
        "periods", "how on and off periods, or think times, vary", choices=("exponential", "constant")
    )
    frame_rate_fps: float | None = _own_key(
        "frame_rate_fps", "video frames a second", unit="1/s", low=0.1, high=1000
    )
    deadline_ms: float | None = _own_key(
        "deadline_ms",
        "a frame that takes longer is late. It makes a trace's rows frames",
        unit="ms",
        low=0.01,
        high=1e7,
    )
    frame_spread: float | None = _own_key(
        "frame_spread", "standard deviation of a frame's size over its mean", low=0, high=0.33
    )
    file: str | None = _own_key("file", "a table of time_s and bytes, or another known format", is_file=True)
    columns: ColumnMap | None = setting(None, f"trace: {COLUMNS_MEANING}", per_node=True)
    trace_name: str | None = _own_key("trace_name", TRACE_NAME_MEANING)
    from_first_row: bool | None = _own_key("from_first_row", FROM_FIRST_ROW_MEANING)
    repeat_s: float | None = _own_key(
        "repeat_s", "play the file again with this period", unit="s", low=1e-3, high=MAX_TIME_S
    )
    random_offset_s: float | None = _own_key(
        "random_offset_s", "each flow starts later by up to this", unit="s", low=0, high=MAX_TIME_S
    )
    size_bytes: int | None = _own_key(
        "size_bytes", "the payload of each transfer or page", unit="octets", low=1, high=MAX_TRANSFER_BYTES
    )
    transfers: int | None = _own_key(
        "transfers", "how many transfers or pages follow one another", low=1, high=MAX_TRANSFERS
    )
    think_ms: float | None = _own_key(
        "think_ms", "mean time from the end of one to the start of the next", unit="ms", low=0, high=1e7
    )
    objects: int | None = _own_key("objects", "objects in a page, the first included", low=1, high=10_000)
    parallel_requests: int | None = _own_key(
        "parallel_requests", "objects that are asked for at a time", low=1, high=10_000
    )
    congestion: str | None = _tcp_key(
        "congestion", "congestion control", choices=("cubic", "newreno"), other_text=True
    )
    congestion_params: dict[str, Any] | None = setting(
        None, "tcp: keyword arguments for a congestion plug-in", per_node=True
    )
    window_bytes: int | None = _tcp_key(
        "window_bytes", "the send and receive buffers", unit="octets", low=1, high=MAX_WINDOW_BYTES
    )
    initial_window_segments: int | None = _tcp_key(
        "initial_window_segments", "the first congestion window", low=1, high=1000
    )
    min_rto_ms: float | None = _tcp_key(
        "min_rto_ms", "the least retransmission timeout", unit="ms", low=1, high=60_000
    )
    segment_loss: float | None = _tcp_key(
        "segment_loss",
        "the share of the sender's packets that are lost at random, off the air",
        low=0,
        high=0.5,
    )
    params: dict[str, Any] | None = setting(None, "A plug-in's own settings", per_node=True)

    @property
    def directions(self) -> tuple[str, ...]:
        """The flows that a station with these settings has."""
        return () if self.kind == "none" else directions_of(self.direction)

    @property
    def uses_tcp(self) -> bool:
        return self.transport == "tcp"

    def check(self) -> None:
        if self.peer is not None and self.server_delay_ms:
            cause = f"a flow with the peer '{self.peer}' passes no server"
            raise InputError(cause, "Remove it, or remove peer", place="server_delay_ms")
        if self.kind in TRANSFER_KINDS and self.transport == "udp":
            cause = f"traffic of kind '{self.kind}' needs TCP"
            raise InputError(cause, 'Remove it, or write "tcp"', place="transport")
        for key in keys_unread_by(self.kind, self.uses_tcp):
            if key not in TCP_KEYS and getattr(self, key) != attrs.fields_dict(TrafficSettings)[key].default:
                raise self._ignored(key)
        for key, default in defaults_of(self.kind, self.uses_tcp).items():
            if getattr(self, key) is None:
                if default is NEEDED:
                    raise InputError(f"traffic of kind '{self.kind}' needs this key", "Add it", place=key)
                object.__setattr__(self, key, default)
        if self.stop_s is not None and self.stop_s <= (self.start_s or 0.0):
            raise InputError("the traffic stops before it starts", "Put it after start_s", place="stop_s")
        if (self.rate_mbps or 0.0) * 1e6 / (8 * self.payload_bytes) > MAX_PACKETS_PER_S:
            cause = f"this is more than {MAX_PACKETS_PER_S / 1e6:g} million packets a second"
            raise InputError(cause, "Lower it, or raise payload_bytes", place="rate_mbps")
        if self.transfers == 1 and self.think_ms != KIND_KEYS.get(self.kind, {}).get(
            "think_ms", self.think_ms
        ):
            warn("think_ms has no effect, since no transfer or page follows the first. Raise transfers")
        if self.uses_tcp:
            self._check_sizes()

    def refuse_tcp_keys(self) -> None:
        """For a table that no TCP flow reads. `[traffic]` may hold such keys for the nodes that choose TCP."""
        for key in () if self.uses_tcp else TCP_KEYS:
            if getattr(self, key) is not None:
                remedy = 'Remove it, or set transport to "tcp"'
                raise InputError("traffic over UDP would ignore this key", remedy, place=key)

    def _ignored(self, key: str) -> InputError:
        readers = [kind for kind, keys in KIND_KEYS.items() if key in keys] or ["a plug-in"]
        remedy = f"Remove it, or set kind to {' or '.join(readers)}"
        remedy += ', or transport to "tcp"' if key in defaults_of(self.kind, True) else ""
        return InputError(f"traffic of kind '{self.kind}' would ignore this key", remedy, place=key)

    def _check_sizes(self) -> None:
        if self.payload_bytes > MAX_SEGMENT_BYTES:
            cause = f"a TCP segment of {self.payload_bytes} octets fits no MSDU"
            raise InputError(cause, f"Use at most {MAX_SEGMENT_BYTES}", place="payload_bytes")
        if (self.window_bytes or 0) < self.payload_bytes:
            cause = f"the window holds no segment of {self.payload_bytes} octets"
            raise InputError(cause, "Raise it; it is in octets", place="window_bytes")
        if self.kind == "web" and (self.objects or 0) > (self.size_bytes or 0):
            cause = f"a page of {self.size_bytes} octets cannot have {self.objects} objects"
            raise InputError(cause, "Raise it, or lower objects", place="size_bytes")

    def overridden(self, table: object) -> Self:
        """A change of kind, transport or far end leaves behind the inherited keys that no longer apply."""
        if not isinstance(table, Mapping):
            return super().overridden(table)
        given = {normal_key(key): value for key, value in table.items()}
        transport = given.get("transport", None if "transport" in self.implied_keys() else self.transport)
        above = {"kind": self.kind} | given | {"transport": transport or "udp"}
        displaced = keys_displaced_by(above, {})
        if normal_key(above["kind"]) in TRANSFER_KINDS:
            # Transfers and pages share keys, but not their defaults.
            displaced += [
                key for key, own in KIND_KEYS.get(self.kind, {}).items() if getattr(self, key) == own
            ]
        dropped = {key: None for key in displaced if key not in given}
        return super().overridden({**dropped, **table})


def directions_of(direction: str) -> tuple[str, ...]:
    return ("uplink", "downlink") if direction == "both" else (direction,)
