"""TCP in one BSS, alone and among others, in each way of sharing the air. A benchmark uses it too."""

import random
from collections.abc import Mapping
from statistics import fmean
from types import MappingProxyType
from typing import NamedTuple

from sixtyhop.scenarios.running.simulation import Simulation
from tests.mac.harness import INTERVAL_S, ISOTROPIC, ring, scenario

DIRECTIONS = ("downlink", "uplink")
SP_MODES = {
    "Scheduled": {"mac.access": "sp"},
    "Pseudo-static": {"mac.access": "sp", "mac.sp_kind": "pseudo-static"},
    "Dynamic": {"mac.access": "sp", "mac.sp_kind": "dynamic"},
    "No reverse direction": {"mac.access": "sp", "mac.reverse_direction": False},
}
MODES = SP_MODES | {"CBAP": {"mac.access": "cbap"}}


class Case(NamedTuple):
    """So many `flows` under test, each at a station of its own, beside `rivals` with saturated UDP."""

    traffic: Mapping = MappingProxyType({})
    settings: Mapping = MappingProxyType({})
    flows: int = 1
    rivals: int = 0
    through_relay: bool = False
    warmup_s: float = 0.0


BULK_CASES = {
    "Alone, MCS 12": Case(),
    "MCS 4": Case(settings={"phy.mcs": 4}),
    "MCS 1": Case(settings={"phy.mcs": 1}),
    "Both ways at once": Case({"direction": "both"}),
    "Through a relay": Case(settings={"association.policy": "market"}, through_relay=True),
    "With another station": Case({"peer": "peer"}),
    "Server 1 ms away": Case({"server_delay_ms": 1}),
    "5 ms, MCS 8": Case({"server_delay_ms": 5}, {"phy.mcs": 8}),
    "20 ms, MCS 1": Case({"server_delay_ms": 20}, {"phy.mcs": 1}),
    "The same, after 1 s": Case({"server_delay_ms": 20}, {"phy.mcs": 1}, warmup_s=1.024),
    "Beside 3 saturated UDP stations": Case(rivals=3),
    "Beside 15": Case(rivals=15),
    "4 bulk flows": Case(flows=4),
    "16 bulk flows": Case(flows=16),
    "4 that all hear each other": Case(settings=ISOTROPIC, flows=4),
}
TRANSFER_CASES = {
    "10 kB": Case({"kind": "transfer", "size_bytes": 10**4}),
    "10 kB, busy": Case({"kind": "transfer", "size_bytes": 10**4}, rivals=3),
    "1 MB": Case({"kind": "transfer", "size_bytes": 10**6}),
    "1 MB, busy": Case({"kind": "transfer", "size_bytes": 10**6}, rivals=3),
    "Web page": Case({"kind": "web"}),
    "Web page, busy": Case({"kind": "web"}, rivals=3),
}
IDLE_CASES = {
    "1 idle station": Case({"kind": "transfer", "size_bytes": 10**4}, rivals=2, warmup_s=2 * INTERVAL_S),
    "6 idle stations": Case(
        {"kind": "transfer", "size_bytes": 10**4}, flows=6, rivals=2, warmup_s=2 * INTERVAL_S
    ),
}
VIDEO = Case(
    {"kind": "video", "rate_mbps": 200, "frame_rate_fps": 90, "deadline_ms": 10}, rivals=3, warmup_s=0.2
)


def run(case, mode, direction, measured_s, number=1):
    """Stations stand 2 m from their AP. Those under test come first."""
    clients, tables = ring(case.flows + case.rivals, 2), {}
    for place, client in enumerate(clients):
        client["traffic"] = {"direction": direction} | (case.traffic if place < case.flows else {})
    if "peer" in case.traffic:
        clients.append({"name": "peer", "position_m": [0, 2, 1], "traffic": {"kind": "none"}})
    if case.through_relay:
        tables["relay"] = [{"position_m": [1, 1, 1], "traffic": {"kind": "none"}}]
        tables["outage"] = [{"between": ["c1", "ap1"], "start_s": 0}]
    times = {"duration_s": case.warmup_s + measured_s, "warmup_s": case.warmup_s, "run": number}
    simulation = Simulation(scenario(clients, MODES[mode] | case.settings | times, **tables))
    simulation.run()
    return simulation.result()


def with_traffic(case, **keys):
    return case._replace(traffic=case.traffic | keys)


def goodputs_mbps(result, case):
    """Of the flows under test."""
    own = {f"c{place + 1}" for place in range(case.flows)}
    return [row["goodput_mbps"] for row in result.flows if row["station"] in own]


def bulk_against_udp(case, mode, direction, intervals=10):
    """TCP's goodput as a part of saturated UDP's in its place, and the Jain index of its flows."""
    udp, tcp = (
        goodputs_mbps(run(each, mode, direction, intervals * INTERVAL_S), case)
        for each in (case, with_traffic(case, transport="tcp"))
    )
    return sum(tcp) / sum(udp), fmean(tcp) ** 2 / (fmean(each**2 for each in tcp) or 1)


def completion_times_ms(case, mode, direction, count):
    """Of so many transfers or pages, each after a silence of over two intervals, at a random time in its own."""
    times_ms = []
    for number in range(count):
        start_s = random.Random(f"{direction} {number}").uniform(2, 3) * INTERVAL_S
        once = with_traffic(case, start_s=start_s, transfers=1)
        (row,) = run(once, mode, direction, start_s + INTERVAL_S, number + 1).transfers
        times_ms.append(row["completion_ms"])
    return times_ms


def idle_cost(case, mode, direction):
    """The part of their goodput that the rivals lose to flows that have finished."""
    ours, bare = (
        run(each, mode, direction, 2 * INTERVAL_S).summary["goodput_mbps"]["total"]
        for each in (case, case._replace(flows=0))
    )
    return 1 - ours / bare


def worst_frame_ms(transport, mode, direction, measured_s=1.0):
    """Of the video's frames after the warm-up, the longest that any took; and how many were missed."""
    result = run(with_traffic(VIDEO, transport=transport), mode, direction, measured_s)
    latencies_ms = [row["latency_ms"] or 0 for row in result.video if row["created_s"] >= VIDEO.warmup_s]
    return max(latencies_ms), result.summary["video"]["missed"]
