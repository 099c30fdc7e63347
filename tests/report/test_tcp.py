"""What the pages say of TCP flows is what the tables hold, and what the scenario was built to cause."""

import json
import re
import statistics

import attrs
import pytest

import sixtyhop
from sixtyhop.report import render_run, tcp_view
from sixtyhop.report.blocks import number
from sixtyhop.report.campaign_page import render_campaign
from sixtyhop.report.explanation import Explainer
from sixtyhop.report.tcp_flows import tcp_flows
from tests.mac.harness import AP, ring, scenario
from tests.report.conftest import ODD_NAMES

BULK = {"transport": "tcp", "direction": "downlink"}
CUT, FAR, ONCE = ODD_NAMES[0], ODD_NAMES[1], ODD_NAMES[3]
SLOW = {"phy.mcs": 4}


@pytest.fixture(scope="module")
def result():
    traffic = {
        CUT: {
            "kind": "web",
            "name": ODD_NAMES[2],
            "size_bytes": 200_000,
            "think_ms": 0,
            "server_delay_ms": 1,
        },
        FAR: BULK | {"server_delay_ms": 10, "window_bytes": 100_000},
        ONCE: {"kind": "transfer", "size_bytes": 1e6},
        "lossy": BULK | {"server_delay_ms": 10, "segment_loss": 0.01},
        "film": BULK | {"kind": "video", "rate_mbps": 5, "deadline_ms": 200},
        "udp": {"kind": "cbr", "rate_mbps": 1},
    }
    clients = [
        place | {"name": name, "traffic": own}
        for place, (name, own) in zip(ring(6), traffic.items(), strict=True)
    ]
    outage = [{"between": [CUT, "ap1"], "start_s": 0.3, "loss_db": 80}]
    return sixtyhop.run(scenario(clients, SLOW, intervals=10, outage=outage))


def explained(result, station):
    return Explainer(result).explain(next(row for row in result.stations if row["station"] == station))


def alone(traffic, settings=(), intervals=6, **tables):
    return sixtyhop.run(
        scenario(ring(1, traffic=traffic), SLOW | dict(settings), intervals=intervals, **tables)
    )


def of(rows, station):
    return [row for row in rows if row["station"] == station]


def figures(page):
    return json.loads(re.search(r'class="tcp">(.*?)</script>', page, re.DOTALL)[1])["flows"]


def traces(figure):
    return {each["name"].partition(" (")[0]: each for each in figure["data"]}


def test_a_finished_transfer_is_not_starved(result):
    (row,), explanation = of(result.transfers, ONCE), explained(result, ONCE)
    assert of(result.stations, ONCE)[0]["goodput_mbps"] == 0
    assert explanation.verdict == f"It finished 1 transfer in {number(row['completion_ms'], 'ms')}."
    assert "asks for" not in " ".join(explanation.sentences)


def test_a_flow_that_its_window_and_the_servers_delay_limit_says_so(result):
    explanation = explained(result, FAR)
    assert explanation.verdict == "Limited by its receive window and the server's delay."
    assert "window of 100 kB allows at most 40.0 Mbit/s" in explanation.sentences[-1]
    assert 34 < of(result.flows, FAR)[0]["goodput_mbps"] <= 40


def test_losses_and_an_easy_stream_are_told_apart(result):
    assert explained(result, "lossy").verdict == "Limited by losses, which keep its congestion window small."
    assert explained(result, "film").verdict == "It gets what it asks for: its own traffic is the limit."


def test_a_page_that_hangs_is_told_with_its_timeouts_and_their_cause(result):
    (row,), explanation = of(result.flows, CUT), explained(result, CUT)
    times_ms = [each["completion_ms"] for each in of(result.transfers, CUT)]
    assert (
        f"{len(times_ms)} pages in a median of {number(statistics.median(times_ms), 'ms')}"
        in explanation.verdict
    )
    assert f"still under way after {number(row['unfinished_ms'], 'ms')}" in explanation.verdict
    assert f"It had {row['timeouts']} timeouts after a break of its path" in explanation.sentences[-1]
    assert "1 of the transfers and pages had not finished" in render_run(result)


@pytest.mark.parametrize(
    ("traffic", "verdict"),
    [
        (BULK, "little or no competition"),
        (BULK | {"server_delay_ms": 2}, "little or no competition"),
        (BULK | {"queue_ms": 5}, "little or no competition"),
        (BULK | {"queue_ms": 5, "start_s": 0.45}, "little or no competition"),
        (BULK | {"window_bytes": 3000}, "Limited by its receive window."),
        (BULK | {"segment_loss": 0.05}, "Limited by losses"),
        (BULK | {"server_delay_ms": 50}, "Limited by its round trips to the server."),
        (
            {"kind": "transfer", "size_bytes": 1e10},
            "still under way after 614 ms. It has little or no competition",
        ),
    ],
)
def test_tcp_is_blamed_only_where_it_leaves_the_link_idle(traffic, verdict):
    result = alone(traffic)
    assert verdict in explained(result, "c1").verdict
    busiest_mbps = statistics.median(row["goodput_mbps"] for row in result.tcp[-10:])
    assert (busiest_mbps < 0.7 * result.links.links[0].rate_mbps) == verdict.startswith("Limited")


def test_bulk_flows_that_share_an_ap_are_limited_by_that_and_not_by_their_losses():
    result = sixtyhop.run(scenario(ring(3, traffic=BULK | {"queue_ms": 10}), SLOW, intervals=4))
    assert all(row["recoveries"] for row in result.flows)
    assert explained(result, "c1").verdict == "Limited by sharing ap1 with 2 other stations."


STREAM = {"transport": "tcp", "kind": "cbr", "rate_mbps": 5}


@pytest.mark.parametrize(
    ("run", "cause"),
    [
        (
            lambda: alone(STREAM | {"segment_loss": 0.3, "min_rto_ms": 20}, intervals=15),
            "that loses segments",
        ),
        (lambda: alone(STREAM, {"client.c1.off_s": [[0.2, 0.9]]}), "while it was switched off"),
        (
            lambda: alone(STREAM, {"association.start": "cold", "mac.beacon_interval_tu": 400}, 12),
            "before it had joined",
        ),
        (
            lambda: alone(
                STREAM,
                {"warmup_s": 1.5},
                16,
                outage=[{"between": ["c1", "ap1"], "start_s": 0.1, "end_s": 0.4}],
            ),
            "in an outage of its link",
        ),
    ],
)
def test_each_timeout_gets_the_cause_that_the_scenario_gave_it(run, cause):
    result = run()
    timeouts = tcp_flows(result)[0].timeouts()
    assert sum(each.number for each in timeouts) == result.summary["tcp"]["timeouts"] > 0
    assert all(cause in each.cause for each in timeouts)


def test_the_chart_holds_the_table(result):
    figure, rows = figures(render_run(result))[0], of(result.tcp, CUT)
    drawn = traces(figure)
    for name, column, factor in (
        *(("congestion window", "cwnd_bytes", 1e-3), ("ssthresh", "ssthresh_bytes", 1e-3)),
        *(("mean RTT", "rtt_ms", 1), ("goodput", "goodput_mbps", 1)),
    ):
        assert drawn[name]["x"] == pytest.approx([row["time_s"] for row in rows])
        assert drawn[name]["y"] == [
            row[column] and pytest.approx(factor * row[column], abs=1e-3) for row in rows
        ]
    assert drawn["receive window"]["y"] == [4194.304] * 2
    assert sum(filter(None, drawn["sent again"]["y"])) == of(result.flows, CUT)[0]["retransmissions"]
    assert drawn["timeout"]["x"] == [row["time_s"] for row in rows if row["timeouts"]]
    assert drawn["path broke"]["x"] == [0.3]
    assert drawn["link lost"]["x"] == [row["time_s"] for row in result.events if row["event"] == "link_lost"]


def test_a_fail_over_is_marked():
    aps, outage = [AP, {"position_m": [4, 0, 1]}], [{"between": ["c1", "ap1"], "start_s": 0.7}]
    result = alone(
        STREAM, {"association.policy": "market", "association.backup": True}, 8, aps=aps, outage=outage
    )
    drawn = traces(figures(render_run(result))[0])
    assert 0.7 < drawn["fail-over"]["x"][0] == drawn["handover"]["x"][-1] < 0.75


def test_a_bounded_chart_keeps_the_extremes_and_the_troubled_flows(result, monkeypatch):
    monkeypatch.setattr(tcp_view, "_MOST_CHARTS", 1)
    monkeypatch.setattr(tcp_view, "_MOST_POINTS", 10)
    page, rows = render_run(result), of(result.tcp, CUT)
    (drawn,) = map(traces, figures(page))
    assert len(drawn["goodput"]["x"]) == 10
    assert (
        max(filter(None, drawn["its range"]["y"])) == max(row["cwnd_max_bytes"] or 0 for row in rows) / 1000
    )
    assert sum(filter(None, drawn["sent again"]["y"])) == sum(row["retransmissions"] for row in rows)
    assert "Of the 5 flows, the 1 with the most timeouts" in page


def test_stored_and_sorted_tables_give_the_same_page(result, tmp_path):
    result.write(tmp_path / "out")
    stored = sixtyhop.load_result(tmp_path / "out")
    shuffled = attrs.evolve(stored, tcp=stored.tcp[::-1], transfers=stored.transfers[::-1])
    assert render_run(shuffled) == render_run(result)


def test_a_run_that_ends_before_its_flows_start_has_a_page():
    page = render_run(alone({"kind": "web", "start_s": 5}, intervals=0.1))
    assert "Median completion" not in page
    assert figures(page)[0]["text"] == "It had no timeout."


def test_the_reader_picks_flows_on_a_phone_and_names_stay_text(open_page, result, tmp_path):
    (tmp_path / "report.html").write_text(render_run(result), encoding="utf-8")
    page = open_page(tmp_path / "report.html", width_px=390)
    label = f"{CUT}, {ODD_NAMES[2]}"
    assert page.locator("#tcp-flow option:checked").text_content() == label
    assert label in page.locator(".legendtext").all_text_contents()
    assert {"timeout", "path broke", "ssthresh"} <= set(
        page.locator("#tcp-chart .legendtext").all_text_contents()
    )
    page.select_option("#picker", label=FAR)
    assert "raise window_bytes" in page.inner_text("#tcp-text")
    page.select_option("#tcp-flow", label=f"{ONCE}, uplink")
    assert "It finished 1 transfer" in page.inner_text("#tcp-text")
    page.locator("figure", has_text="Goodput per station").locator(".point").first.click(force=True)
    assert page.inner_text("#links-of") == FAR

    (hung,) = of(result.flows, CUT)
    cells = page.locator("#transfers tbody tr").first.locator("td").all_text_contents()
    assert cells[:3] + cells[-1:] == [
        CUT,
        ODD_NAMES[2],
        str(len(of(result.transfers, CUT))),
        number(hung["unfinished_ms"]),
    ]
    trace = page.evaluate("document.querySelector('.plot').data.find((each) => each.y.length > 1)")
    assert (trace["y"][-1], trace["marker"]["symbol"][-1]) == (hung["unfinished_ms"], "triangle-up-open")
    assert page.locator("#tcp-flows tbody tr").count() == result.summary["tcp"]["flows"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_campaign_shows_completion_and_timeouts_and_the_quicker_policy_wins(tmp_path):
    crowd = ring(4, traffic={"kind": "transfer", "size_bytes": 2e6, "start_s": 0.31})
    source = scenario(crowd, SLOW, intervals=5, aps=[AP, {"position_m": [4, 0, 1], "channel": 3}])
    campaign = sixtyhop.compare(source, ["rssi", "optimal"], runs=2, workers=1, out=tmp_path / "out")
    page = render_campaign(campaign)
    crowded, spread = (row["completion_median_ms"] for row in campaign.summary)
    assert spread < crowded
    assert f"<b>{number(spread, 'ms')}</b>" in page
    assert "TCP timeouts, warm-up included" in page
    assert re.search(
        r"Better.*?Difference in Completion.*?against rssi</td>\s*<td[^>]*>optimal<", page, re.DOTALL
    )
