"""Captures as Linux's wil6210 driver writes them: Flags, Channel and MCS, no FCS, and the host's late stamps."""

import random
import struct
from itertools import groupby

import attrs

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac.capture.reader import CaptureReader
from sixtyhop.phy.edmg import GUARD_CHIPS, edmg_mcs
from sixtyhop.phy.mcs import duplicated, find_mcs
from sixtyhop.phy.spectrum import CENTRE_MHZ
from tests.mac.compliance.air import Sent, airtime_us, number_of, without_fcs

_CHANNELS = {frequency: channel for channel, frequency in CENTRE_MHZ.items()}
#: How late a frame that arrives at `time` is stamped, for a jitter of `size`. All in us.
SHAPES = {
    "uniform": lambda draws, size, time: draws.uniform(0, size),
    "normal": lambda draws, size, time: abs(draws.gauss(size / 2, size / 5)),
    "exponential": lambda draws, size, time: draws.expovariate(5) * size,
    "log-normal": lambda draws, size, time: draws.lognormvariate(0, 1) * size / 10,
    "outliers": lambda draws, size, time: draws.uniform(0, size if draws.random() < 0.02 else size / 20),
    "batches": lambda draws, size, time: -time % size + draws.uniform(0, 2),
}


def _mode(record):
    if record.edmg is None:
        return duplicated(find_mcs(record.mcs), record.width) if record.width > 1 else int(record.mcs)
    guard = next(name for name, chips in GUARD_CHIPS.items() if chips == record.edmg.guard_chips)
    return edmg_mcs(record.mcs, record.width, guard, record.edmg.has_long_codewords)


def read_sent(path):
    """The PPDUs of one of our own captures."""
    sent = []
    for _, group in groupby(CaptureReader(path), lambda record: record.aggregate or -record.number):
        first, *_ = records = list(group)
        mpdus = [record.octets.ljust(record.length, b"\0") for record in records]
        size = (
            sum(-(-len(each) // 4) * 4 + 4 for each in mpdus[:-1])
            + len(mpdus[-1])
            + 4 * bool(first.aggregate)
        )
        start, mcs = first.time_ns / 1000, _mode(first)
        end = start + airtime_us(size, mcs, first.training_units)
        if first.short_ssw:
            mpdus, end = [first.short_ssw.octets], start + first.short_ssw.chips / CHIPS_PER_US
        sent.append(Sent(start, end, _CHANNELS[first.frequency_mhz], mcs, mpdus, first.training_units))
    return sent


@attrs.frozen
class Host:
    jitter_us: float = 20
    shape: str = "uniform"
    #: When the host gets an MPDU: at its PPDU's "start" or "end", or "each" as it has been received.
    stamps: str = "end"
    #: The least time between two stamps.
    handling_us: float = 0
    drift: float = 0
    loss: float = 0
    pcapng: bool = False
    seed: int = 0

    def write(self, path, sent):
        draws, latest, records = random.Random(self.seed), 0, []
        for ppdu in sorted(sent, key=lambda each: each.start_us if self.stamps == "start" else each.end_us):
            header = struct.pack(
                "<HHIBxHH3B", 0, 18, 0x8000A, 0, CENTRE_MHZ[ppdu.channel], 0, 2, 0, number_of(ppdu.mcs)
            )
            for number, mpdu in enumerate(ppdu.mpdus, 1):
                if draws.random() < self.loss:
                    continue
                share = {"start": 0, "end": 1, "each": number / len(ppdu.mpdus)}[self.stamps]
                time = (ppdu.start_us + share * (ppdu.end_us - ppdu.start_us)) * (1 + self.drift)
                delay = SHAPES[self.shape](draws, self.jitter_us, time) if self.jitter_us else 0
                latest = max(time + delay, latest + self.handling_us)
                content = without_fcs(mpdu)
                kept = content[: 60 if mpdu[0] & 0x0C == 0x08 else None]
                records.append(
                    (1_700_000_000 * 10**6 + int(latest), header + b"\0" + kept, 18 + len(content))
                )
        path.write_bytes(b"".join((_pcapng if self.pcapng else _pcap)(records)))
        return path


def _pcap(records):
    yield struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, 127)
    for stamp_us, octets, length in records:
        yield struct.pack("<4I", *divmod(stamp_us, 10**6), len(octets), length) + octets


def _pcapng(records):
    yield struct.pack("<IIIHHqI", 0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, -1, 28)
    yield struct.pack("<IIHHII", 1, 20, 127, 0, 0, 20)
    for stamp_us, octets, length in records:
        padded = octets + bytes(-len(octets) % 4)
        size = 32 + len(padded)
        head = struct.pack("<7I", 6, size, 0, *divmod(stamp_us, 1 << 32), len(octets), length)
        yield head + padded + struct.pack("<I", size)
