"""Charts for a page, as Plotly figures that page.js draws. Names in them stay text."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from itertools import cycle
from typing import Any, Final, NamedTuple

from markupsafe import Markup

from sixtyhop.report.blocks import json_block

#: Okabe and Ito's colours, which most colour-blind readers can tell apart, and then a few more.
PALETTE: Final = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#6a3d9a", "#8c6d31", "#7a9a01", "#17a2b8"),
)
_MOST_IN_LEGEND: Final = 12
_MOST_MARKERS: Final = 30


class Series(NamedTuple):
    """None in `y` is a missing value. `error` is the half-width of an interval around each `y`."""

    name: str
    x: Sequence[float | str]
    y: Sequence[float | None]
    error: Sequence[float | None] | None = None
    colour: str | None = None


def lines(
    title: str,
    series: Sequence[Series],
    x_title: str,
    y_title: str,
    *,
    note: str = "",
    style: Mapping[str, Any] | None = None,
    layout: Mapping[str, Any] | None = None,
) -> Markup:
    """`style` is added to each Plotly trace, and `layout` to the figure's."""
    traces = [
        _trace(each, colour)
        | {"mode": "lines+markers" if len(each.x) <= _MOST_MARKERS else "lines"}
        | dict(style or {})
        for each, colour in zip(series, cycle(PALETTE))
    ]
    return chart(title, traces, _axes(series, x_title, y_title, layout), note)


def bars(
    title: str,
    series: Sequence[Series],
    x_title: str,
    y_title: str,
    *,
    note: str = "",
    layout: Mapping[str, Any] | None = None,
) -> Markup:
    traces = [_trace(each, colour) | {"type": "bar"} for each, colour in zip(series, cycle(PALETTE))]
    return chart(title, traces, _axes(series, x_title, y_title, layout), note)


def distribution(name: str, values: Sequence[float], weights: Sequence[float] | None = None) -> Series:
    """The share, in percent, that lies at or below each value. Draw it with `distributions`."""
    pairs = sorted(zip(values, [1.0] * len(values) if weights is None else weights, strict=True))
    total, below = sum(weight for _, weight in pairs), 0.0
    shares = [round(100 * (below := below + weight) / total, 4) for _, weight in pairs]
    ordered = [value for value, _ in pairs]
    return Series(name, [*ordered[:1], *ordered], [0.0, *shares] if pairs else [])


def distributions(
    title: str, series: Sequence[Series], x_title: str, y_title: str, *, note: str = "", log_x: bool = False
) -> Markup:
    values = [float(x) for each in series for x in each.x]
    ends = [math.log10(x) for x in values if x > 0] if log_x else [0.0, *values]
    low, high = min(ends, default=0), max(ends, default=0)
    margin = 0.03 * (high - low) or 0.5
    x_axis = {"type": "log" if log_x else "linear", "range": [low - margin, high + margin]}
    layout = {"xaxis": x_axis, "yaxis": {"range": [0, 102]}}
    style = {"mode": "lines", "line": {"shape": "hv"}}
    return lines(title, series, x_title, y_title, note=note, style=style, layout=layout)


def chart(
    title: str,
    traces: Sequence[Mapping[str, Any]],
    layout: Mapping[str, Any],
    note: str = "",
    wide: bool = False,
) -> Markup:
    """Any Plotly figure. Pass each name in it through `as_text`. A `wide` one has its row to itself."""
    shown = {"showlegend": 1 < len(traces) <= _MOST_IN_LEGEND}
    figure = json_block({"data": traces, "layout": shown | dict(layout)}, "figure")
    form = '<figure class="{}"><h3>{}</h3><div class="plot"></div>{}<figcaption>{}</figcaption></figure>'
    return Markup(form).format("chart wide" if wide else "chart", title, figure, note)


def as_text(text: str) -> str:
    """Plotly reads tags and entities in its labels."""
    return escape(text, quote=False)


def _trace(series: Series, colour: str) -> dict[str, Any]:
    trace = {
        "name": as_text(series.name),
        "x": [as_text(x) if isinstance(x, str) else x for x in series.x],
        "y": series.y,
        "marker": {"color": series.colour or colour},
    }
    if series.error is not None:
        trace["error_y"] = {"array": series.error, "color": "#39424e", "thickness": 1.2}
    return trace


def _axes(
    series: Sequence[Series], x_title: str, y_title: str, layout: Mapping[str, Any] | None
) -> dict[str, Any]:
    # Plotly would take a name such as 007 for a number, or 2024-01 for a date.
    is_named = any(isinstance(x, str) for each in series for x in each.x)
    axes = {
        "xaxis": {"title": {"text": as_text(x_title)}, **({"type": "category"} if is_named else {})},
        "yaxis": {"title": {"text": as_text(y_title)}, "rangemode": "tozero"},
    }
    given = dict(layout or {})
    return given | {name: axis | given.get(name, {}) for name, axis in axes.items()}
