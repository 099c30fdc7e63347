"""The path of each member as its AP holds it: its claims on the schedule, and the AP's own hop for it."""

from collections.abc import Callable

from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.ap.distribution import Distribution
from sixtyhop.mac.ap.member import Claim, Member
from sixtyhop.mac.ap.member_monitor import MemberMonitor
from sixtyhop.mac.ap.members import Members
from sixtyhop.mac.frames.bodies import AssociationRequest, BlockAckOffer, Tspec
from sixtyhop.mac.frames.relay_bodies import RelayEnds, RlsTeardown


class Paths:
    """Makes members and ends them, and keeps their routes in step with their paths and their traffic."""

    def __init__(
        self,
        end: End,
        bss: Bss,
        members: Members,
        distribution: Distribution,
        on_mended: Callable[[Member], None],
    ) -> None:
        self._end = end
        self._bss = bss
        self._members = members
        self._distribution = distribution
        self._on_mended = on_mended

    def enrol(
        self, request: AssociationRequest, relay: Member | None, block_acks: tuple[BlockAckOffer, ...] = ()
    ) -> Member:
        """The station has taken up the place that was reserved for it."""
        station, members = request.station, self._members
        former = members.all.get(station)
        if former is not None:
            self._end_path(former, tells_relay=former.relay is not relay)
        if relay is not None and relay.client is not None:
            self.drop(relay.client, tells_relay=False)
        pair = self._end.pair_between(station, self._bss.index if relay is None else relay.node)
        member = Member(request, members.aids[station], pair, relay)
        member.block_acks = block_acks
        if relay is None:
            pair.link.back.monitor = MemberMonitor(member, members, self._on_mended)
        else:
            relay.client = member
        members.add(member)
        self._route(member)
        return member

    def drop(self, member: Member, *, tells_relay: bool = True) -> None:
        self._end_path(member, tells_relay=tells_relay)
        self._members.remove(member.node)

    def take_traffic(self, member: Member, traffic: Tspec) -> None:
        if traffic != member.traffic:
            member.traffic = traffic
            self._route(member)
            self._members.note_change()

    def switch(self, member: Member, relay: Member | None) -> None:
        """Its relay link takes over, or without a `relay` hands back. Its claims stay those of the direct link."""
        if member.relay is not None:
            member.relay.client = None
        member.relay = relay
        member.pair = self._end.pair_between(member.node, self._bss.index if relay is None else relay.node)
        if relay is not None:
            relay.client = member
        assert member.relay_link is not None
        monitor = member.relay_link.direct.link.back.monitor
        if monitor is not None:
            monitor.reset()
        if not member.relay_link.amplifies:
            self._end.inbox.forget(member.node)
            self._close_downlink(member)
            self.update_downlink(member, contends=False)
        self._members.note_change()

    def cut_off(self, client: Member) -> None:
        client.is_cut_off, client.relay_link = True, None
        if client.relay is not None and client.relay.client is client:
            client.relay.client = None
        self._route(client)

    def update_downlink(self, member: Member, *, contends: bool = True) -> None:
        """Open, close or add to the AP's hop, as the queues that it has for the member ask."""
        end, bss = self._end, self._bss
        queues = self._distribution.queues_at(bss.index, member.node)
        if not queues or member.is_cut_off or member.traffic.is_suspended:
            self._close_downlink(member)
            return
        hop = member.downlink
        if hop is not None:
            known = [queue for psdu in hop.psdus for queue in psdu.originator.queues]
            for queue in [each for each in queues if each not in known]:
                end.add_queue(hop, queue)
            return
        is_amplified = member.relay_link is not None and member.relay_link.amplifies
        relay = None if is_amplified else member.relay
        pair = end.pair_with(member.node if relay is None else relay.node)
        hop = member.downlink = end.open_hop(member.node, pair, bss, relay is not None, queues)
        hop.on_packets = self._members.on_packets
        hop.agree(member.block_acks)
        member.block_acks = ()
        if contends and end.should_contend(hop, member.is_ordered):
            end.contend(hop)
        if not any(route[0].hop.sender == bss.index for route in member.routes):
            self._route(member)

    def _route(self, member: Member) -> None:
        """A direction that the member already had keeps what is known of its load."""
        station, traffic, size = member.node, member.traffic, member.pair.payload_bytes
        relay = None if member.relay_link is not None else member.relay
        pairs = [self._end.pair_with(station)] if relay is None else [member.pair, relay.pair]
        had = {claim.hop: claim for claim in member.claims()}
        member.routes = []
        if not (member.is_cut_off or traffic.is_suspended):
            if traffic.sends:
                asked = traffic.uplink, traffic.uplink_elasticity
                member.routes.append([Claim(station, pair, pair.station, size, *asked) for pair in pairs])
            if self._distribution.downlinks.get(station):
                asked = traffic.downlink, traffic.downlink_elasticity
                member.routes.append([Claim(station, pair, pair.peer, size, *asked) for pair in pairs[::-1]])
        for route in member.routes:
            for claim in route:
                if claim.hop in had:
                    claim.is_planned, claim.rounds = had[claim.hop].is_planned, had[claim.hop].rounds
                    claim.share = had[claim.hop].share
                else:
                    claim.load.reset(is_known=claim is not route[0])
                    claim.load.sent_bytes = 0
        self._members.schedule_version += 1
        self.update_downlink(member)

    def _close_downlink(self, member: Member) -> None:
        if member.downlink is not None:
            self._end.close_hop(member.downlink)
            member.downlink = None

    def _end_path(self, member: Member, *, tells_relay: bool) -> None:
        end, relay = self._end, member.relay
        self._close_downlink(member)
        end.inbox.forget(member.node)
        if relay is None or member.relay_link is not None:
            link = end.pair_with(member.node).link.back
            link.monitor = None
            end.outbox.withdraw_on(link)
        if member.client is not None:
            self.cut_off(member.client)
        if relay is not None and relay.client is member:
            relay.client = None
            if tells_relay:
                self.dismiss_client(relay, member.node)

    def dismiss_client(self, relay: Member, client: int) -> None:
        """Tell a relay that the station is no member through it."""
        body = RlsTeardown(RelayEnds(client, relay.node, self._members.aid(client), relay.aid))
        self._end.outbox.post(QueuedFrame(relay.pair.link.back, self._bss, body, urgent=True))
