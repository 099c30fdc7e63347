"""Takes stations to the paths that a controller wants, in an order that relays and full APs allow."""

from collections.abc import Callable
from typing import Final

from sixtyhop.association.distributed.wire import Message
from sixtyhop.association.model.assignment import NONE
from sixtyhop.association.onair.numbering import LinkMatrix, number_of
from sixtyhop.association.protocols.messages import Dismissal, Expulsion, Order
from sixtyhop.mac.ap.access_point import AccessPoint
from sixtyhop.mac.network import Network
from sixtyhop.mac.station.station import Station

#: An AP and a relay, as nodes.
Path = tuple[int, int]
_NO_PATH: Final = (NONE, NONE)


class Orders:
    """It knows from the APs who is attached where, and what room they have."""

    def __init__(self, network: Network, links: LinkMatrix, send: Callable[[Station, Message], None]) -> None:
        self._network = network
        self._links = links
        self._send = send
        self._wanted: dict[Station, Path] = {}
        # Of those, the stations that can be ordered and have yet to arrive, and the unserved that are to join.
        self._targets: dict[Station, Path] = {}
        self._awaited: dict[Station, Path] = {}
        self._sent: dict[Station, tuple[Message, int]] = {}

    @property
    def are_pending(self) -> bool:
        return bool(self._targets)

    def aim(self, paths: dict[Station, Path]) -> None:
        self._wanted = paths
        self._targets = {
            station: path
            for station, path in paths.items()
            if not station.legacy
            and station.ap is not None
            and not station.watch.is_lost
            # A link that has no rate yet needs the training that comes with data.
            and (path != _NO_PATH or station.pair.rate_mbps > 0)
        }
        self._awaited = {each: path for each, path in paths.items() if each.ap is None and path != _NO_PATH}

    def cancel(self, station: Station) -> None:
        self._targets.pop(station, None)

    def send(self) -> None:
        """Order the moves that can be made now."""
        self._targets = {each: path for each, path in self._targets.items() if not _has_arrived(each, path)}
        self._awaited = {each: path for each, path in self._awaited.items() if each.ap is None}
        if not (self._targets or self._awaited):
            return
        room = {ap: ap.roster.room() for ap in self._network.aps}
        shut_out: dict[Station, AccessPoint] = {}
        is_moving = False
        # Those on their way keep the places that they were given.
        for station, path in sorted(
            (self._targets | self._awaited).items(), key=lambda each: not each[0].change
        ):
            relay = None if path[1] == NONE else self._station(path[1])
            if relay is not None and relay.client not in (None, station):
                self._free(relay, station, room)
                continue
            ap = relay.ap if relay is not None else None if path[0] == NONE else self._network.aps[path[0]]
            places = 0 if ap is None else _places_needed(station, ap)
            if ap is not None and places > ap.roster.free_places():
                shut_out[station] = ap
            elif station in self._targets:
                is_moving = True
                if ap is None or places <= room[ap]:
                    self._order(station, path, ap, room)
        self._clear_places(shut_out, is_moving)

    def _station(self, node: int) -> Station:
        return self._network.stations[node - len(self._network.aps)]

    def _free(self, relay: Station, waiting: Station, room: dict[AccessPoint, int]) -> None:
        """Move a relay's client aside, or have it dismissed, unless it will leave by itself."""
        holder, aps = relay.client, self._network.aps
        if holder is None or not self._is_stuck(holder, waiting):
            return
        refuge = self._links.fastest_ap(
            holder.index, [ap.index for ap in aps if _places_needed(holder, ap) <= room[ap]]
        )
        if refuge != NONE and self._targets.get(holder, _NO_PATH) != _NO_PATH:
            self._order(holder, (refuge, NONE), aps[refuge], room)
        else:
            self._send_unless_just_sent(relay, Dismissal())

    def _is_stuck(self, holder: Station, waiting: Station) -> bool:
        """Whether a relay's client will stay for good, or waits in a ring of clients that `waiting` leads."""
        if self._targets.get(holder, _NO_PATH) == _NO_PATH:
            return True
        ring, member = [waiting], holder
        while member not in ring:
            ring.append(member)
            relay = self._targets.get(member, _NO_PATH)[1]
            following = None if relay == NONE else self._station(relay).client
            if following is None:
                return False
            member = following
        return member is waiting and waiting.index == min(each.index for each in ring)

    def _clear_places(self, shut_out: dict[Station, AccessPoint], is_moving: bool) -> None:
        """A station that is to carry no data gives up a place that another needs.

        Stations that wait for each other's places stay, as one would have to go without a path for a while.
        Only for the sake of an unserved station is one sent away.
        """
        idle = [
            member
            for ap in dict.fromkeys(shut_out.values())
            for member in ap.roster.members
            if member.ap is ap and member.is_suspended and self._wanted.get(member) == _NO_PATH
        ]
        needed = [ap for station, ap in shut_out.items() if station in self._awaited]
        blocked = [] if is_moving else [station for station in shut_out if station.ap in needed]
        for station in (idle or blocked)[:1]:
            self._send_unless_just_sent(station, Expulsion())

    def _order(
        self, station: Station, path: Path, ap: AccessPoint | None, room: dict[AccessPoint, int]
    ) -> None:
        if ap is not None:
            room[ap] -= _places_needed(station, ap)
        if station.change is None:
            self._send_unless_just_sent(station, Order(*path))

    def _send_unless_just_sent(self, station: Station, message: Message) -> None:
        last, now = self._sent.get(station), self._network.events.now
        if last is None or last[0] != message or now - last[1] >= self._network.interval // 2:
            self._sent[station] = (message, now)
            self._send(station, message)


def _places_needed(station: Station, ap: AccessPoint) -> int:
    return sum(each is not None and each not in ap.roster.aids for each in (station, station.client))


def _has_arrived(station: Station, target: Path) -> bool:
    ap, relay = target
    if ap == NONE:
        # A backup path is the station's own doing, and holds until the policy has a path to offer.
        return station.is_suspended or station.has_failed_over
    if station.is_suspended or number_of(station.relay) != relay:
        return False
    return relay != NONE or number_of(station.ap) == ap
