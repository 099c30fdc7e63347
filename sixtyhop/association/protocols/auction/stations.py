"""The paper's Algorithm 2: the rules of bidding, and the relays and clients that follow them in a snapshot.

Prices are premiums over what the relay is worth alone, and a client's gain is over going direct.
"""

from collections.abc import Callable, Iterable, Mapping

import attrs
import numpy as np

from sixtyhop.association.distributed.agent import NONE, Action, Actions, Agent, Link, Publish, Send, View
from sixtyhop.association.distributed.wire import Message, list_capacity
from sixtyhop.association.protocols.levels import levels_of, pair_levels
from sixtyhop.association.protocols.messages import Answer, ApPrice, Bid, Hop, Intent, RelayPrice, Release


@attrs.frozen
class Rules:
    """The constants that all of an auction's agents share.

    The epsilons, `handover_cost` and `penalty`, the cost of being unserved, are in fixed point.
    """

    epsilon: int
    air_epsilon: int
    penalty: int
    commit_intervals: int
    relaying: bool
    handover_cost: int
    #: By AP, if prices do not follow loads on the air.
    fixed_prices: tuple[float, ...] = ()


def best_bid(gains: Mapping[int, int], premium_of: Callable[[int], int], epsilon: int) -> tuple[int, int]:
    """The relay with the best offer, and its premium plus its lead over the second best, plus `epsilon`.

    The relay is `NONE` if going direct is best. Ties go to the lowest node.
    """
    best, second, choice = 0, 0, NONE
    for relay, gain in gains.items():
        net = gain - premium_of(relay)
        if net > best or (net == best and relay < choice):
            best, second, choice = net, best, relay
        elif net > second:
            second = net
    return choice, 0 if choice == NONE else gains[choice] - second + epsilon


def is_later(serial: int, known: int) -> bool:
    """Whether a relay's state is at least as new as the known one. Serials wrap."""
    return (serial - known) % 2**16 < 2**15


class Lot:
    """A relay's one place: who holds it, and at what premium. `serial` counts the changes."""

    def __init__(self, epsilon: int) -> None:
        self.holder = NONE
        self.premium = 0
        self.serial = 0
        self._epsilon = epsilon

    def is_won_by(self, bidder: int, premium: int) -> bool:
        return bidder != self.holder and premium >= self.premium + self._epsilon

    def sell(self, holder: int, premium: int) -> None:
        self.holder, self.premium, self.serial = holder, premium, (self.serial + 1) % 2**16


def highest(values: Iterable[tuple[int, int]]) -> tuple[int | None, int]:
    """The highest value and its node. Ties go to the lowest node."""
    best, choice = None, NONE
    for value, node in values:
        if best is None or value > best or (value == best and node < choice):
            best, choice = value, node
    return best, choice


def _levels(links: dict[int, Link]) -> dict[int, int]:
    rates_mbps = np.array([link.rate_mbps for link in links.values()])
    return dict(zip(links, levels_of(rates_mbps).tolist(), strict=True))


class _Station(Agent):
    """What relays and clients share: choosing an AP at the prices heard, and reporting that choice."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        #: The AP that it would take at these prices, alone or with its client.
        self.choice = NONE
        self._prices: dict[int, int] = {}
        self._ap_levels: dict[int, int] = {}
        self._told: dict[int, int] = {}

    def _best_alone(self) -> tuple[int | None, int]:
        prices = self._prices
        return highest((level - prices[ap], ap) for ap, level in self._ap_levels.items() if ap in prices)

    def _report(self, view: View, weight: int) -> list[Action]:
        """Tell each AP whose count of this station is wrong."""
        actions: list[Action] = []
        for ap in sorted({*self._told, self.choice} - {NONE}):
            wanted = weight if ap == self.choice else 0
            if self._told.get(ap, 0) != wanted:
                self._told[ap] = wanted
                actions.append(Send(ap, Intent(view.tick % 2**16, wanted)))
        return actions


class Seller(_Station):
    """A relay."""

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self.lot = Lot(rules.epsilon)
        self._access = 0
        self._hops: tuple[Hop, ...] = ()

    def on_tick(self, view: View) -> Actions:
        if not view.tick:
            self._ap_levels = _levels(view.ap_links)
        if view.tick % 2 == 0:
            self.lot.sell(NONE, 0)
        self._choose(view)
        actions = self._report(view, 1 + (self.lot.holder != NONE)) if view.tick % 2 else []
        return actions + self._publish()

    def _choose(self, view: View) -> None:
        prices = self._prices
        hops = [Hop(ap, level) for ap, level in self._ap_levels.items() if ap in prices]
        self.choice = self._best_alone()[1]
        if self.lot.holder != NONE:
            pairs = (
                (sum(pair_levels(self._access, level, view.duplex)) - 2 * prices[ap], ap)
                for ap, level in hops
            )
            self.choice = highest(pairs)[1]
        hops.sort(key=lambda hop: (hop.ap != self.choice, prices[hop.ap] - hop.level))
        self._hops = tuple(hops[: list_capacity(RelayPrice)])

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        lot = self.lot
        if type(message) is ApPrice:
            self._prices[sender] = message.price
        elif type(message) is Bid:
            former = lot.holder
            if lot.is_won_by(sender, message.premium):
                lot.sell(sender, message.premium)
                self._access = message.level
            answer = Answer(lot.serial, lot.premium, lot.holder)
            evicted = [Send(former, answer)] if former not in (NONE, lot.holder) else []
            return [Send(sender, answer), *evicted, *self._publish()]
        elif type(message) is Release and sender == lot.holder:
            lot.sell(NONE, 0)
            return self._publish()
        return None

    def _publish(self) -> list[Action]:
        lot = self.lot
        notice = RelayPrice(lot.serial, lot.premium, lot.holder, self._hops)
        return [Publish(notice)] if self.rules.relaying else []


class Bidder(_Station):
    """A client. It has at most one bid under way, and holds at most one relay."""

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self.held = NONE
        #: By relay, where positive.
        self.gains: dict[int, int] = {}
        self._pending: tuple[int, Bid] | None = None
        self._relay_levels: dict[int, int] = {}
        self._known: dict[int, RelayPrice | Answer] = {}
        self._offers: dict[int, tuple[Hop, ...]] = {}

    def on_tick(self, view: View) -> Actions:
        if not view.tick:
            self._ap_levels = _levels(view.ap_links)
            self._relay_levels = _levels(view.relay_links) if self.rules.relaying else {}
        if view.tick % 2:
            return self._report(view, int(self.held == NONE))
        self.held, self._pending = NONE, None
        self.gains = self.value_relays(view)
        return self._bid()

    def value_relays(self, view: View) -> dict[int, int]:
        """Choose an AP to go direct to, and find the relays that beat it at no premium."""
        direct, self.choice = self._best_alone()
        direct = -self.rules.penalty if direct is None else direct
        prices, gains = self._prices, {}
        for relay, hops in self._offers.items():
            access = self._relay_levels.get(relay)
            priced = [(level, prices[ap]) for ap, level in hops if ap in prices]
            if access is not None and priced:
                pair = max([sum(pair_levels(access, level, view.duplex)) - 2 * p for level, p in priced])
                gain = pair - max([level - price for level, price in priced]) - direct
                if gain > 0:
                    gains[relay] = gain
        return gains

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if type(message) is ApPrice:
            self._prices[sender] = message.price
        elif isinstance(message, RelayPrice | Answer):
            known = self._known.get(sender)
            if known is None or is_later(message.serial, known.serial):
                self._known[sender] = message
                if isinstance(message, RelayPrice):
                    self._offers[sender] = message.hops
            if isinstance(message, Answer):
                return self._take_stock(view, sender) + self._bid()
        return None

    def _take_stock(self, view: View, relay: int) -> list[Action]:
        """Act on a relay's latest known state, in whichever order its messages came."""
        state = self._known[relay]
        is_awaited = self._pending is not None and self._pending[0] == relay
        if state.holder == view.node:
            if not is_awaited and self.held != relay:
                return [Send(relay, Release())]
            self.held, self._pending = relay, None
        elif self.held == relay:
            self.held = NONE
        elif self._pending and is_awaited and self._pending[1].premium < state.premium + self.rules.epsilon:
            self._pending = None
        return []

    def _bid(self) -> list[Action]:
        if self.held != NONE or self._pending:
            return []
        relay, premium = best_bid(self.gains, lambda each: self._known[each].premium, self.rules.epsilon)
        if relay == NONE:
            return []
        self._pending = (relay, Bid(premium, self._relay_levels[relay]))
        return [Send(*self._pending)]
