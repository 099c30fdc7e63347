"""All that the layer above may ask of one node, in node numbers, bytes and small records."""

from collections.abc import Callable, Sequence
from typing import Any, Final, Literal, NamedTuple

from sixtyhop.mac.access.turned_away import TurnedAway
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.ap.access_point import AccessPoint
from sixtyhop.mac.frames.bodies import Unicast
from sixtyhop.mac.network import Network
from sixtyhop.mac.station.flow_watch import FlowRecord, FlowWatch
from sixtyhop.mac.station.neighbours import Neighbour
from sixtyhop.mac.station.station import Station
from sixtyhop.mac.timing import NOBODY
from sixtyhop.mac.traces import PathEvent
from sixtyhop.mac.upper import Upper

#: Stands for no node.
NONE: Final = NOBODY


class PathRecord(NamedTuple):
    """A station's path, as it believes it to be. A relayed client's `ap` is its relay's."""

    ap: int = NONE
    relay: int = NONE
    #: It is associated, is not suspended, and takes its path to work.
    is_served: bool = False
    #: It has given its path up for dead, but is still associated.
    is_lost: bool = False
    is_suspended: bool = False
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

    def __init__(self, radio: Radio) -> None:
        self.number = radio.index
        self.name = radio.name
        self.role: Literal["ap", "relay", "client"] = radio.role
        #: Its own, as a tracker would tell it. None if it has no position.
        self.motion = radio.world.propagation.sites[radio.index].motion
        self._radio = radio

    @property
    def is_on(self) -> bool:
        return self._radio.alive

    def send(self, to: int, content: bytes, can_wait: bool) -> None:
        """A unicast to any other node, which may be lost. One that `can_wait` waits for an SP on each hop."""
        raise NotImplementedError

    def flows(self) -> Sequence[FlowRecord]:
        """Those that start or end here, uplink first."""
        return ()


class StationService(NodeService):
    """A client or a relay."""

    def __init__(self, station: Station, aps: Sequence[AccessPoint]) -> None:
        super().__init__(station.radio)
        self.legacy = station.standing.legacy
        #: Whether its messages try a link that it has given up, while it has no move under way. Else they wait.
        self.tries_lost_link = False
        self._station = station
        self._standing = station.standing
        self._aps = aps
        self._path = PathRecord()
        self._flow_watch = FlowWatch(station.standing, station.routes)
        self._last_event: PathEvent | None = None
        station.standing.path_trace.connect(self._on_event)

    def send(self, to: int, content: bytes, can_wait: bool) -> None:
        if self.tries_lost_link and self._standing.is_lost and self._standing.joining is None:
            self._station.messages.forward(Unicast(content, to, False), None)
        else:
            self._station.messages.send(Unicast(content, to, can_wait))

    def flows(self) -> Sequence[FlowRecord]:
        return self._flow_watch.flows()

    def path(self) -> PathRecord:
        standing, path = self._standing, self._standing.path
        fields = (
            NONE if path is None else path.bss.index,
            NONE if path is None else path.relay,
            standing.is_served,
            standing.is_lost,
            standing.is_suspended,
            standing.has_failed_over,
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
        client = self._station.relaying.role.client
        return None if client is None else LinkRecord(client.node, client.pair.snr_db, client.pair.rate_mbps)

    def changed_links(self) -> Sequence[LinkRecord]:
        """Those to APs and relays whose figures have changed since this was last called."""
        changed = self._station.neighbours.changed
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

    def watch_links(self, watcher: Callable[[int], None] | None) -> None:
        """`watcher` is told the peer of each link that changes, in the middle of the MAC's work."""
        self._station.neighbours.watcher = watcher

    def unserved(self) -> Sequence[LinkRecord]:
        """A relay's links to the stations that it has turned away, and that still wait."""
        return _unserved(self._station.relaying.admission.turned_away, self._radio)

    def change_path(self, peer: int, ap: int) -> bool:
        """Begin a move to that AP or relay, or answer False. `ap` is where a relay is thought to be, or NONE."""
        return self._station.roaming.order(self._neighbour(peer, ap))

    def log_failed_move(self, peer: int, cause: str) -> None:
        name = "nobody" if peer == NONE else self._radio.world.propagation.sites[peer].name
        self._standing.log("move_failed", f"{name}: {cause}")

    def has_just_logged_failed_move(self, cause: str) -> bool:
        last = self._last_event
        if last is None or last.time != self._radio.events.now:
            return False
        return last.event == "move_failed" and last.detail.endswith(cause)

    def keep_backup(self, peer: int, ap: int) -> None:
        """Keep a path through that AP or relay trained, or none for NONE. `ap` is as in `change_path`."""
        self._station.backup.keep(None if peer == NONE else self._neighbour(peer, ap))

    def suspend(self, suspended: bool) -> None:
        """Stay associated but carry no data, or carry data again."""
        self._station.routes.suspend(suspended)

    def release_client(self) -> None:
        self._station.relaying.role.release()

    def give_up_place(self) -> None:
        """Leave the AP, and scan."""
        self._station.roaming.give_up_place()

    def lodge_notices(self, content: bytes) -> None:
        """Send a relay's notices to its AP, if it has one, in place of any that still wait to be sent."""
        self._station.messages.lodge_notices(content)

    def _on_event(self, event: PathEvent) -> None:
        self._last_event = event

    def _neighbour(self, peer: int, ap: int) -> Neighbour:
        neighbour = self._station.neighbours.of(peer)
        if neighbour.peer.role == "relay" and ap != NONE and not neighbour.is_in_use:
            neighbour.bss = self._aps[ap].bss
        return neighbour


class ApService(NodeService):
    """An AP."""

    def __init__(self, ap: AccessPoint) -> None:
        super().__init__(ap.radio)
        self.max_stations = ap.radio.settings.max_stations
        self._ap = ap

    def send(self, to: int, content: bytes, can_wait: bool) -> None:
        self._ap.forwarding.on_unicast(Unicast(content, to, can_wait), False)

    @property
    def members_version(self) -> int:
        """Rises whenever the members or their paths change."""
        return self._ap.members.version

    def members(self) -> dict[int, MemberRecord]:
        """In order of joining. Relayed clients are members too."""
        heeds_failures = self._ap.radio.settings.link_loss == "failures"
        return {
            node: MemberRecord(
                NONE if each.relay is None else each.relay.node,
                each.legacy,
                each.pair.snr_db,
                each.pair.rate_mbps,
                each.traffic.is_suspended,
                each.is_cut_off,
                each.is_silent and heeds_failures,
            )
            for node, each in self._ap.members.all.items()
        }

    def placed(self) -> frozenset[int]:
        """The stations that hold a place: its members, and those whose requests it has just granted."""
        return frozenset(self._ap.members.aids)

    def free_places(self) -> int:
        return self._ap.members.free_places()

    def room(self) -> int:
        """The free places that are not kept for a station which was turned away."""
        return self._ap.members.room()

    def unserved(self) -> Sequence[LinkRecord]:
        """Its links to the stations that it has turned away, and that still wait."""
        return _unserved(self._ap.members.turned_away, self._radio)


class Services:
    """Each node's service, and what they have in common. Times are in chips."""

    def __init__(self, network: Network) -> None:
        self.events = network.events
        self.streams = network.world.streams
        self.interval = network.interval
        self.backbone_delay = network.world.backbone_delay
        self.aps = [ApService(ap) for ap in network.aps]
        self.stations = {station.index: StationService(station, network.aps) for station in network.stations}
        self.nodes: list[NodeService] = [*self.aps, *self.stations.values()]
        self._network = network

    def report_to(self, upper: Upper) -> None:
        self._network.world.upper = upper

    def send_to_aps(self, aps: Sequence[int], take: Callable[..., None], *records: Any) -> None:
        """Over the backbone: after its delay, each of these APs that is on calls `take(ap, *records)`."""
        self._network.distribution.send(self._reach_aps, aps, take, records)

    def send_to_controller(self, take: Callable[..., None], *records: Any) -> None:
        """Over the backbone, to a host that is always on."""
        self._network.distribution.send(take, *records)

    def _reach_aps(self, aps: Sequence[int], take: Callable[..., None], records: tuple[Any, ...]) -> None:
        for ap in aps:
            if self.aps[ap].is_on:
                take(ap, *records)


def _unserved(turned_away: TurnedAway, radio: Radio) -> Sequence[LinkRecord]:
    """The node has measured these links on the requests that it refused."""
    return [
        LinkRecord(station, first_hop.snr_db, first_hop.rate_mbps)
        for station, first_hop in turned_away.waiting().items()
        if first_hop.peer is radio and first_hop.rate_mbps > 0
    ]
