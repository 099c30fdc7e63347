"""A run's TCP flows and their transfers, as charts and tables."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from typing import Final, NamedTuple

from markupsafe import Markup

from sixtyhop.report import blocks, charts, tcp_chart, tcp_words
from sixtyhop.report.blocks import number
from sixtyhop.report.flow_view import key_of
from sixtyhop.report.histories import Histories
from sixtyhop.report.run_charts import time_layout
from sixtyhop.report.tcp_flows import TcpFlow
from sixtyhop.scenarios.results.result import Result

SCRIPT: Final = "tcp.js"
NOTE: Final = "Goodput and RTT in the table leave out the warm-up, and its counts do not."
TRANSFERS_NOTE: Final = "Over the whole run, from the SYN until the last octet was read."
_COLUMNS: Final = (
    *("Station", "Flow", "Kind", "Goodput (Mbit/s)", "Mean RTT (ms)", "Largest RTT (ms)", "Segments sent"),
    *("Sent again", "Dropped by the MAC", "Fast recoveries", "Timeouts"),
)
_TRANSFER_COLUMNS: Final = (
    "Station",
    "Flow",
    "Finished",
    "Median (ms)",
    "Longest (ms)",
    "Under way for (ms)",
)
_MOST_CHARTS: Final = 200
#: Of one chart over time, and of all together.
_MOST_POINTS, _MOST_POINTS_IN_ALL = 2000, 30_000


class _Point(NamedTuple):
    completion_ms: float
    start_s: float
    is_finished: bool
    flow: TcpFlow


def blocks_of(result: Result, flows: Sequence[TcpFlow]) -> list[Markup]:
    if not flows:
        return []
    counts = ("segments_sent", "retransmissions", "segments_dropped", "recoveries", "timeouts")
    rows = [
        [
            *(*key_of(flow.row), flow.settings["kind"]),
            *(number(flow.row[column]) for column in ("goodput_mbps", "rtt_mean_ms", "rtt_max_ms")),
            *(f"{flow.row[column]:,}" for column in counts),
        ]
        for flow in flows
    ]
    table = Markup('<div id="tcp-flows" class="blocks">{}</div>').format(blocks.table(_COLUMNS, rows, 3))
    return [_over_time(result, flows), table]


def transfers(result: Result, flows: Sequence[TcpFlow]) -> list[blocks.Block]:
    flows = [flow for flow in flows if flow.transfers or flow.row["unfinished_ms"] is not None]
    if not flows:
        return []
    rows = [
        [
            *(*key_of(flow.row), f"{len(flow.transfers):,}", number(flow.median_ms)),
            number(max((each["completion_ms"] for each in flow.transfers), default=None)),
            number(flow.row["unfinished_ms"]),
        ]
        for flow in flows
    ]
    table = Markup('<div id="transfers" class="chart"><h3>By flow</h3>{}</div>')
    return [_completions(result, flows), table.format(blocks.table(_TRANSFER_COLUMNS, rows, 2))]


def most_troubled(result: Result, flows: Sequence[TcpFlow], histories: Histories) -> list[charts.Chart]:
    return [
        tcp_chart.chart(result, flow, histories, _MOST_POINTS)
        for flow in heapq.nlargest(1, flows, key=_trouble)
    ]


def _trouble(flow: TcpFlow) -> tuple[int, int, int]:
    return flow.row["timeouts"], len(flow.disturbances), flow.row["retransmissions"]


def _over_time(result: Result, flows: Sequence[TcpFlow]) -> Markup:
    worst = heapq.nlargest(_MOST_CHARTS, flows, key=_trouble)
    kept = set(worst)
    shown = [flow for flow in flows if flow in kept]
    histories = Histories(result)
    most_points = min(_MOST_POINTS, _MOST_POINTS_IN_ALL // len(shown))
    data = [
        {
            "station": histories.places[flow.row["station"]],
            "text": tcp_words.described(flow),
            **tcp_chart.chart(result, flow, histories, most_points).figure(),
        }
        for flow in shown
    ]
    return blocks.fill(
        "tcp.j2",
        labels=[flow.label for flow in shown],
        first=shown.index(worst[0]),
        all_flows=len(flows),
        is_merged=any(len(flow.history) > most_points for flow in shown),
        data=blocks.json_block({"flows": data}, "tcp"),
    )


def _completions(result: Result, flows: Sequence[TcpFlow]) -> charts.Chart:
    end_s = result.summary["simulated_s"]
    points = [
        _Point(each["completion_ms"], each["start_s"], True, flow)
        for flow in flows
        for each in flow.transfers
    ]
    shown = heapq.nlargest(_MOST_POINTS, points, key=lambda point: point.completion_ms)
    note = f"The longest {_MOST_POINTS:,} that finished are shown. " * (len(shown) < len(points))
    for flow in flows:
        if (age_ms := flow.row["unfinished_ms"]) is not None:
            shown.append(_Point(age_ms, end_s - age_ms / 1000, False, flow))
    if not all(point.is_finished for point in shown):
        note += "A triangle was under way at the end, and stands at its age."
    by_name = defaultdict(list)
    for point in shown:
        by_name[point.flow.label if len(flows) <= len(charts.PALETTE) else f"{point.flow.noun}s"].append(
            point
        )
    traces = [
        {
            "name": charts.as_text(name),
            "mode": "markers",
            "x": [point.start_s for point in own],
            "y": [point.completion_ms for point in own],
            "hovertext": [charts.as_text(point.flow.label) for point in own],
            "hoverinfo": "x+y+text",
            "cliponaxis": False,
            "marker": {
                "color": colour,
                "size": 8,
                "symbol": ["circle" if point.is_finished else "triangle-up-open" for point in own],
            },
        }
        for (name, own), colour in zip(sorted(by_name.items()), cycle(charts.PALETTE))
    ]
    layout = time_layout(result)
    layout["xaxis"] |= {"title": {"text": "Start (s)"}}
    layout["yaxis"] = {"title": {"text": "Completion (ms)"}, "rangemode": "tozero"}
    return charts.Chart("Completion of each transfer or page", traces, layout, note.strip())
