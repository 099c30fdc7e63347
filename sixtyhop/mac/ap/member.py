"""What an AP believes of one station."""

import math
from typing import Final

from sixtyhop.core.time import NEVER
from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.access.plan import HopId
from sixtyhop.mac.access.relay_link import RelayLink
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.air.rates import bands_between, ladder_between
from sixtyhop.mac.beamforming.beamformed import Beamformed
from sixtyhop.mac.choices.schedulers import Request
from sixtyhop.mac.frames.bodies import AssociationRequest, BlockAckOffer, Elasticity, Urgency

#: A member that has left so many Announce frames in a row unanswered is silent, and gets no SP.
_MISSES_TO_SILENCE: Final = 2


class Claim:
    """A hop as its AP knows it: what it asks of the schedule, for packets of the station's `payload_bytes`."""

    __slots__ = (
        "_ladder",
        "elasticity",
        "granted_until",
        "hop",
        "is_planned",
        "link",
        "load",
        "pair",
        "rounds",
        "share",
        "urgency",
    )

    def __init__(
        self,
        station: int,
        pair: Beamformed,
        sender: Radio,
        payload_bytes: int,
        urgency: Urgency | None,
        elasticity: Elasticity | None,
    ) -> None:
        self.pair = pair
        self.link = pair.link_from(sender)
        self.load = self.link.load_of(station)
        self.hop = HopId(station, sender.index, self.link.receiver.index)
        self.urgency = urgency
        self.elasticity = elasticity
        #: Its part of the SP time in the last plan.
        self.share = 0.0
        #: The SPs that it gets in an interval.
        self.rounds = 1
        #: Whether the last plan, or round of polling, has counted it.
        self.is_planned = False
        #: The end of its last SP outside the plan.
        self.granted_until = -NEVER
        receiver = self.link.receiver
        self._ladder = ladder_between(sender, receiver, payload_bytes, len(bands_between(sender, receiver)))

    @property
    def is_greedy(self) -> bool:
        return self.elasticity is not None and math.isinf(self.elasticity.rate_mbps)

    @property
    def is_only_feedback(self) -> bool:
        return self.elasticity is not None and self.elasticity.is_only_feedback

    @property
    def trains_apart(self) -> bool:
        """It has no deadline, but as many SPs, since its flows are elastic. Room to train in each would be a waste."""
        return self.elasticity is not None and self.urgency is None and self.rounds > 1

    @property
    def is_failing(self) -> bool:
        """As the AP, or the relay, has seen the link."""
        up = self.pair.link
        monitor = up.back.monitor
        return monitor is not None and (monitor.failures > 1 or monitor.silent_since > up.received_at)

    def rate_mbps(self) -> float:
        ladder, signal = self._ladder, self.link.steered
        return max(ladder.goodput_mbps(max(signal.known_db, ladder.floor_db), signal.known_excess_db), 1.0)


class Member:
    """An associated station, from its request and its later frames. `pair` is its link to its relay, or to the AP."""

    __slots__ = (
        "aid", "block_acks", "client", "downlink", "escorted", "has_reservation", "is_cut_off", "is_lost",
        "is_ordered", "is_paced", "is_served_apart", "joined_at", "knows_plan", "legacy", "missed_announces",
        "missed_at", "missed_grants", "name", "node", "paid_until", "pair", "radio", "relay", "relay_link", "request",
        "routes", "share", "traffic",
    )  # fmt: skip

    def __init__(
        self, request: AssociationRequest, aid: int, pair: Beamformed, relay: "Member | None"
    ) -> None:
        self.node = request.station
        #: Only for what its capabilities say.
        self.radio = pair.station
        self.name = pair.station.name
        self.aid = aid
        self.legacy = request.legacy
        self.traffic = request.traffic
        self.is_ordered = request.is_ordered
        #: The client that it has said it will bring along.
        self.escorted = request.client
        self.has_reservation = request.has_reservation
        #: Offered in the response, for the AP's hop once that opens.
        self.block_acks: tuple[BlockAckOffer, ...] = ()
        self.pair = pair
        self.relay = relay
        self.client: Member | None = None
        self.relay_link: RelayLink | None = None
        self.joined_at = pair.station.events.now
        #: Its relay has left the AP, or has joined it anew and has yet to vouch for it.
        self.is_cut_off = False
        #: The AP has given up its own link to it, until it hears from it again.
        self.is_lost = False
        self.missed_announces = 0
        #: For each direction that has traffic: its one or two hops, in the order that packets take them.
        self.routes: list[list[Claim]] = []
        #: The AP's own hop, while it has the station's downlink queues.
        self.downlink: Hop | None = None
        #: What the scheduler last saw of it, and the share that it gave.
        self.request: Request | None = None
        self.share = 0.0
        #: It has acknowledged the Announce frame with this interval's SPs, or needs none.
        self.knows_plan = True
        #: Under polling, it needs time more often than the rounds come, and gets it outside them.
        self.is_served_apart = False
        #: It has a greedy flow, whose time the AP deals as its packets come.
        self.is_paced = False
        #: Of time outside the plan: until when what it got covers its share, and how its last Grants have fared.
        self.paid_until = self.missed_grants = self.missed_at = 0

    @property
    def is_unreachable(self) -> bool:
        return self.missed_announces >= _MISSES_TO_SILENCE

    @property
    def is_silent(self) -> bool:
        return self.is_lost or self.is_unreachable

    @property
    def is_switched(self) -> bool:
        return self.relay_link is not None and self.relay is not None

    @property
    def need(self) -> float:
        return math.inf if self.request is None else self.request.need

    @property
    def rounds(self) -> int:
        """Of the direction that has more."""
        return max([route[0].rounds for route in self.routes], default=1)

    @property
    def has_sps(self) -> bool:
        return self.knows_plan and self.is_planned and not self.is_served_apart

    @property
    def is_planned(self) -> bool:
        return all(claim.is_planned for route in self.routes for claim in route)

    @property
    def is_paired(self) -> bool:
        """Whether it is a full-duplex relay with a client, or that client."""
        return self.radio.world.options.full_duplex and (self.relay or self.client) is not None

    @property
    def takes_grants(self) -> bool:
        """A relay link switches only inside announced SPs, and a full-duplex pair's lie on top of each other."""
        return self.relay_link is None and not self.is_paired

    @property
    def is_elastic(self) -> bool:
        return any(route[0].elasticity is not None for route in self.routes)

    def set_share(self, share: float) -> None:
        """A larger share pays off sooner what it has had in advance."""
        now = self.radio.events.now
        if share > self.share and self.paid_until > now:
            self.paid_until = now + int((self.paid_until - now) * self.share / share)
        self.share = share

    def rides_back(self, route: list[Claim]) -> bool:
        """Whether the route holds only feedback, which the reverse direction of the other route's SPs carries."""
        return route[0].is_only_feedback and len(self.routes) > 1 and self.answers_in_place(route)

    def answers_in_place(self, route: list[Claim]) -> bool:
        """Whether the links of the route use the reverse direction."""
        if self.relay_link is not None or (self.is_paired and self.relay is not None):
            return False
        # Their capabilities tell. An answer is an A-MPDU.
        ends = [end.settings for claim in route for end in (claim.link.sender, claim.link.receiver)]
        return all(each.reverse_direction is not False and each.ampdu_bytes for each in ends)

    def can_keep_up(self, route: list[Claim]) -> bool:
        """Whether its share would carry the route's flows with a deadline, if they came evenly."""
        urgency = route[0].urgency
        if urgency is None or not self.share:
            return False
        mean_need = math.fsum([urgency.rate_mbps / self.rate_mbps(claim) for claim in route])
        return self.share >= min(self.need, mean_need)

    def rate_mbps(self, claim: Claim) -> float:
        if self.relay_link is not None and self.is_switched:
            return max(self.relay_link.rate_mbps, 1.0)
        return claim.rate_mbps()

    def claims(self) -> list[Claim]:
        return [claim for route in self.routes for claim in route]
