"""The routes of a member with a greedy flow, and what its AP believes to wait on them. Times are in chips."""

from sixtyhop.core.time import NEVER
from sixtyhop.mac.access.dti import Dti
from sixtyhop.mac.ap.member import Claim, Member
from sixtyhop.mac.ap.requests import is_saturated, rest_of
from sixtyhop.mac.ap.want import backlog_chips, length_for


class Lane:
    """The routes of a member that are paid for together: as a rule one with data, and the one for its feedback."""

    __slots__ = (
        "_dti", "busy_at", "fair_share", "firsts", "member", "paid_until", "period", "planned_share", "rest",
        "routes", "slack",
    )  # fmt: skip

    def __init__(self, member: Member, routes: list[list[Claim]], dti: Dti) -> None:
        self.member = member
        #: The uplink comes first.
        self.routes = routes
        self.firsts = [route[0] for route in routes]
        self.period = member.radio.world.interval // member.rounds
        self.rest = rest_of(member)
        #: One that has SPs falls a period behind between any two of them.
        self.slack = self.period * member.has_sps
        #: Parts of the SP time: what the plan gives it, and what it is owed while it has packets.
        self.planned_share = sum([claim.share for route in routes for claim in route])
        self.fair_share = 0.0
        #: Until when the time that it got covers its fair share, and when it last had packets.
        self.paid_until = self.busy_at = -NEVER
        self._dti = dti

    @property
    def owed_at(self) -> int:
        """From when it is behind its share."""
        return self.paid_until + self.slack

    def waiting(self) -> tuple[Claim, int] | None:
        """The hop to serve next, and for how long. Routes take turns; what a relay holds goes before more."""
        member = self.member
        for route in sorted(self.routes, key=_served_at):
            for claim in route[::-1]:
                backlog = backlog_chips(self._dti, member, claim, 0)
                if backlog or self._is_prompted(claim):
                    return claim, length_for(member, claim, backlog)
        return None

    def _is_prompted(self, claim: Claim) -> bool:
        """A station that has had data or feedback since it last told of its queue has an answer to send."""
        member = self.member
        return claim.hop.sender == member.node and member.routes[-1][-1].load.carried_at > claim.load.told_at


def lanes_of(member: Member, dti: Dti) -> list[Lane]:
    """Where both directions could fill its share, each has its own, so that the one to start later gets a part."""
    if all(route[0].is_greedy or is_saturated(route) for route in member.routes):
        return [Lane(member, [route], dti) for route in member.routes]
    return [Lane(member, member.routes, dti)]


def _served_at(route: list[Claim]) -> int:
    return max(route[0].granted_until, route[0].load.carried_at)
