"""The wil6210 profile in the set-ups of published measurements: the figures of docs/hardware.md.

    python benchmarks/hardware.py [PART ...] [--codebooks AP STATION]

Figures in brackets are the measured ones. That page has their sources. `--codebooks` takes ns-3 WiGig's
codebooks of the Talon AD7200, and runs the Talon's set-ups with them instead.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import median, quantiles

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.mac import devices
from tests.mac.devices import BENCH, BENCH_M, ROOM, TALON, TCP, WAP, link, measure, people

#: The whole run, and its warm-up.
INTERVALS = (20, 10)
TALON_MBPS = {0.5: "1883", 1: "1872", 2: "1789", 3: "1659, 1797", 5: "1562"}


def told(figures):
    rate = f"{figures.goodput_mbps:.0f} Mbit/s at MCS {figures.mcs}"
    return f"{rate} and {figures.snr_db:.0f} dB, RTT {figures.rtt_ms:.1f} ms"


def spread(times_s):
    first, middle, third = quantiles(times_s)
    return (
        f"median {middle:.3f} s, quartiles {first:.3f}-{third:.3f}, all {min(times_s):.3f}-{max(times_s):.3f}"
    )


def show_frames():
    with tempfile.TemporaryDirectory() as folder:
        for name, counts in devices.frames(Path(folder) / "link.pcapng").items():
            print(f"{name}, and how often:", counts.most_common(4), f"of {counts.total()}")


def show_contention():
    cases = {
        "UDP [0.09%]": {},
        "TCP [1.6-2%]": TCP,
        "TCP without reverse direction": TCP | {"mac.reverse_direction": False},
        "TCP fed with 950 Mbit/s": TCP | {"traffic.kind": "cbr", "traffic.rate_mbps": 950},
    }
    for name, settings in cases.items():
        figures = measure(link(BENCH_M, BENCH | settings, 60, 10))
        print(
            f"{name}: {figures.unanswered_rts_share:.2%} of {figures.rtss} RTSs unanswered; {told(figures)}"
        )


def show_goodput():
    for distance_m, theirs in TALON_MBPS.items():
        print(f"{distance_m} m [{theirs}]:", told(measure(link(distance_m, TALON | TCP, *INTERVALS))))
    for mcs in range(6, 13):
        print(f"1 m, MCS {mcs}:", told(measure(link(1, TALON | TCP | {"phy.mcs": mcs}, *INTERVALS))))


def show_people():
    both_ways = WAP | TCP | {"traffic.direction": "both"}
    cases = [("Talon, room [72%]", 3, TALON | TCP | ROOM, 1)]
    cases += [("wAP, room [91%]", 3, both_ways | ROOM, 1), ("wAP, room [54%]", 3, both_ways | ROOM, 2)]
    cases += [("wAP, no reflections [22%]", distance_m, both_ways, 1) for distance_m in (3, 10, 30)]
    for case in cases:
        show_blocked(*case)


def show_blocked(name, distance_m, settings, count):
    clear = measure(link(distance_m, settings, *INTERVALS))
    print(f"{name}, {distance_m} m, clear: {told(clear)}")
    for yaw_deg in 0, 90:
        blocked = measure(link(distance_m, settings, *INTERVALS, blocker=people(distance_m, count, yaw_deg)))
        share = blocked.goodput_mbps / clear.goodput_mbps
        print(f"  {count} in the way at a yaw of {yaw_deg}: {share:.0%}; {told(blocked)}")


def show_codebooks(ap, station):
    settings = devices.with_codebooks(ap, station) | TCP
    for distance_m, theirs in TALON_MBPS.items():
        print(f"{distance_m} m [{theirs}]:", told(measure(link(distance_m, settings, *INTERVALS))))
    show_blocked("Talon, room [72%]", 3, settings | ROOM, 1)


def show_rts():
    for distance_m in 3, 30:
        for direction in "uplink", "downlink":
            for rts in True, False:
                settings = BENCH | TCP | {"traffic.direction": direction, "mac.rts": rts}
                figures = measure(link(distance_m, settings, *INTERVALS))
                print(
                    f"{distance_m} m, {direction}, rts = {rts}: {told(figures)}; {figures.rtss} RTSs; "
                    f"{figures.unanswered_data_share:.1%} of data PPDUs unanswered, "
                    f"the weakest at {figures.least_snr_db:.0f} dB"
                )


def show_sps():
    for window_bytes in 1 << 20, 4 << 20:
        goodput_mbps, sp_ms, sps = devices.in_long_sps(window_bytes, 50, 30)
        print(
            f"A window of {window_bytes >> 20} MiB [82-123]: {goodput_mbps:.0f} Mbit/s, "
            f"in {sps:.1f} SPs of {sp_ms:.1f} ms an interval"
        )


def show_recovery():
    for interval_tu, theirs in (100, 2), (200, 4):
        print(
            f"A dead AP at {interval_tu} TU [{theirs} s]:", spread(devices.times_to_notice_s(interval_tu, 30))
        )
    print(
        f"  without the profile: {median(devices.times_to_notice_s(100, 30, {'mac.access': 'cbap'})):.3f} s"
    )
    print("Reconnecting [0.709-0.789 s]:", spread(devices.times_to_reconnect_s(30)))
    for transport in "udp", "tcp":
        print(
            f"After a long blockage, {transport} [5 s, 3-10]:",
            spread(devices.times_to_return_s(transport, 30)),
        )


PARTS = {
    "frames": show_frames,
    "contention": show_contention,
    "goodput": show_goodput,
    "people": show_people,
    "rts": show_rts,
    "sps": show_sps,
    "recovery": show_recovery,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--codebooks", nargs=2, metavar=("AP", "STATION"))
    arguments = parser.parse_args()
    parts = arguments.parts or ([] if arguments.codebooks else PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part '{min(unknown)}'")
    for part in parts:
        PARTS[part]()
    if arguments.codebooks:
        show_codebooks(*arguments.codebooks)


if __name__ == "__main__":
    main()
