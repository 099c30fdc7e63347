"""Charts as Plotly figures, which page.js draws and `printing` prints. Names in them stay text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import cycle
from typing import Any, Final, NamedTuple

import attrs
from markupsafe import Markup

from sixtyhop.report.blocks import json_block, listed

#: Okabe and Ito's colours, which most colour-blind readers can tell apart, and then a few more.
PALETTE: Final = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#6a3d9a", "#8c6d31", "#7a9a01", "#17a2b8"),
)
#: Curves also differ in these, so that equal ones show through each other, and grey print tells them apart.
_DASHES: Final = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS: Final = ("circle-open", "x-thin-open", "square-open", "cross-thin-open", "diamond-open")
_MOST_IN_LEGEND: Final = 12
_MOST_MARKERS: Final = 30
#: What an upright label of a bar needs, and a level one for each character.
LABEL_PX: Final = 15
_CHARACTER_PX: Final = 7
_HALF_PAGE_PX: Final = 460


class Series(NamedTuple):
    """None in `y` is a missing value. `interval` holds the lower and the upper limit of each `y`."""

    name: str
    x: Sequence[float | str]
    y: Sequence[float | None]
    interval: Sequence[tuple[float | None, float | None]] | None = None
    colour: str | None = None


@attrs.frozen(eq=False)
class Chart:
    """Any Plotly figure. Pass each name in it through `as_text`."""

    title: str
    traces: Sequence[Mapping[str, Any]]
    layout: Mapping[str, Any]
    #: How to read it, which a saved copy keeps; and how to use it on the page.
    note: str = ""
    hint: str = ""
    #: Whether it has its row to itself.
    is_wide: bool = False
    #: On a narrower page, it scrolls.
    least_width_px: int = 0

    def figure(self) -> dict[str, Any]:
        """For `plot` in page.js."""
        named = sum(trace.get("showlegend", True) for trace in self.traces)
        layout = {"showlegend": 1 < named <= _MOST_IN_LEGEND, **self.layout}
        return {
            "title": self.title,
            "note": self.note,
            "least_width_px": self.least_width_px,
            "data": self.traces,
            "layout": layout,
        }

    def __html__(self) -> str:
        form = (
            '<figure class="{}"><h3>{}</h3><div class="plot"></div>{}'
            '<figcaption>{} <span class="hint">{}</span></figcaption></figure>'
        )
        kind = "chart wide" if self.is_wide else "chart"
        return Markup(form).format(
            kind, self.title, json_block(self.figure(), "figure"), self.note, self.hint
        )


def lines(
    title: str,
    series: Sequence[Series],
    x_title: str,
    y_title: str,
    *,
    note: str = "",
    style: Mapping[str, Any] | None = None,
    layout: Mapping[str, Any] | None = None,
) -> Chart:
    """`style` is added to each Plotly trace, and `layout` to the figure's."""
    traces = []
    for each, colour, dash, symbol in zip(series, cycle(PALETTE), cycle(_DASHES), cycle(_SYMBOLS)):
        trace: dict[str, Any] = _trace(each, colour) | {
            "mode": "lines+markers" if len(each.x) <= _MOST_MARKERS else "lines"
        }
        trace |= style or {}
        if len(series) > 1:
            trace["line"] = {"dash": dash, **trace.get("line", {})}
            trace["marker"] = {"symbol": symbol, "size": 8, **trace["marker"]}
        traces.append(trace)
    note = " ".join(filter(None, [note, *_coincidences(series)]))
    return _chart(title, traces, series, (x_title, y_title), note, layout)


def bars(
    title: str,
    series: Sequence[Series],
    x_title: str,
    y_title: str,
    *,
    note: str = "",
    layout: Mapping[str, Any] | None = None,
) -> Chart:
    traces = [_trace(each, colour) | {"type": "bar"} for each, colour in zip(series, cycle(PALETTE))]
    return _chart(title, traces, series, (x_title, y_title), note, layout)


def distribution(
    name: str, values: Sequence[float], weights: Sequence[float] | None = None, beyond: float = 0
) -> Series:
    """The share, in percent, that lies at or below each value. Draw it with `distributions`.

    `beyond` is the weight of those that have no value, and keeps the curve from reaching 100.
    """
    pairs = sorted(zip(values, [1.0] * len(values) if weights is None else weights, strict=True))
    total, below = sum(weight for _, weight in pairs) + beyond, 0.0
    shares = [round(100 * (below := below + weight) / total, 4) for _, weight in pairs]
    ordered = [value for value, _ in pairs]
    return Series(name, [*ordered[:1], *ordered], [0.0, *shares] if pairs else [])


def distributions(
    title: str,
    series: Sequence[Series],
    x_title: str,
    y_title: str,
    *,
    note: str = "",
    log_x: bool = False,
    marks: Mapping[str, float] | None = None,
) -> Chart:
    """`marks` are upright lines, by their names."""
    values = [*(float(x) for each in series for x in each.x), *(marks or {}).values()]
    ends = [math.log10(x) for x in values if x > 0] if log_x else [0.0, *values]
    low, high = min(ends, default=0), max(ends, default=0)
    margin = 0.03 * (high - low) or 0.5
    x_axis = {"type": "log" if log_x else "linear", "range": [low - margin, high + margin]}
    shapes = [rule(name, "x", at) for name, at in (marks or {}).items()]
    layout = {"xaxis": x_axis, "yaxis": {"range": [0, 102]}, "shapes": shapes, "showlegend": True}
    style = {"mode": "lines", "line": {"shape": "hv"}}
    return lines(title, series, x_title, y_title, note=note, style=style, layout=layout)


def tails(whole: Chart, title: str, y_title: str) -> Chart:
    """From a chart of `distributions`: the share above each value, on a scale that shows the rare ones."""
    traces = [
        {**trace, "y": [round(100 - share, 4) or None for share in trace["y"]]} for trace in whole.traces
    ]
    least = min((share for trace in traces for share in trace["y"] if share), default=1.0)
    y_axis = {"title": {"text": y_title}, "type": "log", "range": [math.log10(least / 2), math.log10(150)]}
    return attrs.evolve(whole, title=title, traces=traces, layout={**whole.layout, "yaxis": y_axis})


def deadlines(deadlines_ms: Iterable[float]) -> dict[str, float]:
    """As marks."""
    return {f"deadline of {each:.3g} ms": each for each in sorted(deadlines_ms)}


def rule(name: str, axis: str, at: float) -> dict[str, Any]:
    """A dotted line across a chart, at this value of the x or the y axis."""
    other = "y" if axis == "x" else "x"
    return {
        "type": "line",
        f"{axis}0": at,
        f"{axis}1": at,
        f"{other}ref": "paper",
        f"{other}0": 0,
        f"{other}1": 1,
        "line": {"dash": "dot", "width": 1, "color": "#39424e"},
        "name": as_text(name),
        "showlegend": True,
    }


def shades(
    name: str, spans: Sequence[Sequence[float]], colour: str, edge_px: int = 0
) -> list[dict[str, Any]]:
    """Over stretches of the x axis. With an edge, one shows however short it is."""
    look = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "fillcolor": colour}
    look |= {"line": {"width": edge_px, "color": colour}, "name": name}
    return [look | {"x0": x0, "x1": x1, "showlegend": not place} for place, (x0, x1) in enumerate(spans)]


def as_text(text: str) -> str:
    """Plotly reads tags and entities in its labels."""
    return escape(text, quote=False).replace("\n", "<br>")


def _trace(series: Series, colour: str) -> dict[str, Any]:
    trace = {
        "name": as_text(series.name),
        "x": [as_text(x) if isinstance(x, str) else x for x in series.x],
        "y": series.y,
        "marker": {"color": series.colour or colour},
    }
    if series.interval is not None:
        below, above = (
            [
                None if y is None or (limit := limits[side]) is None else abs(limit - y)
                for y, limits in zip(series.y, series.interval, strict=True)
            ]
            for side in (0, 1)
        )
        trace["error_y"] = {"array": above, "arrayminus": below, "color": "#39424e", "thickness": 1.2}
    return trace


def _coincidences(series: Sequence[Series]) -> list[str]:
    alike: dict[tuple[object, ...], list[str]] = {}
    for each in series if len(series) <= _MOST_IN_LEGEND else ():
        alike.setdefault((*each.x, *each.y), []).append(each.name)
    return [f"{listed(names)} coincide." for points, names in alike.items() if points and len(names) > 1]


def _chart(
    title: str,
    traces: Sequence[Mapping[str, Any]],
    series: Sequence[Series],
    titles: tuple[str, str],
    note: str,
    layout: Mapping[str, Any] | None,
) -> Chart:
    labels = list(dict.fromkeys(x for each in series for x in each.x if isinstance(x, str)))
    # Plotly would take a name such as 007 for a number, or 2024-01 for a date. Slanted ones squash the chart.
    named = (
        {"type": "category", "tickangle": 0, "categoryarray": list(map(as_text, labels))} if labels else {}
    )
    axes = {
        "xaxis": {"title": {"text": as_text(titles[0])}, **named},
        "yaxis": {"title": {"text": as_text(titles[1])}, "rangemode": "tozero"},
    }
    given = dict(layout or {})
    longest = max((len(line) for label in labels for line in label.splitlines()), default=0)
    width_px = len(labels) * (_CHARACTER_PX * longest + LABEL_PX) + 4 * LABEL_PX
    layout = given | {name: axis | given.get(name, {}) for name, axis in axes.items()}
    return Chart(title, traces, layout, note, is_wide=width_px > _HALF_PAGE_PX, least_width_px=width_px)
