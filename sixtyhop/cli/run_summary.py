"""The few lines that close a run."""

import textwrap
from collections.abc import Mapping
from typing import Any, Final

from sixtyhop.scenarios.result import Result

_MOST_NAMES: Final = 40
_WIDTH: Final = 100


def summary_text(result: Result) -> str:
    title = "{simulated_s:g} s under {policy}, {start} start, seed {seed}, run {run}".format_map(
        result.summary
    )
    return "\n".join([title, "", side_by_side({"": result}), *unserved_lines(result)])


def side_by_side(results: Mapping[str, Result]) -> str:
    """A column of figures for each result, under its title."""
    columns = [_figures(result) for result in results.values()]
    labels = dict.fromkeys(label for column in columns for label in column)
    rows = [["", *results]] if any(results) else []
    rows += [[label, *(column.get(label, "-") for column in columns)] for label in labels]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )


def unserved_lines(result: Result, title: str = "Unserved at the end") -> list[str]:
    names = result.unserved
    more = f" and {len(names) - _MOST_NAMES} more (see stations.csv)" if len(names) > _MOST_NAMES else ""
    text = f"{title}: {', '.join(names[:_MOST_NAMES])}{more}"
    return ["", *textwrap.wrap(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)] if names else []


def _figures(result: Result) -> dict[str, str]:
    summary = result.summary
    goodput, outage, packets = summary["goodput_mbps"], summary["outage_ms"], summary["packets"]
    figures = {
        "Stations served": f"{summary['served']} of {summary['stations']}",
        "Relayed clients": str(sum(1 for row in result.stations if row.get("relay"))),
        "Total goodput (Mbit/s)": _shown(goodput["total"], ".1f"),
        "Geometric mean (Mbit/s)": _shown(goodput["geomean"], ".1f"),
        "5th percentile (Mbit/s)": _shown(goodput["p5"], ".1f"),
        "Jain's index": _shown(summary["jain"], ".3f"),
        "Gap to the optimum": ("at most " if summary["gap_is_bound"] else "") + _shown(summary["gap"], ".2%"),
        "Handovers": str(summary["handovers"]),
        "Outages": str(outage["count"]),
    }
    if outage["count"]:
        figures["Median outage (ms)"] = _shown(outage["median"], ".1f")
    if packets["dropped"]:
        figures["Packets dropped"] = f"{packets['dropped']} of {packets['offered']}"
    if result.video:
        missed = sum(1 for row in result.video if row["late"] or row["lost"])
        figures["Video frames late or lost"] = f"{missed} of {len(result.video)}"
    figures["CPU time (s)"] = f"{sum(summary['cpu_s'].values()):.1f}"
    return figures


def _shown(value: Any, form: str) -> str:
    return "-" if value is None or value != value else format(value, form)
