"""Networks of 802.11ay, and their PPDUs with the channels that each takes."""

from typing import NamedTuple

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.phy.mcs import Mcs
from tests.mac.harness import AP, Run

AY = {"phy.standard": "ay"}
#: On channels 1 to 4. It takes them in that order.
WIDE_AP = AP | {"channel": 25, "standard": "ay"}


class OnAir(NamedTuple):
    start_us: float
    end_us: float
    primary: int
    mode: Mcs
    #: The first MPDU's first octets.
    head: bytes
    first_bytes: int
    mpdus: int
    psdu_bytes: int

    @property
    def kind(self):
        if self.first_bytes == 6:
            return "short ssw"
        return 0x6400 + self.head[1] if self.head[0] == 0x64 else self.head[0]


def run_on_air(source):
    """The run, and its PPDUs in order of their start."""
    air = []

    def note(_, sent):
        lengths = [len(each) for each in sent.mpdus]
        octets = sum(-(-each // 4) * 4 + 4 for each in lengths[:-1]) + lengths[-1] + 4 * sent.aggregated
        end = sent.start + sent.mcs.txtime(octets, sent.training_units)
        times_us = sent.start / CHIPS_PER_US, end / CHIPS_PER_US
        air.append(
            OnAir(*times_us, sent.channel, sent.mcs, sent.mpdus[0][:160], lengths[0], len(lengths), octets)
        )

    run = Run(source, prepare=lambda simulation: simulation.connect("/air/transmission", note))
    return run, sorted(air, key=lambda each: each.start_us)


def of_kind(air, kind, primary=None):
    return [each for each in air if each.kind == kind and primary in (None, each.primary)]
