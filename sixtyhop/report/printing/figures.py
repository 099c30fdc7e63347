"""All the figures of a run or a campaign, each as PDF, PNG and CSV."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.output import file_stem
from sixtyhop.report import page, tcp_view
from sixtyhop.report.blocks import Section
from sixtyhop.report.campaign_page import CampaignPage
from sixtyhop.report.charts import Chart
from sixtyhop.report.needs import Needs
from sixtyhop.report.printing import chart_data
from sixtyhop.report.printing.charts import draw_chart
from sixtyhop.report.printing.floor_plan import draw_floor_plan
from sixtyhop.report.printing.style import save, with_users_names
from sixtyhop.scenarios.campaign.results import Campaign
from sixtyhop.scenarios.results.result import Result


def write_figures(stored: Result | Campaign, folder: Path, stations: Sequence[str] = ()) -> list[str]:
    """Returns their files' stems. A run gets the history of each of `stations`, or else of the worst off."""
    stems: list[str] = []
    with with_users_names():
        for title, figure, table in _figures(stored, stations):
            stem = file_stem(title) or "figure"
            stems.append(f"{stem}_{len(stems) + 1}" if stem in stems else stem)
            save(figure, folder / stems[-1])
            (folder / f"{stems[-1]}.csv").write_bytes(table.encode())
    return stems


def check_stations(stored: Result | Campaign, stations: Sequence[str]) -> None:
    if stations and isinstance(stored, Campaign):
        raise InputError(
            "a campaign has no station's history", "Leave out --station, or name a kept run's folder"
        )
    known = [row["station"] for row in stored.stations] if stations else []
    for name in stations:
        if name not in known:
            raise InputError(f"there is no station '{name}'", suggest(name, known))


def _figures(stored: Result | Campaign, stations: Sequence[str]) -> Iterator[tuple[str, Figure, str]]:
    if isinstance(stored, Campaign):
        charts = _charts_in(CampaignPage(stored).sections())
    else:
        result = page.in_order(stored)
        if result.details["tracks"]["nodes"] is not None:
            yield "Floor plan", *draw_floor_plan(result)
        needs = Needs(result)
        places = [needs.histories.places[name] for name in stations] or [needs.worst_off()]
        flows = [flow for flow in needs.tcp.values() if not stations or flow.row["station"] in stations]
        charts = [
            *map(needs.histories.chart, places),
            *tcp_view.most_troubled(result, flows, needs.histories),
            *_charts_in(page.sections(result)),
        ]
    for chart in charts:
        yield chart.title, draw_chart(chart), chart_data.to_csv(chart)


def _charts_in(sections: Sequence[Section]) -> list[Chart]:
    return [block for section in sections for block in section.blocks if isinstance(block, Chart)]
