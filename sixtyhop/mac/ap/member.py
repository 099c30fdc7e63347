"""What an AP believes of one station."""

from typing import Final

from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.access.plan import HopId
from sixtyhop.mac.access.relay_link import RelayLink
from sixtyhop.mac.air.link import ladder_between
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.beamforming.beamformed import Beamformed
from sixtyhop.mac.frames.bodies import AssociationRequest

#: A member that has left so many Announce frames in a row unanswered is silent, and gets no SP.
_MISSES_TO_SILENCE: Final = 2


class Claim:
    """A hop as its AP knows it: what it asks of the schedule, for packets of the station's `payload_bytes`."""

    __slots__ = ("_ladder", "hop", "link", "load", "pair")

    def __init__(self, station: int, pair: Beamformed, sender: Radio, payload_bytes: int) -> None:
        self.pair = pair
        self.link = pair.link_from(sender)
        self.load = self.link.load_of(station)
        self.hop = HopId(station, sender.index, self.link.receiver.index)
        self._ladder = ladder_between(sender, self.link.receiver, payload_bytes)

    def rate_mbps(self) -> float:
        ladder = self._ladder
        return max(ladder.goodput_mbps(max(self.link.steered.known_db, ladder.floor_db)), 1.0)


class Member:
    """An associated station, from its request and its later frames. `pair` is its link to its relay, or to the AP."""

    __slots__ = (
        "aid", "client", "downlink", "is_cut_off", "is_lost", "is_ordered", "joined_at", "legacy",
        "missed_announces", "name", "node", "pair", "radio", "relay", "relay_link", "routes", "traffic",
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

    @property
    def is_unreachable(self) -> bool:
        return self.missed_announces >= _MISSES_TO_SILENCE

    @property
    def is_silent(self) -> bool:
        return self.is_lost or self.is_unreachable

    @property
    def is_switched(self) -> bool:
        return self.relay_link is not None and self.relay is not None

    def claims(self) -> list[Claim]:
        return [claim for route in self.routes for claim in route]
