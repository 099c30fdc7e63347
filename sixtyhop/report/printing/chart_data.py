"""The numbers that a chart shows, as a table."""

from collections.abc import Iterator, Mapping, Sequence
from html import unescape
from typing import Any, TypeAlias

import numpy as np

from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.table_writer import format_table
from sixtyhop.report.charts import Chart

Trace: TypeAlias = Mapping[str, Any]


def to_csv(chart: Chart) -> str:
    """A row for each point: its series, and a column for each axis, under that axis's title."""
    rows = [row for trace in chart.traces for row in _rows(trace, chart.layout)]
    return format_table(list(dict.fromkeys(["series", *(column for row in rows for column in row)])), rows)


def plain(text: str, line_break: str = "\n") -> str:
    """Undoes `as_text`."""
    return unescape(text.replace("<br>", line_break))


def axis_title(axis: Mapping[str, Any], line_break: str = " ") -> str:
    return plain(axis["title"]["text"], line_break)


def axis_name(trace: Trace) -> str:
    """The key of its y axis in the layout."""
    return str(trace.get("yaxis", "y").replace("y", "yaxis"))


def values(own: Sequence[float | None]) -> FloatArray:
    return np.array(own, dtype=float)


def intervals(trace: Trace) -> FloatArray | None:
    """(2, points): the lower and the upper limits."""
    if "error_y" not in trace:
        return None
    y, error = values(trace["y"]), trace["error_y"]
    return np.array([y - values(error["arrayminus"]), y + values(error["array"])])


def _rows(trace: Trace, layout: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    x_title, y_title = axis_title(layout["xaxis"]), axis_title(layout[axis_name(trace)])
    own_x = (
        trace["x"]
        if "x" in trace
        else layout["xaxis"].get("ticktext", [])[trace["x0"] :] or trace["hovertext"]
    )
    limits = intervals(trace)
    for place, (x, y) in enumerate(zip(own_x, trace["y"], strict=False)):
        x, y = (plain(each, ", ") if isinstance(each, str) else each for each in (x, y))
        # A chart's row of events has no scale, and a nameless trace only keeps an axis in view.
        if x is not None and trace["name"]:
            row = {"series": plain(trace["name"]), x_title: x, **({y_title: y} if y_title else {})}
            yield row if limits is None else row | {"low": limits[0, place], "high": limits[1, place]}
