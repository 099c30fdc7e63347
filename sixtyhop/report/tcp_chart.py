"""One TCP flow against its path's events, as a Plotly figure with one time axis."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any, Final

from sixtyhop.report.blocks import counted, number
from sixtyhop.report.charts import Chart, as_text, shades
from sixtyhop.report.histories import Histories, thinned
from sixtyhop.report.run_charts import neighbours, points, time_layout, whole_numbers
from sixtyhop.report.tcp_flows import TcpFlow
from sixtyhop.scenarios.results.result import Result, Rows

_BLUE, _ORANGE, _GREEN, _RED, _PURPLE, _GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#c62828",
    "#6a3d9a",
    "#6b7684",
)
_PALE_BLUE: Final = "rgba(0, 114, 178, 0.22)"
# From the top: each row's title, and its share of the height.
_ROWS: Final = (
    *(
        ("", 0.04),
        ("SNR (dB)", 0.13),
        ("Goodput<br>(Mbit/s)", 0.16),
        ("Window (kB)", 0.25),
        ("RTT (ms)", 0.16),
    ),
    ("Segments<br>sent again", 0.13),
)
_EVENTS, _SNR, _GOODPUT, _WINDOW, _RTT, _RESENT = "y", "y2", "y3", "y4", "y5", "y6"
_ROW_GAP: Final = 0.026
# By event: its name in the legend, its colour and its symbol.
_MARKS: Final = {
    "break": ("path broke", _RED, "triangle-down"),
    "link_lost": ("link lost", _ORANGE, "square"),
    "backup_used": ("fail-over", _PURPLE, "star"),
    "handover": ("handover", _GREEN, "diamond-open"),
    "recovered": ("first packet through", _BLUE, "triangle-up"),
}
_OTHER_MARK: Final = ("other event", _GREY, "circle")
_MOST_EVENTS: Final = 100
#: The receive window is drawn to scale if it is at most this many times the largest congestion window.
_MOST_HEADROOM: Final = 2.5

_Trace = dict[str, Any]


def chart(result: Result, flow: TcpFlow, histories: Histories, most_points: int) -> Chart:
    groups = neighbours(flow.history, most_points)
    x = [round(group[-1]["time_s"], 6) for group in groups]
    snr = points(thinned(histories.snr_db(histories.places[flow.row["station"]]), most_points))
    goodput = [
        _line("goodput", x, _merged(groups, "goodput_mbps", fmean), _GOODPUT, _BLUE, "vh", showlegend=False)
    ]
    if len(groups) < len(flow.history):
        lows, highs = (_merged(groups, "goodput_mbps", pick) for pick in (min, max))
        goodput.insert(0, _ranges("its range of goodput", x, lows, highs, _GOODPUT))
    windows, top_kb = _windows(flow, x, groups)
    marks = _marks(flow)
    traces = [
        _line("SNR", snr["x"], snr["y"], _SNR, _GREY, showlegend=False),
        *goodput,
        *windows,
        _dots("largest RTT", x, _merged(groups, "rtt_max_ms", max), _PALE_BLUE),
        _dots("mean RTT", x, _merged(groups, "rtt_ms", fmean), _BLUE),
        *_losses(flow, x, groups),
        *marks,
    ]
    layout = time_layout(result) | _axes()
    layout["xaxis"] |= {"title": {"text": "Time (s)"}, "anchor": _RESENT}
    layout["yaxis"] |= {"visible": False, "range": [-1, 1], "fixedrange": True}
    layout["yaxis4"] |= {"range": [0, 1.08 * top_kb]}
    layout["yaxis6"] |= whole_numbers(max(filter(None, _merged(groups, "retransmissions", sum)), default=0))
    upright = {"yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    layout["shapes"] += shades("outage", flow.outages[-_MOST_EVENTS:], "rgba(198, 40, 40, 0.12)")
    layout["shapes"] += [
        upright | {"type": "line", "x0": at, "x1": at, "line": {"width": 1, "dash": "dot", "color": colour}}
        for trace in marks
        for colour in [trace["marker"]["color"]]
        for at in trace["x"]
    ]
    note = "Pale marks are the ranges, and the largest RTT, since the point before."
    return Chart(f"TCP flow {flow.label}", traces, layout | {"showlegend": True}, note, is_wide=True)


def _axes() -> dict[str, Any]:
    axes, top = {}, 1.0
    for place, (title, height) in enumerate(_ROWS, 1):
        domain = [max(0.0, round(top - height, 3)), round(top, 3)]
        axes[f"yaxis{place if place > 1 else ''}"] = {
            "title": {"text": title},
            "domain": domain,
            "rangemode": "tozero",
        }
        top -= height + _ROW_GAP
    return axes


def _windows(flow: TcpFlow, x: list[float], groups: Sequence[Rows]) -> tuple[list[_Trace], float]:
    """The traces, and the top of their axis."""
    lows, highs = (
        _merged(groups, f"cwnd_{name}_bytes", pick, 1e-3) for name, pick in (("min", min), ("max", max))
    )
    limit_kb, top_kb = flow.settings["window_bytes"] / 1000, max(filter(None, highs), default=0)
    is_in_view = limit_kb <= _MOST_HEADROOM * top_kb or not top_kb
    limit = f"receive window ({number(limit_kb, 'kB')}{'' if is_in_view else ', off the scale'})"

    def at_end(column: str) -> list[float | None]:
        return _merged([group[-1:] for group in groups], column, max, 1e-3)

    traces = [
        _ranges("its range", x, lows, highs, _WINDOW),
        _line(limit, [0, *x[-1:]], [limit_kb] * 2, _WINDOW, "#1c2430", dash="dot"),
        _line("ssthresh", x, at_end("ssthresh_bytes"), _WINDOW, _ORANGE, dash="dash"),
        _line("in flight", x, at_end("in_flight_bytes"), _WINDOW, "#9aa4b1", width=1),
        _line("congestion window", x, at_end("cwnd_bytes"), _WINDOW, _BLUE, width=2),
    ]
    return traces, limit_kb if is_in_view else top_kb


def _losses(flow: TcpFlow, x: list[float], groups: Sequence[Rows]) -> list[_Trace]:
    resent = [
        (at, count) for at, count in zip(x, _merged(groups, "retransmissions", sum), strict=True) if count
    ]
    stems = _line(
        "sent again",
        [each for at, _ in resent for each in (at, at, None)],
        [each for _, count in resent for each in (0, count, None)],
        *(_RESENT, _ORANGE),
        width=2,
        showlegend=False,
    )
    timeouts = flow.timeouts()[-_MOST_EVENTS:]
    crosses = {
        "name": "timeout",
        "mode": "markers",
        "x": [each.time_s for each in timeouts],
        "y": [0] * len(timeouts),
        "yaxis": _RESENT,
        "hovertext": [f"{counted(each.number, 'timeout')} {each.cause}" for each in timeouts],
        "hoverinfo": "x+text",
        "marker": {"color": _RED, "symbol": "x", "size": 10},
        "cliponaxis": False,
    }
    # An axis without a point would not be drawn.
    floor = _line("", [0, *x[-1:]], [0, 0], _RESENT, _GREY, width=0, showlegend=False, hoverinfo="skip")
    return [floor, stems, crosses]


def _marks(flow: TcpFlow) -> list[_Trace]:
    happened = [
        (each["start_s"], "break", f"path broke; recovery: {number(each['recovery_ms'], 'ms')}")
        for each in flow.disturbances
        if each["cause"] == "break"
    ]
    for each in flow.events:
        if each["time_s"]:
            words = (
                each["station"],
                _MARKS[each["event"]][0] if each["event"] in _MARKS else each["event"].replace("_", " "),
                each["relay"] or each["ap"],
                each["detail"],
            )
            happened.append((each["time_s"], each["event"], ", ".join(filter(None, words))))
    traces: dict[str, _Trace] = {}
    for time_s, event, text in sorted(happened)[-_MOST_EVENTS:]:
        name, colour, symbol = _MARKS.get(event, _OTHER_MARK)
        trace = traces.setdefault(
            name,
            {"name": name, "mode": "markers", "x": [], "y": [], "hovertext": [], "hoverinfo": "x+text"}
            | {"yaxis": _EVENTS, "marker": {"color": colour, "symbol": symbol, "size": 11}},
        )
        trace["x"].append(time_s)
        # A break, the loss of the link and a fail-over may lie milliseconds apart.
        trace["y"].append({"break": 0.45, "link_lost": -0.45}.get(event, 0))
        trace["hovertext"].append(as_text(text))
    return list(traces.values())


def _merged(
    groups: Sequence[Rows], column: str, merge: Callable[[list[float]], float], factor: float = 1
) -> list[float | None]:
    values = ([row[column] for row in group if row[column] is not None] for group in groups)
    return [round(factor * merge(own), 3) if own else None for own in values]


def _line(
    name: str,
    x: Sequence[float | None],
    y: Sequence[float | None],
    axis: str,
    colour: str,
    shape: str = "linear",
    *,
    dash: str = "solid",
    width: float = 1.5,
    **more: object,
) -> _Trace:
    line = {"color": colour, "shape": shape, "dash": dash, "width": width}
    return {"name": name, "mode": "lines", "x": x, "y": y, "yaxis": axis, "line": line, **more}


def _ranges(
    name: str, x: list[float], lows: Sequence[float | None], highs: Sequence[float | None], axis: str
) -> _Trace:
    spans = [(at, low, high) for at, low, high in zip(x, lows, highs, strict=True) if low != high]
    return _line(
        name,
        [each for at, _, _ in spans for each in (at, at, None)],
        [each for _, low, high in spans for each in (low, high, None)],
        *(axis, _PALE_BLUE),
        showlegend=False,
        hoverinfo="skip",
    )


def _dots(name: str, x: list[float], y: list[float | None], colour: str) -> _Trace:
    marker = {"color": colour, "size": 4}
    return {
        "name": name,
        "mode": "markers",
        "x": x,
        "y": y,
        "yaxis": _RTT,
        "marker": marker,
        "showlegend": False,
    }
