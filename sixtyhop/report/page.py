"""report.html: one run on one offline page."""

from operator import itemgetter
from typing import Final

import attrs
from markupsafe import Markup

from sixtyhop.core.errors import InputError
from sixtyhop.report import (
    blocks,
    explorer,
    flow_view,
    headline,
    programs,
    recovery_view,
    run_charts,
    tcp_view,
    timeline_view,
    video_view,
)
from sixtyhop.report.blocks import Section, number, percent
from sixtyhop.report.tcp_flows import tcp_flows
from sixtyhop.scenarios.measuring.details import DETAILS_FORMAT
from sixtyhop.scenarios.results.emulated import GOODPUT_NOTE
from sixtyhop.scenarios.results.result import Result

_MEASURED: Final = "After the warm-up."
_IDLE_TIME: Final = (
    " The goodput of transfers and pages counts their idle time too, so compare their completion."
)


def render_run(result: Result) -> str:
    """The whole page, from the result alone."""
    result = in_order(result)
    head = [
        blocks.tile_groups(headline.tiles(result)),
        *(blocks.paragraph(text, warning=True) for text in headline.warnings(result)),
    ]
    scripts = [*explorer.SCRIPTS, *[tcp_view.SCRIPT] * bool(tcp_flows(result))]
    titles = headline.title(result), headline.subtitle(result)
    return blocks.page(*titles, head, sections(result), headline.source(result), scripts)


def sections(result: Result) -> list[Section]:
    """For a result that is `in_order`."""
    stations = blocks.table(
        explorer.STATION_COLUMNS, map(explorer.station_cells, result.stations), text_columns=4
    )
    tcp = tcp_flows(result)
    return [
        Section("Programs", programs.blocks_of(result), GOODPUT_NOTE),
        Section("Floor plan", [explorer.plan_and_station(result)]),
        Section("Transfers and pages", tcp_view.transfers(result, tcp), tcp_view.TRANSFERS_NOTE),
        Section("TCP", tcp_view.blocks_of(result, tcp), tcp_view.NOTE),
        Section("Recovery and video", [*recovery_view.blocks_of(result), *video_view.charts_of(result)]),
        Section(
            "Goodput and delay",
            [run_charts.goodput_per_station(result), *run_charts.distributions(result)],
            _MEASURED + _IDLE_TIME * any(flow.noun for flow in tcp),
        ),
        Section("Over time", list(run_charts.over_time(result))),
        Section("One beacon interval", timeline_view.blocks_of(result)),
        Section("Airtime", [run_charts.airtime(result), _airtime_table(result)], _MEASURED),
        Section(
            "Stations",
            [Markup('<div id="stations" class="blocks">{}</div>').format(stations)],
            f"{explorer.times_covered(result)} Choose a heading to sort, or a station to have it explained.",
        ),
        Section("Flows", flow_view.blocks_of(result), flow_view.NOTE),
        Section("Settings", _provenance(result)),
    ]


def in_order(result: Result) -> Result:
    """The details go by place, and someone may have sorted a table and saved it."""
    if result.details.get("format") != DETAILS_FORMAT:
        cause = "this result's details are not in a format that this sixtyhop can draw"
        raise InputError(cause, "Upgrade sixtyhop, or run the scenario again")
    names = [node["name"] for node in result.details["nodes"]]
    aps, rows = names[: len(result.links.aps)], {row["station"]: row for row in result.stations}
    if set(aps) != set(result.links.aps) or set(names[len(aps) :]) != set(rows):
        raise InputError("the tables do not name the nodes that the details do", "Run the scenario again")
    places = {flow_view.key_of(each): place for place, each in enumerate(result.details.get("flows", ()))}
    return attrs.evolve(
        result,
        links=attrs.evolve(result.links, aps=aps),
        stations=[rows[name] for name in names[len(aps) :]],
        flows=sorted(result.flows, key=lambda row: places.get(flow_view.key_of(row), 0)),
        intervals=sorted(result.intervals, key=itemgetter("time_s")),
        events=sorted(result.events, key=itemgetter("time_s")),
        disturbances=sorted(result.disturbances, key=itemgetter("start_s", "station", "flow")),
    )


def _airtime_table(result: Result) -> Markup:
    shares = result.summary["airtime"]
    rows = [[kind, meaning, percent(shares[kind], 2)] for kind, (_, meaning) in run_charts.AIRTIME.items()]
    table = blocks.table(["Kind", "Covers", "Share"], rows, text_columns=2)
    return Markup('<div class="chart prose"><h3>All APs together</h3>{}</div>').format(table)


def _provenance(result: Result) -> list[Markup]:
    summary = result.summary
    versions = ", ".join(f"{name} {version}" for name, version in summary["versions"].items())
    cpu_s = {name: number(value, "s") for name, value in summary["cpu_s"].items()}
    text = (
        f"Fingerprint {summary['fingerprint']}. CPU time: {cpu_s['setup']} to set up, {cpu_s['run']} in the "
        f"event loop and {cpu_s['evaluate']} to evaluate. Made with {versions}."
    )
    return [blocks.paragraph(text), blocks.folded("scenario.toml", result.scenario.to_toml())]
