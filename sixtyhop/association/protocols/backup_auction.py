"""Backup paths by auction: a protocol that runs beside any policy.

An AP sells its backup places, and with them those of its free relays, since a backup through a relay takes a
place at that relay's AP. It keeps the highest bids that fit, and its price is the lowest of them when full.
"""

from typing import Final, NamedTuple

from sixtyhop.association.distributed.agent import (
    MAX_WATCHED,
    NONE,
    Action,
    Actions,
    Agent,
    KeepBackup,
    Link,
    Outcome,
    Protocol,
    Publish,
    Send,
    View,
    Watch,
    Withdraw,
)
from sixtyhop.association.distributed.in_memory.ideal import IdealTransport
from sixtyhop.association.distributed.in_memory.world import InMemoryNetwork
from sixtyhop.association.distributed.wire import PRICE_SCALE, Message, list_capacity, to_fixed
from sixtyhop.association.model.assignment import Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.protocols.messages import BACKUP, BackupAnswer, BackupBid, Quote, Standby

#: The least raise of a bid. The total worth is within this much per station of the best.
EPSILON: Final = 2 / PRICE_SCALE
AIR_EPSILON: Final = 0.05
_SOLD_OUT: Final = 2**16 - 1
_RENEWAL_TICKS: Final = 50
_LEASE_TICKS: Final = 2 * _RENEWAL_TICKS + 10
_ANSWER_TICKS: Final = 2
_NOTICE_REPEATS: Final = 6
_BURST_OF_BIDS: Final = 4.0
_BIDS_PER_TICK: Final = 0.5
_SET_UP_TICKS: Final = 10
_COMPARISON_TICKS: Final = 16
_RETRY_TICKS: Final = 20
_LOOK_TICKS: Final = 4
# A probability that has been learned wavers. Only a change this large is worth a frame, or new beams.
_CHANCE_STEP: Final = to_fixed(0.05)
_WORTH_SWITCHING: Final = to_fixed(0.2)


def _least_raise(view: View) -> int:
    return to_fixed(AIR_EPSILON if view.on_air else EPSILON)


def _chance(link: Link) -> float:
    """That it works when called on. Off the air this is the probability of line of sight."""
    return link.los_probability * link.contact_probability


class _Place(NamedTuple):
    """A backup place that is held: the bid, and when it was last made."""

    bid: BackupBid
    tick: int


class PlaceSeller(Agent):
    """The backup auction's AP."""

    def __init__(self) -> None:
        self.places: dict[int, _Place] = {}
        self._serials: dict[int, int] = {}
        # By station: its lost bid's serial, and how many more times to tell it unless it replies.
        self._evicted: dict[int, tuple[int, int]] = {}

    def on_tick(self, view: View) -> Actions:
        free = _free_relays(view)
        for station, (bid, tick) in list(self.places.items()):
            if view.tick - tick > _LEASE_TICKS or not (bid.relay == NONE or bid.relay in free):
                self._evict(station)
        actions: list[Action] = []
        for station, (serial, repeats) in list(self._evicted.items()):
            actions.append(Send(station, self._answer(view, serial, False)))
            self._evicted[station] = (serial, repeats - 1)
            if repeats <= 1:
                del self._evicted[station]
        return actions

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if type(message) is not BackupBid:
            return None
        if 0 < (self._serials.get(sender, message.serial) - message.serial) % 256 < 16:
            return None
        self._serials[sender] = message.serial
        self._evicted.pop(sender, None)
        former = self.places.pop(sender, None)
        if not message.amount:
            return None
        rival = next(
            (s for s, place in self.places.items() if NONE != place.bid.relay == message.relay), NONE
        )
        if rival == NONE and len(self.places) >= view.backup_places:
            rival = min(self.places, key=lambda station: self.places[station].bid.amount, default=NONE)
        price = self.places[rival].bid.amount if rival != NONE else 0 if view.backup_places else _SOLD_OUT
        is_on_sale = message.relay == NONE or message.relay in _free_relays(view)
        wins = is_on_sale and message.amount >= price + _least_raise(view)
        actions: list[Action] = []
        if wins or (former is not None and former.bid == message):
            self.places[sender] = _Place(message, view.tick)
            if wins and rival != NONE:
                serial = self._evict(rival)
                actions.append(Send(rival, self._answer(view, serial, False)))
        answer = self._answer(
            view, message.serial, sender in self.places, NONE if is_on_sale else message.relay
        )
        return [*actions, Send(sender, answer)]

    def _evict(self, station: int) -> int:
        serial = self.places.pop(station).bid.serial
        self._evicted[station] = (serial, _NOTICE_REPEATS)
        return serial

    def _answer(self, view: View, serial: int, held: bool, unavailable: int = NONE) -> BackupAnswer:
        bids = [place.bid for place in self.places.values()]
        is_full = len(bids) >= view.backup_places
        price = min((bid.amount for bid in bids), default=_SOLD_OUT) if is_full else 0
        taken = {unavailable, *(member.relay for member in view.members.values())} - {NONE}
        quotes = [Quote(relay, _SOLD_OUT) for relay in sorted(taken, key=lambda r: (r != unavailable, r))]
        quotes += [Quote(bid.relay, bid.amount) for bid in bids if bid.relay != NONE]
        return BackupAnswer(serial, held, price, tuple(quotes[: list_capacity(BackupAnswer)]))


def _free_relays(view: View) -> set[int]:
    """The members that neither carry a client nor go through a relay."""
    direct = {node for node, member in view.members.items() if member.relay == NONE}
    return direct - {member.relay for member in view.members.values()}


class _Option(NamedTuple):
    """A backup path that a station could bid for. Of equal ones the direct one is best, then the faster."""

    net: int
    is_direct: bool
    rate_mbps: float
    worth: int
    ap: int
    relay: int


class PlaceBidder(Agent):
    """The backup auction's station. A relay also says whether it is free to back a client up."""

    def __init__(self) -> None:
        self._standbys: dict[int, Standby] = {}
        self._prices: dict[int, int] = {}
        self._notice: Standby | None = None
        # Its one bid, under way or won, and the AP that has it.
        self._bid: tuple[int, BackupBid] | None = None
        self._is_held = False
        self._sent_tick = 0
        self._silences = 0
        self._serial = 0
        self._bids_left = _BURST_OF_BIDS
        self._retry_ticks = _RETRY_TICKS
        # The tick from which the view must show the backup that it holds.
        self._due_tick = 0
        self._version = -1
        self._has_news = True
        self._ticks = 0
        self._watched: tuple[int, ...] = ()

    def on_tick(self, view: View) -> Actions:
        self._bids_left = min(_BURST_OF_BIDS, self._bids_left + _BIDS_PER_TICK)
        self._ticks += 1
        age = view.tick - self._sent_tick
        actions = self._review(view)
        if self._version != view.version:
            self._version = view.version
            self._has_news = True
            actions += self._stand_by(view)
        if self._bid is None and view.on_air and age >= self._retry_ticks:
            # Nobody announces a price that falls, so ask again, ever more rarely.
            self._prices.clear()
            self._sent_tick, self._has_news = view.tick, True
            self._retry_ticks = min(2 * self._retry_ticks, _LEASE_TICKS)
        elif self._bid is not None and age >= self._patience(view):
            self._sent_tick, self._silences = view.tick, self._silences + 1
            actions.append(Send(*self._bid))
        actions += self._place_bid(view)
        return actions + self._look_further(view) if self._watched or self._bid is None else actions

    def _look_further(self, view: View) -> list[Action]:
        """A client with nothing on offer asks for the notices of relays under other APs, a few at a time."""
        if not view.on_air or view.role != "client" or self._ticks < _LOOK_TICKS or self._ticks % _LOOK_TICKS:
            return []
        unheard = [] if self._bid else [relay for relay in view.relay_links if relay not in self._standbys]
        unheard.sort(key=lambda relay: (relay in self._watched, -view.relay_links[relay].snr_db))
        watched, self._watched = self._watched, tuple(sorted(unheard[:MAX_WATCHED]))
        return [] if watched == self._watched else [Watch(self._watched)]

    def _patience(self, view: View) -> int:
        if self._is_held and not self._silences:
            return _RENEWAL_TICKS - view.node % 16
        return _ANSWER_TICKS if self._silences < _NOTICE_REPEATS else _RETRY_TICKS

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if type(message) is Standby:
            known = self._standbys.get(sender)
            if known is not message:
                self._standbys[sender] = message
                self._has_news = self._has_news or known != message
            return None
        if type(message) is not BackupAnswer:
            return None
        if self._bid is None or (sender, message.serial) != (self._bid[0], self._bid[1].serial):
            return None
        self._prices[sender] = message.price
        for relay, price in message.quotes:
            if price == _SOLD_OUT:
                self._standbys.pop(relay, None)
            else:
                self._prices[relay] = price
        relay, was_held, self._silences = self._bid[1].relay, self._is_held, 0
        if message.held:
            if was_held:
                return None
            self._is_held, self._due_tick, self._retry_ticks = True, view.tick + _SET_UP_TICKS, _RETRY_TICKS
            return [KeepBackup(sender, relay)]
        if was_held:
            return self._give_up(view) + self._place_bid(view)
        self._bid, self._has_news = None, True
        return self._place_bid(view)

    def on_moved(self, view: View, outcome: Outcome) -> Actions:
        return self._stand_by(view) + self._review(view) + self._place_bid(view)

    def _stand_by(self, view: View) -> list[Action]:
        old, link = self._notice, view.ap_links.get(view.ap)
        if view.role != "relay" or link is None or view.client != NONE:
            self._notice = None
            return [] if old is None else [Withdraw(Standby)]
        chance = to_fixed(_chance(link))
        if old is not None and old.ap == view.ap and abs(old.chance - chance) < _CHANCE_STEP:
            return []
        self._notice = Standby(view.ap, chance)
        return [Publish(self._notice)]

    def _option(self, view: View, peer: int) -> _Option | None:
        """The backup whose first hop goes to this AP or relay, if it is on offer."""
        prices = self._prices
        if peer == view.peer:
            return None
        if link := view.ap_links.get(peer):
            worth = to_fixed(_chance(link))
            return _Option(worth - prices.get(peer, 0), True, link.rate_mbps, worth, peer, NONE)
        link, standby = view.relay_links.get(peer), self._standbys.get(peer)
        if link is None or standby is None or view.role != "client":
            return None
        worth = round(_chance(link) * standby.chance)
        price = max(prices.get(peer, 0), prices.get(standby.ap, 0))
        return _Option(worth - price, False, link.rate_mbps, worth, standby.ap, peer)

    def _options(self, view: View) -> list[_Option]:
        return [option for peer in (*view.ap_links, *self._standbys) if (option := self._option(view, peer))]

    def _review(self, view: View) -> list[Action]:
        """Give up a backup that has been used, has become the primary path, is gone, or is much bettered."""
        if self._bid is None:
            return []
        path = (self._bid[0], self._bid[1].relay)
        is_shown = (view.backup_ap, view.backup_relay) == path
        if is_shown:
            self._due_tick = 0
        is_dropped = self._is_held and not is_shown and view.tick >= self._due_tick
        option = self._option(view, path[0] if path[1] == NONE else path[1])
        is_gone = option is None or option.ap != path[0] or view.ap == NONE
        is_bettered = False
        if option and view.on_air and self._is_held and (view.tick + view.node) % _COMPARISON_TICKS == 0:
            is_bettered = max(self._options(view)).net > option.worth + _WORTH_SWITCHING
        if is_gone or is_dropped or is_bettered:
            self._prices.clear()
            return self._give_up(view)
        return []

    def _give_up(self, view: View) -> list[Action]:
        assert self._bid is not None
        ap, was_held = self._bid[0], self._is_held
        self._bid, self._is_held, self._has_news = None, False, True
        self._serial = (self._serial + 1) % 256
        release = Send(ap, BackupBid(self._serial, NONE, 0))
        return [KeepBackup(NONE), release] if was_held else [release]

    def _place_bid(self, view: View) -> list[Action]:
        # The first tick is for the relays to say that they are free.
        is_ready = self._has_news and self._bids_left >= 1 and self._ticks > 1
        if self._bid is not None or view.ap == NONE or not is_ready:
            return []
        self._has_news = False
        options = sorted(self._options(view), reverse=True)
        if not options or options[0].net <= 0:
            return []
        best, second_net = options[0], options[1].net if len(options) > 1 else 0
        self._bids_left -= view.on_air
        self._serial = (self._serial + 1) % 256
        amount = best.worth - max(second_net, 0) + _least_raise(view)
        self._bid, self._sent_tick = (best.ap, BackupBid(self._serial, best.relay, amount)), view.tick
        return [Send(*self._bid)]


class BackupAuction(Protocol):
    """The protocol by which each served station keeps one backup, within its AP's `backup_places`."""

    messages = BACKUP

    def ap_agent(self) -> Agent:
        return PlaceSeller()

    def relay_agent(self) -> Agent:
        return PlaceBidder()

    def client_agent(self) -> Agent:
        return PlaceBidder()


def auction_backups(problem: Problem, assignment: Assignment) -> Assignment:
    """The assignment with the backups that the auction gives, within `problem.backup_places`.

    A backup through a relay has that relay's AP as its `backup_ap`.
    """
    primary = problem.in_force(assignment, quiet=True)
    network = InMemoryNetwork(problem, on_air=False)
    network.adopt(primary)
    # A relay that goes through another is no part of the network, and so gets no backup.
    IdealTransport(network, [BackupAuction()], max_rounds=10**9).settle(max_ticks=20, quiet_ticks=2)
    found = network.assignment(backups=True)
    assert found.backup_ap is not None
    return primary.with_backups(found.backup_ap, found.backup_relay)
