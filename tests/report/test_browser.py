import pytest

import sixtyhop
from sixtyhop.report import render_run, show
from tests.report.conftest import ODD_NAMES
from tests.scenarios.results.test_result import FIXTURE

DRAWN = "[...document.querySelectorAll('.plot')].every((plot) => plot.querySelector('.trace'))"


def time_range(page):
    return page.evaluate("document.getElementById('timeline').layout.xaxis.range")


def test_the_reader_moves_the_slider_picks_stations_and_zooms(open_page, odd_folder):
    folder, result = odd_folder
    rows = {row["station"]: row for row in result.stations}
    page = open_page(folder / "report.html")
    assert page.evaluate(DRAWN)

    # The cut link has moved this station, and the walker has walked.
    page.select_option("#picker", label="<script>")
    assert f"At 1.024 s: on {rows['<script>']['ap']}" in page.inner_text("#moment")
    assert "link lost" in page.inner_text("#events")
    last_y = float(page.get_attribute("#plan .person", "cy"))
    page.focus("#time")
    page.keyboard.press("Home")
    page.keyboard.press("ArrowRight")
    assert page.inner_text("#clock") == "0.102 s, 4 served"
    assert "At 0.102 s: on <i>west</i>, SNR" in page.inner_text("#moment")
    assert float(page.get_attribute("#plan .person", "cy")) > last_y
    assert page.locator("#plan .beam").count() == 2
    page.check("#show-beams")
    assert page.locator("#plan .beam").count() == 5

    page.click("#plan .unserved")
    assert page.inner_text("#links-of") == "007"
    assert page.inner_text("#verdict") == "Unserved at the end: no AP or relay is in its reach."
    page.click("#stations button:text-is('=1+1')")
    assert page.inner_text("#facts dd") == f"{rows['=1+1']['goodput_mbps']:.1f}"
    page.locator(".wide .plot .bars .point").first.click(force=True)
    best = max(
        (row for row in result.stations if row["ap"] == "<i>west</i>"), key=lambda row: row["goodput_mbps"]
    )
    assert page.inner_text("#links-of") == best["station"]
    page.click("#stations th:has-text('Goodput')")
    by_goodput = sorted(rows, key=lambda name: rows[name]["goodput_mbps"])
    assert page.locator("#stations td:first-child").all_inner_texts()[:2] == by_goodput[:2]

    page.select_option("#timeline-ap", label="@east")
    assert time_range(page) == [0, 102.4]
    area = page.locator("#timeline .nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 20, steps=3)
    page.mouse.up()
    assert time_range(page) == pytest.approx([25.6, 51.2], abs=1)
    page.click("#timeline-all")
    assert time_range(page) == [0, 102.4]


def test_names_stay_text_and_a_phone_needs_no_sideways_scrolling(open_page, odd_folder):
    page = open_page(odd_folder[0] / "report.html", width_px=390)
    for selector in ("#picker option", "#stations td:first-child", ".wide .plot:has(.bars) .xtick"):
        assert set(page.locator(selector).all_text_contents()) == {"+r", *ODD_NAMES}
    assert "<i>west</i>" in page.locator(".legendtext").all_text_contents()
    assert "<i>west</i>" in page.locator("#plan text").all_text_contents()
    assert page.text_content("#plan .person") == "<u>walker"
    assert page.locator("u, i:has-text('west'), b:text-is('x')").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_nodes_without_positions_get_a_diagram_in_a_notebook(open_page, tmp_path):
    (tmp_path / "links.csv").write_text("station,peer,snr_db\na,one,20\nb,two,15\nc,two,-40\n")
    channel = {"model": "table", "file": str(tmp_path / "links.csv")}
    result = sixtyhop.run({"channel": channel, "duration_s": 0.05})
    (tmp_path / "cell.html").write_text(result._repr_html_() + show(result)._repr_html_(), encoding="utf-8")
    report = open_page(tmp_path / "cell.html").frame_locator("iframe")
    assert "have no positions" in report.locator("#plan-card figcaption").inner_text()
    boxes = [node.bounding_box() for node in report.locator("#plan .node").all()]
    assert len({(round(box["x"] / 20), round(box["y"] / 20)) for box in boxes}) == 5


def test_a_stored_folder_of_format_1_is_drawn(open_page, tmp_path):
    (tmp_path / "report.html").write_text(render_run(sixtyhop.load_result(FIXTURE)), encoding="utf-8")
    page = open_page(tmp_path / "report.html")
    assert page.evaluate(DRAWN)
    assert "Unserved at the end: far." in page.inner_text("header")
    assert "Video frames on time" in page.inner_text("header")


def test_an_attached_body_is_drawn_behind_its_station_with_its_shoulders_across(open_page, tmp_path):
    north = {"times_s": [0], "orientations_deg": [[90, 0, 0]]}
    scenario = {
        "ap": [{"position_m": [3, 2, 2]}],
        "client": [{"position_m": [0, 0, 1.6], "mobility": north}],
        "blocker": [{"attached_to": "c1"}],
    }
    sixtyhop.run(scenario, duration_s=0.11, out=tmp_path / "out")
    page = open_page(tmp_path / "out" / "report.html")
    body, station = (page.locator(f"#plan .{name}").bounding_box() for name in ("person", "station"))
    assert body["width"] > 1.5 * body["height"]
    assert body["y"] + body["height"] / 2 > station["y"] + station["height"]


def test_a_room_is_drawn_with_its_furniture_and_people(open_page, tmp_path):
    sixtyhop.run("vr-room", duration_s=0.11, out=tmp_path / "out")
    page = open_page(tmp_path / "out" / "report.html")
    furniture = [text.partition(":")[0] for text in page.locator("#plan .furniture").all_text_contents()]
    assert furniture == ["Sofa", "Shelves", "Desk"]
    floor, sofa = (page.locator(f"#plan .{name}").first.bounding_box() for name in ("floor", "furniture"))
    assert floor["width"] / floor["height"] == pytest.approx(6 / 5, rel=0.01)
    # The sofa's middle is at (3, 0.5), and y goes up the page.
    assert (sofa["y"] + sofa["height"] / 2 - floor["y"]) / floor["height"] == pytest.approx(0.9, abs=0.01)
    assert page.get_attribute("#plan .wall.glass", "d")
