"""`dense` on ns-3 WiGig's own Q-D set and codebooks, and what that module's retry rule costs.

    python benchmarks/peer_dense.py QD_FOLDER AP_CODEBOOK STATION_CODEBOOK

The second part is a slotted model of ten stations that all hear each other, apart from the simulator.
"""

import argparse
import random
import warnings

import sixtyhop
from sixtyhop.core.errors import SixtyhopWarning
from sixtyhop.scenarios.description.loading import load_scenario

PEER_TOTALS_MBPS = (2469, 2429, 2451)
STATIONS = 10
PAYLOAD_BITS = 8 * 1448
PACKETS_PER_US = 300 / PAYLOAD_BITS
# Five packets make an MPDU of 7532 octets with its delimiter, and an A-MPDU holds 262,143.
PACKET_US = 8 * 7532 / 5 / 4620
MOST_PACKETS = 174
QUEUE_PACKETS = 4000
SLOT_US, AIFS_US, EIFS_EXTRA_US, PREAMBLE_US, SIFS_US, SHORT_FRAME_US = 5, 18, 16.2, 2.5, 3, 3.1
DTI_SHARE = 1 - 3422 / 102_400


def dense_scenario(qd_folder, ap_codebook, station_codebook, *more):
    keys = ["channel.model=qd", f"channel.file={qd_folder}", f"phy.antenna={station_codebook}"]
    return load_scenario("dense", [*keys, f"ap.ap1.antenna={ap_codebook}", *more])


def slotted_mbps(as_peer=False, head_start=False, duration_us=20e6, seed=1):
    """The standard doubles the window after a missed Block Ack.

    `as_peer`, a station sends a Block Ack Request on the same window, doubles it only if that fails too,
    and resets it on the answer. With `head_start` the last sender wins every tie, as it does
    in ns-3 WiGig when the others have read a Duration of 1 us.
    """
    draw = random.Random(seed).randint
    nodes = range(STATIONS)
    windows, queues, asks = [15] * STATIONS, [0.0] * STATIONS, [False] * STATIONS
    counters = [draw(0, 15) for _ in nodes]
    now_us, delivered, last = 0.0, 0, None
    while now_us < duration_us:
        wait = min(counters)
        senders = [node for node in nodes if counters[node] == wait]
        if head_start and last in senders:
            senders = [last]
        # EDCA counts a slot at the end of AIFS too.
        counters = [counter - wait - 1 for counter in counters]
        packets = {node: 0 if asks[node] else min(int(queues[node]), MOST_PACKETS) for node in senders}
        busy_us = max(PREAMBLE_US + max(packets.values()) * PACKET_US, SHORT_FRAME_US)
        last = senders[0] if len(senders) == 1 else None
        if last is None:
            busy_us += EIFS_EXTRA_US
            for node in senders:
                if asks[node] or not as_peer:
                    windows[node] = min(2 * windows[node] + 1, 1023)
                asks[node] = as_peer
        else:
            busy_us += SIFS_US + SHORT_FRAME_US
            windows[last], asks[last] = 15, False
            queues[last] -= packets[last]
            delivered += packets[last]
        for node in senders:
            counters[node] = draw(0, windows[node])
        step_us = (AIFS_US + wait * SLOT_US + busy_us) / DTI_SHARE
        queues = [min(queue + step_us * PACKETS_PER_US, QUEUE_PACKETS) for queue in queues]
        now_us += step_us
    return delivered * PAYLOAD_BITS / now_us


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs=3)
    files = parser.parse_args().files
    warnings.simplefilter("ignore", SixtyhopWarning)
    for run, peer_mbps in enumerate(PEER_TOTALS_MBPS, start=1):
        total_mbps = sixtyhop.run(dense_scenario(*files, f"run={run}")).summary["goodput_mbps"]["total"]
        print(
            f"run {run}: {total_mbps:.0f} Mbit/s; ns-3 WiGig {peer_mbps} ({total_mbps / peer_mbps - 1:+.1%})"
        )
    print(f"Slotted model, the standard's rule: {slotted_mbps():.0f} Mbit/s")
    print(f"Slotted model, ns-3 WiGig's rule: {slotted_mbps(as_peer=True):.0f} Mbit/s")
    print(f"The same with its head start: {slotted_mbps(as_peer=True, head_start=True):.0f} Mbit/s")


if __name__ == "__main__":
    main()
