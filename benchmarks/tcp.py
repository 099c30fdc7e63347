"""TCP beside its references, and what loss costs: the figures of docs/tcp.md.

    python benchmarks/tcp.py [--peer FOLDER] [--only PART]...

FOLDER holds ns-3 WiGig's tcp.csv.
"""

import argparse
import sys
import time
from itertools import product
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from sixtyhop.scenarios.running.simulation import Simulation
from tests.mac.agreement import bundled
from tests.transport import agreement, laws
from tests.transport.toy import MSS, Toy, options

LOSSES = 1000
#: Congestion control, loss, and the RTT in ms of the path without a MAC.
LAW_CASES = [
    *(("newreno", loss, rtt_ms) for loss, rtt_ms in [(3e-2, 10), (1e-2, 10), (1e-3, 100), (1e-4, 10)]),
    *(("cubic", loss, rtt_ms) for loss, rtt_ms in [(1e-2, 10), (1e-3, 10), (1e-4, 10)]),
    *(("cubic", loss, rtt_ms) for loss, rtt_ms in [(1e-3, 300), (1e-4, 100)]),
]
COST_CASES = {
    "As it is": {},
    "SPs": {"mac.access": "sp"},
    "Full queue": {"traffic.queue_packets": 500},
    "0.1% loss": {"traffic.segment_loss": 0.001},
    "1% loss": {"traffic.segment_loss": 0.01},
}


def show_peer(folder):
    print("| MCS | Direction | Window | A-MSDU | A-MPDU | ns-3 WiGig | Ours | |")
    for row in agreement.peer_rows(folder):
        ours, theirs = agreement.peer_goodput(row)
        print("|", " | ".join(row.values()), f"| {ours:.1f} | {ours / theirs - 1:+.1%} |")


def show_laws():
    print("| Control | Loss | RTT, ms | Law | Plain path | single-link | Bare curves | Even gaps |")
    for congestion, loss, rtt_ms in LAW_CASES:
        law = laws.window_by_law(congestion, loss, rtt_ms / 1000)
        duration_s = LOSSES / loss / law * rtt_ms / 1000
        on_air, rtt_s = agreement.lossy_window(congestion, loss, rtt_ms / 2, duration_s)
        ratios = (
            laws.mean_window(congestion, loss, rtt_ms, LOSSES) / law,
            on_air / laws.window_by_law(congestion, loss, rtt_s),
            laws.fluid_window(congestion, loss, rtt_ms / 1000) / law,
            laws.mean_window(congestion, loss, rtt_ms, LOSSES // 10, is_periodic=True) / law,
        )
        cells = " | ".join(f"{each - 1:+.0%}" for each in ratios)
        print(f"| {congestion} | {loss:g} | {rtt_ms} | {law:.0f} | {cells} |", flush=True)


def show_fairness():
    for queue_packets in (4000, 500):
        cases = product(("sp", "cbap"), (1, 2), ("uplink", "downlink"), ("cubic", "newreno"))
        indices = [
            agreement.jain(
                agreement.shared_link(*case, 50, congestion=congestion, queue_packets=queue_packets)
            )
            for *case, congestion in cases
        ]
        print(f"Two flows with queues of {queue_packets}: Jain's index is at least {min(indices):.3f}")


def show_cost():
    print("| single-link | Mbit/s | Recoveries a second | CPU s a simulated s |")
    for name, settings in COST_CASES.items():
        simulation = Simulation(bundled("single-link", agreement.TCP | settings, 50))
        start_s = time.process_time()
        simulation.run()
        cpu_s, flow, run_s = time.process_time() - start_s, simulation.result().flows[0], simulation.now_s
        print(
            f"| {name} | {flow['goodput_mbps']:.0f} | {flow['recoveries'] / run_s:.0f} | {cpu_s / run_s:.3f} |"
        )
    for holes in (1000, 10_000, 100_000):
        print(f"{holes} holes in one window take {1e6 * repair_s(holes) / holes:.0f} us each")


def repair_s(holes):
    """The CPU time of a transfer that loses every second segment of one window."""
    gaps = iter([4 * holes, *[1] * (holes - 1), 1 << 60])
    toy = Toy(options(window=4 * holes), 20, {"gap": gaps.__next__}, way=laws.LossyWay)
    toy.client.write(8 * holes * MSS)
    start_s = time.process_time()
    toy.run(100_000)
    assert (toy.server.received, toy.traces.timeouts) == (8 * holes * MSS, 0)
    return time.process_time() - start_s


def main():
    parts = {"laws": show_laws, "fairness": show_fairness, "cost": show_cost}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=Path)
    parser.add_argument("--only", action="append", choices=parts)
    arguments = parser.parse_args()
    if arguments.peer:
        show_peer(arguments.peer)
    for name in arguments.only or parts:
        parts[name]()


if __name__ == "__main__":
    main()
