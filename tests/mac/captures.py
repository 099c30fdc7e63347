"""Captures of runs, what Wireshark makes of them, and what a poor sniffer would have kept."""

import random
import re
import struct
import subprocess

from sixtyhop.mac.capture.reader import CaptureReader
from sixtyhop.scenarios.running.simulation import Simulation

_FAULT = '_ws.malformed || _ws.expert.severity >= "Warning" || wlan.fcs.status != 1'


def capture(source, path, until_s=None):
    with path.open("wb") as file:
        simulation = Simulation(source, capture=file)
        simulation.run(until_s)
    return simulation


def dissect(tshark, path, wanted, *fields, options=()):
    """The fields of each frame that matches a display filter."""
    command = [tshark, "-n", "-r", path, "-owlan.check_checksum:TRUE", *options, "-Y", wanted, "-Tfields"]
    listed = subprocess.run(
        [*command, *(f"-e{each}" for each in fields)], check=True, capture_output=True, text=True
    )
    return [line.split("\t") for line in listed.stdout.splitlines()]


def wireshark_faults(tshark, path):
    """A segment that the MAC retries or relays is on the air twice, which is no fault. Nor is a D-SACK."""
    options = ["-otcp.analyze_sequence_numbers:FALSE"]
    found = dissect(tshark, path, _FAULT, "frame.number", "_ws.expert.message", options=options)
    return [
        each
        for each in found
        if not re.fullmatch(r"(EDMG )?MCS [\d.]+(, [\w ]+)*(,D-SACK Sequence)+", each[1])
    ]


def degrade(path, out, loss, step_us=1):
    """A classic pcap that starts midway, misses frames, is coarsely stamped, and gives neither MCS nor FCS."""
    draws = random.Random(1)
    with out.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 127))
        for record in CaptureReader(path):
            if record.time_ns > 30e6 and not record.holds_no_psdu and draws.random() >= loss:
                header = struct.pack("<HHIHH", 0, 12, 8, record.frequency_mhz, 0)
                kept = header + record.octets[: min(record.length - 4, 1100)]
                stamp = divmod(record.time_ns // (1000 * step_us) * step_us, 10**6)
                file.write(struct.pack("<IIII", *stamp, len(kept), len(header) + record.length - 4) + kept)
    return out
