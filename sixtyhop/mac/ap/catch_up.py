"""What a flow with a deadline needs beyond its own SPs: time for a backlog, and for training. Times are in chips."""

from bisect import bisect_left
from itertools import compress
from typing import Final

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac.access.dti import Dti
from sixtyhop.mac.access.plan import HopId, Plan
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.ap.member import Claim, Member
from sixtyhop.mac.ap.want import (
    MIN_HOP_CHIPS,
    SP_MARGIN,
    Want,
    backlog_chips,
    is_queue_known,
    length_for,
    step_of,
)
from sixtyhop.mac.beamforming.training import Training
from sixtyhop.mac.frames.bodies import Urgency

#: A backlog is to be gone within this part of its deadline. The rest is for retries, and for the beacon header.
_LIMIT_PART: Final = 0.6
#: Its Grant is due this part earlier still, as an SP may take long to get back. Sooner, each packet would get one.
_LEAD_PART: Final = 0.3
#: It may be ahead of its share by that of so many intervals, whatever rate it has stated.
_CREDIT_INTERVALS: Final = 2
#: So many Grants to a failing link have room for a sweep, and after them only one in so many.
_FIRST_SWEEPS: Final = 3
_TRIES_PER_SWEEP: Final = 8


class CatchUp:
    """Compares each route's backlog with the SPs that the plan still has for it."""

    def __init__(self, bss: Bss, dti: Dti) -> None:
        self._bss = bss
        self._dti = dti
        # The blocks of the hops that have been asked about, from the TBTT.
        self._blocks: dict[HopId, list[tuple[int, int]]] = {}
        self._plan: Plan | None = None

    def want(self, member: Member, route: list[Claim], urgency: Urgency, now: int, end: int) -> Want | None:
        """For time that lasts until `end`. What a relay holds goes before more is brought to it."""
        backlogs = [backlog_chips(self._dti, member, claim, urgency.priority) for claim in route]
        since = min(
            [self._oldest(member, claim, urgency, now) for claim in compress(route, backlogs)], default=now
        )
        limit = since + int(_LIMIT_PART * urgency.deadline)
        for claim, backlog in zip(route[::-1], backlogs[::-1], strict=True):
            if (training := self.training(member, claim, now, limit, end)) is not None:
                return training
            if claim is not route[-1]:
                # The relay needs time to pass it on.
                limit -= backlogs[-1] + int(backlog * member.rate_mbps(claim) / member.rate_mbps(route[-1]))
            if backlog:
                spans = self._spans(member, claim, now, limit)
                excess = backlog - sum([max(0, length - SP_MARGIN) for length in spans])
                if excess > 0:
                    due_at = limit - excess - int(_LEAD_PART * urgency.deadline)
                    due_at = max(due_at, member.paid_until - _CREDIT_INTERVALS * self._bss.interval)
                    return Want(due_at, limit, member, claim, length_for(member, claim, excess))
        return None

    def training(self, member: Member, claim: Claim, now: int, limit: int, end: int) -> Want | None:
        """If the hop's link needs some that its own SPs have no room for, and it can begin before `end`."""
        length = self._training_chips(member, claim, now)
        if length and now + min(length, 2 * Training.least_chips(claim.link) + MIN_HOP_CHIPS) <= end:
            return Want(now, limit, member, claim, length, claim.is_failing)
        return None

    def _oldest(self, member: Member, claim: Claim, urgency: Urgency, now: int) -> int:
        """When the first packet of a backlog arrived."""
        if not is_queue_known(member, claim):
            return now - urgency.deadline
        return self._dti.oldest_arrival(claim.hop, urgency.priority)

    def _training_chips(self, member: Member, claim: Claim, now: int) -> int:
        """The hop's own SPs are too short to sweep in, and some even to refine."""
        pair, link = claim.pair, claim.link
        if claim.is_failing:
            sweeps = member.missed_grants < _FIRST_SWEEPS or not member.missed_grants % _TRIES_PER_SWEEP
            return sweeps * Training.longest_chips(link) + MIN_HOP_CHIPS
        if not pair.training_due:
            return 0
        needed = (
            Training.longest_chips(link) if pair.sectors_to_sweep > 0 else Training.next_chips(pair, link)
        )
        spans = self._spans(member, claim, now, now + step_of(self._bss, member))
        return 0 if max(spans, default=0) >= needed else needed + MIN_HOP_CHIPS

    def _spans(self, member: Member, claim: Claim, start: int, end: int) -> list[int]:
        """The length before `end` of each of the hop's SPs that begins in that time."""
        if self._bss.polls or not member.has_sps:
            return []
        plan, tbtt = self._dti.plan, self._bss.tbtt
        if plan is not self._plan:
            self._plan, self._blocks = plan, {}
        if claim.hop not in self._blocks:
            self._blocks[claim.hop] = [
                (block.start_us * CHIPS_PER_US, block.end_us * CHIPS_PER_US)
                for block in plan.blocks
                if block.hop == claim.hop
            ]
        blocks = self._blocks[claim.hop]
        within = blocks[bisect_left(blocks, (start - tbtt, 0)) : bisect_left(blocks, (end - tbtt, 0))]
        return [min(ends, end - tbtt) - starts for starts, ends in within]
