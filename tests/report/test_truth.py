"""What a run's page says and draws, against the run's own tables."""

import re
import subprocess
from collections import Counter
from html import unescape

import numpy as np
import pytest

import sixtyhop
from sixtyhop.report import render_run, timeline_view
from sixtyhop.report.explanation import Explainer
from tests.report.test_page import figures

CONTENT = "gets what it asks for"
VIDEO = {"kind": "video", "direction": "downlink", "rate_mbps": 200}
#: The type and subtype of each kind of frame, and the category of an Action frame.
WIRESHARK = {"Announce": "0x000d\t20", "Poll": "0x0162\t", "Grant": "0x0164\t", "CF-End": "0x001e\t"}


def verdicts(result):
    explainer = Explainer(result)
    return {row["station"]: explainer.explain(row).verdict for row in result.stations}


def first_station(result):
    return result.stations[Explainer(result).needs.worst_off()]["station"]


def measured(result, station):
    frames = (row for row in result.video if row["station"] == station and row["lost"] is not None)
    return [row for row in frames if row["created_s"] >= result.summary["warmup_s"]]


def beside_one_ap(*clients, **tables):
    placed = [{"position_m": [2, place, 1], **client} for place, client in enumerate(clients)]
    return sixtyhop.run({"ap": [{"position_m": [0, 0, 2]}], "client": placed, **tables}, "rssi", 0.8192)


@pytest.fixture(scope="module")
def viewers():
    """One has an impossible deadline for its larger frames, and the slowest station of all lacks nothing."""
    return beside_one_ap(
        {"name": "bulk"},
        {"name": "sensor", "kind": "cbr", "direction": "downlink", "rate_mbps": 0.5},
        {"name": "easy", "traffic": VIDEO | {"deadline_ms": 50}},
        {"name": "strict", "traffic": VIDEO | {"deadline_ms": 2}},
        mac={"access": "cbap"},
    )


def test_in_dense_only_a_station_that_gets_its_rate_is_said_to():
    result = sixtyhop.run("dense", duration_s=0.5)
    said, flows, short = verdicts(result), {row["station"]: row for row in result.flows}, []
    for row in result.stations:
        if CONTENT in said[row["station"]]:
            assert row["goodput_mbps"] > 0.95 * 300
            assert flows[row["station"]]["dropped"] < 0.05 * flows[row["station"]]["offered"]
        elif not re.match(r"It had [\d,]+ of [\d,]+ packets dropped", said[row["station"]]):
            short.append(row)
            gets, offers = re.match(r"It gets ([\d.]+) of the (\d+) Mbit/s", said[row["station"]]).groups()
            assert [float(gets), float(offers)] == pytest.approx([row["goodput_mbps"], 300], abs=0.6)
    assert min(row["goodput_mbps"] for row in short) < 250
    assert CONTENT not in said[first_station(result)]


def test_a_viewer_with_late_frames_is_told_so_and_opens_the_page(viewers):
    said, frames = verdicts(viewers), measured(viewers, "strict")
    missed = sum(row["late"] or row["lost"] for row in frames)
    (flow,) = (row for row in viewers.flows if row["station"] == "strict")
    assert 0 < missed < len(frames)
    assert flow["delivered"] > 0.95 * flow["offered"]
    assert said["strict"].startswith(f"It had {missed} of {len(frames)} frames late or lost")
    assert [name for name in said if CONTENT in said[name]] == ["sensor", "easy"]
    assert first_station(viewers) == "strict"


def test_where_no_set_rate_is_missed_the_page_opens_on_the_slowest_that_wants_more():
    result = beside_one_ap(
        {"name": "near"}, {"name": "far", "position_m": [25, 0, 1]}, {"kind": "cbr", "rate_mbps": 1}
    )
    assert first_station(result) == "far"


NAP = {"off_s": [[0.25, 0.3]]}
FADE = {"outage": [{"between": ["c1", "ap1"], "start_s": 0.1, "end_s": 0.7, "loss_db": 26}]}
CUT = {"outage": [{"between": ["c1", "ap1"], "start_s": 0.3, "end_s": 0.45}]}


@pytest.mark.parametrize(
    ("client", "tables", "pattern"),
    [
        (NAP, {}, r"Limited by being switched off\.$"),
        (
            NAP | {"traffic": VIDEO},
            {},
            r"It had (\d+) of \d+ frames late or lost: \1 while it was switched off",
        ),
        (
            NAP | {"traffic": {"kind": "cbr", "direction": "downlink", "rate_mbps": 5}},
            {},
            ".*but it was switched off",
        ),
        ({}, FADE, r"Limited by a weaker link earlier on\.$"),
        (
            {"traffic": {"kind": "web", "think_ms": 20}},
            CUT,
            r"It finished .*But a break at 0\.300 s held it up",
        ),
        (
            {},
            {"ap": [{"position_m": [0, 0, 2], "off_s": [[0.5, 9]]}]},
            "Unserved at the end: ap1 is switched off",
        ),
    ],
    ids=["off", "video off", "light traffic off", "fade", "pages cut", "AP off"],
)
def test_what_befell_a_station_earlier_in_the_run_is_named(client, tables, pattern):
    assert re.match(pattern, verdicts(beside_one_ap(client, **tables))["c1"])


def test_frames_that_are_late_before_they_reach_the_ap_are_not_blamed_on_the_air():
    with pytest.warns(sixtyhop.SixtyhopWarning, match="server_delay_ms"):
        result = beside_one_ap({"traffic": VIDEO | {"deadline_ms": 10, "server_delay_ms": 15}})
    assert verdicts(result)["c1"].endswith("the delay to the server leaves nothing of their deadline.")


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_station_that_is_cut_off_is_worse_off_than_one_whose_few_packets_await_their_sp(seed):
    lasting = {"outage": [{"between": ["c1", "ap1"], "start_s": 0.6}]}
    result = beside_one_ap({}, {}, {"kind": "poisson", "rate_mbps": 0.3}, seed=seed, **lasting)
    assert first_station(result) == "c1"
    assert "Limited" not in verdicts(result)["c3"]


@pytest.mark.parametrize("access", ["sp", "cbap"])
def test_an_ap_that_is_off_is_idle_and_gives_no_signal(access):
    result = beside_one_ap({}, ap=[{"position_m": [0, 0, 2], "off_s": [[0.4, 9]]}], mac={"access": access})
    off_share = (0.8192 - 0.4) / (0.8192 - result.summary["warmup_s"])
    assert off_share <= result.summary["airtime"]["idle"] < off_share + 0.02
    history = Explainer(result).needs.histories.snr_db(0)
    assert max(time_s for time_s, snr_db in history if snr_db is not None) == 0.4


def test_in_office_the_weak_hop_is_named_first():
    result = sixtyhop.run("office", duration_s=0.6144)
    (row,) = (row for row in result.stations if row["station"] == "office1")
    rates_mbps = {(link.station, link.peer): link.rate_mbps for link in result.links.links}
    weak_mbps = rates_mbps["office1", row["relay"]]
    assert weak_mbps < rates_mbps[row["relay"], row["ap"]] / 2
    assert verdicts(result)["office1"].startswith(
        f"Limited by its weak hop to {row['relay']} ({weak_mbps:,.0f} Mbit/s)"
    )


def test_in_blockage_a_break_is_told_and_shaded_as_the_flow_felt_it():
    result = sixtyhop.run("blockage", duration_s=5.2)
    explainer = Explainer(result)
    place = explainer.needs.histories.places["c2"]
    (felt,) = (row for row in result.disturbances if (row["station"], row["cause"]) == ("c2", "break"))
    assert felt["start_s"] == 4.6
    assert felt["recovery_ms"] > 3 * result.stations[place]["outage_ms"]
    events = [row for row in explainer.explain(result.stations[place]).events if float(row[0]) >= 4.6]
    times_s = {kind: float(time_s) for time_s, kind, *_ in reversed(events)}
    end_s = 4.6 + felt["recovery_ms"] / 1000
    assert "recovered" not in times_s
    assert times_s["path broke"] == 4.6 < times_s["first packet through"] <= times_s["served in full"]
    assert times_s["served in full"] == pytest.approx(end_s, abs=1e-4)
    shades = explainer.needs.histories.chart(place).layout["shapes"]
    assert [(each["x0"], each["x1"]) for each in shades if each["name"] == "break"] == [(4.6, end_s)]


def test_each_video_flow_has_its_own_colour_count_and_distribution(viewers):
    drawn = figures(render_run(viewers))
    colours = set()
    for station in ("easy", "strict"):
        traces = [each for each in drawn["Latency of each frame"]["data"] if each["legendgroup"] == station]
        frames = [row for row in viewers.video if row["station"] == station and row["lost"] is not None]
        assert sorted(x for trace in traces for x in trace["x"]) == [row["created_s"] for row in frames]
        colours |= {(station, trace["marker"]["color"]) for trace in traces}
        frames = measured(viewers, station)
        missed = sum(row["late"] or row["lost"] for row in frames)
        assert traces[0]["name"] == f"{station}: {missed} of {len(frames)} missed"
        (curve,) = (each for each in drawn["Frame latency distribution"]["data"] if each["name"] == station)
        assert curve["x"][1:] == sorted(row["latency_ms"] for row in frames if not row["lost"])
    assert len(colours) == len({colour for _, colour in colours}) == 2
    rules = [each["name"] for each in drawn["Frame latency distribution"]["layout"]["shapes"]]
    assert rules == ["deadline of 2 ms (strict)", "deadline of 50 ms (easy)"]


def test_saturated_packets_have_a_delay_curve_of_their_own(viewers):
    curves = {
        unescape(each["name"]): each for each in figures(render_run(viewers))["Delay distribution"]["data"]
    }
    assert set(curves) == {"uplink (saturated)", "downlink (cbr)", "downlink (video)"}
    (sensor,) = (row for row in viewers.flows if row["station"] == "sensor")
    curve = curves["downlink (cbr)"]
    assert curve["x"][np.searchsorted(curve["y"], 99)] == pytest.approx(sensor["delay_p99_ms"], rel=0.05)


def test_no_two_kinds_on_the_timeline_look_alike():
    colours = np.array([list(bytes.fromhex(colour[1:])) for colour in timeline_view.COLOURS.values()])
    distances = np.linalg.norm(colours[:, None] - colours, axis=2) + 255 * np.eye(len(colours))
    assert distances.min() > 25


@pytest.mark.parametrize(
    ("settings", "kinds"),
    [
        ({}, {"Announce"}),
        ({"mac.sp_kind": "dynamic"}, {"Poll", "Grant"}),
        ({"client.c.member.c1.traffic": VIDEO | {"deadline_ms": 10}}, {"Announce", "CF-End", "Grant"}),
    ],
    ids=["scheduled", "dynamic", "truncated"],
)
def test_the_timeline_names_frames_as_wireshark_does(settings, kinds, open_page, tshark, tmp_path):
    pair = {"ap": [{"position_m": [0, 0, 2]}], "client": [{"count": 2, "area_m": [[1, 1], [3, 3]]}]}
    result = sixtyhop.run(pair, "rssi", 0.3072, settings=settings, out=tmp_path, pcap=True)
    page = open_page(tmp_path / "report.html")
    traces = page.evaluate(
        "byId('timeline').data.map(({ name, marker, x }) => [name, marker.color, x.length])"
    )
    assert len({colour for _, colour, _ in traces if colour}) == len(traces)
    assert "beacon" not in page.inner_text("#timeline-legend")

    start_s = result.details["timeline"][0]["start_s"]
    during = f"frame.time_epoch >= {start_s} && frame.time_epoch < {start_s + 0.1024}"
    command = [
        tshark,
        "-r",
        tmp_path / "air.pcapng",
        "-Y",
        during,
        "-T",
        "fields",
        "-e",
        "wlan.fc.type_subtype",
    ]
    command += ["-e", "wlan.fixed.category_code"]
    captured = Counter(subprocess.check_output(command, text=True).splitlines())
    drawn = {name.removesuffix(" frames"): count for name, _, count in traces}
    assert {kind: drawn[kind] for kind in WIRESHARK if kind in drawn} == {
        kind: captured[WIRESHARK[kind]] for kind in kinds
    }
