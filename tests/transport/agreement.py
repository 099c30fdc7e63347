"""TCP through whole scenarios, beside outside references. Tests and benchmarks/tcp.py share these."""

import csv

from sixtyhop.scenarios.running.simulation import Simulation
from tests.mac.agreement import bundled
from tests.mac.harness import INTERVAL_S, ISOTROPIC, ring, scenario

TCP = {"traffic.transport": "tcp"}


def result_of(source):
    simulation = Simulation(source)
    simulation.run()
    return simulation.result()


def peer_rows(peer_folder):
    with (peer_folder / "tcp.csv").open() as file:
        return list(csv.DictReader(file))


def peer_goodput(row):
    """Ours with the settings and times of that row of ns-3 WiGig's, and its own."""
    settings = TCP | {
        "phy.mcs": int(row["mcs"]),
        "phy.tx_power_dbm": 20,
        "mac.amsdu_bytes": int(row["amsdu_bytes"]),
        "mac.ampdu_bytes": int(row["ampdu_bytes"]),
        "traffic.direction": row["direction"],
        "traffic.congestion": "newreno",
        "traffic.window_bytes": int(row["window_bytes"]),
        "traffic.initial_window_segments": 1,
        "traffic.start_s": 0.8,
    }
    result = result_of(bundled("single-link", settings, 20, 10))
    return result.summary["goodput_mbps"]["total"], float(row["goodput_mbps"])


def lossy_window(congestion, loss, server_delay_ms, duration_s):
    """The segments that `single-link` delivers for each round trip, and that time in s."""
    traffic = {"congestion": congestion, "segment_loss": loss, "server_delay_ms": server_delay_ms}
    settings = TCP | {f"traffic.{key}": value for key, value in traffic.items()}
    intervals = round(duration_s / INTERVAL_S)
    flow = result_of(bundled("single-link", settings, intervals, intervals // 5)).flows[0]
    rtt_s = flow["rtt_mean_ms"] / 1000
    return flow["goodput_mbps"] * 1e6 / 8 / 1448 * rtt_s, rtt_s


def shared_link(access, stations, direction, intervals=20, **traffic):
    """The goodputs of two like flows, of one station or of two, of which the second starts later."""
    flows = [
        {"name": name, "transport": "tcp", "direction": direction, "start_s": start_s, **traffic}
        for name, start_s in (("a", 0), ("b", 0.05))
    ]
    clients = ring(stations)
    for client, own in zip(clients, [flows] if stations == 1 else [flows[:1], flows[1:]], strict=True):
        client["traffic"] = own
    source = scenario(clients, ISOTROPIC | {"mac.access": access, "phy.mcs": 12}, intervals=intervals)
    return [flow["goodput_mbps"] for flow in result_of(source).flows]


def jain(values):
    return sum(values) ** 2 / len(values) / sum(value**2 for value in values)
