"""The page under a reader's hands: history, keys, fingers, saving and printing."""

import re
import xml.etree.ElementTree as ET

import pytest

import sixtyhop
from tests.report.conftest import ODD_NAMES

BARS = ".wide .plot"
PHONE_PX = 390


def x_range(page, selector):
    return page.locator(selector).first.evaluate("chart => chart.layout.xaxis.range")


def saved(page, button, folder):
    """The name of the file that a button saves, and the words in it."""
    # Chromium drops downloads beyond ten a second.
    page.wait_for_timeout(150)
    with page.expect_download() as download:
        button.click()
    name = download.value.suggested_filename
    download.value.save_as(folder / name)
    texts = ET.parse(folder / name).iter("{http://www.w3.org/2000/svg}text")
    return name, "\n".join("".join(text.itertext()) for text in texts)


@pytest.fixture
def page(open_page, odd_folder):
    return open_page(odd_folder[0] / "report.html")


def test_after_going_back_every_control_agrees_with_what_is_drawn(page, odd_folder):
    rows = {row["station"]: row for row in odd_folder[1].stations}
    for leave in (lambda: page.click("nav a:last-child"), lambda: page.goto("about:blank")):
        page.select_option("#picker", label="=1+1")
        page.select_option("#timeline-ap", label="@east")
        page.fill("#time", "3")
        leave()
        if page.url != "about:blank":
            page.select_option("#picker", label="+r")
            page.select_option("#timeline-ap", label="<i>west</i>")
        page.go_back()
        # A browser restores controls once the page has loaded.
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        station, ap = (page.inner_text(f"#{name} option:checked") for name in ("picker", "timeline-ap"))
        assert page.inner_text("#links-of") == station
        assert float(page.inner_text("#facts dd").replace(",", "")) == pytest.approx(
            rows[station]["goodput_mbps"], abs=0.5
        )
        assert page.inner_text("#timeline-title") == f"One beacon interval of {ap}"
        assert page.inner_text("#clock").startswith(f"{0.1024 * int(page.input_value('#time')):.3f} s")


def test_a_dead_link_is_drawn_as_cut_and_its_station_is_not_counted_as_served(open_page, tmp_path):
    outage = {"between": ["c1", "ap1"], "start_s": 0.3071, "end_s": 0.33}
    pair = {"ap": [{"position_m": [0, 0, 2]}], "client": [{"position_m": [3, 0, 1]}], "outage": [outage]}
    sixtyhop.run(pair, "rssi", 0.8192, out=tmp_path / "out")
    page = open_page(tmp_path / "out" / "report.html")
    seen = []
    for step in (2, 3, 8):
        page.fill("#time", str(step))
        links = [page.locator(f"#plan .link{kind}").count() for kind in (".direct", ".cut")]
        seen.append((*links, page.inner_text("#clock"), "link cut" in page.inner_text("#moment")))
    assert seen == [
        (1, 0, "0.205 s, 1 served", False),
        (0, 1, "0.307 s, 0 served, 1 cut off", True),
        (1, 0, "0.819 s, 1 served", False),
    ]


def test_an_event_moves_the_slider_and_the_zoom_stays(page):
    page.select_option("#picker", label="<script>")
    page.focus("#station-chart")
    page.keyboard.press("+")
    page.click("#zoom button:text-is('+')")
    zoomed, ruler = x_range(page, "#station-chart"), page.get_attribute("#plan .ruler", "d")
    assert zoomed[0] > 0
    page.click("#events td:text-is('path broke')")
    assert page.inner_text("#clock").startswith("0.614 s")
    page.fill("#time", "2")
    assert page.evaluate("byId('station-chart').layout.shapes.at(-1).x0") == 0.2048
    assert (x_range(page, "#station-chart"), page.get_attribute("#plan .ruler", "d")) == (zoomed, ruler)


def test_the_keyboard_sorts_picks_and_pans(page, odd_folder):
    rows = sorted(odd_folder[1].stations, key=lambda row: row["goodput_mbps"])
    page.focus("#stations th:has-text('Backup') button")
    page.keyboard.press("Tab")
    for first in (rows[0], rows[-1]):
        page.keyboard.press("Enter")
        assert page.inner_text("#stations td") == first["station"]
    page.focus("#stations td button")
    page.keyboard.press("Enter")
    assert page.inner_text("#links-of") == rows[-1]["station"]

    page.focus("#timeline")
    for key, expected_ms in (("+", [19.2, 83.2]), ("ArrowRight", [32, 96]), ("0", [0, 102.4])):
        page.keyboard.press(key)
        assert x_range(page, "#timeline") == pytest.approx(expected_ms)
    before_px = float(page.get_attribute("#plan .ring", "cx"))
    page.focus("#plan")
    page.keyboard.press("ArrowRight")
    assert float(page.get_attribute("#plan .ring", "cx")) == pytest.approx(before_px - 60)


def test_every_chart_and_the_plan_save_with_title_legend_units_and_a_telling_name(page, tmp_path):
    names = []
    for figure in page.locator("figure:has(.js-plotly-plot)").all():
        name, words = saved(page, figure.get_by_role("button", name="Save"), tmp_path)
        title, chart = figure.locator("h3").inner_text(), figure.locator(".js-plotly-plot")
        assert name == "-".join(re.findall(r"[a-z\d]+", f"rssi seed 1 run 1 {title}".lower())) + ".svg"
        shown = chart.locator(".xtitle, .ytitle, .y2title, .legendtext").all_text_contents()
        shown += figure.locator(".legend > span").all_text_contents()
        assert chart.locator(".xtitle").count() == 1
        assert [text for text in (title, "policy rssi, 1.024 s", *shown) if text not in words] == []
        names.append(name)
    assert len(set(names)) == len(names) > 10

    name, words = saved(page, page.locator("#save-plan"), tmp_path)
    assert name == "rssi-seed-1-run-1-floor-plan-at-1-024-s.svg"
    assert {"Floor plan at 1.024 s", "AP", "relay", "unserved", "person", "1 m", *ODD_NAMES} <= set(
        words.split("\n")
    )


@pytest.mark.parametrize("width_px", [PHONE_PX, 1300])
def test_every_bar_has_its_label_and_no_two_overlap(open_page, tmp_path, width_px):
    clients = [{"name": "a-rather-long-name", "count": 24, "area_m": [[1, -3], [6, 3]]}]
    sixtyhop.run({"ap": [{"position_m": [0, 0, 2]}], "client": clients}, "rssi", 0.3072, out=tmp_path / "out")
    bars = open_page(tmp_path / "out" / "report.html", width_px).locator(BARS).first
    frame, labels = bars.bounding_box(), bars.locator(".xtick text").all()
    assert [label.is_visible() for label in labels] == [True] * 24
    boxes = sorted((label.bounding_box() for label in labels), key=lambda box: box["x"])
    for box, limit_px in zip(
        boxes, [*(box["x"] for box in boxes[1:]), frame["x"] + frame["width"]], strict=True
    ):
        assert box["x"] + box["width"] <= limit_px + 1
        assert box["y"] + box["height"] <= frame["y"] + frame["height"]


def test_on_a_phone_no_tool_covers_a_chart_and_a_swipe_scrolls_the_page(open_page, odd_folder):
    page = open_page(odd_folder[0] / "report.html", PHONE_PX, has_touch=True)
    for figure in page.locator("figure:has(.js-plotly-plot)").all():
        tools, chart = (figure.locator(part).bounding_box() for part in (".tools", ".js-plotly-plot"))
        assert tools["y"] + tools["height"] <= chart["y"]
        assert tools["x"] + tools["width"] <= PHONE_PX
    fingers = page.context.new_cdp_session(page)

    def swipe(selector, right_px, down_px):
        """How far the page scrolled."""
        page.locator(selector).evaluate("target => target.scrollIntoView({ block: 'center' })")
        box, before_px = page.locator(selector).bounding_box(), page.evaluate("scrollY")
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] * 0.7
        for step in range(11):
            point = {"x": x + right_px * step / 10, "y": y + down_px * step / 10}
            fingers.send(
                "Input.dispatchTouchEvent",
                {"type": "touchMove" if step else "touchStart", "touchPoints": [point]},
            )
        page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        scrolled_px = page.evaluate("scrollY") - before_px
        fingers.send("Input.dispatchTouchEvent", {"type": "touchCancel", "touchPoints": []})
        return scrolled_px

    whole, ring = x_range(page, "#station-chart"), page.get_attribute("#plan .ring", "cy")
    assert min(swipe("#station-chart", 20, -150), swipe("#plan", 20, -150)) > 50
    assert (x_range(page, "#station-chart"), page.get_attribute("#plan .ring", "cy")) == (whole, ring)
    page.locator("#history").get_by_role("button", name="Zoom").click()
    assert swipe("#station-chart", 90, -40) == 0


def test_it_prints_on_a4_with_nothing_cut_off(page):
    sizes_pt = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", page.pdf(prefer_css_page_size=True))
    assert {
        (round(float(width) / 72 * 25.4), round(float(height) / 72 * 25.4)) for width, height in sizes_pt
    } == {(210, 297)}
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    right_px = page.evaluate(
        "[...document.querySelectorAll('.main-svg, #plan, table')].map((own) => own.getBoundingClientRect().right)"
    )
    assert len(right_px) > 20
    assert max(right_px) <= (210 - 2 * 12) / 25.4 * 96 + 1
    assert page.evaluate(
        "[...document.querySelectorAll('.scroll')].every((own) => own.scrollHeight <= own.clientHeight)"
    )
    assert page.locator("nav:visible, .tools:visible").count() == 0
