"""The manual's figures for TCP on the air, held to what they claim. The benchmarks have all the cases."""

import re
from pathlib import Path
from statistics import median

import pytest

from tests.docs.pages import claimed
from tests.scenarios import headset, tcp_access
from tests.scenarios.tcp_access import BULK_CASES, DIRECTIONS, MODES, SP_MODES

DOCS = Path(__file__).parents[2] / "docs"


def documented(page, name):
    """The numbers in each cell of its row."""
    row = re.search(
        rf"^\| {re.escape(name)} \|(.*)\|$", (DOCS / page).read_text(encoding="utf-8"), re.MULTILINE
    )
    return [[float(each) for each in re.findall(r"[\d.]+", cell)] for cell in row[1].split("|")]


def cell(name, mode):
    return documented("tcp-on-air.md", name)[list(MODES).index(mode)]


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("mode", MODES)
def test_one_bulk_flow_gets_over_80_percent_of_saturated_udp(mode, direction):
    part, _ = tcp_access.bulk_against_udp(BULK_CASES["Alone, MCS 12"], mode, direction)
    assert part > 0.8
    assert claimed("gets [{}-") <= round(100 * part) <= claimed("-{}% of UDP's")
    assert 100 * part == pytest.approx(cell("Alone, MCS 12", mode)[DIRECTIONS.index(direction)], abs=2)


@pytest.mark.parametrize(
    ("name", "mode", "direction"),
    [
        ("MCS 1", "Pseudo-static", "uplink"),
        ("Both ways at once", "No reverse direction", "uplink"),
        ("Through a relay", "Scheduled", "downlink"),
        ("Through a relay", "Dynamic", "uplink"),
        ("Server 1 ms away", "Scheduled", "uplink"),
        ("Server 1 ms away", "Dynamic", "downlink"),
        ("Beside 3 saturated UDP stations", "Scheduled", "downlink"),
        ("Beside 3 saturated UDP stations", "No reverse direction", "uplink"),
        ("4 bulk flows", "Scheduled", "uplink"),
        ("4 bulk flows", "Dynamic", "downlink"),
    ],
)
def test_and_so_in_other_cases_where_flows_share_evenly(name, mode, direction):
    part, jain = tcp_access.bulk_against_udp(BULK_CASES[name], mode, direction, intervals=5)
    assert 100 * part == pytest.approx(cell(name, mode)[DIRECTIONS.index(direction)], abs=3)
    assert part > 0.8
    assert jain > 0.95


@pytest.mark.parametrize("mode", SP_MODES)
def test_a_transfer_after_a_silence_does_not_wait_for_a_plan(mode):
    case = tcp_access.TRANSFER_CASES["1 MB, busy"]
    times_ms = [time for each in DIRECTIONS for time in tcp_access.completion_times_ms(case, mode, each, 2)]
    assert max(times_ms) <= cell("1 MB, busy", mode)[1] + 0.05


@pytest.mark.parametrize("mode", ["Scheduled", "Dynamic"])
def test_idle_flows_cost_the_others_little(mode):
    cost = tcp_access.idle_cost(tcp_access.IDLE_CASES["6 idle stations"], mode, "downlink")
    assert 100 * cost <= cell("6 idle stations", mode)[0] + 0.05


@pytest.mark.parametrize(
    ("mode", "direction"), [("Scheduled", "uplink"), ("No reverse direction", "downlink")]
)
def test_video_keeps_its_deadline(mode, direction):
    worst_ms, missed = tcp_access.worst_frame_ms("tcp", mode, direction, 0.3)
    assert missed == 0
    assert worst_ms <= cell("Over TCP", mode)[0] + 0.05


def test_a_fail_over_causes_no_rto():
    rows = headset.disturb_often(headset.TCP_CASES["Bulk, cut"], 5)
    (median_ms,), (longest_ms,), (with_rto,), *_ = documented("backup.md", "Bulk, cut")
    assert sum(row["timeouts"] > 0 for row in rows) == with_rto == 0
    assert median(row["recovery_ms"] for row in rows) == pytest.approx(median_ms, rel=0.3)
    assert max(row["recovery_ms"] for row in rows) <= longest_ms + 0.5


@pytest.mark.parametrize("name", ["Bulk, dynamic SPs", "Bulk, ordered move"])
def test_nor_does_one_under_polling_or_an_ordered_move(name):
    for row in headset.disturb_often(headset.TCP_CASES[name], 1):
        assert row["timeouts"] == 0
        assert row["recovery_ms"] <= documented("backup.md", name)[1][0] + 0.5
