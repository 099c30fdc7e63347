"""A flow holds air only while it has traffic."""

import pytest

from tests.mac.harness import Run, scenario

BULK = {"position_m": [6, 0, 1]}


@pytest.mark.parametrize("sp_kind", ["scheduled", "pseudo-static", "dynamic"])
@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_a_flow_that_starts_late_leaves_the_air_to_the_others(sp_kind, direction):
    settings = {"mac.sp_kind": sp_kind, "traffic.direction": direction, "mac.retrain_intervals": 0}
    late = {"position_m": [0, 6, 1], "traffic": {"kind": "cbr", "rate_mbps": 1, "start_s": 0.4}}
    alone, beside = (Run(scenario(clients, settings, intervals=8)) for clients in ([BULK], [BULK, late]))
    assert min(row["goodput_mbps"] for row in beside.result.intervals) > 0.99 * alone.total_mbps
    assert beside.result.flows[1]["delivered"] >= 25


def test_a_station_that_joins_without_traffic_holds_no_air():
    idle = {
        "position_m": [0, 6, 1],
        "off_s": [[0, 0.1]],
        "traffic": {"kind": "cbr", "rate_mbps": 1, "start_s": 9},
    }
    alone, beside = (Run(scenario(clients, intervals=12)) for clients in ([BULK], [BULK, idle]))
    assert beside.summary["served"] == 2
    assert beside.result.intervals[-1]["goodput_mbps"] > 0.98 * alone.total_mbps
