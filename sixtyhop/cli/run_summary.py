"""The few lines that close a run."""

import textwrap
from collections.abc import Mapping
from typing import Any, Final, TypeAlias

from sixtyhop.scenarios.results.result import Result

_MOST_NAMES: Final = 40
_WIDTH: Final = 100

#: By label. None is a figure that is not worth a line.
_Figures: TypeAlias = dict[str, str | None]


def summary_text(result: Result) -> str:
    title = "{simulated_s:g} s under {policy}, {start} start, seed {seed}, run {run}".format_map(
        result.summary
    )
    return "\n".join([title, "", side_by_side({"": result}), *unserved_lines(result)])


def side_by_side(results: Mapping[str, Result]) -> str:
    """A column of figures for each result, under its title. They are grouped by the time that they cover."""
    rows = [["", *results]] if any(results) else []
    blank = [""] * len(results)
    warmup_s = next(iter(results.values())).summary["warmup_s"]
    groups = {
        f"After the warm-up of {warmup_s:g} s:": _after_the_warm_up,
        "At the end:": _at_the_end,
        "Over the whole run:": _over_the_whole_run,
    }
    for heading, figures in groups.items():
        columns = [figures(result) for result in results.values()]
        rows += [[heading, *blank]]
        for label in columns[0]:
            if any(column[label] is not None for column in columns):
                rows.append([label, *(column[label] or "-" for column in columns)])
        rows += [["", *blank]]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows[:-1]
    )


def unserved_lines(result: Result, title: str = "Unserved at the end") -> list[str]:
    names = result.unserved
    more = f" and {len(names) - _MOST_NAMES} more (see stations.csv)" if len(names) > _MOST_NAMES else ""
    text = f"{title}: {', '.join(names[:_MOST_NAMES])}{more}"
    return ["", *textwrap.wrap(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)] if names else []


def _after_the_warm_up(result: Result) -> _Figures:
    summary = result.summary
    goodput, recovery, video = summary["goodput_mbps"], summary["recovery_ms"], summary["video"]
    completion, unfinished = summary["completion_ms"], summary["unfinished_transfers"]
    return {
        "Disturbances (breaks and moves)": str(recovery["count"]),
        "Median recovery (ms)": _shown(recovery["median"], ".1f") if recovery["count"] else None,
        "Longest recovery (ms)": _shown(recovery["max"], ".1f") if recovery["count"] else None,
        "Not recovered, counted to the end": str(summary["unrecovered"]) if summary["unrecovered"] else None,
        "Video frames late or lost": f"{video['missed']} of {video['frames']}" if video["frames"] else None,
        "Longest stall (ms)": _shown(video["longest_stall_ms"], ".1f") if video["frames"] else None,
        "Transfers and pages": str(completion["count"]) if completion["count"] else None,
        "Median completion (ms)": _shown(completion["median"], ".1f") if completion["count"] else None,
        "Longest completion (ms)": _shown(completion["max"], ".1f") if completion["count"] else None,
        "Unfinished, counted to the end": str(unfinished) if unfinished else None,
        "Total goodput (Mbit/s)": _shown(goodput["total"], ".1f"),
        "Geometric mean (Mbit/s)": _shown(goodput["geomean"], ".1f"),
        "5th percentile (Mbit/s)": _shown(goodput["p5"], ".1f"),
        "Jain's index": _shown(summary["jain"], ".3f"),
    }


def _at_the_end(result: Result) -> _Figures:
    summary = result.summary
    return {
        "Stations served": f"{summary['served']} of {summary['stations']}",
        "Could be served": str(summary["servable"]) if summary["served"] < summary["stations"] else None,
        "Relayed clients": str(sum(1 for row in result.stations if row.get("relay"))),
        "Gap to the optimum": ("at most " if summary["gap_is_bound"] else "") + _shown(summary["gap"], ".2%"),
    }


def _over_the_whole_run(result: Result) -> _Figures:
    summary = result.summary
    outage, packets, tcp = summary["outage_ms"], summary["packets"], summary["tcp"]
    lag = summary.get("lag_ms")
    return {
        "Handovers": str(summary["handovers"]),
        "Outages": str(outage["count"]),
        "Median outage (ms)": _shown(outage["median"], ".1f") if outage["count"] else None,
        "Packets dropped": f"{packets['dropped']} of {packets['offered']}" if packets["dropped"] else None,
        "TCP segments sent again": f"{tcp['retransmissions']} of {tcp['segments_sent']}"
        if tcp["flows"]
        else None,
        "TCP timeouts": str(tcp["timeouts"]) if tcp["flows"] else None,
        "Lag, median (ms)": _shown(lag["median"], ".2f") if lag else None,
        "Lag, 99th percentile (ms)": _shown(lag["p99"], ".2f") if lag else None,
        "Lag, longest (ms)": _shown(lag["max"], ".2f") if lag else None,
        "CPU time (s)": f"{sum(summary['cpu_s'].values()):.1f}",
    }


def _shown(value: Any, form: str) -> str:
    return "-" if value is None or value != value else format(value, form)
