"""The charts of a run that stay the same whatever the reader picks."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from statistics import fmean
from typing import Any, Final, TypeAlias

import attrs

from sixtyhop.report import charts
from sixtyhop.report.charts import Chart, Series, as_text
from sixtyhop.scenarios.results.result import Result, Rows

#: By kind of airtime: its colour, and what it covers.
AIRTIME: Final = {
    "data": ("#0072b2", "Data frames and their acknowledgements"),
    "beacon": ("#6a3d9a", "Beacons, schedules, and silence for a neighbour's beacons"),
    "training": ("#009e73", "Sector sweeps, A-BFTs and probes"),
    "signalling": ("#e69f00", "Prices, bids, reports and moves"),
    "contention": ("#56b4e9", "Backoff, RTS/CTS and unused short CBAPs"),
    "guard": ("#6b7684", "Gaps between periods"),
    "failed": ("#c62828", "Exchanges without an answer, and asking after them"),
    "idle": ("#d5dae1", "Time that nobody used"),
}
_UNSERVED_COLOUR: Final = "#9aa4b1"
MOST_POINTS: Final = 2000
_MOST_NAMED: Final = 60
_MOST_ROWS: Final = 12
_TIME: Final = "Time (s)"
GOODPUT: Final = "Goodput (Mbit/s)"

#: A time and a value.
Point: TypeAlias = tuple[float, float | None]


def ap_colours(result: Result) -> dict[str, str]:
    return dict(zip(result.links.aps, cycle(charts.PALETTE)))


def goodput_per_station(result: Result) -> Chart:
    colours, by_ap = ap_colours(result), defaultdict(list)
    for row in sorted(result.stations, key=lambda row: -row["goodput_mbps"]):
        by_ap[row["ap"]].append(row)
    traces: list[dict[str, Any]] = []
    names: list[str] = []
    for ap in (ap for ap in [*colours, None] if ap in by_ap):
        rows = by_ap[ap]
        labels = [as_text(row["station"]) for row in rows]
        marker = {
            "color": colours.get(ap or "", _UNSERVED_COLOUR),
            "line": {"width": 0},
            "opacity": [0.5 if row["relay"] else 1 for row in rows],
        }
        traces.append(
            {
                "type": "bar",
                "name": as_text(ap or "unserved"),
                "x0": len(names),
                "y": [row["goodput_mbps"] for row in rows],
                "hovertext": labels,
                "hoverinfo": "text+y+name",
                "customdata": [row["station"] for row in rows],
                "marker": marker,
            }
        )
        names += labels
    is_named = len(names) <= _MOST_NAMED
    ticks: dict[str, Any] = (
        {"tickvals": list(range(len(names))), "ticktext": names} if is_named else {"showticklabels": False}
    )
    # Plotly drops a slanted label that reaches past the chart's edge, as the last one would.
    ticks |= {"ticklabeloverflow": "allow", "autotickangles": [0, 90], "title": {"text": "Station"}}
    margin = 0.6 + max(0, 6 - len(names)) / 2
    layout = {
        "xaxis": {**ticks, "range": [-margin, len(names) - 1 + margin], "zeroline": False},
        "yaxis": {"title": {"text": GOODPUT}, "rangemode": "tozero"},
        "barmode": "overlay",
        "bargap": 0.2 if is_named else 0,
    }
    note = "Grouped by the AP at the end. Pale bars are relayed clients."
    width_px = charts.LABEL_PX * (len(names) + 6) * is_named
    hint = "Click a bar to have it explained."
    return Chart("Goodput per station", traces, layout, note, hint, is_wide=True, least_width_px=width_px)


def distributions(result: Result) -> Iterator[Chart]:
    rows = [row for row in result.stations if row["counted"]]
    groups = {"all": rows}
    if len({row["role"] for row in rows}) > 1:
        groups |= {f"{role}s": [row for row in rows if row["role"] == role] for role in ("client", "relay")}
    if len(rows) > 1:
        series = [
            charts.distribution(name, [row["goodput_mbps"] for row in own]) for name, own in groups.items()
        ]
        note = "Over the stations that had traffic and were ever served."
        yield charts.distributions(
            "Goodput distribution", series, GOODPUT, "Stations at or below (%)", note=note
        )
    if delays := result.details["delays"]:
        series = [charts.distribution(flow, *bins) for flow, bins in delays.items()]
        note = "From arrival at the source to delivery. A saturated source's packet arrives when the MAC takes it."
        if result.tcp:
            note += " Over TCP, one of bulk, a transfer or a page arrives when it enters the send buffer."
        yield charts.distributions(
            "Delay distribution", series, "Delay (ms)", "Packets at or below (%)", note=note, log_x=True
        )


def over_time(result: Result) -> Iterator[Chart]:
    yield _total_goodput(result)
    yield _gap(result)
    yield from _loads_and_prices(result)
    if result.summary["handovers"]:
        yield _handovers(result)


def _loads_and_prices(result: Result) -> Iterator[Chart]:
    snapshots, colours = result.details["snapshots"], ap_colours(result)
    times_s = [each["time_s"] for each in snapshots]
    loads = [Counter(each["ap"]) for each in snapshots]
    style = {
        "mode": "lines",
        "line": {"shape": "hv", "width": 2 if len(colours) <= len(charts.PALETTE) else 1},
    }
    series = [
        Series(name, times_s, [load[ap] for load in loads], colour=colours[name])
        for ap, name in enumerate(colours)
    ]
    note = "Stations served under each AP, relayed clients included."
    layout = time_layout(result) | {
        "yaxis": whole_numbers(max(max(load.values(), default=0) for load in loads))
    }
    chart = charts.lines("Loads", series, _TIME, "Stations", note=note, style=style, layout=layout)
    yield _with_extremes(chart, result, "loads")
    if any(price is not None for each in snapshots for price in each["prices"]):
        series = [each._replace(y=[own["prices"][ap] for own in snapshots]) for ap, each in enumerate(series)]
        note = "What each AP publishes for its beacons: what one more station costs."
        layout = time_layout(result) | {"yaxis": {"rangemode": "normal"}}
        chart = charts.lines(
            "Prices", series, _TIME, "Price (ln of goodput)", note=note, style=style, layout=layout
        )
        yield _with_extremes(chart, result, "prices")


def _with_extremes(chart: Chart, result: Result, history: str) -> Chart:
    """For a chart with a curve for each AP."""
    by_ap = extremes(result, history)
    dots = [
        {
            "name": f"{curve['name']}, between samples",
            "mode": "markers",
            "showlegend": False,
            **points(by_ap[ap]),
        }
        | {"marker": {"color": curve["marker"]["color"], "size": 5}}
        for ap, curve in enumerate(chart.traces)
        if by_ap[ap]
    ]
    note = chart.note + " Dots are extremes between two samples." * bool(dots)
    return attrs.evolve(chart, traces=[*chart.traces, *dots], note=note)


def extremes(result: Result, history: str) -> dict[int, list[Point]]:
    """By series: those that the snapshots do not show. An old result folder has none."""
    found = defaultdict(list)
    for series, time_s, value in result.details.get("extremes", {}).get(history, ()):
        found[series].append((time_s, value))
    return found


def points(pairs: Sequence[Point]) -> dict[str, list[float | None]]:
    return {"x": [x for x, _ in pairs], "y": [y for _, y in pairs]}


def airtime(result: Result) -> Chart:
    by_ap = result.details["airtime_chips"]
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": kind,
            "y": [as_text(ap) for ap in by_ap],
            "x": [100 * own[kind] / (sum(own.values()) or 1) for own in by_ap.values()],
            "marker": {"color": colour, "line": {"width": 0}},
        }
        for kind, (colour, _) in AIRTIME.items()
    ]
    layout = {
        "barmode": "stack",
        "xaxis": {"title": {"text": "Share of the AP's time (%)"}, "range": [0, 100]},
        "yaxis": {"type": "category", "autorange": "reversed", "showticklabels": len(by_ap) <= _MOST_ROWS}
        | {"title": {"text": "AP"}},
    }
    return Chart("Airtime by AP", traces, layout)


def _total_goodput(result: Result) -> Chart:
    rows = result.intervals
    # The stub of an interval at the end may be mostly beacons, and would look like a collapse.
    if len(rows) > 1 and rows[-1]["time_s"] - rows[-2]["time_s"] < 0.999 * rows[0]["time_s"]:
        rows = rows[:-1]
    groups = neighbours(rows)
    ends_s, rates = (
        [group[-1]["time_s"] for group in groups],
        [[row["goodput_mbps"] for row in own] for own in groups],
    )
    merges: dict[str, Callable[[list[float]], float]] = {"mean": fmean}
    note = f"Over each {_span(groups)}." + " The broken one at the end is left out." * (
        rows is not result.intervals
    )
    if len(groups) < len(rows):
        merges |= {"lowest interval": min, "highest interval": max}
    series = [
        Series(name, [0.0, *ends_s], list(map(merge, [rates[0], *rates]))) for name, merge in merges.items()
    ]
    style = {"mode": "lines", "line": {"shape": "vh"}}
    return charts.lines(
        "Total goodput", series, _TIME, GOODPUT, note=note, style=style, layout=time_layout(result)
    )


def _gap(result: Result) -> Chart:
    measured = [row for row in result.intervals if row["gap"] is not None]
    worst = [max(group, key=lambda row: row["gap"]) for group in neighbours(measured)]
    note = "On true rates. It is 100% while fewer stations have a working path than can, or none has."
    if (mean := result.summary["gap_mean"]) is not None:
        note += f" Its mean after the warm-up is {mean:.2%}."
    if any(row["gap_is_bound"] for row in measured):
        note += " Open circles are against a bound, so the true gap is no larger."
    if len(worst) < len(measured):
        note += " Of neighbouring intervals, the worst is shown."
    gaps = [100 * row["gap"] for row in worst]
    symbols = ["circle-open" if row["gap_is_bound"] else "circle" for row in worst]
    marker = {"symbol": symbols, "color": charts.PALETTE[0], "size": 6}
    style = {"mode": "lines+markers", "marker": marker, "line": {"width": 1}, "cliponaxis": False}
    layout = time_layout(result) | {"yaxis": {"range": [0, 1.05 * max([1, *gaps])]}}
    series = Series("gap", [row["time_s"] for row in worst], gaps)
    return charts.lines(
        "Gap to the optimum", [series], _TIME, "Gap (%)", note=note, style=style, layout=layout
    )


def _handovers(result: Result) -> Chart:
    groups = neighbours(result.intervals)
    counts = [sum(row["handovers"] for row in group) for group in groups]
    series = Series(
        "handovers", [0.0, *(group[-1]["time_s"] for group in groups)], [0, *counts], colour="#6b7684"
    )
    layout = time_layout(result) | {"yaxis": whole_numbers(max(counts))}
    style = {"mode": "lines", "line": {"shape": "vh", "width": 1}, "fill": "tozeroy"}
    note = f"In each {_span(groups)}."
    return charts.lines("Handovers", [series], _TIME, "Handovers", note=note, style=style, layout=layout)


def _span(groups: Sequence[Rows]) -> str:
    return "beacon interval" if len(groups[0]) == 1 else f"{len(groups[0])} beacon intervals"


def neighbours(rows: Rows, most: int = MOST_POINTS) -> Sequence[Rows]:
    """Runs of neighbours, few enough to draw a point for each."""
    size = -(-len(rows) // most) or 1
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def whole_numbers(most: float) -> dict[str, Any]:
    return {"dtick": 1} if most < 8 else {}


def time_layout(result: Result) -> dict[str, Any]:
    warmup = [(0, warmup_s)] if (warmup_s := result.summary["warmup_s"]) else []
    shapes = charts.shades("warm-up", warmup, "rgba(120, 135, 155, 0.12)")
    return {"shapes": shapes, "xaxis": {"range": [0, 1.01 * result.summary["simulated_s"]]}}
