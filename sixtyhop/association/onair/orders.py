"""Takes stations to the paths that a controller wants, in an order that relays and full APs allow."""

from collections.abc import Callable

from sixtyhop.association.distributed.wire import Message
from sixtyhop.association.model.assignment import NONE
from sixtyhop.association.onair.knowledge import Knowledge
from sixtyhop.association.onair.numbering import NO_PATH, Path
from sixtyhop.association.protocols.messages import Dismissal, Expulsion, Order
from sixtyhop.core.events import EventQueue


class Orders:
    """The moves that a controller has yet to bring about. It repeats no message within `patience` chips.

    If it `tries_lost_links`, it also orders a station whose path has failed, in case a frame still gets through.
    """

    def __init__(
        self,
        known: Knowledge,
        events: EventQueue,
        patience: int,
        send: Callable[[int, Message], None],
        tries_lost_links: bool,
    ) -> None:
        self._known = known
        self._events = events
        self._patience = patience
        self._send = send
        self._tries_lost_links = tries_lost_links
        self._wanted: dict[int, Path] = {}
        # Of those, the stations that can be ordered and have yet to arrive, and the unserved that are to join.
        self._targets: dict[int, Path] = {}
        self._awaited: dict[int, Path] = {}
        # Of the targets, those that have been ordered.
        self._under_way: dict[int, Path] = {}
        # The stations that had an AP when the paths were chosen.
        self._foreseen: set[int] = set()
        self._sent: dict[int, tuple[Message, int]] = {}

    @property
    def are_pending(self) -> bool:
        return bool(self._targets)

    def aim(self, paths: dict[int, Path]) -> None:
        self._wanted = paths
        self._foreseen = {each for account in self._known.accounts.values() for each in account.members}
        self._targets = {each: path for each, path in paths.items() if self._can_take(each, path)}
        self._awaited = {
            each: path for each, path in paths.items() if self._known.ap_of(each) == NONE and path != NO_PATH
        }

    def cancel(self, station: int) -> None:
        self._targets.pop(station, None)

    def send(self) -> None:
        """Order the moves that can be made now."""
        known = self._known
        self._targets = {
            each: path for each, path in self._targets.items() if not self._has_arrived(each, path)
        }
        self._awaited = {each: path for each, path in self._awaited.items() if known.ap_of(each) == NONE}
        self._under_way = {
            each: path for each, path in self._under_way.items() if self._targets.get(each) == path
        }
        if not (self._targets or self._awaited):
            return
        room = {ap: account.room for ap, account in sorted(known.accounts.items())}
        shut_out: dict[int, int] = {}
        is_moving = False
        # Those on their way keep the places that they were given.
        for station, path in sorted(
            (self._targets | self._awaited).items(), key=lambda each: each[0] not in self._under_way
        ):
            ap, relay = known.located(path)
            if ap != NONE and ap not in room:
                continue
            if relay != NONE and known.client_of(relay) not in (NONE, station):
                self._free(relay, station, room)
                continue
            places = 0 if ap == NONE else self._places_needed(station, ap)
            if ap != NONE and places > known.accounts[ap].free_places:
                shut_out[station] = ap
            elif station in self._targets:
                is_moving = True
                if ap == NONE or places <= room[ap]:
                    self._under_way[station] = path
                    self._order(station, (ap, relay), room)
        self._clear_places(shut_out, is_moving)

    def _can_take(self, station: int, target: Path) -> bool:
        member = self._known.member(station)
        if member is None or member.legacy:
            return False
        if not self._known.is_reachable(station):
            return self._tries_lost_links and target != NO_PATH
        # A link that has no rate yet needs the training that comes with data.
        return target != NO_PATH or member.rate_mbps > 0

    def _has_arrived(self, station: int, target: Path) -> bool:
        (ap, relay), member = target, self._known.member(station)
        if member is None:
            return False
        if ap == NONE:
            # A backup path is the station's own doing, and holds until the policy has a path to offer.
            return member.is_suspended or self._known.has_failed_over(station)
        is_there = member.relay == relay and (relay != NONE or self._known.ap_of(station) == ap)
        return is_there and not member.is_suspended

    def _places_needed(self, station: int, ap: int) -> int:
        return len({station, self._known.client_of(station)} - {NONE} - self._known.accounts[ap].placed)

    def _free(self, relay: int, waiting: int, room: dict[int, int]) -> None:
        """Move a relay's client aside, or have it dismissed, unless it will leave by itself or has only just joined."""
        holder = self._known.client_of(relay)
        if holder not in self._foreseen or not self._is_stuck(holder, waiting):
            return
        refuge = self._known.links.fastest_ap(
            holder, [ap for ap in room if self._places_needed(holder, ap) <= room[ap]]
        )
        # An order that was long under way may have brought it here after it was wanted elsewhere again.
        wanted = self._wanted.get(holder, NO_PATH)
        if (
            refuge != NONE
            and wanted != NO_PATH
            and (holder in self._targets or self._can_take(holder, wanted))
        ):
            self._order(holder, (refuge, NONE), room)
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
            member = NONE if relay == NONE else self._known.client_of(relay)
            if member == NONE:
                return False
        return member == waiting == min(ring)

    def _clear_places(self, shut_out: dict[int, int], is_moving: bool) -> None:
        """A station that is to carry no data gives up a place that another needs.

        Stations that wait for each other's places stay, as one would have to go without a path for a while.
        Only for the sake of an unserved station is one sent away, and not while a place may be about to come free.
        """
        if not all(map(self._known.is_settled, shut_out.values())):
            return
        idle = [
            station
            for ap in dict.fromkeys(shut_out.values())
            for station, member in self._known.accounts[ap].members.items()
            if member.is_suspended and self._wanted.get(station) == NO_PATH
        ]
        needed = [ap for station, ap in shut_out.items() if station in self._awaited]
        blocked = (
            [] if is_moving else [station for station in shut_out if self._known.ap_of(station) in needed]
        )
        for station in (idle or blocked)[:1]:
            self._send_unless_just_sent(station, Expulsion())

    def _order(self, station: int, path: Path, room: dict[int, int]) -> None:
        if (ap := path[0]) != NONE:
            room[ap] -= self._places_needed(station, ap)
        self._send_unless_just_sent(station, Order(*path))

    def _send_unless_just_sent(self, station: int, message: Message) -> None:
        last, now = self._sent.get(station), self._events.now
        if last is None or last[0] != message or now - last[1] >= self._patience:
            self._sent[station] = (message, now)
            self._send(station, message)
