"""Results in a notebook."""

from typing import Final

import attrs
from markupsafe import Markup

from sixtyhop.report import blocks, explorer, headline
from sixtyhop.report.page import render_run
from sixtyhop.report.run_charts import ap_colours
from sixtyhop.scenarios.results.result import Result

_MOST_ROWS: Final = 12


@attrs.frozen
class _Framed:
    page: str = attrs.field(repr=False)
    height_px: int

    def _repr_html_(self) -> str:
        frame = Markup('<iframe sandbox="allow-scripts allow-downloads" style="{}" srcdoc="{}"></iframe>')
        return str(frame.format(f"width: 100%; height: {self.height_px}px; border: 0", self.page))


def show(result: Result, height_px: int = 900) -> object:
    """The whole report, for a notebook to display. It adds some 6 MB to the notebook."""
    return _Framed(render_run(result), height_px)


def render_overview(result: Result) -> str:
    """What a notebook shows of a `Result`. It is small, and has no script and no style sheet."""
    rows = sorted(result.stations, key=lambda row: -row["goodput_mbps"])
    left_out = max(0, len(rows) - _MOST_ROWS)
    if left_out:
        del rows[_MOST_ROWS // 2 : -_MOST_ROWS // 2]
    colours, most_mbps = ap_colours(result), max((row["goodput_mbps"] for row in rows), default=0)
    stations = [
        {
            "cells": explorer.station_cells(row),
            "colour": colours.get(row["ap"], "grey"),
            "width_px": round(120 * row["goodput_mbps"] / (most_mbps or 1)),
        }
        for row in rows
    ]
    return str(
        blocks.fill(
            "overview.j2",
            title=headline.title(result),
            subtitle=headline.subtitle(result),
            tiles=headline.tiles(result),
            warnings=headline.warnings(result),
            columns=explorer.STATION_COLUMNS,
            note=explorer.times_covered(result),
            stations=stations,
            left_out=left_out,
        )
    )
