"""A run's disturbances, as a chart and a table."""

import heapq
from operator import itemgetter
from typing import Final

from markupsafe import Markup

from sixtyhop.report import blocks, charts
from sixtyhop.report.blocks import Block
from sixtyhop.report.run_charts import MOST_POINTS, time_layout
from sixtyhop.scenarios.results.result import Result

_COLOURS: Final = {"break": "#c62828", "move": "#0072b2"}
_MOST_ROWS: Final = 8


def blocks_of(result: Result) -> list[Block]:
    return [_chart(result), _table(result)] if result.disturbances else []


def _chart(result: Result) -> charts.Chart:
    longest = heapq.nlargest(MOST_POINTS, result.disturbances, key=itemgetter("recovery_ms"))
    # The legend shows the symbol of each trace's first point.
    longest.sort(key=lambda row: not row["recovered"])
    traces = [
        {
            "name": cause,
            "mode": "markers",
            "x": [row["start_s"] for row in rows],
            "y": [row["recovery_ms"] for row in rows],
            "hovertext": [charts.as_text(f"{row['station']}, {row['flow']}") for row in rows],
            "hoverinfo": "x+y+text",
            "marker": {
                "color": colour,
                "size": 8,
                "symbol": ["circle" if row["recovered"] else "triangle-up-open" for row in rows],
            },
        }
        for cause, colour in _COLOURS.items()
        if (rows := [row for row in longest if row["cause"] == cause])
    ]
    layout = time_layout(result)
    layout["xaxis"] |= {"title": {"text": "Start (s)"}}
    layout |= {"yaxis": {"title": {"text": "Recovery (ms)"}, "rangemode": "tozero"}, "showlegend": True}
    note = (
        "From a true break of a flow's path, or the start of a move, until the flow is served in full again."
    )
    if not all(row["recovered"] for row in longest):
        note += " A triangle was not seen to recover."
    if len(longest) < len(result.disturbances):
        note += f" The longest {MOST_POINTS:,} are shown."
    return charts.Chart("Recovery from each disturbance", traces, layout, note)


def _table(result: Result) -> Markup:
    rows = [
        [
            *(row["station"], row["flow"], row["cause"], f"{row['start_s']:.3f}"),
            blocks.number(row["recovery_ms"]) + ("" if row["recovered"] else ", unfinished"),
            row["missed_frames"],
        ]
        for row in heapq.nlargest(_MOST_ROWS, result.disturbances, key=itemgetter("recovery_ms"))
    ]
    table = blocks.table(["Station", "Flow", "Cause", "Start (s)", "Recovery (ms)", "Frames missed"], rows, 3)
    return Markup('<div class="chart prose"><h3>The longest</h3>{}</div>').format(table)
