import shutil

import pytest

import sixtyhop
from tests.conftest import need

_QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
#: Names that a browser, Plotly or a spreadsheet might take for something else.
ODD_NAMES = ["<script>", "=1+1", "</script><b>x</b>&amp;", "007"]


@pytest.fixture(scope="session")
def odd_folder(tmp_path_factory):
    """Two APs, a relay, video, a walker, a cut link and a station out of reach, under awkward names."""
    first, second, third, fourth = ODD_NAMES
    scenario = {
        "duration_s": 1.024,
        "ap": [{"name": "<i>west</i>", "position_m": [0, 0, 2]}, {"name": "@east", "position_m": [8, 0, 2]}],
        "relay": [{"name": "+r", "position_m": [4, 3, 2]}],
        "client": [
            {"name": first, "position_m": [2, 1, 1]},
            {"name": second, "position_m": [6, -1, 1], "traffic": {"kind": "video", "rate_mbps": 50}},
            {"name": third, "position_m": [1, -2, 1]},
            {"name": fourth, "position_m": [7, 2, 1]},
        ],
        "blocker": [{"name": "<u>walker", "waypoints_m": [[4, -3], [4, 2]], "speed_m_per_s": 1}],
        "outage": [
            {"between": [first, "<i>west</i>"], "start_s": 0.55, "end_s": 2, "loss_db": 80},
            *(
                {"between": [fourth, peer], "start_s": 0, "end_s": 2, "loss_db": 80}
                for peer in ("<i>west</i>", "@east", "+r")
            ),
        ],
    }
    folder = tmp_path_factory.mktemp("odd") / "out"
    return folder, sixtyhop.run(scenario, "rssi", out=folder)


# Not for the session: while Playwright runs, no other test can start an event loop.
@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    need(program, "chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET)


@pytest.fixture
def open_page(browser):
    """Opens a file offline. The test fails if the page asks for anything else, or reports an error."""
    contexts, faults = [], []

    def open_file(path, width_px=1300, has_touch=False):
        contexts.append(context := browser.new_context(offline=True, has_touch=has_touch))
        context.set_default_timeout(300_000)
        page = context.new_page()
        page.set_viewport_size({"width": width_px, "height": 900})
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_file
    for context in contexts:
        context.close()
    assert faults == []
