"""What a campaign's runs were, in words: their length, and whether their layouts differed."""

from collections.abc import Iterator, Mapping
from typing import Any, Final

from sixtyhop.scenarios.description.nodes import ROLES

_SET_ROUTES: Final = (None, "stationary", "waypoints", "trace")


def length(description: Mapping[str, Any]) -> str:
    """A sentence, or nothing for snapshots."""
    if description["level"] != "frames":
        return ""
    spans = {(table["duration_s"], table["warmup_s"]) for table in _scenarios(description)}
    durations, warmups = (_range(*own) for own in zip(*spans, strict=True))
    return f"Each run lasts {durations} s, of which the first {warmups} s are a warm-up."


def has_one_layout(description: Mapping[str, Any]) -> bool:
    """Whether, under every setting, all runs have their nodes in the same places."""
    return not any(
        table["channel"]["model"] not in ("table", "qd")
        and any(node.get("count") or _wanders(node) for node in _nodes(table))
        for table in _scenarios(description)
    )


def _scenarios(description: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [each["scenario"] for each in description["settings"]]


def _nodes(table: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    return (node for role in ROLES for node in table.get(role, ()))


def _wanders(node: Mapping[str, Any]) -> bool:
    return node.get("mobility", {}).get("model") not in _SET_ROUTES


def _range(*values: float) -> str:
    return f"{min(values):g}" + f" to {max(values):g}" * (min(values) < max(values))
