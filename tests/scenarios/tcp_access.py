"""TCP in one BSS, alone and among others, in each way of sharing the air. A benchmark uses it too."""

import random
from statistics import fmean
from typing import NamedTuple

from sixtyhop.scenarios.running.simulation import Simulation
from tests.mac.harness import INTERVAL_S, ring, scenario

DIRECTIONS = ("downlink", "uplink")
MODES = {
    "Scheduled": {"mac.access": "sp"},
    "Pseudo-static": {"mac.access": "sp", "mac.sp_kind": "pseudo-static"},
    "Dynamic": {"mac.access": "sp", "mac.sp_kind": "dynamic"},
    "No reverse direction": {"mac.access": "sp", "mac.reverse_direction": False},
    "CBAP": {"mac.access": "cbap"},
}
TCP = {"transport": "tcp"}


class Case(NamedTuple):
    """So many `flows` under test, each at a station of its own, beside `rivals` with saturated UDP."""

    traffic: dict = {}  # noqa: RUF012
    settings: dict = {}  # noqa: RUF012
    flows: int = 1
    rivals: int = 0
    through_relay: bool = False


BULK_CASES = {
    "Alone, MCS 12": Case(),
    "MCS 4": Case(settings={"phy.mcs": 4}),
    "MCS 1": Case(settings={"phy.mcs": 1}),
    "Both ways at once": Case({"direction": "both"}),
    "Through a relay": Case(settings={"association.policy": "market"}, through_relay=True),
    "To another station": Case({"peer": "peer"}),
    "`server_delay_ms = 1`": Case({"server_delay_ms": 1}),
    "`server_delay_ms = 5`, MCS 8": Case({"server_delay_ms": 5}, {"phy.mcs": 8}),
    "`server_delay_ms = 20`, MCS 1": Case({"server_delay_ms": 20}, {"phy.mcs": 1}),
    "Beside 3 saturated UDP stations": Case(rivals=3),
    "Beside 15": Case(rivals=15),
    "4 bulk flows": Case(flows=4),
    "16 bulk flows": Case(flows=16),
}


def run(case, mode, direction, duration_s, number=1, warmup_s=0.0):
    """The stations under test come first among the clients."""
    clients, tables = ring(case.flows + case.rivals, 2), {}
    for place, client in enumerate(clients):
        client["traffic"] = {"direction": direction} | (case.traffic if place < case.flows else {})
    if "peer" in case.traffic:
        clients.append({"name": "peer", "position_m": [0, 2, 1], "traffic": {"kind": "none"}})
    if case.through_relay:
        tables["relay"] = [{"position_m": [1, 1, 1], "traffic": {"kind": "none"}}]
        tables["outage"] = [{"between": ["c1", "ap1"], "start_s": 0}]
    settings = MODES[mode] | case.settings | {"duration_s": duration_s, "warmup_s": warmup_s, "run": number}
    simulation = Simulation(scenario(clients, settings, **tables))
    simulation.run()
    return simulation.result()


def over_tcp(case, **traffic):
    return case._replace(traffic=case.traffic | TCP | traffic)


def goodputs_mbps(result, case):
    """Of the flows under test, and of their rivals."""
    own = {f"c{place + 1}" for place in range(case.flows)}
    return [
        [row["goodput_mbps"] for row in result.flows if (row["station"] in own) == each]
        for each in (True, False)
    ]


def bulk_against_udp(case, mode, direction, intervals=10):
    """From time 0: TCP's goodput as a part of UDP's in its place, and the Jain index of its flows."""
    duration_s = intervals * INTERVAL_S
    udp_mode = "Scheduled" if mode == "No reverse direction" else mode
    udp, _ = goodputs_mbps(run(case, udp_mode, direction, duration_s), case)
    tcp, _ = goodputs_mbps(run(over_tcp(case), mode, direction, duration_s), case)
    return sum(tcp) / sum(udp), fmean(tcp) ** 2 / (fmean(each**2 for each in tcp) or 1)


def completion_times_ms(traffic, rivals, mode, direction, count):
    """Of so many transfers or pages, each after a silence of over two intervals, at a random time in its interval."""
    times_ms = []
    for number in range(count):
        start_s = random.Random(f"{direction} {number}").uniform(2, 3) * INTERVAL_S
        case = Case(traffic | {"start_s": start_s, "transfers": 1}, rivals=rivals)
        (row,) = run(case, mode, direction, start_s + 2 * INTERVAL_S, number + 1).transfers
        times_ms.append(row["completion_ms"])
    return times_ms
