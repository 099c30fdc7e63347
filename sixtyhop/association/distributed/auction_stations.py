"""The paper's Algorithm 2: relays that sell their one place, and clients that bid for it.

Prices are premiums over what the relay is worth alone, and a client's gain is over going direct.
"""

import math
from collections.abc import Iterable
from typing import Final

import attrs
import numpy as np

from sixtyhop.association.distributed.agent import (
    MAX_WATCHED,
    NONE,
    Action,
    Actions,
    Agent,
    Link,
    Move,
    Outcome,
    Publish,
    Send,
    View,
    Watch,
)
from sixtyhop.association.distributed.auction_prices import INTENT_LEASE_TICKS
from sixtyhop.association.distributed.levels import levels_of, pair_levels
from sixtyhop.association.distributed.messages import Answer, ApPrice, Bid, Hop, Intent, RelayPrice, Release
from sixtyhop.association.distributed.wire import Message, list_capacity, to_fixed
from sixtyhop.association.rates import shannon_mbps

_MOVE_ATTEMPTS: Final = 4
_OFFER_LIFE_TICKS: Final = 20
# On the air AP prices drift under a winner. It gives its relay back once going direct is this much better.
_REGRET: Final = to_fixed(0.15)


@attrs.frozen
class Rules:
    """`epsilon` and `penalty`, the cost of being unserved, are in fixed point."""

    epsilon: int
    air_epsilon: int
    penalty: int
    commit_intervals: int
    relaying: bool

    def least_raise(self, view: View) -> int:
        return self.air_epsilon if view.on_air else self.epsilon


def _levels(view: View, links: dict[int, Link]) -> dict[int, int]:
    # MCS rates tie so often that stations would move as a herd; Shannon rates do not.
    if view.on_air:
        rates = shannon_mbps([link.snr_db for link in links.values()])
    else:
        rates = np.array([link.rate_mbps for link in links.values()])
    return dict(zip(links, levels_of(rates).tolist(), strict=True))


def _best(values: Iterable[tuple[int, int]]) -> tuple[int | None, int]:
    """The highest value and its node. Ties go to the lowest node."""
    best, choice = None, NONE
    for value, node in values:
        if best is None or value > best or (value == best and node < choice):
            best, choice = value, node
    return best, choice


class _Station(Agent):
    """What relays and clients share: hearing prices, reporting their choice, and acting on it."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        #: The AP that it would take at today's prices, alone or with its client.
        self.choice = NONE
        self._prices: dict[int, int] = {}
        self._ap_levels: dict[int, int] = {}
        self._version = -1
        self._told: dict[int, tuple[int, int]] = {}
        self._target = (NONE, NONE)
        self._attempts_left = 0

    def _measure(self, view: View) -> bool:
        changed, self._version = self._version != view.version, view.version
        if changed:
            self._ap_levels = _levels(view, view.ap_links)
        return changed

    def _best_alone(self, view: View) -> tuple[int | None, int]:
        prices = self._prices
        if view.ap in self._ap_levels and view.ap not in prices:
            return None, view.ap
        return _best((level - prices[ap], ap) for ap, level in self._ap_levels.items() if ap in prices)

    def _report(self, view: View, weight: int) -> list[Action]:
        """Tell each AP whose count of this station is wrong. An AP counts a silent member once."""
        actions: list[Action] = []
        for ap in sorted({*self._told, self.choice, view.ap} - {NONE}):
            wanted, assumed = weight if ap == self.choice else 0, int(ap == view.ap)
            told, tick = self._told.get(ap, (assumed, view.tick))
            expiring = view.on_air and view.tick - tick >= INTENT_LEASE_TICKS - 2
            if told != wanted or (expiring and wanted != assumed):
                self._told[ap] = (wanted, view.tick)
                actions.append(Send(ap, Intent(view.tick % 2**16, wanted)))
            elif view.on_air and view.tick - tick > INTENT_LEASE_TICKS:
                del self._told[ap]
        return actions

    def _commit(self, view: View, ap: int, relay: int) -> list[Action]:
        is_due = view.tick > 0 and view.tick % self.rules.commit_intervals == 0
        if is_due or view.ap == NONE:
            self._target, self._attempts_left = (ap, relay), _MOVE_ATTEMPTS
        return self._move(view)

    def _move(self, view: View) -> list[Action]:
        ap, relay = self._target
        arrived = view.relay == relay and (relay != NONE or view.ap == ap)
        if arrived or ap == NONE or not self._attempts_left:
            self._attempts_left = 0
            return []
        self._attempts_left -= 1
        return [Move(ap, relay)]


class Seller(_Station):
    """A relay."""

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self.holder = NONE
        self.premium = 0
        self._access = 0
        self._serial = 0
        self._absent_ticks = 0
        self._hops: tuple[Hop, ...] = ()

    def on_tick(self, view: View) -> Actions:
        self._measure(view)
        if view.on_air:
            self._absent_ticks = 0 if self.holder in (NONE, view.client) else self._absent_ticks + 1
            if self._absent_ticks > self.rules.commit_intervals + _MOVE_ATTEMPTS:
                self._sell(NONE, 0)
        elif view.tick % 2 == 0:
            self._sell(NONE, 0)
        self.choose(view)
        actions = self._report(view, 1 + (self.holder != NONE)) if view.on_air or view.tick % 2 else []
        if view.on_air and self._prices:
            actions += self._commit(view, self.choice, NONE)
        return actions + self._publish(view)

    def choose(self, view: View) -> None:
        prices = self._prices
        hops = [Hop(ap, level) for ap, level in self._ap_levels.items() if ap in prices]
        alone, self.choice = self._best_alone(view)
        if self.holder != NONE and alone is not None:
            pairs = (
                (sum(pair_levels(self._access, level, view.duplex)) - 2 * prices[ap], ap)
                for ap, level in hops
            )
            self.choice = _best(pairs)[1]
        # A beacon has room for one link of each relay.
        hops.sort(key=lambda hop: (hop.ap != self.choice, prices[hop.ap] - hop.level))
        self._hops = tuple(hops[: 1 if view.on_air else list_capacity(RelayPrice)])

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if type(message) is ApPrice:
            self._prices[sender] = message.price
        elif type(message) is Bid:
            former = self.holder
            if sender != former and message.premium >= self.premium + self.rules.least_raise(view):
                self._sell(sender, message.premium)
                self._access = message.level
            answer = Answer(self._serial, self.premium, self.holder)
            evicted = [Send(former, answer)] if former not in (NONE, self.holder) else []
            return [Send(sender, answer), *evicted, *self._publish(view)]
        elif type(message) is Release and sender == self.holder:
            self._sell(NONE, 0)
            return self._publish(view)
        return None

    def _sell(self, holder: int, premium: int) -> None:
        self.holder, self.premium, self._absent_ticks = holder, premium, 0
        self._serial = (self._serial + 1) % 2**16

    def _publish(self, view: View) -> list[Action]:
        if not self.rules.relaying:
            return []
        return [Publish(RelayPrice(self._serial, self.premium, self.holder, self._hops))]


class Bidder(_Station):
    """A client. It has at most one bid under way, and holds at most one relay."""

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self.held = NONE
        #: By relay, where positive.
        self.gains: dict[int, int] = {}
        self._pending: tuple[int, Bid] | None = None
        self._pending_tick = 0
        self._relay_levels: dict[int, int] = {}
        self._known: dict[int, RelayPrice | Answer] = {}
        self._offers: dict[int, tuple[tuple[Hop, ...], int]] = {}
        self._watched: tuple[int, ...] = ()

    def on_tick(self, view: View) -> Actions:
        if self._measure(view) and self.rules.relaying:
            self._relay_levels = _levels(view, view.relay_links)
        if view.on_air:
            return self._tick_on_air(view) if self._prices else None
        if view.tick % 2:
            return self._report(view, int(self.held == NONE))
        self.held, self._pending = NONE, None
        self.gains = self.value_relays(view)
        return self._bid(view)

    def value_relays(self, view: View) -> dict[int, int]:
        """Choose an AP to go direct to, and find the relays that beat it at no premium."""
        direct, self.choice = self._best_alone(view)
        if direct is None and self.choice != NONE:
            return {}
        direct = -self.rules.penalty if direct is None else direct
        prices, gains = self._prices, {}
        for relay, (hops, _) in self._offers.items():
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
            if known is None or (message.serial - known.serial) % 2**16 < 2**15:
                self._known[sender] = message
                if isinstance(message, RelayPrice):
                    self._offers[sender] = (message.hops, view.tick)
            if isinstance(message, Answer):
                return self._take_stock(view, sender) + self._bid(view)
        return None

    def on_moved(self, view: View, outcome: Outcome) -> Actions:
        if not outcome.requested:
            self._attempts_left = 0
        elif not outcome.succeeded and view.relay not in (NONE, self._target[1]) and self.choice != NONE:
            # Two clients that swap relays would each wait for the other, so step aside.
            return [Move(self.choice)] if outcome.relay != NONE else None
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
        elif (
            self._pending
            and is_awaited
            and self._pending[1].premium < state.premium + self.rules.least_raise(view)
        ):
            self._pending = None
        return []

    def _bid(self, view: View) -> list[Action]:
        if self.held != NONE or self._pending:
            return []
        best, second, choice = 0, 0, NONE
        for relay, gain in self.gains.items():
            net = gain - self._known[relay].premium
            if net > best or (net == best and relay < choice):
                best, second, choice = net, best, relay
            elif net > second:
                second = net
        if choice == NONE:
            return []
        bid = Bid(self.gains[choice] - second + self.rules.least_raise(view), self._relay_levels[choice])
        self._pending, self._pending_tick = (choice, bid), view.tick
        return [Send(choice, bid)]

    def _tick_on_air(self, view: View) -> list[Action]:
        for relay in [r for r, (_, tick) in self._offers.items() if view.tick - tick > _OFFER_LIFE_TICKS]:
            if relay != self.held:
                del self._offers[relay], self._known[relay]
        self.gains = self.value_relays(view)
        actions: list[Action] = []
        for relay, state in self._known.items():
            if relay == self.held or state.holder == view.node:
                actions += self._take_stock(view, relay)
        if view.tick - self._pending_tick > 1:
            self._pending = None
        # It does not go after other offers, which may be stale: that would set off one sale after another.
        gain = self.gains.get(self.held, -math.inf)
        if self.held != NONE and gain + _REGRET < self._known[self.held].premium:
            actions.append(Send(self.held, Release()))
            self.gains.pop(self.held, None)
            self.held = NONE
        hops = self._offers[self.held][0] if self.held != NONE else ()
        actions += self._commit(view, hops[0].ap if hops else self.choice, self.held)
        return actions + self._report(view, int(self.held == NONE)) + self._bid(view) + self._watch(view)

    def _watch(self, view: View) -> list[Action]:
        """Now and then, name the relays elsewhere that offer most, or might."""
        if (
            not self._relay_levels
            or view.tick % self.rules.commit_intervals != 1 % self.rules.commit_intervals
        ):
            return []
        direct = self._ap_levels.get(self.choice, -self.rules.penalty)
        hopes = {
            relay: level - direct for relay, level in self._relay_levels.items() if relay not in self._offers
        }
        hopes |= {
            relay: gain for relay, gain in self.gains.items() if self._offers[relay][0][0].ap != view.ap
        }
        ranked = sorted((relay for relay in hopes if hopes[relay] > 0), key=lambda relay: -hopes[relay])
        watched, self._watched = self._watched, tuple(sorted(ranked[:MAX_WATCHED]))
        return [] if watched == self._watched else [Watch(self._watched)]
