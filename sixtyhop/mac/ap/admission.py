"""How an AP answers those who ask to join, and finds out that they have."""

from functools import partial

from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.ap.distribution import Distribution
from sixtyhop.mac.ap.member import Member
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.ap.paths import Paths
from sixtyhop.mac.frames import elements
from sixtyhop.mac.frames.bodies import (
    AssociationRequest,
    AssociationResponse,
    BlockAckOffer,
    Disassociation,
    QosNull,
)
from sixtyhop.mac.frames.management import REASON_NOT_ASSOCIATED, STATUS_AP_FULL, STATUS_SUCCESS
from sixtyhop.mac.timing import REFUSAL_WAIT


class Admission:
    """The AP's side of association.

    A station becomes a member when it acknowledges the response, or next sends a frame that needs an association.
    For a relayed client, its relay vouches with a QoS Null.
    """

    def __init__(
        self, end: End, bss: Bss, members: Members, paths: Paths, distribution: Distribution
    ) -> None:
        self._end = end
        self._bss = bss
        self._members = members
        self._paths = paths
        self._distribution = distribution
        # By station, and then by the node that brought it: each request that was granted, with the AP's own offers.
        self._granted: dict[int, dict[int, tuple[AssociationRequest, tuple[BlockAckOffer, ...]]]] = {}

    def on_request(self, sender: int, request: AssociationRequest) -> None:
        station, members, radio = request.station, self._members, self._end.radio
        if sender != station and sender not in members.all:
            self.on_stranger(sender)
            if sender not in members.all:
                return
        if not members.is_reserved(station):
            self._granted.pop(station, None)
        is_granted = members.reserve(station, request.client)
        own_block_acks: tuple[BlockAckOffer, ...] = ()
        if is_granted:
            if sender == station and request.current_ap is not None:
                own_block_acks = self._end.block_acks_for(
                    station, self._distribution.downlinks.get(station, ())
                )
            self._granted.setdefault(station, {})[sender] = request, own_block_acks
            if sender == station and station in members.all and request.current_ap != radio.index:
                # It has left, or been off, unknown to this AP.
                self._paths.drop(members.all[station])
        elif request.current_ap is None:
            first_hop = self._end.pair_between(station, radio.index if sender == station else sender)
            members.turned_away.note(first_hop, REFUSAL_WAIT)
        response = AssociationResponse(
            station=station,
            ap=radio.index,
            status=STATUS_SUCCESS if is_granted else STATUS_AP_FULL,
            aid=members.aid(station) if is_granted else 0,
            reassociation=request.current_ap is not None,
            capabilities=radio.capabilities(0, radio.settings.max_stations),
            operation=elements.dmg_operation(max_lost_beacons=radio.settings.max_lost_beacons)
            + radio.edmg_operation(self._bss),
            block_acks=request.block_acks if is_granted else (),
            own_block_acks=own_block_acks,
        )
        link, outbox = self._end.pair_with(sender).link.back, self._end.outbox
        # A Disassociation or an earlier answer that still waits would be out of date.
        outbox.withdraw_if(lambda each: each.link is link and _is_outdated_by(each, station))
        on_done = partial(self._responded, station) if is_granted and sender == station else None
        outbox.post(QueuedFrame(link, self._bss, response, on_done=on_done, urgent=True))

    def on_null(self, sender: int, null: QosNull) -> None:
        """From a member, of itself or of its client."""
        self._take_up(null.station, sender)
        member, teller = self._members.all.get(null.station), self._members.all.get(sender)
        if member is None or teller is None or not _comes_by(member, teller):
            if sender == null.station:
                self._disassociate(sender)
            elif teller is not None:
                self._paths.dismiss_client(teller, null.station)
        else:
            self._paths.take_traffic(member, null.traffic)

    def on_stranger(self, sender: int) -> None:
        self._take_up(sender, sender)
        if sender not in self._members.all:
            self._disassociate(sender)

    def admit_warm(self, request: AssociationRequest, relay: int | None) -> Member:
        """For a station that holds a reservation at time 0."""
        self._distribution.know(self._bss.index, request.station)
        return self._paths.enrol(request, None if relay is None else self._members.all[relay])

    def clear(self) -> None:
        self._granted.clear()
        for member in list(self._members.all.values()):
            self._paths.drop(member, tells_relay=False)
        self._members.forget_places()

    def _responded(self, station: int, answered: bool) -> None:
        if answered:
            self._take_up(station, station)

    def _take_up(self, station: int, by: int) -> None:
        members = self._members
        if by not in self._granted.get(station, ()) or not members.is_reserved(station):
            return
        if by == station or by in members.all:
            others = self._granted.pop(station)
            request, block_acks = others.pop(by)
            self._distribution.announce(self._bss.index, station)
            self._paths.enrol(request, None if by == station else members.all[by], block_acks)
            for relay in [members.all[each] for each in others if each != station and each in members.all]:
                self._paths.dismiss_client(relay, station)

    def _disassociate(self, station: int) -> None:
        link, outbox = self._end.pair_with(station).link.back, self._end.outbox
        if not any(each.link is link and _is_outdated_by(each, station) for each in outbox.frames):
            outbox.post(QueuedFrame(link, self._bss, Disassociation(REASON_NOT_ASSOCIATED), urgent=True))


def _comes_by(member: Member, teller: Member) -> bool:
    """Whether the member's path reaches the AP from that node."""
    if member is teller:
        return member.relay is None or member.relay_link is not None
    return member.relay is teller and not member.is_cut_off


def _is_outdated_by(frame: QueuedFrame, station: int) -> bool:
    body = frame.body
    return isinstance(body, Disassociation) or (
        isinstance(body, AssociationResponse) and body.station == station
    )
