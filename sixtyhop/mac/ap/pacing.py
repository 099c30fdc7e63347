"""How greedy flows get their share as their packets come, and leave the rest to others. Times are in chips."""

from collections.abc import Callable
from typing import Final

from sixtyhop.core.time import CHIPS_PER_US, NEVER
from sixtyhop.mac.access.dti import Dti
from sixtyhop.mac.access.plan import HopId
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.ap.courier import Errand
from sixtyhop.mac.ap.demand import shares_of
from sixtyhop.mac.ap.lane import Lane, lanes_of
from sixtyhop.mac.ap.member import Claim, Member
from sixtyhop.mac.ap.planner import Planner
from sixtyhop.mac.ap.requests import MIN_ELASTIC_HOP_US, as_saturated
from sixtyhop.mac.ap.want import LEAST_PORTION, Want, backlog_chips, length_for

#: No Grant can be taken back, so spare time goes out in portions of at most this.
_SPARE_PORTION: Final = 2000 * CHIPS_PER_US
#: A lane keeps its SPs while they are no more than this many times its fair share.
_SURPLUS: Final = 1.1
_TURN: Final = MIN_ELASTIC_HOP_US * CHIPS_PER_US


class Pacing:
    """A lane with packets is owed the share that the scheduler would give it, were all such lanes saturated.

    `free_at(member, claim, now)` is when a Grant could next reach that hop.
    """

    def __init__(
        self, bss: Bss, dti: Dti, planner: Planner, free_at: Callable[[Member, Claim, int], int]
    ) -> None:
        #: Whether any member has a greedy flow.
        self.is_needed = False
        self._bss = bss
        self._dti = dti
        self._planner = planner
        self._free_at = free_at
        self._lanes: list[Lane] = []
        self._by_hop: dict[HopId, Lane] = {}
        self._others: list[Member] = []
        # The lanes that the fair shares were last worked out for.
        self._hungry: list[Lane] | None = None
        # The lane whose SP is under way, which pays once the SP's length is known.
        self._owner: Lane | None = None
        self._sp_start = self._sp_end = 0
        # By station: a clock that runs with the spare time that it gets, the faster the smaller its share.
        self._spare_clocks: dict[int, float] = {}
        self._spare_clock = 0.0

    def review(self, members: list[Member]) -> None:
        """Of those that take Grants, whenever their routes or shares have changed."""
        self.end_sp(self._sp_end)
        self._lanes = [lane for each in members if each.is_paced for lane in lanes_of(each, self._dti)]
        for lane in self._lanes:
            if (former := self._by_hop.get(lane.routes[0][0].hop)) is not None:
                lane.paid_until, lane.busy_at = former.paid_until, former.busy_at
        self._by_hop = {claim.hop: lane for lane in self._lanes for route in lane.routes for claim in route}
        self._others = [each for each in members if not each.is_paced and each.need > each.share > 0]
        self._hungry, self.is_needed = None, bool(self._lanes)

    def begin_sp(self, hop: HopId, start: int, end: int) -> None:
        self.end_sp(self._sp_end)
        self._owner, self._sp_start, self._sp_end = self._by_hop.get(hop), start, end

    def end_sp(self, end: int) -> None:
        lane, self._owner = self._owner, None
        if lane is not None:
            self._charge(lane, self._sp_start, min(end, self._sp_end))

    def note_grant(self, errand: Errand) -> None:
        """The lane pays for the Grant frames too."""
        lane = self._by_hop.get(errand.claim.hop)
        if lane is not None:
            self._charge(lane, errand.end - errand.air_chips, errand.end)

    def spares_owner(self) -> bool:
        """Whether the SP under way is that of a lane which has no time to give up."""
        lane = self._owner
        return lane is not None and lane.planned_share <= _SURPLUS * lane.fair_share

    def next(self, now: int, until: int) -> Want | None:
        """The first lane that is behind its share by `until`, or whose station is due for a turn to speak up in."""
        lanes = [lane for lane in self._lanes if lane is not self._owner]
        waits = [lane.waiting() if lane.owed_at <= until else None for lane in lanes]
        if any(waits):
            for lane, waiting in zip(lanes, waits, strict=True):
                if waiting is not None:
                    lane.busy_at = now
            self._share_out(now)
        first: Want | None = None
        for lane, waiting in zip(lanes, waits, strict=True):
            want = self._want(lane, waiting, now)
            if want is not None and want.due_at <= until and _precedes(want, first):
                want = want._replace(due_at=max(want.due_at, self._free_at(want.member, want.claim, now)))
                if want.due_at <= until and _precedes(want, first):
                    first = want
        return first

    def spare(self, now: int, owner: HopId | None) -> Want | None:
        """Who gets time that nobody is owed: the lane whose SP it was, or else the others by their shares."""
        if not self.is_needed:
            return None
        own = None if owner is None else self._by_hop.get(owner)
        if own is not None and (want := self._spare_want(own.member, own.waiting(), now)) is not None:
            return want
        wants = [
            self._spare_want(lane.member, lane.waiting(), now) for lane in self._lanes if lane is not own
        ]
        wants += [self._spare_want(each, self._waiting(each), now) for each in self._others]
        clocks = self._spare_clocks
        want = min(filter(None, wants), key=lambda each: clocks.get(each.member.node, 0.0), default=None)
        if want is not None:
            member = want.member
            share = max([member.share, *[lane.fair_share for lane in self._lanes if lane.member is member]])
            self._spare_clock = max(self._spare_clock, clocks.get(member.node, 0.0))
            clocks[member.node] = self._spare_clock + want.length / (share or 1.0)
        return want

    def next_arrival(self, now: int) -> int:
        """When the AP's timer for packets that are on the backbone runs out."""
        hops = [lane.member.downlink for lane in self._lanes]
        times = [hop.next_work() for hop in hops if hop is not None and hop.first_with_work(now) is None]
        return min([time for time in times if time > now], default=NEVER)

    def _want(self, lane: Lane, waiting: tuple[Claim, int] | None, now: int) -> Want | None:
        member, claim = lane.member, lane.firsts[0]
        if waiting is not None and lane.fair_share:
            portion = max(LEAST_PORTION, int(lane.fair_share * self._planner.sp_part * lane.period))
            return Want(max(now, lane.owed_at), lane.paid_until, member, waiting[0], min(waiting[1], portion))
        if claim.hop.sender != member.node:
            return None
        turn_at = max(claim.load.told_at, claim.granted_until) + lane.period + lane.slack
        return Want(max(now, turn_at), turn_at, member, claim, _TURN)

    def _waiting(self, member: Member) -> tuple[Claim, int] | None:
        """What a relay holds goes before more is brought to it."""
        for route in sorted(member.routes, key=lambda each: each[0].granted_until):
            for claim in route[::-1]:
                if backlog := backlog_chips(self._dti, member, claim, 0):
                    return claim, length_for(member, claim, backlog)
        return None

    def _spare_want(self, member: Member, waiting: tuple[Claim, int] | None, now: int) -> Want | None:
        if waiting is None or member.is_silent or self._free_at(member, waiting[0], now) > now:
            return None
        return Want(now, NEVER, member, waiting[0], min(waiting[1], _SPARE_PORTION))

    def _charge(self, lane: Lane, start: int, end: int) -> None:
        """It may be two periods behind its share, or ahead of it."""
        if any(claim.load.carried_at >= start or claim.load.backlog_bytes for claim in lane.firsts):
            lane.busy_at = end
        self._share_out(start)
        if lane.fair_share:
            most = 2 * lane.period
            cost = int((end - start) / (lane.fair_share * self._planner.sp_part))
            lane.paid_until = min(max(lane.paid_until, start - most) + cost, end + max(most, cost))

    def _share_out(self, now: int) -> None:
        hungry = [lane for lane in self._lanes if lane.busy_at > now - lane.rest]
        if hungry == self._hungry:
            return
        self._hungry = hungry
        eaters = [lane.member for lane in hungry]
        present = dict.fromkeys([*self._planner.stations(), *eaters])
        asked = {each: each.request for each in present if each.request is not None}
        requests = [as_saturated(request) if each in eaters else request for each, request in asked.items()]
        shares = dict(zip(asked, shares_of(self._planner.scheduler, list(asked), requests), strict=True))
        for lane in self._lanes:
            lane.fair_share = (
                shares.get(lane.member, 0.0) / eaters.count(lane.member) if lane in hungry else 0.0
            )


def _precedes(want: Want, other: Want | None) -> bool:
    return other is None or (want.due_at, want.limit) < (other.due_at, other.limit)
