import attrs
import pytest

import sixtyhop
from sixtyhop.report import flow_view, render_run
from sixtyhop.report.explanation import Explainer
from tests.report.conftest import ODD_NAMES
from tests.scenarios.description.test_flows import PICTURE, POSE, table


@pytest.fixture(scope="module")
def result():
    traffic = [
        PICTURE | {"name": ODD_NAMES[0], "deadline_ms": 30},
        PICTURE | {"name": ODD_NAMES[1], "deadline_ms": 40},
        POSE | {"name": ODD_NAMES[2], "peer": "c2"},
    ]
    return sixtyhop.run(table(traffic), duration_s=0.512, settings={"mac.sp_period_ms": 5})


def test_the_page_tells_flows_apart_and_keeps_their_names_as_text(open_page, result, tmp_path):
    (tmp_path / "report.html").write_text(render_run(result), encoding="utf-8")
    page = open_page(tmp_path / "report.html", width_px=390)
    rows = [row.locator("td").all_text_contents() for row in page.locator("#flows tbody tr").all()]
    assert [row[:5] for row in rows] == [
        ["c1", ODD_NAMES[0], "server", "c1", "50.0"],
        ["c1", ODD_NAMES[1], "server", "c1", "50.0"],
        ["c1", ODD_NAMES[2], "c1", "c2", "1.00"],
        ["c2", "uplink", "c2", "server", "saturated"],
    ]
    assert sum(int(row[8].split()[-1]) for row in rows[:2]) == result.summary["video"]["frames"]
    legends = set(page.locator(".legendtext").all_text_contents())
    assert {f"{ODD_NAMES[0]} (video)", f"c1, {ODD_NAMES[1]}", f"{ODD_NAMES[2]} (cbr)"} <= legends
    page.select_option("#picker", label="c1")
    assert f"Its flow {ODD_NAMES[2]}, from c1 to c2, got" in page.inner_text("#sentences")
    page.select_option("#picker", label="c2")
    assert "It is the peer in 1 flow" in page.inner_text("#sentences")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_sorted_table_of_flows_gives_the_same_page(result):
    assert render_run(attrs.evolve(result, flows=result.flows[::-1])) == render_run(result)


def test_one_plain_flow_for_each_station_needs_no_table():
    assert flow_view.blocks_of(sixtyhop.run(table({}), duration_s=0.01)) == []


def test_a_small_flow_that_starves_is_not_hidden_by_a_large_one():
    starved = POSE | {"direction": "downlink", "rate_mbps": 0.1, "lifetime_ms": 0.01}
    traffic = [{"kind": "cbr", "rate_mbps": 500}, starved]
    result = sixtyhop.run(table(traffic), duration_s=0.512, settings={"client.c2.kind": "none"})
    large, small = result.flows
    assert small["offered"] / 2 < small["dropped"] < large["offered"] / 100
    assert "gets what it asks for" not in Explainer(result).explain(result.stations[0]).verdict
