"""One station's sector sweep, of SSW frames or Short SSW packets: its countdown, its spaces and its end."""

from typing import Final

import attrs

from sixtyhop.mac.compliance.airtime import IFS_LATENESS, LBIFS_LATENESS, MBIFS, SBIFS, SBIFS_LATENESS
from sixtyhop.mac.compliance.ledger import PASS, Verdict, fault
from sixtyhop.mac.compliance.ppdu import Ppdu

_MAX_ANTENNA_CHANGES: Final = 3


@attrs.define(eq=False)
class Sweep:
    """The latest frame seen of it."""

    ppdu: Ppdu
    frame_time: float
    is_responder: bool
    cdown: int
    antenna: int
    #: It is known to be part of a sector-level sweep in the DTI, not of an A-BFT.
    in_dti: bool

    @property
    def period(self) -> float:
        return self.frame_time + SBIFS

    @property
    def end(self) -> float:
        return self.ppdu.end + self.cdown * self.period

    @property
    def lateness(self) -> float:
        """How much later than `end` the frames still to come may end."""
        return self.cdown * SBIFS_LATENESS + min(self.cdown // 2, _MAX_ANTENNA_CHANGES) * LBIFS_LATENESS


def judge_countdown(before: Sweep, sweep: Sweep, tolerance: float) -> Verdict:
    fall = before.cdown - sweep.cdown
    adjacent = sweep.ppdu.start - before.ppdu.end + tolerance < before.frame_time
    if fall < 1 or (adjacent and fall > 1):
        expected = f"{before.cdown - 1}" if adjacent and before.cdown else "it to fall to 0"
        return fault(f"has CDOWN {sweep.cdown} after {before.cdown}; expected {expected}")
    return PASS


def judge_sbifs(before: Sweep, sweep: Sweep, tolerance: float) -> Verdict:
    """For two frames whose countdown is right."""
    gap, fall = sweep.ppdu.start - before.ppdu.end, before.cdown - sweep.cdown
    due = SBIFS + (fall - 1) * before.period
    lateness = fall * SBIFS_LATENESS + (sweep.antenna - before.antenna) % 4 * LBIFS_LATENESS
    if -tolerance <= gap - due <= lateness + tolerance:
        return PASS
    return fault(f"starts {gap:.2f} us after frame {before.ppdu.frame.number} ends; expected {due:.2f} us")


def judge_mbifs(sweep: Sweep, ppdu: Ppdu, tolerance: float) -> Verdict:
    """For the PPDU with which the peer answers the sweep."""
    gap = ppdu.start - sweep.end
    if -tolerance <= gap - MBIFS <= IFS_LATENESS + sweep.lateness + tolerance:
        return PASS
    finding = f"starts {gap:.2f} us after the sweep of frame {sweep.ppdu.frame.number} ends"
    return fault(f"{finding}; expected {MBIFS:.0f} us")
