"""A station's own flows: the first hop of those that it sends, and what it tells its AP of them all."""

from functools import partial

from sixtyhop.core.time import NEVER
from sixtyhop.mac.access.end import End
from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames.bodies import BlockAckOffer, Elasticity, QosNull, Tspec, Urgency
from sixtyhop.mac.packets.leg import Leg
from sixtyhop.mac.packets.needs import elasticity_of, urgency_of
from sixtyhop.mac.packets.queue import PacketQueue
from sixtyhop.mac.station.path import Path, Standing
from sixtyhop.mac.timing import NOBODY


class Routes:
    """The uplink queues of one station, and their hop over whichever path it has."""

    def __init__(self, end: End, standing: Standing) -> None:
        self.queues: list[PacketQueue] = []
        self.receives = False
        self.downlinks: list[Leg] = []
        self.hop: Hop | None = None
        #: What its peer has acknowledged of its traffic.
        self.told: Tspec | None = None
        self._end = end
        self._standing = standing
        self._telling: QueuedFrame | None = None
        self._periods = (NEVER, NEVER)
        self._urgencies: tuple[Urgency | None, Urgency | None] = (None, None)
        self._elasticities: tuple[Elasticity | None, Elasticity | None] = (None, None)

    @property
    def traffic(self) -> Tspec:
        standing = self._standing
        return Tspec(
            bool(self.queues), self.receives, standing.is_suspended, standing.radio.settings.sp_period_ms,
            *self._periods, *self._urgencies, *self._elasticities,
        )  # fmt: skip

    @property
    def is_active(self) -> bool:
        return (self.receives or bool(self.queues)) and not self._standing.is_suspended

    def add(self, queue: PacketQueue) -> None:
        """For a flow that starts or ends at the station."""
        if not queue.leg.uplink:
            self.receives = True
            self.downlinks.append(queue.leg)
        else:
            self.queues.append(queue)
            if self.hop is not None:
                self._end.add_queue(self.hop, queue)
        uplinks = [each.leg for each in self.queues]
        self._periods = (_period(uplinks), _period(self.downlinks))
        self._urgencies = (_urgency(uplinks), _urgency(self.downlinks))
        self._elasticities = (_elasticity(uplinks), _elasticity(self.downlinks))
        self.open()
        self.tell()

    def suspend(self, suspended: bool) -> None:
        """Stay associated but carry no data, or carry data again."""
        standing = self._standing
        if suspended != standing.is_suspended and standing.path is not None:
            standing.is_suspended = suspended
            self.close()
            self.open()
            self.tell()
            standing.log("suspended" if suspended else "resumed")

    def open(self, *, is_ordered: bool = False, contends: bool = True) -> None:
        """Unless it is open already, or has nothing to carry."""
        standing, end, path = self._standing, self._end, self._standing.path
        if path is None or self.hop is not None or not self.queues or standing.is_suspended or path.is_cut:
            return
        if standing.is_held:
            return
        is_amplified = end.relay_link is not None and end.relay_link.amplifies
        pair = end.pair_with(path.bss.index) if is_amplified else path.neighbour
        is_relayed = path.relay != NOBODY and not is_amplified
        self.hop = hop = end.open_hop(end.radio.index, pair, path.bss, is_relayed, self.queues)
        if contends and end.should_contend(hop, is_ordered):
            end.contend(hop)

    def agree(self, offers: tuple[BlockAckOffer, ...]) -> None:
        if self.hop is not None:
            self.hop.agree(offers)

    def close(self) -> None:
        if self.hop is not None:
            self._end.close_hop(self.hop)
            self.hop = None

    def lose_early(self) -> None:
        """The station is switched off, with packets that wait for earlier ones."""
        for leg in self.downlinks:
            leg.lose_early()

    def tell(self) -> None:
        """Send a QoS Null if its traffic is not what it last told. It is called again at each tick."""
        path, outbox = self._standing.path, self._end.outbox
        if path is not None and self.traffic != self.told and not self._standing.is_lost:
            if self._telling is not None:
                outbox.withdraw(self._telling)
            null = QosNull(self._end.radio.index, self.traffic)
            self._telling = QueuedFrame(
                path.link, path.bss, null, on_done=partial(self._told, path, null), urgent=True
            )
            # Should it change back before the Ack, it must say so.
            self.told = None
            outbox.post(self._telling)

    def _told(self, path: Path, null: QosNull, answered: bool) -> None:
        if answered and path is self._standing.path:
            self.told = null.traffic


def _period(legs: list[Leg]) -> int:
    return min([leg.needs.period for leg in legs], default=NEVER)


def _elasticity(legs: list[Leg]) -> Elasticity | None:
    return elasticity_of([leg.needs for leg in legs])


def _urgency(legs: list[Leg]) -> Urgency | None:
    return urgency_of([(leg.category.priority, leg.needs, leg.source.saturated) for leg in legs])
