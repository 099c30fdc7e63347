"""In SPs, a flow that asks for well under its fair share gets its rate, whatever the others do."""

import os
import random

import pytest

from tests.mac.harness import INTERVAL_S, Run, ring, scenario

SEEDS = range(int(os.environ.get("STORMS", "24")))
#: About what the link of each station carries by itself.
LINK_MBPS = 3800


def timed_flow(draws, most_mbps):
    flow = {
        "kind": draws.choice(["cbr", "poisson", "video"]),
        "rate_mbps": most_mbps * draws.choice([0.01, 0.2, 1]),
    }
    if flow["kind"] == "video":
        # The largest frames would not fit the default queue.
        return flow | {"deadline_ms": draws.choice([20, 200]), "queue_packets": 6000}
    return flow | ({"delay_bound_ms": 10} if draws.random() < 0.3 else {})


@pytest.mark.parametrize("seed", SEEDS)
def test_a_flow_within_its_share_is_carried_and_the_rest_goes_to_the_others(seed):
    draws = random.Random(seed)
    bulk, timed = draws.randint(0, 2), draws.randint(1, 4)
    flows = [{} for _ in range(bulk)] + [
        timed_flow(draws, 0.6 * LINK_MBPS / (bulk + timed)) for _ in range(timed)
    ]
    for flow in flows:
        flow |= {"transport": draws.choice(["udp", "tcp"]), "direction": draws.choice(["uplink", "downlink"])}
    clients = [place | {"traffic": flow} for place, flow in zip(ring(len(flows), 2), flows, strict=True)]
    settings = {"mac.access": "sp", "mac.sp_kind": draws.choice(["scheduled", "pseudo-static", "dynamic"])}
    result = Run(scenario(clients, settings | {"warmup_s": 3 * INTERVAL_S}, intervals=7)).result
    for row in result.flows[:bulk]:
        assert row["goodput_mbps"] > 0.75 * LINK_MBPS / len(flows), (row["station"], settings, flows)
    for row in result.flows[bulk:]:
        assert row["delivered"] > 0.7 * row["offered"], (row["station"], settings, flows)
        assert row["delay_max_ms"] < 2000 * INTERVAL_S, (row["station"], settings, flows)
    assert result.summary["video"]["missed"] == 0, (settings, flows)
