"""A run's flows, as a table and in words."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, Final

from markupsafe import Markup

from sixtyhop.report import blocks
from sixtyhop.report.blocks import number
from sixtyhop.scenarios.measuring.stalls import is_missed, measured_frames
from sixtyhop.scenarios.results.result import Result
from sixtyhop.scenarios.traffic.pushed import HOST_KIND

NOTE: Final = "Goodput, delay and frames leave out the warm-up, and the figures in all do not."
#: These send as fast as they can. The demand that policies are told of them is no rate that they offer.
GREEDY_KINDS: Final = ("saturated", "transfer", "web")
_COLUMNS: Final = (
    *("Station", "Flow", "From", "To", "Offered (Mbit/s)", "Goodput (Mbit/s)", "Mean delay (ms)"),
    *("99% delay (ms)", "Frames missed", "Packets in all", "Dropped in all"),
)


def key_of(row: Mapping[str, Any]) -> tuple[str, str]:
    """What tells a flow from all others, in any table."""
    return row["station"], row["flow"]


def demands_mbps(result: Result) -> dict[tuple[str, str], float | None]:
    """By `key_of` each flow. None is a saturated flow's."""
    if "flows" in result.details:
        return {key_of(each): each["demand_mbps"] for each in result.details["flows"]}
    # In an old result folder, a station's flows share their settings.
    totals = {node["name"]: node["demand_mbps"] for node in result.details["nodes"]}
    counts = Counter(row["station"] for row in result.flows)
    return {
        key_of(row): (total := totals.get(row["station"])) and total / counts[row["station"]]
        for row in result.flows
    }


def host_flows(result: Result) -> list[tuple[str, str]]:
    """The keys of those whose packets came from Linux or ns-3."""
    return [key_of(each) for each in result.details.get("flows", ()) if each.get("kind") == HOST_KIND]


def blocks_of(result: Result) -> list[Markup]:
    """None where the table of stations says it all."""
    stations = {row["station"] for row in result.flows}
    if len(stations) == len(result.flows) and all(map(_is_plain, result.flows)):
        return []
    frames = measured_frames(result.video, result.summary["warmup_s"])
    made, missed = Counter(map(key_of, frames)), Counter(map(key_of, filter(is_missed, frames)))
    demands = demands_mbps(result)
    greedy = {
        key_of(each): each["kind"]
        for each in result.details.get("flows", ())
        if each.get("kind") in GREEDY_KINDS
    } | dict.fromkeys(host_flows(result), "by programs")
    rows = [
        [
            *key,
            *_ends(row),
            greedy.get(key) or ("saturated" if demands.get(key) is None else number(demands[key])),
            *(number(row[column]) for column in ("goodput_mbps", "delay_mean_ms", "delay_p99_ms")),
            f"{missed[key]:,} of {made[key]:,}" if made[key] else None,
            *(f"{row['offered']:,}", f"{row['dropped']:,}"),
        ]
        for key, row in zip(map(key_of, result.flows), result.flows, strict=True)
    ]
    return [Markup('<div id="flows" class="blocks">{}</div>').format(blocks.table(_COLUMNS, rows, 4))]


def sentence(row: Mapping[str, Any]) -> str:
    """For a row of flows.csv."""
    sender, receiver = _ends(row, "the server")
    text = f"Its flow {row['flow']}, from {sender} to {receiver}, got {number(row['goodput_mbps'], 'Mbit/s')}"
    if row["delay_p99_ms"] is not None:
        text += f", with 99% of its packets within {number(row['delay_p99_ms'], 'ms')}"
    return f"{text}."


def _is_plain(row: Mapping[str, Any]) -> bool:
    return row["flow"] == row["direction"] and row["peer"] is None


def _ends(row: Mapping[str, Any], server: str = "server") -> tuple[str, str]:
    station, far_end = row["station"], row["peer"] or server
    return (station, far_end) if row["direction"] == "uplink" else (far_end, station)
