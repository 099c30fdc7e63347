"""Takes stations to the paths that a controller wants, in an order that relays and full APs allow."""

from collections.abc import Callable

from sixtyhop.association.distributed.wire import Message
from sixtyhop.association.model.assignment import NONE
from sixtyhop.association.onair.numbering import NO_PATH, LinkMatrix, Path
from sixtyhop.association.protocols.messages import Dismissal, Expulsion, Order
from sixtyhop.mac.service import PathRecord, Services


class Orders:
    """The moves that a controller has yet to bring about. It knows who is attached where, and what room APs have."""

    def __init__(self, services: Services, links: LinkMatrix, send: Callable[[int, Message], None]) -> None:
        self._services = services
        self._links = links
        self._send = send
        self._wanted: dict[int, Path] = {}
        # Of those, the stations that can be ordered and have yet to arrive, and the unserved that are to join.
        self._targets: dict[int, Path] = {}
        self._awaited: dict[int, Path] = {}
        self._sent: dict[int, tuple[Message, int]] = {}

    @property
    def are_pending(self) -> bool:
        return bool(self._targets)

    def aim(self, paths: dict[int, Path]) -> None:
        self._wanted = paths
        self._targets = {each: path for each, path in paths.items() if self._can_take(each, path)}
        self._awaited = {
            each: path for each, path in paths.items() if self._ap_of(each) == NONE and path != NO_PATH
        }

    def cancel(self, station: int) -> None:
        self._targets.pop(station, None)

    def send(self) -> None:
        """Order the moves that can be made now."""
        self._targets = {
            each: path for each, path in self._targets.items() if not self._has_arrived(each, path)
        }
        self._awaited = {each: path for each, path in self._awaited.items() if self._ap_of(each) == NONE}
        if not (self._targets or self._awaited):
            return
        room = {ap.number: ap.room() for ap in self._services.aps}
        shut_out: dict[int, int] = {}
        is_moving = False
        # Those on their way keep the places that they were given.
        for station, path in sorted(
            (self._targets | self._awaited).items(), key=lambda each: not self._path(each[0]).is_moving
        ):
            ap, relay = path
            if relay != NONE and self._client_of(relay) not in (NONE, station):
                self._free(relay, station, room)
                continue
            ap = ap if relay == NONE else self._ap_of(relay)
            places = 0 if ap == NONE else self._places_needed(station, ap)
            if ap != NONE and places > self._services.aps[ap].free_places():
                shut_out[station] = ap
            elif station in self._targets:
                is_moving = True
                if ap == NONE or places <= room[ap]:
                    self._order(station, path, ap, room)
        self._clear_places(shut_out, is_moving)

    def _path(self, station: int) -> PathRecord:
        return self._services.stations[station].path()

    def _ap_of(self, station: int) -> int:
        return self._path(station).ap

    def _client_of(self, relay: int) -> int:
        client = self._services.stations[relay].client()
        return NONE if client is None else client.peer

    def _can_take(self, station: int, target: Path) -> bool:
        service, path = self._services.stations[station], self._path(station)
        if service.legacy or path.ap == NONE or path.is_lost:
            return False
        # A link that has no rate yet needs the training that comes with data.
        return target != NO_PATH or service.own_link().rate_mbps > 0

    def _has_arrived(self, station: int, target: Path) -> bool:
        (ap, relay), path = target, self._path(station)
        if ap == NONE:
            # A backup path is the station's own doing, and holds until the policy has a path to offer.
            return path.is_suspended or path.has_failed_over
        return not path.is_suspended and path.relay == relay and (relay != NONE or path.ap == ap)

    def _places_needed(self, station: int, ap: int) -> int:
        return len({station, self._client_of(station)} - {NONE} - self._services.aps[ap].placed())

    def _free(self, relay: int, waiting: int, room: dict[int, int]) -> None:
        """Move a relay's client aside, or have it dismissed, unless it will leave by itself."""
        holder = self._client_of(relay)
        if not self._is_stuck(holder, waiting):
            return
        refuge = self._links.fastest_ap(
            holder, [ap for ap in room if self._places_needed(holder, ap) <= room[ap]]
        )
        if refuge != NONE and self._targets.get(holder, NO_PATH) != NO_PATH:
            self._order(holder, (refuge, NONE), refuge, room)
        else:
            self._send_unless_just_sent(relay, Dismissal())

    def _is_stuck(self, holder: int, waiting: int) -> bool:
        """Whether a relay's client will stay for good, or waits in a ring of clients that `waiting` leads."""
        if self._targets.get(holder, NO_PATH) == NO_PATH:
            return True
        ring, member = [waiting], holder
        while member not in ring:
            ring.append(member)
            relay = self._targets.get(member, NO_PATH)[1]
            member = NONE if relay == NONE else self._client_of(relay)
            if member == NONE:
                return False
        return member == waiting == min(ring)

    def _clear_places(self, shut_out: dict[int, int], is_moving: bool) -> None:
        """A station that is to carry no data gives up a place that another needs.

        Stations that wait for each other's places stay, as one would have to go without a path for a while.
        Only for the sake of an unserved station is one sent away.
        """
        idle = [
            station
            for ap in dict.fromkeys(shut_out.values())
            for station, member in self._services.aps[ap].members().items()
            if member.is_suspended and self._wanted.get(station) == NO_PATH
        ]
        needed = [ap for station, ap in shut_out.items() if station in self._awaited]
        blocked = [] if is_moving else [station for station in shut_out if self._ap_of(station) in needed]
        for station in (idle or blocked)[:1]:
            self._send_unless_just_sent(station, Expulsion())

    def _order(self, station: int, path: Path, ap: int, room: dict[int, int]) -> None:
        if ap != NONE:
            room[ap] -= self._places_needed(station, ap)
        if not self._path(station).is_moving:
            self._send_unless_just_sent(station, Order(*path))

    def _send_unless_just_sent(self, station: int, message: Message) -> None:
        last, now = self._sent.get(station), self._services.events.now
        if last is None or last[0] != message or now - last[1] >= self._services.interval // 2:
            self._sent[station] = (message, now)
            self._send(station, message)
