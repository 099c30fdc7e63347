"""What a relay does for the one client that it carries."""

from functools import partial

from sixtyhop.core.time import NEVER
from sixtyhop.mac.access.end import End
from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.monitor import Monitor
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.beamforming.beamformed import Beamformed
from sixtyhop.mac.frames.bodies import AssociationRequest, QosNull, Tspec
from sixtyhop.mac.frames.relay_bodies import RelayEnds, RlsTeardown
from sixtyhop.mac.packets.leg import Leg
from sixtyhop.mac.packets.queue import PacketQueue
from sixtyhop.mac.station.path import Standing
from sixtyhop.mac.timing import GRACE_INTERVALS


class Client:
    """A client as its relay knows it. `bss` is where the client is, which lags behind when the relay moves."""

    def __init__(self, request: AssociationRequest, pair: Beamformed, bss: Bss, aid: int) -> None:
        self.node = request.station
        self.request = request
        self.traffic = request.traffic
        self.pair = pair
        self.bss = bss
        self.aid = aid
        #: Whether the AP has acknowledged the relay's word of it and its traffic.
        self.is_vouched_for = False
        #: It has come by switching to its relay link.
        self.is_switched = False


class RelayRole:
    """A relay's client, and the two hops that pass its packets on."""

    def __init__(self, end: End, standing: Standing) -> None:
        self.client: Client | None = None
        self._end = end
        self._standing = standing
        # By whether it leads to the AP.
        self._hops: dict[bool, Hop] = {}
        self._vouching: QueuedFrame | None = None
        end.inbox.open_relay_queue = self._open_queue

    @property
    def is_carrying(self) -> bool:
        """Whether it has a client that is with the relay's present AP through it."""
        return bool(self._hops)

    def take(self, client: Client, *, is_known: bool = False) -> None:
        """The client has joined through it. If it `is_known` to the AP, the relay need not say so."""
        end, path = self._end, self._standing.path
        assert path is not None
        if self.client is not None and self.client.node != client.node:
            self.forget()
        self.suspend()
        end.inbox.forget(client.node)
        self.client, client.is_vouched_for = client, is_known
        end.radio.peers.add(client.node)
        client.pair.link.back.monitor = Monitor(client.node, end.radio.world.attempt_trace)
        for uplink, pair in ((True, path.neighbour), (False, client.pair)):
            queues = [queue for leg, queue in end.inbox.relay_queues.items() if leg.uplink == uplink]
            self._hops[uplink] = end.open_hop(client.node, pair, path.bss, True, queues)
            if not is_known:
                end.contend(self._hops[uplink])
        self._vouch()

    def suspend(self) -> None:
        """The relay's own path has ended. It keeps the client's packets for the next."""
        for hop in self._hops.values():
            self._end.close_hop(hop)
        self._hops = {}
        if self._vouching is not None:
            self._end.outbox.withdraw(self._vouching)
            self._vouching = None

    def forget(self, *, keeps_frames: bool = False) -> None:
        """Stop relaying, without a word. The origins of the client's packets still have them."""
        end, client = self._end, self.client
        if client is not None:
            self.suspend()
            end.inbox.forget(client.node)
            end.inbox.relay_queues = {}
            end.radio.peers.discard(client.node)
            client.pair.link.back.monitor = None
            if not keeps_frames:
                end.outbox.withdraw_on(client.pair.link.back)
            self.client = None

    def release(self, *, tells_client: bool = True) -> None:
        """Stop relaying, and say so."""
        client, path = self.client, self._standing.path
        if client is not None:
            self.forget()
            if tells_client:
                self.tell_path_is_gone(client.node, client.bss, client.aid)
            if path is not None:
                teardown = self._teardown(client.node, client.aid)
                self._end.outbox.post(QueuedFrame(path.link, path.bss, teardown, urgent=True))

    def tell_path_is_gone(self, client: int, bss: Bss, aid: int = 0) -> None:
        link, outbox = self._end.pair_with(client).link.back, self._end.outbox
        if not any(each.link is link and isinstance(each.body, RlsTeardown) for each in outbox.frames):
            outbox.post(QueuedFrame(link, bss, self._teardown(client, aid), urgent=True))

    def take_traffic(self, traffic: Tspec) -> None:
        if self.client is not None and traffic != self.client.traffic:
            self.client.traffic, self.client.is_vouched_for = traffic, False
            self._vouch()

    def tick(self) -> None:
        """A client acknowledges an Announce frame in each interval, so one that stays silent has gone."""
        client, radio = self.client, self._end.radio
        if client is not None:
            intervals = radio.settings.max_lost_beacons + GRACE_INTERVALS
            if radio.events.now - client.pair.link.received_at > intervals * client.bss.interval:
                self.release(tells_client=False)
            else:
                self._vouch()

    def _teardown(self, client: int, aid: int) -> RlsTeardown:
        path = self._standing.path
        return RlsTeardown(RelayEnds(client, self._end.radio.index, aid, 0 if path is None else path.aid))

    def _vouch(self) -> None:
        client, path, outbox = self.client, self._standing.path, self._end.outbox
        if client is None or path is None or client.is_vouched_for or not self.is_carrying:
            return
        if self._vouching is not None:
            outbox.withdraw(self._vouching)
        null = QosNull(client.node, client.traffic, is_passed_on=True)
        self._vouching = QueuedFrame(
            path.link, path.bss, null, on_done=partial(self._vouched, null), urgent=True
        )
        outbox.post(self._vouching)

    def _vouched(self, null: QosNull, answered: bool) -> None:
        if self.client is not None and self._vouching is not None and self._vouching.body is null:
            self._vouching, self.client.is_vouched_for = None, answered
            if not (answered or self._standing.is_lost):
                self._vouch()

    def _open_queue(self, leg: Leg) -> PacketQueue | None:
        if self.client is None or leg.station != self.client.node:
            return None
        queue = self._end.inbox.relay_queues[leg] = PacketQueue(leg, NEVER)
        if self.is_carrying:
            self._end.add_queue(self._hops[leg.uplink], queue)
        return queue
