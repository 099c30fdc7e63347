"""How a member without SPs gets its share, a portion at a time. Times are in chips."""

from typing import Final

from sixtyhop.core.time import NEVER
from sixtyhop.mac.access.dti import Dti
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.ap.courier import Errand
from sixtyhop.mac.ap.member import Claim, Member
from sixtyhop.mac.ap.planner import Planner
from sixtyhop.mac.ap.want import LEAST_PORTION, MIN_HOP_CHIPS, Want, backlog_chips, length_for, step_of

#: Under polling, portions go before the round. So they bring only this part of a share, and the round the rest.
APART_PART: Final = 0.85


class Portions:
    """Each hop gets a turn in every step, and those with a backlog go on while the member's share lasts."""

    def __init__(self, bss: Bss, dti: Dti, planner: Planner) -> None:
        self._bss = bss
        self._dti = dti
        self._planner = planner

    def want(self, member: Member) -> Want | None:
        if not member.share:
            return None
        portion = max(
            int(self._air_share(member) * step_of(self._bss, member)) // len(member.routes[0]), LEAST_PORTION
        )
        backlogs = {claim: backlog_chips(self._dti, member, claim, 0) for claim in member.claims()}
        # What a relay holds goes before more is brought to it.
        waiting = [next(filter(backlogs.get, route[::-1]), route[0]) for route in member.routes]
        due = {claim: self._due_at(member, claim, backlogs[claim] > 0) for claim in waiting}
        claim = min(due, key=lambda each: (due[each], each.granted_until))
        length = min(portion, length_for(member, claim, backlogs[claim]))
        return Want(
            due[claim], NEVER, member, claim, length if due[claim] >= member.paid_until else MIN_HOP_CHIPS
        )

    def _due_at(self, member: Member, claim: Claim, has_backlog: bool) -> int:
        """A hop with a deadline gets its turn even while its member is ahead of its share."""
        turn_at = self._turn_at(member, claim)
        paid_at = max(member.paid_until, claim.granted_until if has_backlog else turn_at)
        return paid_at if claim.urgency is None else min(paid_at, turn_at)

    def _turn_at(self, member: Member, claim: Claim) -> int:
        step = self._bss.interval // claim.rounds if member.is_served_apart else step_of(self._bss, member)
        return claim.granted_until + step

    def charge(self, errand: Errand) -> None:
        """For an SP and its Grants. What a member has missed, it can make up for one step at most.

        One bare turn in a step is free. More are not, or a steady trickle of packets would take all the air.
        """
        member, start, end = errand.member, errand.start, errand.end
        if member.share and (end - start > MIN_HOP_CHIPS or start < self._turn_at(member, errand.claim)):
            paid_until = max(member.paid_until, start - step_of(self._bss, member))
            member.paid_until = paid_until + int(errand.air_chips / self._air_share(member))

    def _air_share(self, member: Member) -> float:
        return member.share * self._planner.sp_part * (APART_PART if member.is_served_apart else 1)
