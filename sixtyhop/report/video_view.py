"""Each video frame's latency, flow by flow."""

from collections.abc import Iterator
from itertools import cycle
from operator import itemgetter
from typing import Any, Final

from sixtyhop.report import charts
from sixtyhop.report.blocks import counted, listed
from sixtyhop.report.charts import Chart, as_text
from sixtyhop.report.flow_view import key_of
from sixtyhop.report.run_charts import MOST_POINTS, neighbours, time_layout
from sixtyhop.report.tcp_flows import grouped
from sixtyhop.scenarios.measuring.stalls import is_missed, measured_frames
from sixtyhop.scenarios.results.result import Result, Rows

#: By fate: its symbol, and that symbol's size.
_MARKS: Final = {"on time": ("circle", 4), "late": ("triangle-up", 7), "lost": ("x", 7)}
_OTHERS_COLOUR: Final = "#9aa4b1"
_MOST_FLOWS: Final = 8
_MOST_HOLDERS: Final = 2


def charts_of(result: Result) -> Iterator[Chart]:
    decided = sorted((row for row in result.video if row["lost"] is not None), key=itemgetter("created_s"))
    if not decided:
        return
    warmup_s = result.summary["warmup_s"]
    # An old result folder has one deadline for each station.
    entries = result.details.get("flows", result.details["nodes"])
    marks = charts.deadlines({each["deadline_ms"] for each in entries} - {None})
    if len(marks) > 1:
        marks = {f"{name} ({_holders(entries, at_ms)})": at_ms for name, at_ms in marks.items()}
    top_ms = 1.1 * max([*marks.values(), *(row["latency_ms"] or 0 for row in decided)])
    groups = _groups(decided, warmup_s)
    most_points = max(MOST_POINTS // len(groups), MOST_POINTS // 4)
    traces: list[dict[str, Any]] = []
    series = []
    for name, (colour, rows) in groups.items():
        measured = measured_frames(rows, warmup_s)
        label = f"{name}: {sum(map(is_missed, measured)):,} of {len(measured):,} missed"
        for place, (fate, own) in enumerate(_by_fate(rows).items()):
            shown = [max(run, key=lambda row: row["latency_ms"] or 0) for run in neighbours(own, most_points)]
            trace = _trace(shown, fate, colour, top_ms) | {
                "legendgroup": as_text(name),
                "showlegend": not place,
            }
            traces.append(trace | {"name": as_text(f"{name}, {fate}" if place else label)})
        if measured:
            series.append(_distribution(name, measured)._replace(colour=colour))
    layout: dict[str, Any] = time_layout(result) | {"showlegend": True}
    layout["xaxis"] |= {"title": {"text": "Time of creation (s)"}}
    layout["yaxis"] = {"title": {"text": "Latency (ms)"}, "range": [0, 1.04 * top_ms]}
    layout["shapes"] += [charts.rule(name, "y", at) for name, at in marks.items()]
    note = "Until a frame's last packet is delivered. Triangles are late, and crosses at the top are lost."
    note += " The counts leave out the warm-up."
    if sum(len(trace["x"]) for trace in traces) < len(decided):
        note += " Of neighbouring frames, the slowest is shown."
    yield Chart("Latency of each frame", traces, layout, note, is_wide=True)
    if series:
        note = "After the warm-up. Lost frames keep a curve below 100%."
        titles = "Latency (ms)", "Frames at or below (%)"
        yield charts.distributions(
            "Frame latency distribution", series, *titles, note=note, log_x=True, marks=marks
        )


def _holders(entries: Rows, deadline_ms: float) -> str:
    names = [each.get("station") or each["name"] for each in entries if each["deadline_ms"] == deadline_ms]
    return listed(names) if len(names) <= _MOST_HOLDERS else counted(len(names), "flow")


def _groups(decided: Rows, warmup_s: float) -> dict[str, tuple[str, Rows]]:
    """By name, with a colour: the flows that miss the most frames, and all the others as one."""
    by_flow = grouped(decided, key_of)
    stations = {station for station, _ in by_flow}
    worst = sorted(by_flow, key=lambda key: -sum(map(is_missed, measured_frames(by_flow[key], warmup_s))))
    named = worst if len(worst) <= _MOST_FLOWS else worst[: _MOST_FLOWS - 1]
    groups = {
        key[0] if len(stations) == len(by_flow) else ", ".join(key): (colour, by_flow[key])
        for key, colour in zip(sorted(named), cycle(charts.PALETTE))
    }
    if others := [row for row in decided if key_of(row) not in named]:
        groups = {f"{len(worst) - len(named):,} other flows": (_OTHERS_COLOUR, others)} | groups
    return groups


def _by_fate(rows: Rows) -> dict[str, Rows]:
    found = grouped(rows, lambda row: "lost" if row["lost"] else "late" if row["late"] else "on time")
    return {fate: found[fate] for fate in _MARKS if fate in found}


def _trace(rows: Rows, fate: str, colour: str, top_ms: float) -> dict[str, Any]:
    symbol, size = _MARKS[fate]
    return {
        "mode": "markers",
        "x": [row["created_s"] for row in rows],
        "y": [top_ms if row["lost"] else row["latency_ms"] for row in rows],
        "hovertext": [
            as_text(f"{row['station']}, {row['flow']}, frame {row['frame']}, {fate}") for row in rows
        ],
        "hoverinfo": "x+text" if fate == "lost" else "x+y+text",
        "marker": {"color": colour, "symbol": symbol, "size": size},
    }


def _distribution(name: str, frames: Rows) -> charts.Series:
    whole = sorted((row for row in frames if not row["lost"]), key=itemgetter("latency_ms"))
    runs = neighbours(whole)
    values_ms, counts = [run[-1]["latency_ms"] for run in runs], [len(run) for run in runs]
    return charts.distribution(name, values_ms, counts, beyond=len(frames) - len(whole))
