"""Figures that stand side by side agree on the time that they cover, and on who is served."""

import pytest

import sixtyhop
from sixtyhop.cli.run_summary import summary_text
from sixtyhop.report import headline
from sixtyhop.scenarios.running.simulation import Simulation
from tests.association.onair.networks import cut, run_table, table_scenario


def test_the_gap_is_100_per_cent_while_a_station_that_could_be_served_is_not(tmp_path):
    # The link is back at 0.32 s, but c1 has given it up, and takes a while to find that out.
    links, outage = {"c1 a1": 25, "c2 a1": 25}, [cut("c1", "a1", 0.2, 0.32)]
    traffic = {"kind": "cbr", "rate_mbps": 10}
    simulation = Simulation(table_scenario(tmp_path, links, 6, outage=outage, traffic=traffic, warmup_s=0))
    seen = set()
    for time_s in (0.1, 0.3, 0.33, 0.6):
        simulation.run(time_s)
        summary = simulation.result().summary
        seen.add((summary["served"], summary["servable"], summary["gap"], summary["gap_is_bound"]))
    assert seen == {(2, 2, 0, False), (1, 1, 0, False), (1, 2, 1, False)}


def test_a_setting_that_serves_nobody_has_a_gap_of_100_per_cent(tmp_path):
    result = run_table(tmp_path, {"c1 a1": -40}, 2)
    assert (result.summary["servable"], result.summary["gap"], result.summary["gap_mean"]) == (0, 1, 1)
    assert "100.00%" in summary_text(result)
    assert ("Gap to the optimum", "100.00%", "as nobody can be served") in headline.tiles(result)[
        "At the end"
    ]


def test_the_closing_summary_leads_with_the_application_and_keeps_the_times_apart(tmp_path):
    video = {"kind": "video", "rate_mbps": 50}
    outage = [cut("c1", "a1", 0.02, 0.08), cut("c1", "a1", 0.45)]
    result = run_table(
        tmp_path, {"c1 a1": 25}, 6, traffic=video, outage=outage, warmup_s=0.4, mac__access="cbap"
    )
    _, measured, last, whole = summary_text(result).split("\n\n")[:4]
    frames = [row for row in result.video if row["created_s"] >= 0.4 and row["lost"] is not None]
    assert [" ".join(line.split()) for line in measured.splitlines()[:6]] == [
        "After the warm-up of 0.4 s:",
        "Disturbances (breaks and moves) 1",
        "Median recovery (ms) 164.4",
        "Longest recovery (ms) 164.4",
        "Not recovered, counted to the end 1",
        f"Video frames late or lost {sum(row['lost'] for row in frames)} of {len(frames)}",
    ]
    assert last.startswith("At the end:\nStations served")
    assert "Outages 2" in " ".join(whole.split())
    assert any("not seen to recover" in text for text in headline.warnings(result))


@pytest.mark.parametrize("access", [{"access": "sp"}, {"access": "cbap", "rts": True}])
def test_retries_cover_the_same_time_as_the_drops_beside_them(tmp_path, access):
    settings = {
        "outage": [cut("c1", "a1", 0.05, 0.06)],
        "mac": access | {"retry_limit": 1},
        "traffic": {"kind": "cbr", "rate_mbps": 20},
    }
    late, at_once = (run_table(tmp_path, {"c1 a1": 25}, 4, warmup_s=each, **settings) for each in (0.35, 0))
    (flow,), (station,) = late.flows, late.stations
    counts = [name for name in flow if name.startswith(("offered", "delivered", "dropped", "mpdus"))]
    assert [flow[name] for name in counts] == [at_once.flows[0][name] for name in counts]
    assert flow["dropped_retry"] > 0
    assert station["retry_share"] == flow["mpdus_unacknowledged"] / flow["mpdus_sent"] > 0
    assert (station["measured_retry_share"], station["measured_outage_ms"]) == (0, 0)
    assert at_once.stations[0]["measured_retry_share"] == station["retry_share"]


def test_a_cold_start_drops_no_packet_after_retries_that_are_not_shown():
    result = sixtyhop.run("blockage", duration_s=1, settings={"association.start": "cold"})
    for flow, station in zip(result.flows, result.stations, strict=True):
        assert flow["station"] == station["station"]
        assert not flow["dropped_retry"] or station["retry_share"] > 0
