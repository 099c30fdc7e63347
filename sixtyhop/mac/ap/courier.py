"""Takes an AP's Polls and Grants out to the ends of a hop. A relay passes them on to its client."""

from collections.abc import Callable

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac.access.dti import Dti
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Exchange, Psdu
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.ap.grants import GRANT_CHIPS, Grant, Poll
from sixtyhop.mac.ap.member import Claim, Member
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.ap.schedule import MIN_BLOCK_US
from sixtyhop.mac.frames.elements import MAX_SP_BLOCK_US
from sixtyhop.mac.timing import FAILURES_TO_ACT, SIFS


class Errand:
    """A poll of a hop or, with `length_us`, a grant to it. `start` and `end` are those of the SP once it is given."""

    def __init__(self, member: Member, claim: Claim, length_us: int = 0) -> None:
        self.member = member
        self.claim = claim
        self.length_us = length_us
        self.tries = self.start = self.end = 0
        #: From the AP to the station of the claim's link.
        self.links = [claim.pair.link.back]
        if claim.pair.peer.role != "ap" and member.relay is not None:
            self.links.insert(0, member.relay.pair.link.back)

    @property
    def is_void(self) -> bool:
        """The member's path has ended."""
        return not self.member.routes or any(link.monitor is None for link in self.links)

    @property
    def air_chips(self) -> int:
        """What its SP takes, with the Grants before it."""
        return self.end - self.start + len(self.links) * GRANT_CHIPS

    def back_at(self, bss: Bss, now: int) -> int:
        """When a station returns that is away to hear another AP; 0 if all are there."""
        return max([link.receiver.agenda.back_at(bss, now) for link in self.links])


class Courier:
    """Runs one errand at a time, and calls `done` with the link on which it went unanswered, or None."""

    _errand: Errand
    _done: Callable[[Link | None], None]

    def __init__(self, bss: Bss, dti: Dti, members: Members) -> None:
        self._bss = bss
        self._dti = dti
        self._members = members
        self._exchange = Exchange(bss, bss.ledger)
        self._step = 0

    def run(self, errand: Errand, start: int, end: int, done: Callable[[Link | None], None]) -> bool:
        """False if it does not fit before `end`. A grant is cut to what does, and its SP begins by itself."""
        self._errand, self._done, self._step = errand, done, 0
        errand.start = start + len(errand.links) * GRANT_CHIPS
        if errand.length_us:
            length_us = min(errand.length_us, MAX_SP_BLOCK_US, (end - errand.start) // CHIPS_PER_US)
            if length_us < MIN_BLOCK_US:
                return False
            errand.end = errand.start + length_us * CHIPS_PER_US
        elif errand.start > end:
            return False
        self._send(start)
        return True

    def _send(self, start: int) -> None:
        errand = self._errand
        link, hop = errand.links[self._step], errand.claim.hop
        aids = (self._members.aid(hop.sender), self._members.aid(hop.receiver))
        psdu: Psdu
        if errand.length_us:
            psdu = Grant(link, aids, start, errand.start, errand.end)
        else:
            psdu = Poll(link, errand.claim, aids, self._dti)
        psdu.tests_link = not link.receiver.agenda.back_at(self._bss, start)
        self._exchange.start(psdu, start, self._answered)

    def _answered(self, answered: bool) -> None:
        errand = self._errand
        link = errand.links[self._step]
        self._step += 1
        if not answered:
            if link.monitor is not None and link.monitor.failures >= FAILURES_TO_ACT:
                link.monitor.lose("no answer")
            self._done(link)
        elif self._step < len(errand.links):
            self._send(self._bss.events.now + SIFS)
        else:
            if errand.length_us:
                self._dti.begin_granted_sp(errand.claim.hop, errand.start, errand.end)
            self._done(None)
