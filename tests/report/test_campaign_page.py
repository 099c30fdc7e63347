from pathlib import Path

import attrs
import pyarrow as pa

import sixtyhop
from sixtyhop.report.campaign_page import render_campaign

STORED = Path(__file__).parents[1] / "scenarios" / "campaign" / "format-1"
ODD = "</script><b>x</b>"


def renamed(table):
    rows = table.to_pylist()
    return pa.Table.from_pylist([{k: ODD if v == "market" else v for k, v in row.items()} for row in rows])


def test_the_page_draws_the_campaigns_figures_offline_and_names_stay_text(open_page, tmp_path):
    stored = sixtyhop.load_campaign(STORED)
    names = ("runs", "stations", "summary", "differences")
    campaign = attrs.evolve(stored, tables={name: renamed(stored.table(name)) for name in names})
    (tmp_path / "report.html").write_text(render_campaign(campaign), encoding="utf-8")
    page = open_page(tmp_path / "report.html")
    assert page.locator("td").get_by_text(ODD, exact=True).count() >= 2
    assert page.locator("td b").count() == 0
    plot = page.locator("figure", has_text="Geometric mean of goodput against rssi").locator(".plot")
    plot.scroll_into_view_if_needed()
    plot.locator(".point").first.wait_for()
    x, y, errors = plot.evaluate("plot => [plot.data[0].x, plot.data[0].y, plot.data[0].error_y.array]")
    rows = [row for row in campaign.summary if row["policy"] == ODD]
    assert (x, y) == ([0, 10], [row["difference_mbps"] for row in rows])
    assert errors == [row["difference_mbps_high"] - row["difference_mbps"] for row in rows]


def test_equal_curves_show_through_each_other_and_two_keys_leave_the_charts_their_room(open_page, tmp_path):
    scenario = {
        "duration_s": 0.3072,
        "traffic": {"kind": "video", "rate_mbps": 20},
        "ap": [{"position_m": [0, 0, 2]}],
        "client": [{"count": 1, "area_m": [[1, -2], [4, 2]]}],
    }
    varied = {"mac.access": ["sp", "cbap"], "traffic.frame_rate_fps": [60, 90, 120]}
    sixtyhop.compare(scenario, "rssi,rssi-hysteresis", 2, vary=varied, out=tmp_path / "out", workers=1)
    for width_px in (1300, 390):
        page = open_page(tmp_path / "out" / "report.html", width_px)
        figure = page.locator("figure", has_text="Frame latency, over all runs").first
        lines = figure.locator(".scatterlayer .js-line").all()
        assert len({line.evaluate("line => line.style.strokeDasharray") for line in lines}) == len(lines) == 2
        assert "coincide" in figure.locator("figcaption").inner_text()
        for plot in page.locator(".plot:has(.barlayer .trace)").all():
            assert plot.locator(".nsewdrag").bounding_box()["height"] > 0.55 * plot.bounding_box()["height"]
            assert plot.locator(".xtick").count() == 6
        assert page.evaluate("document.documentElement.scrollWidth") <= width_px
