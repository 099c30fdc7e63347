"""The set-ups in which real devices were measured, as docs/hardware.md states them.

Tests and benchmarks/hardware.py share them. Whatever a source leaves open keeps our default.
"""

import math
import random
import struct
from collections import Counter
from itertools import pairwise
from statistics import mean, median
from typing import NamedTuple

from sixtyhop.core.time import to_s
from sixtyhop.mac.capture.reader import CaptureReader
from sixtyhop.mac.choices.schedulers import Scheduler
from sixtyhop.scenarios.running.simulation import Simulation
from tests.mac import harness as kinds
from tests.mac import theory
from tests.mac.captures import capture
from tests.mac.harness import INTERVAL_S, Run, scenario

TALON = {"mac.profile": "wil6210", "phy.sectors": 35}
WAP = {"mac.profile": "wil6210", "phy.sectors": 64}
#: The bench notes give the MCS, and no distance.
BENCH, BENCH_M = WAP | {"phy.mcs": 8}, 3
TCP = {"traffic.transport": "tcp"}
LIGHT = {"traffic.kind": "cbr", "traffic.rate_mbps": 1}
ROOM = {"channel.model": "raytrace", "channel.room.size_m": [6, 4, 2.8]}
#: Off the room's axis, so that no two walls give the same path.
_AP_M = (1.5, 1.7, 1.0)
_SSW_US = theory.txtime_us(0, 26)
_RTS_BYTES = 20


def link(distance_m, settings, intervals, warmup_intervals=1, **tables):
    """An AP, and one station that sends to it."""
    x, y, z = _AP_M
    ap, client = {"name": "ap1", "position_m": [x, y, z]}, {"position_m": [x + distance_m, y, z]}
    settings = {"warmup_s": warmup_intervals * INTERVAL_S, **settings}
    return scenario([client], settings, intervals=intervals, aps=[ap], **tables)


def with_codebooks(ap, station):
    """Two Talons with their measured patterns, front to front."""
    files = {"ap.ap1.antenna": str(ap), "client.c1.antenna": str(station)}
    return {"mac.profile": "wil6210", "client.c1.orientation_deg": [180, 0, 0], **files}


class Figures(NamedTuple):
    """After the warm-up. `mcs` is the one that carried most octets."""

    goodput_mbps: float
    rtt_ms: float
    mcs: str
    snr_db: float
    least_snr_db: float
    rtss: int
    unanswered_rts_share: float
    unanswered_data_share: float


def measure(source):
    run = Run(source)
    late = [each for each in run.exchanges if to_s(each.start) >= source.warmup_s]
    rtss = [each for each in late if each.kind == "contention" and each.psdu_bytes == _RTS_BYTES]
    data = [each for each in late if each.kind == "data"]
    octets = Counter()
    for each in data:
        octets[each.mcs] += each.psdu_bytes * each.answered
    snrs_db = [each.snr_db for each in data if each.answered] or [-math.inf]
    rtts_ms = [row["rtt_mean_ms"] for row in run.result.flows if row.get("rtt_mean_ms")]
    return Figures(
        run.total_mbps,
        mean(rtts_ms or [0]),
        max(octets, key=octets.get, default="none"),
        median(snrs_db),
        min(snrs_db),
        len(rtss),
        mean([not each.answered for each in rtss] or [0]),
        mean([not each.answered for each in data] or [0]),
    )


def frames(path):
    """From a capture of a lightly loaded link with a sweep in each interval: each figure's values."""
    settings = BENCH | {"traffic.kind": "cbr", "traffic.rate_mbps": 20, "mac.retrain_intervals": 1}
    capture(link(BENCH_M, settings | {"mac.beacon_interval_tu": 20, "duration_s": 0.05}, 1, 0), path)
    found = {key: [] for key in ("rts_us", "sbifs_us", "mbifs_us", "beacon_us", "sweep_us", "cf_ends")}
    records = [(_kind(each.octets), each.time_ns / 1000, each.octets) for each in CaptureReader(path)]
    sweep_began_us = 0
    for (before, before_us, last), (kind, start_us, octets) in pairwise([(None, 0, b""), *records]):
        (duration_us,) = struct.unpack_from("<H", octets, 2)
        if kind == kinds.RTS:
            found["rts_us"].append(duration_us)
        elif kind == kinds.BEACON and before != kinds.BEACON:
            found["beacon_us"].append(duration_us)
        elif kind == kinds.CF_END and before == kinds.CF_END:
            found["cf_ends"][-1] += 1
        elif kind == kinds.CF_END:
            found["cf_ends"].append(1)
        elif before == kinds.SSW:
            is_same_sweep = kind == kinds.SSW and octets[10:16] == last[10:16]
            found["sbifs_us" if is_same_sweep else "mbifs_us"].append(start_us - before_us - _SSW_US)
        elif kind == kinds.SSW:
            sweep_began_us = start_us
        elif kind == kinds.SSW_ACK:
            found["sweep_us"].append(start_us + theory.txtime_us(0, 28) - sweep_began_us)
    return {key: Counter(round(each, 2) for each in values) for key, values in found.items()}


def _kind(octets):
    return 0x6400 + octets[1] if octets[0] == 0x64 else octets[0]


def people(distance_m, count, yaw_deg=0):
    """They step into the link within 0.5 s, evenly along it, and stay. At a yaw of 0, their shoulders are across it."""
    x, y, _ = _AP_M
    pose = {"shape": "body", "times_s": [0, 0.5], "orientations_deg": [[yaw_deg, 0, 0]] * 2}
    places_m = [x + distance_m * (number + 1) / (count + 1) for number in range(count)]
    return [pose | {"waypoints_m": [[place_m, y + 0.5], [place_m, y]]} for place_m in places_m]


class LongSps(Scheduler):
    """Two SPs of 32.7 ms in an interval, of which the header leaves about 100 ms."""

    def shares(self, requests):
        return [0.654] * len(requests)


def in_long_sps(window_bytes, intervals, warmup_intervals):
    """The TCP flow's goodput, and the median SP. Saturated background traffic makes the ACKs' SP as long."""
    flows = [
        {"transport": "tcp", "window_bytes": window_bytes},
        {"direction": "downlink", "access_category": "background"},
        {"name": "filler", "access_category": "background"},
    ]
    settings = BENCH | {"mac.access": "sp", "mac.reverse_direction": False, "mac.sp_period_ms": 102.4}
    settings |= {"mac.scheduler": f"{__name__}:LongSps", "client.c1.traffic": flows}
    run = Run(link(BENCH_M, settings, intervals, warmup_intervals))
    lengths_ms = [(end - start) / 1000 for start, end in run.spans_us("SP")]
    return run.result.flows[0]["goodput_mbps"], median(lengths_ms), len(lengths_ms) / intervals


def _wait_s(source, path, since_s, is_wanted=lambda *_: True):
    """From `since_s` until that trace source fires with something wanted."""
    simulation, found_s = Simulation(source), []

    def note(_, *record):
        if simulation.now_s >= since_s and is_wanted(*record):
            found_s.append(simulation.now_s - since_s)
            simulation.stop()

    simulation.connect(path, note)
    simulation.run()
    return found_s[0]


def _moments_s(count):
    draws = random.Random(1)
    return [draws.uniform(0.3, 0.3 + 2 * INTERVAL_S) for _ in range(count)]


def times_to_notice_s(interval_tu, count, settings=WAP):
    """From the AP's death until the station gives it up."""
    settings = settings | LIGHT | {"mac.beacon_interval_tu": interval_tu}
    return [
        _wait_s(
            link(BENCH_M, settings | {"ap.ap1.off_s": [[time_s, 99]]}, 60),
            "/nodes/c1/mac/path",
            time_s,
            lambda event: event.event == "link_lost",
        )
        for time_s in _moments_s(count)
    ]


def times_to_reconnect_s(count):
    """From switching the station on again until it is associated."""
    return [
        _wait_s(
            link(BENCH_M, WAP | LIGHT | {"client.c1.off_s": [[0.2, time_s]], "run": run}, 60),
            "/nodes/c1/mac/path",
            time_s,
            lambda event: event.event == "associated",
        )
        for run, time_s in enumerate(_moments_s(count))
    ]


def _has_counted(packets):
    counts = []

    def has_counted(time, first, count):
        counts.append(count)
        return sum(counts) >= packets

    return has_counted


def times_to_return_s(transport, count):
    """From the end of a total blockage of 38 to 201 s until more packets have come than any queue held."""
    draws, times_s = random.Random(1), []
    for run in range(count):
        end_s = 0.3 + draws.uniform(38, 201)
        sheet = {"between": ["c1", "ap1"], "start_s": 0.3, "end_s": end_s, "loss_db": 100}
        source = link(BENCH_M, TALON | {"traffic.transport": transport, "run": run}, 4000, outage=[sheet])
        times_s.append(_wait_s(source, "/nodes/c1/uplink/delivery", end_s, _has_counted(5000)))
    return times_s
