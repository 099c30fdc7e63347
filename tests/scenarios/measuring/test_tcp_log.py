"""TCP's results, against its trace sources."""

import io

import pytest

import sixtyhop
from sixtyhop.core.time import CHIPS_PER_MS, from_s, to_s
from sixtyhop.scenarios.running.simulation import Simulation
from tests.applications.parts import cut, link, run

LOSSY = {"segment_loss": 1e-4, "server_delay_ms": 1, "lifetime_ms": 30}
MIXED = [LOSSY, {"kind": "web", "think_ms": 20}, {"kind": "video", "rate_mbps": 50, "name": "film"}]


@pytest.fixture(scope="module")
def troubled():
    source = link(LOSSY, {"results.tcp_period_ms": 25}, outage=cut(0.2, 0.45), duration_s=1.21)
    return run(source, "tcp/window", "tcp/rtt", "tcp/retransmission", "tcp/timeout", "tcp/loss")


def test_each_row_keeps_the_extremes_of_its_time(troubled):
    result, windows, rtts = troubled[:3]
    assert [row["time_s"] for row in result.tcp] == pytest.approx([0.025 * n for n in range(1, 49)] + [1.21])
    for number, row in enumerate(result.tcp):
        start, end = number * 25 * CHIPS_PER_MS, from_s(row["time_s"])
        carried = [cwnd for time, cwnd, *_ in windows if time < start][-1:]
        own = carried + [cwnd for time, cwnd, *_ in windows if start <= time < end]
        assert (row["cwnd_min_bytes"], row["cwnd_max_bytes"], row["cwnd_bytes"]) == (
            min(own),
            max(own),
            own[-1],
        )
        samples_ms = [sample / CHIPS_PER_MS for time, sample, _ in rtts if start <= time < end]
        assert row["rtt_max_ms"] == max(samples_ms, default=None)
        assert row["rtt_ms"] == (pytest.approx(sum(samples_ms) / len(samples_ms)) if samples_ms else None)


def test_there_is_no_window_between_transfers():
    result = run(
        link({"kind": "transfer", "size_bytes": 10**6, "transfers": 2, "think_ms": 32}, duration_s=0.06)
    )
    assert [row["cwnd_max_bytes"] is not None for row in result.tcp] == [
        True,
        False,
        False,
        True,
        False,
        False,
    ]


def test_rows_add_up_to_the_totals(troubled):
    result, _, _, retransmissions, timeouts, losses = troubled
    (flow,), totals = result.flows, result.summary["tcp"]
    for name, traced in (
        ("retransmissions", sum(each[2] for each in retransmissions)),
        ("timeouts", len(timeouts)),
    ):
        assert sum(row[name] for row in result.tcp) == flow[name] == totals[name] == traced > 0
    assert flow["segments_dropped"] == sum(each[2] for each in losses) > 0
    spans_s = [0.025] * 48 + [0.01]
    octets = sum(row["goodput_mbps"] * span_s / 8e-6 for row, span_s in zip(result.tcp, spans_s, strict=True))
    assert octets == pytest.approx(flow["delivered_bytes"])


def test_recovery_runs_until_the_application_reads_again_and_not_until_the_link_is_back():
    source = link({"lifetime_ms": 10, "server_delay_ms": 1}, outage=cut(0.3, 0.55), duration_s=2)
    result, reads = run(source, "tcp/read")
    (disturbance,) = result.disturbances
    back_s = next(to_s(time) for time, _ in reads if to_s(time) > 0.55)
    assert result.flows[0]["timeouts"] >= 2
    assert back_s > 0.85
    assert 0 <= disturbance["start_s"] + disturbance["recovery_ms"] / 1000 - back_s + 1e-9 < 0.2


@pytest.mark.parametrize(("size_bytes", "is_its_end"), [(6 * 10**7, True), (10**10, False)])
def test_a_transfer_recovers_with_its_rate_or_else_with_its_end(size_bytes, is_its_end):
    result = run(link({"kind": "transfer", "size_bytes": size_bytes}, outage=cut(0.1, 0.12), duration_s=1))
    (disturbance,) = result.disturbances
    assert disturbance["recovered"]
    if is_its_end:
        assert 100 + disturbance["recovery_ms"] == pytest.approx(result.transfers[0]["completion_ms"])
    else:
        assert 20 <= disturbance["recovery_ms"] < 20 + 2 * 10  # the cut, and two of the gauge's periods


def test_a_break_after_the_last_transfer_disturbs_nothing():
    assert run(link({"kind": "transfer", "size_bytes": 1000}, outage=cut(0.1, 0.12))).disturbances == []


def test_steps_results_and_a_capture_change_nothing():
    source = link(MIXED, {"phy.mcs": 4}, outage=cut(0.1, 0.12), duration_s=0.3)
    whole, simulation = run(source), Simulation(source, capture=io.BytesIO())
    for until_s in (0.0001, 0.01, 0.1024, 0.11, 0.25, 0.3):
        simulation.run(until_s)
        stepped = simulation.result()
    for table in ("flows", "tcp", "transfers", "disturbances", "video"):
        assert getattr(stepped, table) == getattr(whole, table) != []
    assert stepped.summary["fingerprint"] == whole.summary["fingerprint"]


def test_a_folder_opens_whole_and_its_scenario_repeats_the_run(tmp_path):
    result = run(link(MIXED, duration_s=0.2))
    result.write(tmp_path / "out")
    assert (
        (tmp_path / "out/transfers.csv").read_text().startswith("station,flow,start_s,bytes,completion_ms\n")
    )
    loaded = sixtyhop.load_result(tmp_path / "out")
    for table in ("tcp", "transfers", "flows"):
        for stored, row in zip(getattr(loaded, table), getattr(result, table), strict=True):
            assert stored == pytest.approx(row)
    assert run(str(tmp_path / "out/scenario.toml")).summary["fingerprint"] == result.summary["fingerprint"]


@pytest.mark.parametrize(("traffic", "files"), [({"transport": "udp"}, []), ({}, ["tcp.csv"])])
def test_only_such_traffic_has_its_tables(traffic, files, tmp_path):
    run(link(traffic, duration_s=0.02)).write(tmp_path / "out")
    assert [name for name in ("tcp.csv", "transfers.csv") if (tmp_path / "out" / name).exists()] == files


def test_a_transfer_that_never_ends_leaves_an_empty_table(tmp_path):
    run(link({"kind": "transfer", "size_bytes": 10**12}, duration_s=0.02)).write(tmp_path / "out")
    assert (tmp_path / "out/transfers.csv").read_text().count("\n") == 1


@pytest.mark.parametrize(
    ("traffic", "demand_mbps"),
    [
        ({}, None),
        ({"server_delay_ms": 10, "window_bytes": 1_000_000}, 400),
        ({"kind": "video", "rate_mbps": 70}, 70),
        ({"kind": "web", "size_bytes": 1_000_000, "think_ms": 200}, 40),
        ({"kind": "web", "think_ms": 0}, None),
        ({"kind": "transfer", "size_bytes": 10_000_000}, 80),
        ({"kind": "transfer", "size_bytes": 10_000_000, "transfers": 4}, 320),
        ({"kind": "transfer", "size_bytes": 10_000_000, "transfers": 4, "think_ms": 2000}, 40),
    ],
)
def test_policies_are_told_a_demand(traffic, demand_mbps):
    told_mbps = Simulation(link(traffic)).truth.problem().demand_mbps[0]
    assert told_mbps == pytest.approx(demand_mbps or float("inf"))


def test_a_campaign_compares_completion_times(cli, tmp_path):
    arguments = ["single-link", "--policies", "none", "--runs", 2, "--duration", 0.1, "--workers", 1]
    keys = ["--set", "traffic.kind=transfer", "--vary", "traffic.size_bytes=1000000,1000000000"]
    outcome = cli("compare", *arguments, *keys, "--out", tmp_path / "out")
    assert "Completion (ms)" in outcome.out
    assert "overdue" in outcome.out + outcome.err
    assert "by their completion times, and not by goodput" in outcome.out
    runs = sixtyhop.load_campaign(tmp_path / "out").runs
    assert [(row["unfinished_transfers"], row["tcp_timeouts"]) for row in runs] == [(0, 0)] * 2 + [(1, 0)] * 2
    assert 2 < runs[0]["completion_median_ms"] < 6
    assert runs[2]["completion_median_ms"] == pytest.approx(100)


def test_a_download_whose_syn_is_lost_counts_the_timeout_and_the_loss():
    download = {
        "kind": "transfer",
        "direction": "downlink",
        "size_bytes": 10**4,
        "start_s": 0.11,
        "lifetime_ms": 2,
    }
    result, timeouts = run(link(download, outage=cut(0.105, 0.12), duration_s=1.2), "tcp/timeout")
    (flow,), (transfer,) = result.flows, result.transfers
    assert transfer["completion_ms"] == pytest.approx(1000, abs=5)
    assert flow["timeouts"] == len(timeouts) == sum(row["timeouts"] for row in result.tcp) == 1
    assert (flow["feedback_dropped"], flow["segments_dropped"]) == (1, 0)
