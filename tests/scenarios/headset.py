"""examples/headset.toml in many variants, disturbed at random times. A benchmark uses it too."""

import random
from pathlib import Path
from typing import NamedTuple

from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.running.simulation import Simulation

SCENARIO = Path(__file__).parents[2] / "examples" / "headset.toml"
LAB = Path(__file__).parent / "data" / "lab.toml"
DIRECTIONS = ("downlink", "uplink")
THREE_ARRAYS = {
    "client.vr.array_element": "tr38901",
    "client.vr.array_rows": 2,
    "client.vr.array_columns": 4,
    "client.vr.array_mounts_deg": [[0, 0, 0], [120, 0, 0], [-120, 0, 0]],
}
REACTIVE = {"association.policy": "reactive", "association.backup": False}
STANDARD = {"client.vr.legacy": True}


class Case(NamedTuple):
    """`tail_s` is how long the run goes on after the disturbance."""

    settings: dict
    cause: str = "break"
    turn_deg_per_s: float = 0
    through_relay: bool = False
    is_saturated: bool = False
    tail_s: float = 0.25


CASES = {
    "Cut": Case({}),
    "Cut, `sp_period_ms = 2`": Case({"mac.sp_period_ms": 2}),
    "Cut, pseudo-static SPs": Case({"mac.sp_kind": "pseudo-static"}),
    "Cut, dynamic SPs": Case({"mac.sp_kind": "dynamic"}),
    "Cut, CBAP": Case({"mac.access": "cbap"}),
    "Cut, backup through a relay": Case({}, through_relay=True),
    "The same, `sp_period_ms = 2`": Case({"mac.sp_period_ms": 2}, through_relay=True),
    "Cut while turning at 20°/s": Case({}, turn_deg_per_s=20),
    "Cut while turning at 90°/s": Case({}, turn_deg_per_s=90),
    "The same, with three small arrays": Case(THREE_ARRAYS, turn_deg_per_s=90),
    "Ordered move": Case({}, "move"),
    "Ordered move while turning at 90°/s": Case({}, "move", turn_deg_per_s=90),
    "Saturated, `sp_period_ms = 5`": Case({"mac.sp_period_ms": 5}, is_saturated=True, tail_s=0.8),
    "No backup, `reactive`": Case(REACTIVE, tail_s=1.3),
    "No backup, `reactive`, turning at 90°/s": Case(REACTIVE, turn_deg_per_s=90, tail_s=1.3),
    "A standard station": Case(STANDARD, tail_s=1.6),
    "A standard station, turning at 90°/s": Case(STANDARD, turn_deg_per_s=90, tail_s=1.6),
}
_VIDEO_OVER_TCP = {"client.vr.traffic.transport": "tcp"}


def _bulk(settings, cause="break", **more):
    """An RTO takes 200 ms at least to show."""
    return Case(_VIDEO_OVER_TCP | settings, cause, is_saturated=True, tail_s=0.6, **more)


TCP_CASES = {
    "Bulk, cut": _bulk({}),
    "Bulk, pseudo-static SPs": _bulk({"mac.sp_kind": "pseudo-static"}),
    "Bulk, dynamic SPs": _bulk({"mac.sp_kind": "dynamic"}),
    "Bulk, CBAP": _bulk({"mac.access": "cbap"}),
    "Bulk, no reverse direction": _bulk({"mac.reverse_direction": False}),
    "Bulk, `sp_period_ms = 2`": _bulk({"mac.sp_period_ms": 2}),
    "Bulk, `server_delay_ms = 10`": _bulk({"client.vr.traffic.server_delay_ms": 10}),
    "Bulk, the others over TCP too": _bulk({"traffic.transport": "tcp"}),
    "Bulk, backup through a relay": _bulk({}, through_relay=True),
    "Bulk, turning at 90°/s": _bulk({}, turn_deg_per_s=90),
    "Bulk, ordered move": _bulk({}, "move"),
    "Bulk, ordered move in a CBAP": _bulk({"mac.access": "cbap"}, "move"),
    "Video, cut": Case(_VIDEO_OVER_TCP, tail_s=0.6),
    "Video, ordered move": Case(_VIDEO_OVER_TCP, "move", tail_s=0.6),
}


def disturb(case, direction, number):
    """The headset's row of disturbances.csv for that numbered draw, with the frames `missed` in all, and `scans`.

    Over TCP it also has the `timeouts` and `retransmissions` from the disturbance on.
    """
    draws = random.Random(f"{direction} {number}")
    time_s, yaw_deg = draws.uniform(1.5, 1.7048), draws.uniform(0, 360)
    outages = []
    changes = {"run": number + 1, "duration_s": time_s + case.tail_s, "results.gap_intervals": 0}
    changes |= {"traffic.direction": direction, "client.vr.traffic.direction": direction}
    if case.is_saturated:
        changes["client.vr.traffic.kind"] = "saturated"
    if case.through_relay:
        changes["relay"] = [{"position_m": [3, 4, 2.5], "traffic": {"kind": "none"}}]
        outages.append({"between": ["vr", "ap2"], "start_s": 0})
    if case.turn_deg_per_s:
        yaws_deg = [[yaw_deg + case.turn_deg_per_s * second, 0, 0] for second in range(5)]
        changes["client.vr.mobility"] = {"times_s": list(range(5)), "orientations_deg": yaws_deg}

    def until_then(*cut_from):
        cuts = [{"between": ["vr", ap], "start_s": time_s} for ap in cut_from if case.cause == "break"]
        simulation = Simulation(load_scenario(SCENARIO, changes | {"outage": outages + cuts} | case.settings))
        simulation.run(time_s - 1e-6)
        return simulation

    simulation, other = until_then("ap1"), "ap2"
    # A headset that turns may have been moved by then.
    if simulation.get("/nodes/vr/state/ap") == "ap2":
        simulation, other = until_then("ap2"), "ap1"
    if case.cause == "move":
        simulation.move("vr", other)
    before = _own_flow(simulation.flows())
    simulation.run()
    result = simulation.result()
    row = next(
        row
        for row in result.disturbances
        if row["station"] == "vr" and row["start_s"] + row["recovery_ms"] / 1000 >= time_s
    )
    assert row["recovered"], row
    scans = sum(each["event"] == "scanning" for each in result.events)
    after = _own_flow(result.flows)
    counts = {
        key: after[key] - before[key] for key in ("timeouts", "retransmissions") if after.get(key) is not None
    }
    return row | counts | {"missed": result.summary["video"]["missed"], "scans": scans}


def _own_flow(rows):
    return next(row for row in rows if row["station"] == "vr")


def disturb_often(case, count):
    """So many times in each direction."""
    return [disturb(case, direction, number) for direction in DIRECTIONS for number in range(count)]
