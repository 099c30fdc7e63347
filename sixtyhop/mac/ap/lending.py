"""Air time in mid-interval: an AP takes SPs back, and deals them out by Grants."""

from collections.abc import Callable

from sixtyhop.core.events import Event
from sixtyhop.core.time import CHIPS_PER_US, NEVER
from sixtyhop.mac import airtime
from sixtyhop.mac.access.dti import Dti
from sixtyhop.mac.access.plan import RETURNED, HopId
from sixtyhop.mac.access.truncation import LEAST_RETURNED_CHIPS, NO_CATEGORY
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.ap.courier import Courier, Errand
from sixtyhop.mac.ap.member import Claim, Member
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.ap.want import LEAST_PORTION, Want
from sixtyhop.mac.ap.wants import Wants
from sixtyhop.mac.timing import SIFS


class Lender:
    """Serves what `Wants` finds. What is left of an SP that it took is granted back to its owner.

    A flow that has caught up leaves SPs of its own idle, and those go to the hops whose time it took.
    What a greedy flow leaves idle goes to whoever has packets, and the AP holds it while nobody has.
    """

    _errand: Errand
    _then: Callable[[int], None]

    def __init__(self, radio: Radio, bss: Bss, dti: Dti, members: Members, wants: Wants) -> None:
        self._radio = radio
        self._bss = bss
        self._dti = dti
        self._members = members
        self._wants = wants
        self._pacing = wants.pacing
        self._courier = Courier(bss, dti, members)
        self._owner: HopId | None = None
        self._want: Want | None = None
        self._end = 0
        # Whether the Grant under way is for what `Wants.next` has found, and not for a greedy flow or spare time.
        self._is_owed = False
        self._is_sp_under_way = False
        # While it holds idle time: since when, and what to call to deal it.
        self._held: tuple[int, Callable[[int], None]] | None = None
        self._timer: Event | None = None
        # By hop: the time that backlogs with a deadline have taken from it.
        self._debts: dict[HopId, int] = {}

    def on_sp(self, hop: HopId, end: int) -> None:
        """A truncatable SP begins."""
        now = self._bss.events.now
        recall, want = self._dti.recall, self._wants.next(now, end)
        self._owner, self._end, recall.due_at = hop, end, NEVER
        is_due = want is not None and want.due_at < end - LEAST_RETURNED_CHIPS
        owner = self._served_on(hop) if is_due or self._debts else None
        if want is not None and is_due and (owner is None or owner[1] is not want.claim):
            recall.due_at = want.due_at
            recall.spared_priority = NO_CATEGORY if owner is None else _spared_priority(*owner)
        elif owner is not None and self._repays(owner[1]) and end - now >= 2 * LEAST_RETURNED_CHIPS:
            recall.due_at, recall.spared_priority = end - 1, 0
        if self._pacing.is_needed:
            self._held, self._is_sp_under_way = None, True
            self._pacing.begin_sp(hop, now, end)
            self._recall_for_greedy(now)

    def on_packets(self) -> None:
        """They have come to the AP, perhaps in the middle of a step."""
        if self._pacing.is_needed and self._bss.events.now < self._end:
            self._look_at(self._bss.events.now)

    def on_returned(self, start: int) -> None:
        self._is_sp_under_way = False
        self._pacing.end_sp(start)
        if self._radio.agenda.alive:
            self._bss.trace_period(start, self._end, RETURNED)
            self._deal(start)

    def serve(self, start: int, end: int, then: Callable[[int], None], *, paces: bool = True) -> bool:
        """Grant the time from `start` on to a hop that is due, if there is one, and call `then` after its SP.

        Greedy flows wait unless it `paces` them.
        """
        want, self._held = self._wants.next(start, end), None
        self._is_owed = want is not None and want.due_at <= start
        if paces and not self._is_owed:
            want = _before(self._pacing.next(start, start), want)
        if want is None or want.due_at > start:
            return False
        self._end = end
        return self._grant(want, want.member, want.claim, start, want.length, then)

    def serve_spare(self, start: int, end: int, then: Callable[[int], None]) -> bool:
        """Likewise, for time that a greedy flow has left and that nobody is owed."""
        later = self._wants.next(start, end)
        want = _before(self._pacing.spare(start, self._owner), later)
        if want is None:
            return False
        self._end, self._is_owed = end, False
        return self._grant(want, want.member, want.claim, start, want.length, then)

    def due_at(self, now: int, end: int, *, paces: bool = True) -> int:
        wants = self._wants.next(now, end), self._pacing.next(now, end) if paces else None
        return min([want.due_at for want in wants if want is not None], default=NEVER)

    def hold(self, start: int, until: int, end: int, then: Callable[[int], None]) -> None:
        """Leave the air idle, and call `then` at `until`, or once packets come for a greedy flow before that."""
        if self._pacing.is_needed:
            self._held, self._end = (start, then), end
            self._look_at(min(until, self._pacing.next_arrival(start)))
        elif until < end:
            self._bss.events.at(until, self._resume, then)

    def _look_at(self, time: int) -> None:
        if self._timer is not None:
            self._bss.events.cancel(self._timer)
        time = time if self._held is None else max(time, self._held[0])
        self._timer = self._bss.events.at(time, self._look) if time < self._end else None

    def _look(self) -> None:
        held, self._held, self._timer = self._held, None, None
        if held is not None:
            self._resume(held[1])
        elif self._is_sp_under_way:
            self._wants.review()
            self._recall_for_greedy(self._bss.events.now)

    def _recall_for_greedy(self, now: int) -> None:
        """An SP that a greedy flow may come to need is kept truncatable."""
        recall, end, owner = self._dti.recall, self._end, self._served_on(self._owner)
        if (
            owner is not None
            and (owner[0].is_paced or owner[0].need > owner[0].share)
            and recall.due_at >= end
        ):
            recall.due_at, recall.spared_priority = end - 1, 0
        want = self._pacing.next(now, end - LEAST_RETURNED_CHIPS)
        if want is None:
            self._look_at(self._pacing.next_arrival(now))
        elif want.due_at < recall.due_at and not self._pacing.spares_owner():
            recall.due_at = want.due_at
            recall.spared_priority = NO_CATEGORY if owner is None else _spared_priority(*owner)

    def _deal(self, start: int) -> None:
        if not self._radio.agenda.alive or self.serve(start, self._end, self._deal):
            return
        due_at, owner = self.due_at(start, self._end), self._served_on(self._owner)
        until = due_at if start < due_at < self._end - LEAST_RETURNED_CHIPS else self._end
        if owner is not None and owner[0].is_paced:
            if not self.serve_spare(start, self._end, self._deal):
                self.hold(start, until, self._end, self._deal)
            return
        if owner is not None and self._repays(owner[1]) and not owner[1].load.backlog_bytes:
            creditor = max(self._debts, key=self._debts.__getitem__)
            debt, repaid = self._debts.pop(creditor) - (until - start), self._served_on(creditor)
            if debt > 0 and repaid is not None:
                self._debts[creditor] = debt
            owner = repaid or owner
        if owner is not None and self._grant(None, *owner, start, until - start, self._deal):
            return
        if not self.serve_spare(start, self._end, self._deal):
            self.hold(start, until, self._end, self._deal)

    def _repays(self, claim: Claim) -> bool:
        return bool(self._debts) and claim.urgency is not None and claim.hop not in self._debts

    def _note_debt(self, chips: int) -> None:
        """Only to a hop that would have used the time, and no more than an interval's."""
        owner = None if self._bss.polls else self._served_on(self._owner)
        if owner is not None and owner[0].need > owner[0].share:
            hop = owner[1].hop
            self._debts[hop] = min(self._debts.get(hop, 0) + chips, self._bss.interval)

    def _served_on(self, hop: HopId | None) -> tuple[Member, Claim] | None:
        """If its member still has SPs on that hop."""
        member = None if hop is None else self._members.all.get(hop.station)
        if member is None or not member.has_sps or member.is_lost:
            return None
        return next(((member, claim) for claim in member.claims() if claim.hop == hop), None)

    def _grant(
        self,
        want: Want | None,
        member: Member,
        claim: Claim,
        start: int,
        length: int,
        then: Callable[[int], None],
    ) -> bool:
        # A sliver at the end is of no use to the next in line.
        if self._end - start - length < LEAST_RETURNED_CHIPS:
            length = self._end - start
        errand = Errand(member, claim, max(1, length // CHIPS_PER_US))
        if errand.is_void or errand.back_at(self._bss, start):
            return False
        self._errand, self._want, self._then = errand, want, then
        return self._courier.run(errand, start, self._end, self._granted)

    def _granted(self, failed: Link | None) -> None:
        errand, want, now = self._errand, self._want, self._bss.events.now
        if want is None:
            self._owner = self._owner if failed is None else None
        elif failed is None and not want.is_rescue:
            self._wants.note_grant(want, errand, self._is_owed)
            if want.member.has_sps and self._is_owed:
                self._note_debt(errand.end - errand.start)
        else:
            self._wants.note_miss(want, errand.end if want.is_rescue else now)
        if failed is not None:
            if want is None or not want.is_rescue or failed is not errand.links[-1]:
                self._then(now + SIFS)
                return
            hop = HopId(errand.member.node, failed.sender.index, failed.receiver.index)
            self._dti.begin_granted_sp(hop, errand.start, errand.end)
        if errand.end + SIFS < self._end:
            self._bss.events.at(errand.end + SIFS, self._resume, self._then)

    def _resume(self, then: Callable[[int], None]) -> None:
        self._bss.ledger.charge(airtime.IDLE, self._bss.events.now)
        then(self._bss.events.now)


def _before(want: Want | None, later: Want | None) -> Want | None:
    """Cut short for one that falls due meanwhile."""
    if want is None or later is None:
        return want
    return want._replace(length=min(want.length, max(LEAST_PORTION, later.due_at - want.due_at)))


def _spared_priority(member: Member, claim: Claim) -> int:
    """A station that needs no more than its share keeps its SP until it has sent all, and so does a deadline."""
    if member.need <= member.share and not member.is_paced:
        return 0
    route = next(route for route in member.routes if claim in route)
    return claim.urgency.priority if claim.urgency is not None and member.can_keep_up(route) else NO_CATEGORY
