"""Which hop an AP serves next outside its plan. Times are in chips."""

import math
from typing import Final

from sixtyhop.core.time import NEVER
from sixtyhop.mac.access.dti import Dti
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.ap.catch_up import CatchUp
from sixtyhop.mac.ap.courier import Errand
from sixtyhop.mac.ap.member import Claim, Member
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.ap.pacing import Pacing
from sixtyhop.mac.ap.planner import Planner
from sixtyhop.mac.ap.portions import Portions
from sixtyhop.mac.ap.requests import is_saturated
from sixtyhop.mac.ap.want import MIN_HOP_CHIPS, Want
from sixtyhop.mac.frames.bodies import Urgency
from sixtyhop.mac.timing import ESCORT_PERIODS

#: Each Grant that does no good makes the wait for the next four times as long, so many times.
_MOST_BACKOFFS: Final = 4


class Wants:
    """A member without SPs is owed its share. One with a deadline is owed what its SPs would carry too late.

    `pacing` finds what greedy flows are owed, which comes after those.
    """

    def __init__(self, bss: Bss, dti: Dti, members: Members, planner: Planner) -> None:
        self._bss = bss
        self._members = members
        self._planner = planner
        self._catch_up = CatchUp(bss, dti)
        self._portions = Portions(bss, dti, planner)
        self.pacing = Pacing(bss, dti, planner, self._free_at)
        self._version = -1
        self._unplanned: list[Member] = []
        self._urgent: list[tuple[Member, list[Claim], Urgency]] = []
        self._trained: list[tuple[Member, Claim]] = []

    def next(self, now: int, end: int) -> Want | None:
        """The first that is or will be due, in time that lasts until `end`."""
        self.review()
        if not (self._urgent or self._unplanned or self._trained):
            return None
        found = [
            self._catch_up.want(member, route, urgency, now, end) for member, route, urgency in self._urgent
        ]
        found += [self._portions.want(member) for member in self._unplanned if not member.is_paced]
        found += [self._catch_up.training(member, claim, now, NEVER, end) for member, claim in self._trained]
        wants = [
            want._replace(due_at=max(now, want.due_at, self._free_at(want.member, want.claim, now)))
            for want in found
            if want
        ]
        return min(wants, key=_rank, default=None)

    def unplanned_share(self) -> float:
        """Of the SP time, what goes to newcomers that have the traffic to fill it."""
        heard = [each for each in self._unplanned if not (each.missed_grants or each.is_served_apart)]
        return math.fsum([each.share for each in heard if any(map(is_saturated, each.routes))])

    def note_grant(self, want: Want, errand: Errand, is_owed: bool) -> None:
        """Only what `next` has found counts against the member's planned share."""
        if is_owed:
            self._portions.charge(errand)
        want.claim.granted_until, want.member.missed_grants = errand.end, 0
        self.pacing.note_grant(errand)

    def note_miss(self, want: Want, now: int) -> None:
        """Its Grant went unanswered, or to a failing link. The AP tries ever more rarely, until the link works."""
        want.member.missed_grants, want.member.missed_at = want.member.missed_grants + 1, now

    def review(self) -> None:
        """Take up any change of the members or their routes."""
        if self._version == self._members.schedule_version:
            return
        self._version = self._members.schedule_version
        able = [each for each in self._members.all.values() if each.routes and each.takes_grants]
        self._unplanned = [each for each in able if not each.has_sps]
        if any(not each.is_planned for each in self._unplanned):
            self._planner.share_anew(self._unplanned)
        self.pacing.review(able)
        self._trained = [(each, claim) for each in able for claim in each.claims() if claim.trains_apart]
        self._urgent = [
            (each, route, urgency)
            for each in able
            for route in each.routes
            if (urgency := route[0].urgency) is not None and each.can_keep_up(route)
        ]

    def _free_at(self, member: Member, claim: Claim, now: int) -> int:
        """A station may be silent or away, and its packets may still be on the backbone."""
        bss = self._bss
        times = [each.radio.agenda.back_at(bss, now) for each in (member, member.relay or member)]
        if claim.is_failing or claim.pair.link.received_at <= member.missed_at:
            longest = bss.interval if claim.urgency is None else claim.urgency.deadline // 2
            wait = min(MIN_HOP_CHIPS * 4 ** min(member.missed_grants, _MOST_BACKOFFS), longest)
            times.append(member.missed_grants and member.missed_at + wait)
        if claim.hop.sender == bss.index and member.downlink is None:
            handed_over_at = member.joined_at + 2 * bss.world.backbone_delay
            times.append(handed_over_at + 1 if now <= handed_over_at else NEVER)
        if member.escorted is not None and member.escorted not in self._members.all:
            # It needs its radio to fetch its client from the old BSS.
            times.append(member.joined_at + ESCORT_PERIODS * bss.cbap_period)
        return max(times)


def _rank(want: Want) -> tuple[int, int, int]:
    return want.due_at, want.limit, want.claim.granted_until
