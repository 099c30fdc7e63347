"""A page's chart in print: the same figure, drawn with Matplotlib. It knows the parts of Plotly that our charts use."""

import re
import textwrap
from collections.abc import Mapping
from typing import Any, Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from sixtyhop.report.charts import Chart
from sixtyhop.report.printing.chart_data import Trace, axis_name, axis_title, intervals, plain, values
from sixtyhop.report.printing.style import COLUMN_WIDTH_IN, PAGE_WIDTH_IN, add_legend, add_note

_DASHES: Final[dict[str, Any]] = {
    "solid": "-",
    "dash": "--",
    "dot": ":",
    "dashdot": "-.",
    "longdash": (0, (8, 2)),
}
_STEPS: Final = {"hv": "steps-post", "vh": "steps-pre"}
_MARKERS: Final = {
    "circle": "o",
    "x": "X",
    "x-thin": "x",
    "cross-thin": "+",
    "square": "s",
    "diamond": "D",
    "star": "*",
    "triangle-up": "^",
    "triangle-down": "v",
}
_POINTS_PER_PX: Final = 0.6
_HEIGHT_IN: Final = 2.6
_MOST_LEVEL_LABELS: Final = 12


def draw_chart(chart: Chart) -> Figure:
    """A wide one fills a page's width, and any other one column."""
    layout = chart.layout
    rows = sorted(
        {axis_name(trace) for trace in chart.traces} or {"yaxis"}, key=lambda name: -_domain(layout[name])[1]
    )
    width_in = PAGE_WIDTH_IN if chart.is_wide else COLUMN_WIDTH_IN
    upright_in = 0.7 * (len(layout["xaxis"].get("ticktext", ())) > _MOST_LEVEL_LABELS)
    figure = Figure(figsize=(width_in, _HEIGHT_IN + 0.7 * (len(rows) - 1) + upright_in), layout="constrained")
    heights = [high - low for low, high in (_domain(layout[name]) for name in rows)]
    panels = dict(
        zip(
            rows,
            figure.subplots(len(rows), sharex=True, squeeze=False, height_ratios=heights)[:, 0],
            strict=True,
        )
    )
    bars = [trace for trace in chart.traces if trace.get("type") == "bar"]
    if bars:
        _draw_bars(panels["yaxis"], bars, layout)
    for trace in chart.traces:
        if trace.get("type") != "bar":
            _draw_curve(panels[axis_name(trace)], trace, layout)
    for name, axes in panels.items():
        for shape in layout.get("shapes", ()):
            _draw_shape(axes, shape)
        _set_axis(axes, "y", layout[name])
    _set_axis(panels[rows[-1]], "x", layout["xaxis"])
    characters = round(16 * width_in)
    panels[rows[0]].set_title(textwrap.fill(chart.title, characters))
    keys = {
        label: key
        for axes in panels.values()
        for key, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    is_named_by_axis = bars and layout.get("showlegend") is False
    add_note(figure, chart.note)
    add_legend(figure, {} if is_named_by_axis else keys)
    return figure


def _domain(axis: Mapping[str, Any]) -> list[float]:
    return list(axis.get("domain", (0, 1)))


def _colour(css: str) -> Any:
    if not css.startswith("rgba"):
        return css
    *channels, alpha = map(float, re.findall(r"[\d.]+", css))
    return (*(channel / 255 for channel in channels), alpha)


def _label(trace: Mapping[str, Any]) -> str | None:
    """Matplotlib leaves a label out of the legend if it starts with an underscore."""
    name = plain(trace.get("name", ""))
    return re.sub("^_", " _", name) if name and trace.get("showlegend", True) else None


def _places(trace: Trace, layout: Mapping[str, Any]) -> np.ndarray[Any, Any]:
    """Along the x axis, on which a category stands at its number."""
    if "x0" in trace:
        return np.arange(len(trace["y"])) + float(trace["x0"])
    labels = layout["xaxis"].get("categoryarray")
    return values([labels.index(x) for x in trace["x"]] if labels else trace["x"])


def _draw_curve(axes: Axes, trace: Trace, layout: Mapping[str, Any]) -> None:
    x, y, line, marker = (
        _places(trace, layout),
        values(trace["y"]),
        trace.get("line", {}),
        trace.get("marker", {}),
    )
    colour, label = _colour(line.get("color") or marker["color"]), _label(trace) if len(x) else None
    steps = _STEPS.get(line.get("shape"), "default")
    if "lines" in trace["mode"]:
        dashes, width = _DASHES[line.get("dash", "solid")], _POINTS_PER_PX * line.get("width", 2)
        axes.plot(x, y, color=colour, linestyle=dashes, linewidth=width, drawstyle=steps, label=label)
    if trace.get("fill"):
        axes.fill_between(x, y, step="pre", color=colour, alpha=0.4, linewidth=0)
    if "markers" in trace["mode"]:
        symbols = np.broadcast_to(marker.get("symbol", "circle"), len(x))
        for place, symbol in enumerate(dict.fromkeys(symbols.tolist())):
            axes.plot(
                *(x[symbols == symbol], y[symbols == symbol], _MARKERS[symbol.removesuffix("-open")]),
                color=colour,
                markersize=_POINTS_PER_PX * marker.get("size", 5),
                fillstyle="none" if symbol.endswith("-open") else "full",
                markeredgewidth=0.8 * symbol.endswith("-open"),
                clip_on=trace.get("cliponaxis", True),
                label=None if place or "lines" in trace["mode"] else label,
            )
    _draw_intervals(axes, x, trace)


def _draw_bars(axes: Axes, bars: list[Trace], layout: Mapping[str, Any]) -> None:
    is_grouped, filled = layout.get("barmode", "group") == "group", np.zeros(1)
    for place, trace in enumerate(bars):
        colour = trace["marker"]["color"]
        if trace.get("orientation") == "h":
            axes.barh(
                list(map(plain, trace["y"])), trace["x"], left=filled, color=colour, label=_label(trace)
            )
            filled = filled + values(trace["x"])
            continue
        width = 0.8 / len(bars) if is_grouped else 0.8
        x = _places(trace, layout) + is_grouped * ((place + 0.5) * width - 0.4)
        drawn = axes.bar(x, values(trace["y"]), width, color=colour, label=_label(trace))
        for bar, opacity in zip(drawn, trace["marker"].get("opacity", ()), strict=False):
            bar.set_alpha(opacity)
        _draw_intervals(axes, x, trace)
    axes.grid(axis="y" if bars[0].get("orientation") == "h" else "x", visible=False)


def _draw_intervals(axes: Axes, x: np.ndarray[Any, Any], trace: Trace) -> None:
    if (limits := intervals(trace)) is not None:
        y, known = values(trace["y"]), np.isfinite(limits).all(axis=0)
        widths = np.abs(limits - y)[:, known]
        axes.errorbar(x[known], y[known], widths, fmt="none", ecolor="0.2", elinewidth=0.8, capsize=2)


def _draw_shape(axes: Axes, shape: Mapping[str, Any]) -> None:
    label = _label(shape) if shape.get("showlegend") else None
    if shape["type"] == "rect":
        axes.axvspan(
            shape["x0"],
            shape["x1"],
            color=_colour(shape["fillcolor"]),
            lw=shape["line"]["width"] / 2,
            label=label,
        )
        return
    draw = axes.axhline if shape.get("xref") == "paper" else axes.axvline
    at = shape["y0" if shape.get("xref") == "paper" else "x0"]
    draw(at, color=shape["line"]["color"], linestyle=":", linewidth=0.8, label=label)


def _set_axis(axes: Axes, letter: str, axis: Mapping[str, Any]) -> None:
    own, limits = getattr(axes, f"{letter}axis"), axis.get("range")
    axes.set(**{f"{letter}label": axis_title(axis, "\n")})
    if axis.get("type") == "log":
        axes.set(**{f"{letter}scale": "log"})
        own.set_major_locator(LogLocator(subs=(1, 2, 5) if limits and limits[1] - limits[0] < 2.5 else (1,)))
        own.set_major_formatter("{x:g}")
        own.set_minor_formatter(NullFormatter())
        limits = limits and [10**end for end in limits]
    elif labels := axis.get("ticktext") or axis.get("categoryarray"):
        own.set_ticks(
            range(len(labels)), list(map(plain, labels)), rotation=90 * (len(labels) > _MOST_LEVEL_LABELS)
        )
    elif "dtick" in axis:
        own.set_major_locator(MaxNLocator(integer=True))
    if limits is None and axis.get("rangemode") == "tozero" and min(own.get_data_interval()) >= 0:
        limits = [0, 1.05 * max(own.get_data_interval()) or 1]
    if limits:
        axes.set(**{f"{letter}lim": limits})
    own.set_inverted(axis.get("autorange") == "reversed")
    own.set_visible(axis.get("visible", True))
    if not axis.get("showticklabels", True):
        own.set_ticks([])
