"""A TXOP, or an unbroken stretch of an SP: PPDUs that follow too closely for anyone to have contended between."""

from typing import Final

import attrs

from sixtyhop.mac.compliance.airtime import IFS_LATENESS, PIFS, SBIFS, SHORTEST_PPDU, SIFS
from sixtyhop.mac.compliance.exchanges import answers_to
from sixtyhop.mac.compliance.periods import Period
from sixtyhop.mac.compliance.ppdu import Ppdu

#: A Duration is rounded up, and so is the one that a response derives from it.
ROUNDING: Final = 2.0


@attrs.define(eq=False)
class Turn:
    holder: bytes
    first: Ppdu
    latest: Ppdu
    period: Period | None
    #: The error in the time between two of its PPDUs.
    tolerance: float
    #: No PPDU of it was missed or left unjudged.
    is_unbroken: bool
    #: Its first PPDU cannot have been a reply to a grant that was missed.
    knows_holder: bool
    reserved_until: float
    #: Of the holder's PPDUs that are more than a response.
    narrowest: Ppdu
    #: The holder's data so far, and the TID of the first.
    ppdus: int = 0
    mpdus: int = 0
    tid: int | None = None
    #: The holder's latest PPDU if that grants reverse direction, when the grant runs out, and its latest reply.
    grant: Ppdu | None = None
    granted_until: float = 0.0
    reply: Ppdu | None = None

    @property
    def is_txop(self) -> bool:
        return self.period is not None and self.period.is_cbap

    @property
    def is_in_sp(self) -> bool:
        return self.period is not None and not self.period.is_cbap

    @property
    def is_sure(self) -> bool:
        return self.is_unbroken and self.knows_holder

    def gap_to(self, ppdu: Ppdu) -> float:
        """The longest that the silence since its latest PPDU can have been."""
        return ppdu.start - self.latest.end

    def is_within_pifs(self, ppdu: Ppdu) -> bool:
        """Then its sender has not contended, and no PPDU lies between."""
        return SBIFS - self.tolerance <= self.gap_to(ppdu) < PIFS - self.tolerance - IFS_LATENESS

    def is_after_sifs(self, ppdu: Ppdu) -> bool:
        return -self.tolerance <= self.gap_to(ppdu) - SIFS <= IFS_LATENESS + self.tolerance

    def is_gap_known(self, ppdu: Ppdu) -> bool:
        return not (self.latest.is_open or self.latest.tail or ppdu.is_open or ppdu.lead)

    def add(self, ppdu: Ppdu) -> None:
        self.latest = ppdu
        self.reserved_until = max(self.reserved_until, reserved_by(ppdu))


def reserved_by(ppdu: Ppdu) -> float:
    return ppdu.end + ppdu.tail + ppdu.frame.duration


def exchange_end(ppdu: Ppdu) -> float:
    """The earliest that the response which it asks for can end."""
    return ppdu.end + SIFS + SHORTEST_PPDU if answers_to(ppdu.frames[-1]) else ppdu.end
