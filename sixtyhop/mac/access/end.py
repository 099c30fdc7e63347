"""One node as a period sees it."""

from collections.abc import Sequence

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac.access.edca import Edca
from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.access.owner import Owner
from sixtyhop.mac.access.plan import Plan
from sixtyhop.mac.access.relay_link import RelayLink
from sixtyhop.mac.access.responder import Responder
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.outbox import Outbox
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.beamforming.beamformed import Beamformed
from sixtyhop.mac.choices.modes import shared_window
from sixtyhop.mac.frames.bodies import AddbaRequest, AddbaResponse, BlockAckOffer, Body
from sixtyhop.mac.packets.queue import PacketQueue
from sixtyhop.mac.packets.saturation import uses_ampdu
from sixtyhop.mac.transfer.agreement import grant_agreement
from sixtyhop.mac.transfer.data_psdu import DataPsdu
from sixtyhop.mac.transfer.inbox import Inbox
from sixtyhop.mac.transfer.originator import Originator


class End:
    """A node's radio, with what it has to send and where it puts what it receives. It joins `ends`, by number."""

    def __init__(self, radio: Radio, ends: list["End"]) -> None:
        self.radio = radio
        self.outbox = Outbox(radio)
        self.inbox = Inbox(radio)
        self.edca = Edca(radio, self.outbox, self.pair_with, self._responder_of)
        self.owner = Owner()
        #: By station and receiver.
        self.hops: dict[tuple[int, int], Hop] = {}
        self.responder = Responder(radio, self.outbox, self.hops)
        #: The plan whose SPs it keeps to, and the last whose Announce frame it acknowledged.
        self.plan: Plan | None = None
        self.told: Plan | None = None
        #: False while it has given its link up and tries another, for which it needs its radio.
        self.keeps_sps = True
        #: A client's, once it is set up.
        self.relay_link: RelayLink | None = None
        self._ends = ends
        # By receiver and TID. They run on, so that a recipient cannot take a new MPDU for an old one.
        self._sequences: dict[tuple[int, int], int] = {}
        ends.append(self)

    def belong_to(self, owner: Owner) -> None:
        self.owner = self.radio.addressee = owner

    def pair_with(self, other: int) -> Beamformed:
        return self.pair_between(self.radio.index, other)

    def pair_between(self, one: int, other: int) -> Beamformed:
        """The station of a pair keeps its record. It has the higher number."""
        return self._ends[max(one, other)].owner.pair_with(min(one, other))

    def _responder_of(self, node: int) -> Responder:
        return self._ends[node].responder

    def relay_link_of(self, client: int) -> RelayLink | None:
        """The record that a relay and an AP share with the client."""
        return self._ends[client].relay_link

    def owner_of(self, node: int) -> Owner:
        """Only for the record of a relay link."""
        return self._ends[node].owner

    def clear(self) -> None:
        """The node has been switched on or off."""
        self.outbox.clear()
        self.inbox.clear()
        self.edca.refresh()

    def follow(self, plan: Plan | None, tbtt: int) -> None:
        """Keep to a plan's SPs in the interval from `tbtt`."""
        self.plan, spans = plan, []
        if plan is not None:
            self.told = plan
            for block, blocks, period_us in plan.own.get(self.radio.index, ()):
                for step in range(blocks):
                    start = tbtt + (block.start_us + step * period_us) * CHIPS_PER_US
                    spans.append((start, start + (block.end_us - block.start_us) * CHIPS_PER_US))
        self.radio.agenda.attend(sorted(spans))

    def join(self, bss: Bss) -> None:
        """SPs that it had in this BSS before were for another AID."""
        if self.told is self._ends[bss.index].plan:
            self.told = None

    def open_hop(
        self, station: int, pair: Beamformed, bss: Bss, is_relayed: bool, queues: Sequence[PacketQueue] = ()
    ) -> Hop:
        """For that station's traffic, to the other node of the pair."""
        link = pair.link_from(self.radio)
        hop = self.hops[station, link.receiver.index] = Hop(
            station, pair, link, bss, is_relayed, self.edca.refresh
        )
        for queue in queues:
            self.add_queue(hop, queue)
        return hop

    def idle_hop(self, station: int, receiver: int, bss: Bss) -> Hop | None:
        """For an SP whose traffic has ended, so that its destination gets a QoS Null. None if the link has too."""
        pair = self.pair_with(receiver)
        link = pair.link_from(self.radio)
        return None if link.monitor is None else Hop(station, pair, link, bss, False, self.edca.refresh)

    def add_queue(self, hop: Hop, queue: PacketQueue) -> None:
        """Flows of one category share an originator."""
        queue.attach(hop.wake)
        category, receiver = queue.leg.category, hop.link.receiver
        for psdu in hop.psdus:
            if psdu.originator.category is category:
                psdu.originator.queues.append(queue)
                return
        to_relay = receiver.role == "relay" and receiver.index != hop.station
        sequence = self._sequences.get((receiver.index, category.tids[hop.is_relayed]), 0)
        originator = Originator(
            self.radio, queue, hop.is_relayed, to_relay, sequence, hop.link.ladder.narrowest_mode
        )
        if hop.is_agreed:
            originator.agree()
        psdu = DataPsdu(hop.link, originator, self._ends[receiver.index].inbox, hop.load)
        hop.psdus.append(psdu)
        hop.psdus.sort(key=_rank)
        hop.allow_contention(hop.contends)
        self.edca.add(hop, psdu)

    def block_acks_for(self, receiver: int, queues: Sequence[PacketQueue]) -> tuple[BlockAckOffer, ...]:
        """The agreements that a direct hop with these queues would ask for."""
        settings = self.radio.settings
        tids = [
            each.leg.category.tids[0]
            for each in queues
            if uses_ampdu(settings, each.leg.source.payload_bytes)
        ]
        window = shared_window(self.radio.phy, self._ends[receiver].radio.phy)
        return tuple(
            BlockAckOffer(tid, self._sequences.get((receiver, tid), 0), settings.amsdu_bytes > 0, window)
            for tid in dict.fromkeys(tids)
        )

    def close_hop(self, hop: Hop) -> None:
        """Its packets go back to their queues."""
        receiver = hop.link.receiver.index
        for psdu in hop.psdus:
            self.edca.remove(psdu)
            self._sequences[receiver, psdu.originator.tid] = psdu.originator.packer.sequence
            psdu.originator.close()
        hop.closed = True
        del self.hops[hop.station, receiver]

    def should_contend(self, hop: Hop, is_ordered: bool) -> bool:
        """Whether a new hop uses CBAPs before its first SP. After an ordered move, saturated flows can wait."""
        bss = hop.bss
        if not (is_ordered and bss.uses_sps and bss.cbap_is_short):
            return True
        return not all(queue.leg.source.saturated for psdu in hop.psdus for queue in psdu.originator.queues)

    def contend(self, hop: Hop) -> None:
        """Let the hop use CBAPs, until its next SP."""
        relay_link = self.relay_link_of(hop.station)
        if relay_link is not None and relay_link.is_switched and relay_link.amplifies:
            # The relay amplifies only in SPs.
            return
        hop.allow_contention(True)
        hop.bss.waiting[self.radio.index] = None
        self.edca.refresh()

    def take_addba(self, sender: int, bss: Bss, body: Body) -> None:
        if isinstance(body, AddbaRequest):
            back = self.pair_with(sender).link_from(self.radio)
            grant_agreement(body, back, bss, self.inbox, self.outbox)
        elif isinstance(body, AddbaResponse):
            for hop in self.hops.values():
                for psdu in hop.psdus if hop.link.receiver.index == sender else ():
                    # It may answer an originator that has since been closed.
                    if (
                        psdu.originator.tid == body.request.tid
                        and psdu.originator.first_sequence <= body.request.start
                    ):
                        psdu.originator.agree()


def _rank(psdu: DataPsdu) -> int:
    return -psdu.originator.category.priority
