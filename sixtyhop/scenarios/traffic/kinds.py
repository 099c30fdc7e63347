"""Which keys each kind of traffic reads over each transport, and their defaults."""

from collections.abc import Mapping
from typing import Any, Final

from sixtyhop.core.declaration import normal_key
from sixtyhop.core.settings import DefaultBy

NEEDED: Final = object()
QUEUE_PACKETS: Final = 4000
VIDEO_DEADLINE_MS: Final = 20.0
DIRECTION: Final = DefaultBy("kind", {"web": "downlink"}, "uplink")

#: Saturated traffic reads these only over TCP.
_QUEUED: Final = {
    "queue_packets": QUEUE_PACKETS,
    "start_s": 0.0,
    **dict.fromkeys(("queue_ms", "lifetime_ms", "stop_s")),
}
_TIMED: Final = {**_QUEUED, "delay_bound_ms": None}
KIND_KEYS: Final[dict[str, dict[str, Any]]] = {
    "saturated": {},
    "cbr": {**_TIMED, "rate_mbps": NEEDED},
    "poisson": {**_TIMED, "rate_mbps": NEEDED},
    "on-off": {**_TIMED, "rate_mbps": NEEDED, "on_ms": 100.0, "off_ms": 100.0, "periods": "exponential"},
    "video": {
        **_TIMED,
        "rate_mbps": NEEDED,
        "frame_rate_fps": 60.0,
        "deadline_ms": VIDEO_DEADLINE_MS,
        "frame_spread": 0.1,
    },
    "trace": {
        **_TIMED,
        "file": NEEDED,
        "repeat_s": None,
        "random_offset_s": 0.0,
        **dict.fromkeys(("columns", "trace_name", "from_first_row", "frame_rate_fps", "deadline_ms")),
    },
    "transfer": {**_QUEUED, "size_bytes": NEEDED, "transfers": 1, "think_ms": 0.0, "periods": "constant"},
    # Size and objects: about the median desktop page in the HTTP Archive's Web Almanac of 2024.
    "web": {
        **_QUEUED,
        "size_bytes": 2_600_000,
        "objects": 70,
        "parallel_requests": 6,
        "transfers": None,
        "think_ms": 500.0,
        "periods": "exponential",
    },
    "none": {},
}
KINDS: Final = tuple(KIND_KEYS)
#: These wait for each transfer to end, so they need TCP.
TRANSFER_KINDS: Final = ("transfer", "web")
#: The window and the least RTO are Linux's; the initial window is that of RFC 6928.
TCP_KEYS: Final[dict[str, Any]] = {
    "congestion": "cubic",
    "congestion_params": None,
    "window_bytes": 4 << 20,
    "initial_window_segments": 10,
    "min_rto_ms": 200.0,
    "segment_loss": 0.0,
}
_ALL_KIND_KEYS: Final = (*dict.fromkeys(key for keys in KIND_KEYS.values() for key in keys), "params")


def defaults_of(kind: object, is_tcp: bool) -> dict[str, Any]:
    """The keys that not all traffic reads, as far as this does. A plug-in's have no defaults."""
    own = _QUEUED if is_tcp and _spelled(kind) == "saturated" else KIND_KEYS.get(_spelled(kind), {})
    return own | TCP_KEYS if is_tcp else own


def keys_unread_by(kind: object, is_tcp: bool) -> list[str]:
    """A plug-in may read any key of any kind."""
    own = defaults_of(kind, is_tcp)
    candidates = (*_ALL_KIND_KEYS, *TCP_KEYS) if _spelled(kind) in KINDS else TCP_KEYS
    return [key for key in candidates if key not in own]


def keys_displaced_by(above: Mapping[str, Any], below: Mapping[str, Any]) -> list[str]:
    """The keys that a table does not inherit from the one below, which may itself lack its kind or transport."""
    displaced = ["peer", "server_delay_ms"] if above.keys() & {"peer", "server_delay_ms"} else []
    if not above.keys() & {"kind", "transport"}:
        return displaced
    kind, transport = (above.get(key, below.get(key)) for key in ("kind", "transport"))
    kind = "saturated" if kind is None and "kind" in above else kind
    if _spelled(above.get("kind")) in TRANSFER_KINDS:
        displaced.append("transport")
    unread = keys_unread_by(kind, _spelled(kind) in TRANSFER_KINDS or normal_key(transport) == "tcp")
    return displaced + [key for key in unread if transport is not None or key not in TCP_KEYS]


def _spelled(kind: object) -> str:
    return normal_key(kind).replace("_", "-")
