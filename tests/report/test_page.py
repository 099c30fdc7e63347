import csv
import inspect
import json
import re
import shutil
from pathlib import Path

import attrs
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sixtyhop
from sixtyhop.report import blocks, charts, headline, render_run
from sixtyhop.scenarios.running import to_folder
from tests.report.conftest import ODD_NAMES


def figures(page):
    found = re.findall(
        r'<h3>([^<]*)</h3><div class="plot"></div><script[^>]*>(.*?)</script>', page, re.DOTALL
    )
    return {title: json.loads(text) for title, text in found}


def test_odd_names_are_no_formula_in_any_table_and_read_back_unchanged(odd_folder):
    folder, result = odd_folder
    tables = sorted(folder.glob("*.csv"))
    assert [path.stem for path in tables] == [
        "disturbances",
        "events",
        "flows",
        "intervals",
        "links",
        "stations",
        "video",
    ]
    for path in tables:
        with path.open(encoding="utf-8", newline="") as file:
            for cell in (cell for row in csv.reader(file) for cell in row):
                assert not cell.startswith(("=", "+", "@", "-")) or re.fullmatch(r"-[\d.e-]+", cell)
    stored = sixtyhop.load_result(folder)
    assert [row["station"] for row in stored.stations] == ["+r", *ODD_NAMES]
    assert stored == result
    assert render_run(stored).encode() == (folder / "report.html").read_bytes()


def test_a_table_that_was_sorted_and_saved_by_a_spreadsheet_gives_the_same_page(odd_folder, tmp_path):
    folder = shutil.copytree(odd_folder[0], tmp_path / "saved")
    for name in ("stations.csv", "intervals.csv"):
        header, *rows = (folder / name).read_text(encoding="utf-8").splitlines()
        rows = [[cell.replace(".", ",").replace("true", "TRUE") for cell in row] for row in csv.reader(rows)]
        with (folder / name).open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file, delimiter=";").writerows([["My run"], header.split(","), *reversed(rows)])
    assert render_run(sixtyhop.load_result(folder)).encode() == (folder / "report.html").read_bytes()


def test_a_few_broken_intervals_of_sps_earn_a_warning(odd_folder):
    _, result = odd_folder

    def is_warned(warmup_s):
        changed = attrs.evolve(result, summary=result.summary | {"warmup_s": warmup_s})
        return any("one SP more" in text for text in headline.warnings(changed))

    assert [is_warned(0.256), is_warned(0.2048)] == [True, False]


def test_the_charts_hold_the_figures_of_the_tables(odd_folder):
    _, result = odd_folder
    drawn = figures(render_run(result))
    bars = {
        name: goodput
        for trace in drawn["Goodput per station"]["data"]
        for name, goodput in zip(trace["customdata"], trace["y"], strict=True)
    }
    assert bars == {row["station"]: row["goodput_mbps"] for row in result.stations}
    assert drawn["Gap to the optimum"]["data"][0]["y"] == [100 * row["gap"] for row in result.intervals]
    loads = [sum(step) for step in zip(*(trace["y"] for trace in drawn["Loads"]["data"]), strict=True)]
    assert loads[1:] == [row["served"] for row in result.intervals]
    for trace in drawn["Airtime by AP"]["data"]:
        assert sum(trace["x"]) / 200 == pytest.approx(result.summary["airtime"][trace["name"]])
    decided = [row for row in result.video if row["lost"] is not None]
    assert sum(len(trace["x"]) for trace in drawn["Latency of each frame"]["data"]) == len(decided) > 0


def test_a_long_run_is_thinned_without_hiding_its_worst_gap(odd_folder):
    _, result = odd_folder
    row = result.intervals[0] | {"handovers": 1, "goodput_mbps": 7.0}
    rows = [row | {"time_s": (at + 1) / 10, "gap": 0.5 * (at == 12_345)} for at in range(50_000)]
    drawn = figures(render_run(attrs.evolve(result, intervals=rows)))
    gaps, goodput, handovers = (
        drawn[title]["data"][0]["y"] for title in ("Gap to the optimum", "Total goodput", "Handovers")
    )
    assert (len(gaps), max(gaps), set(goodput), sum(handovers)) == (2000, 50, {7.0}, 50_000)


def test_the_headline_owns_up_to_a_bound_and_to_the_kind_of_start(odd_folder):
    _, result = odd_folder
    cold = attrs.evolve(
        result, summary=result.summary | {"start": "cold", "gap": 0.031, "gap_is_bound": True}
    )
    assert "Warm start" in headline.subtitle(result)
    assert "Cold start" in headline.subtitle(cold)
    assert ("Gap to the optimum", "≤ 3.10%", "against a bound") in headline.tiles(cold)["At the end"]


@pytest.mark.parametrize("until_s", [0, 0.01, 0.15])
def test_a_run_that_is_under_way_has_a_page(until_s):
    simulation = sixtyhop.Simulation("single-link")
    simulation.run(until_s)
    page = render_run(simulation.result())
    assert "has not passed its warm-up" in page
    assert "and none was" in page


def test_a_notebook_gets_an_overview_without_scripts(odd_folder):
    _, result = odd_folder
    overview = attrs.evolve(result, stations=result.stations * 40)._repr_html_()
    assert "4 of 5" in overview
    assert "188 more in between" in overview
    assert len(overview) < 10_000
    assert "<td>&lt;script&gt;</td>" in result._repr_html_()
    assert "<script" not in result._repr_html_()


def test_python_writes_the_page_unless_told_not_to(odd_folder, tmp_path):
    sixtyhop.run("single-link", duration_s=0.01, out=tmp_path, report=False)
    assert (odd_folder[0] / "report.html").exists()
    assert not (tmp_path / "report.html").exists()
    assert set(inspect.signature(sixtyhop.run).parameters) == set(inspect.signature(to_folder.run).parameters)


def test_the_manual_defines_every_column_and_key(odd_folder):
    _, result = odd_folder
    manual = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    tables = (result.stations, result.flows, result.intervals, result.events, result.video)
    names = {*result.summary, *result.summary["airtime"], *(column for rows in tables for column in rows[0])}
    assert {name for name in names if f"`{name}`" not in manual} == set()


@given(st.lists(st.tuples(st.integers(-5, 5), st.integers(1, 9)), min_size=1))
def test_a_distribution_reaches_the_share_at_or_below_each_value(pairs):
    series = charts.distribution("", *zip(*pairs, strict=True))
    assert set(series.x) == {value for value, _ in pairs}
    for value, share in dict(zip(series.x, series.y, strict=True)).items():
        below = sum(weight for other, weight in pairs if other <= value)
        assert share == pytest.approx(100 * below / sum(weight for _, weight in pairs), abs=1e-3)


@given(st.text() | st.sampled_from(["</script>", "<!--<script>"]))
def test_no_text_can_leave_a_block_of_data(text):
    inside = blocks.json_block({"name": text}, "run").partition(">")[2].removesuffix("</script>")
    assert "<" not in inside
    assert json.loads(inside) == {"name": text}
