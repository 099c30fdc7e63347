"""All that the layer above may ask of one node, in node numbers, bytes and small records."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Final, Literal, NamedTuple

from sixtyhop.core.time import CHIPS_PER_MS
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.ap.access_point import AccessPoint
from sixtyhop.mac.network import Network
from sixtyhop.mac.node import Node
from sixtyhop.mac.station.station import Station
from sixtyhop.mac.station.turned_away import TurnedAway
from sixtyhop.mac.upper import Upper

#: Stands for no node.
NONE: Final = -1
#: A station in an outage holds its messages back, this long at a time, so that its data goes first.
_HOLD_CHIPS: Final = 10 * CHIPS_PER_MS
_MOST_HOLDS: Final = 10


class PathRecord(NamedTuple):
    """A station's path, as it believes it to be. A relayed client's `ap` is its relay's."""

    ap: int = NONE
    relay: int = NONE
    #: It is associated, is not suspended, and takes its path to work.
    is_served: bool = False
    #: It has given its path up for dead, but is still associated.
    is_lost: bool = False
    is_suspended: bool = False
    is_moving: bool = False
    #: Its path is a backup that it fell back on.
    has_failed_over: bool = False


class LinkRecord(NamedTuple):
    """A link as a node has measured it. `rate_mbps` is 0 for one that is too weak or has gone silent."""

    peer: int
    snr_db: float
    rate_mbps: float
    los_probability: float = 1.0
    contact_probability: float = 1.0


class MemberRecord(NamedTuple):
    """A station as its AP knows it. The figures are of its own link: to its relay, or else to the AP."""

    relay: int
    legacy: bool
    snr_db: float
    rate_mbps: float
    is_suspended: bool
    #: Its relay does not carry it to this AP any more.
    is_cut_off: bool
    #: The AP's frames to it go unanswered.
    is_silent: bool


class NodeService:
    """What APs and stations both offer."""

    def __init__(self, node: Node, router: "_Router") -> None:
        self.number = node.index
        self.name = node.name
        self.role: Literal["ap", "relay", "client"] = node.role
        self._node = node
        self._router = router

    @property
    def is_on(self) -> bool:
        return self._node.alive

    def send(self, to: int, content: bytes, can_wait: bool) -> None:
        """A unicast to any other node, which may be lost. One that `can_wait` waits for an SP on each hop."""
        self._router.originate(self._node, self._node.network.nodes[to], content, can_wait, 0)


class StationService(NodeService):
    """A client or a relay."""

    def __init__(self, station: Station, router: "_Router") -> None:
        super().__init__(station, router)
        self.legacy = station.legacy
        self._station = station
        self._path = PathRecord()
        self._unsent_notices: QueuedFrame | None = None

    def path(self) -> PathRecord:
        station = self._station
        fields = (
            _number(station.ap),
            _number(station.relay),
            station.is_served,
            station.watch.is_lost,
            station.is_suspended,
            station.change is not None,
            station.has_failed_over,
        )
        if fields != self._path:
            self._path = PathRecord(*fields)
        return self._path

    def backup(self) -> tuple[int, int]:
        """The AP and the relay that it would fall back on."""
        neighbour = self._station.backup.neighbour
        if neighbour is None or neighbour.bss is None:
            return NONE, NONE
        return neighbour.bss.index, neighbour.peer.index if neighbour.peer.role == "relay" else NONE

    def client(self) -> LinkRecord | None:
        """A relay's link to the client that it carries."""
        client = self._station.client
        if client is None:
            return None
        known = client.pair
        return LinkRecord(
            client.index, known.snr_db, known.rate_mbps if client.relay is self._station else 0.0
        )

    def changed_links(self) -> Sequence[LinkRecord]:
        """Those to APs and relays whose figures have changed since this was last called."""
        changed = self._station.changed_neighbours
        if not changed:
            return ()
        links = [
            LinkRecord(peer, each.snr_db, each.rate_mbps, each.los_probability, each.contact_probability)
            if each.rate_mbps > 0
            else LinkRecord(peer, each.snr_db, 0.0)
            for peer, each in changed.items()
        ]
        changed.clear()
        return links

    def unserved(self) -> Sequence[LinkRecord]:
        """A relay's links to the stations that it has turned away, and that still wait."""
        return _unserved(self._station.turned_away, self._station)

    def change_path(self, peer: int, ap: int) -> bool:
        """Begin a move to that AP or relay, or answer False. `ap` is where a relay is thought to be, or NONE."""
        return self._station.change_path(self._station.network.nodes[peer])

    def keep_backup(self, peer: int, ap: int) -> None:
        """Keep a path through that AP or relay trained, or none for NONE. `ap` is as in `change_path`."""
        station = self._station
        station.backup.keep(None if peer == NONE else station.neighbour(station.network.nodes[peer]))

    def suspend(self, suspended: bool) -> None:
        """Stay associated but carry no data, or carry data again."""
        self._station.suspend(suspended)

    def release_client(self) -> None:
        self._station.release_client()

    def give_up_place(self) -> None:
        """Leave the AP, and scan."""
        if self._station.ap is not None:
            self._station.release_client()
            self._station.start_over()

    def lodge_notices(self, content: bytes) -> None:
        """Send a relay's notices to its AP, if it has one, in place of any that still wait to be sent."""
        relay, ap = self._station, self._station.ap
        if self._unsent_notices is not None:
            relay.outbox.withdraw(self._unsent_notices)
            self._unsent_notices = None
        if ap is not None:
            lodge = partial(relay.network.upper.on_relay_notices, ap.index, relay.index, content)
            self._unsent_notices = frame = relay.vendor_frame(
                relay.primary, ap.bss, content, on_receipt=lodge
            )
            relay.outbox.post(frame)


class ApService(NodeService):
    """An AP."""

    def __init__(self, ap: AccessPoint, router: "_Router") -> None:
        super().__init__(ap, router)
        self.max_stations = ap.settings.max_stations
        self._ap = ap

    @property
    def members_version(self) -> int:
        """Rises whenever the members or their paths change."""
        return self._ap.roster.version

    def members(self) -> dict[int, MemberRecord]:
        """In order of joining. Relayed clients are members too."""
        ap = self._ap
        return {
            each.index: MemberRecord(
                _number(each.relay),
                each.legacy,
                each.pair.snr_db,
                each.pair.rate_mbps,
                each.is_suspended,
                not each.has_path_beyond_peer,
                each in ap.announcer.silent,
            )
            for each in ap.roster.members
            if each.ap is ap
        }

    def placed(self) -> frozenset[int]:
        """The stations that hold a place: its members, and those whose requests it has just granted."""
        return frozenset([each.index for each in self._ap.roster.aids])

    def free_places(self) -> int:
        return self._ap.roster.free_places()

    def room(self) -> int:
        """The free places that are not kept for a station which was turned away."""
        return self._ap.roster.room()

    def unserved(self) -> Sequence[LinkRecord]:
        """Its links to the stations that it has turned away, and that still wait."""
        return _unserved(self._ap.roster.turned_away, self._ap)


class Services:
    """Each node's service, and what they have in common. Times are in chips."""

    def __init__(self, network: Network) -> None:
        self.events = network.events
        self.streams = network.streams
        self.interval = network.interval
        self.backbone_delay = network.backbone_delay
        router = _Router(network)
        self.aps = [ApService(ap, router) for ap in network.aps]
        self.stations = {station.index: StationService(station, router) for station in network.stations}
        self.nodes: list[NodeService] = [*self.aps, *self.stations.values()]
        self._network = network

    def report_to(self, upper: Upper) -> None:
        self._network.upper = upper

    def send_to_aps(self, aps: Sequence[int], take: Callable[..., None], *records: Any) -> None:
        """Over the backbone: after its delay, each of these APs that is on calls `take(ap, *records)`."""
        self.events.after(self.backbone_delay, self._reach_aps, aps, take, records)

    def send_to_controller(self, take: Callable[..., None], *records: Any) -> None:
        """Over the backbone, to a host that is always on."""
        self.events.after(self.backbone_delay, take, *records)

    def _reach_aps(self, aps: Sequence[int], take: Callable[..., None], records: tuple[Any, ...]) -> None:
        for ap in aps:
            if self.aps[ap].is_on:
                take(ap, *records)


class _Router:
    """Carries unicasts hop by hop: in frames along stations' paths, and between APs on the backbone."""

    def __init__(self, network: Network) -> None:
        self._network = network

    def originate(self, origin: Node, destination: Node, content: bytes, can_wait: bool, holds: int) -> None:
        if isinstance(origin, Station) and origin.ap is not None:
            watch, events = origin.watch, origin.events
            is_new = watch.outage_since is not None and events.now - origin.attached_at < _HOLD_CHIPS
            if watch.is_lost or is_new:
                if holds < _MOST_HOLDS:
                    events.after(
                        _HOLD_CHIPS, self.originate, origin, destination, content, can_wait, holds + 1
                    )
                return
        self._forward(origin, destination, content, can_wait, None)

    def _forward(
        self, here: Node, destination: Node, content: bytes, can_wait: bool, sender: Node | None
    ) -> None:
        """Take the next hop. `sender` is the node whose frame last carried it, if any has."""
        network = self._network
        if not here.alive:
            return
        if here is destination:
            network.upper.on_unicast(here.index, content, sender is not None)
        elif isinstance(here, Station):
            if here.client is not None and here.client is destination:
                self._post(here.client, False, destination, content, can_wait)
            elif here.ap is not None and sender is not here.primary.receiver:
                self._post(here, True, destination, content, can_wait)
        elif (ap := network.bss_of(destination)) is here and isinstance(destination, Station):
            if (destination.relay or destination).ap is here:
                self._post(destination.relay or destination, False, destination, content, can_wait)
        elif ap is not None:
            network.events.after(
                network.backbone_delay, self._forward, ap, destination, content, can_wait, sender
            )

    def _post(
        self, station: Station, upward: bool, destination: Node, content: bytes, can_wait: bool
    ) -> None:
        """Send it over the station's own link."""
        if station.ap is not None:
            link = station.primary if upward else station.primary.back
            nodes = self._network.nodes
            go_on = partial(
                self._forward,
                nodes[link.receiver.index],
                destination,
                content,
                can_wait,
                nodes[link.sender.index],
            )
            frame = nodes[link.sender.index].vendor_frame(link, station.ap.bss, content, on_receipt=go_on)
            if can_wait:
                station.keep_for_sp(frame)
            else:
                self._network.post(frame)


def _number(node: Node | None) -> int:
    return NONE if node is None else node.index


def _unserved(turned_away: TurnedAway, node: Node) -> Sequence[LinkRecord]:
    """The node has measured these links on the requests that it refused."""
    if not turned_away.refusals:
        return ()
    return [
        LinkRecord(station.index, first_hop.snr_db, first_hop.rate_mbps)
        for station, first_hop in turned_away.waiting().items()
        if first_hop.peer is node and first_hop.rate_mbps > 0
    ]
