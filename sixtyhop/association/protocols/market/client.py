"""The market's client: it bids its improvement, and makes way when somebody else's is greater."""

import math
from typing import Final

from sixtyhop.association.distributed.agent import (
    MAX_WATCHED,
    NONE,
    Action,
    Actions,
    Outcome,
    Send,
    View,
    Watch,
)
from sixtyhop.association.distributed.wire import Message, list_capacity, to_fixed
from sixtyhop.association.protocols.levels import MAX_LEVEL, pair_levels
from sixtyhop.association.protocols.market.ap import call_off, need_of
from sixtyhop.association.protocols.market.trader import (
    LEAST_MARGIN,
    SERVICE,
    Proposal,
    Trader,
    crowd_without,
    entry_value,
)
from sixtyhop.association.protocols.messages import Deal, Offer, Standing, Step

_ASK_STEP: Final = to_fixed(0.02)
_REPEAT_TICKS: Final = 3
_PROBE_TICKS: Final = 6
_MOST_EVICTIONS: Final = 5
# Equal rates would have every client bid for the same relay. Each discounts its options at random, this far.
_WHIM: Final = 0.2


def _distance(first: Standing, second: Standing) -> int:
    count = max(len(first.asks), len(second.asks))
    ours, theirs = (
        (one.level, one.demand, *(one.asks + one.asks[-1:] * count)[:count]) for one in (first, second)
    )
    return max(abs(a - b) for a, b in zip(ours, theirs, strict=True))


class _Path:
    """A path that a client could take.

    `benefit` is its level, less what its relay would lose. `worth` adds the AP's time at its price.
    """

    __slots__ = ("ap", "asks", "benefit", "need", "relay", "worth")

    def __init__(
        self, worth: float, ap: int, relay: int, benefit: int, need: int, asks: tuple[int, ...]
    ) -> None:
        self.worth = worth
        self.ap = ap
        self.relay = relay
        self.benefit = benefit
        self.need = need
        self.asks = asks

    def ask(self, evictions: int) -> float:
        """What it costs to free it, when at most this many clients may be moved to do so."""
        if not self.asks:
            return 0
        return self.asks[min(evictions, len(self.asks)) - 1] if evictions > 0 else math.inf

    def net(self, evictions: int) -> float:
        return self.worth - self.ask(evictions)


class MarketClient(Trader):
    """The market's client."""

    def __init__(self, handover_cost: int) -> None:
        super().__init__(handover_cost)
        self._offers: dict[int, Offer] = {}
        self._standing: tuple[int, Standing] | None = None
        self._standing_tick = 0
        self._watched: tuple[int, ...] = ()
        self._probed: dict[int, int] = {}
        self._is_probing = False
        self._top_offer = -MAX_LEVEL
        self._useful: set[int] = set()
        self._last_deal: Deal | None = None
        self._survey: tuple[_Path | None, list[_Path]] | None = None

    def on_tick(self, view: View) -> Actions:
        self.start_tick(view)
        if not self.crowds:
            return None
        is_looking = self.has_news or (self._is_probing and not self.is_settled(view))
        actions = self._watch(view) if view.on_air and is_looking else []
        actions += self._state_standing(view) + self.propose(view)
        self._survey = None
        return actions

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if type(message) is Offer:
            known = self._offers.get(sender)
            if known is not message:
                self._offers[sender] = message
                if message.level > self._top_offer:
                    self._top_offer, self.has_news = message.level, True
                elif not self.has_news and (self._useful or sender == view.relay):
                    self.has_news = known != message and sender in self.links.levels
            return None
        if type(message) is not Deal:
            actions = self.hear(view, sender, message)
        elif message.steps[-1].relay == NONE:
            actions = self.step_in(view, message)
        else:
            actions = self._make_way(view, sender, message)
        self._survey = None
        return actions

    def on_moved(self, view: View, outcome: Outcome) -> Actions:
        actions = [*(super().on_moved(view, outcome) or ()), *self._state_standing(view)]
        self._survey = None
        return actions

    def is_open(self, step: Step) -> bool:
        return step.relay == NONE or not self._offers[step.relay].asks

    def _paths(self, view: View) -> tuple[_Path | None, list[_Path]]:
        """The path in use, if all about it is known, and the others of interest."""
        if self._survey is not None:
            return self._survey
        levels, crowds = self.links.levels, self.crowds
        peer = view.peer
        current = self._path(view, peer, crowds)
        if current is not None and current.ap == view.ap:
            crowds = crowds | {view.ap: crowd_without(crowds[view.ap], current.need)}
            current = self._path(view, peer, crowds)
        else:
            current = None
        others = [path for ap in view.ap_links if ap != peer and (path := self._path(view, ap, crowds))]
        floor = self._floor(view, current, others)
        self._useful = useful = self._useful_levels(view, floor, crowds)
        for relay, offer in self._offers.items() if useful else ():
            if relay != peer and levels.get(relay) in useful and offer.ap in crowds:
                path = self._path(view, relay, crowds)
                if path is not None and path.worth > floor:
                    others.append(path)
        self._survey = (current, others)
        return self._survey

    def _useful_levels(self, view: View, floor: float, crowds: dict[int, float]) -> set[int]:
        """Those of its links' levels at which a relay could be worth `floor`.

        It supposes that no relay has a faster link to an AP than the fastest link that it knows of.
        """
        top, cheapest = max(self._top_offer, self.links.top), min(crowds.values(), default=0.0)
        useful = set()
        for level in self.links.distinct:
            own, relay = pair_levels(level, top, view.duplex)
            if own + relay - top + entry_value(cheapest, need_of(self.demand, own)) > floor:
                useful.add(level)
        return useful

    def _path(self, view: View, peer: int, crowds: dict[int, float]) -> _Path | None:
        level, offer = self.links.levels.get(peer), self._offers.get(peer)
        ap = offer.ap if offer else peer
        if level is None or ap not in crowds or not view.has_room(ap):
            return None
        benefit = level
        if offer:
            level, relay_level = pair_levels(level, offer.level, view.duplex)
            benefit = level + relay_level - offer.level
        need = need_of(self.demand, level)
        worth = benefit + entry_value(crowds[ap], need)
        return _Path(worth, ap, peer if offer else NONE, benefit, need, offer.asks if offer else ())

    def _floor(self, view: View, current: _Path | None, others: list[_Path]) -> float:
        """The worth below which a relay is of no interest, either to move to or as a way out."""
        direct = max((path.worth for path in others if path.relay == NONE), default=-SERVICE)
        return current.worth + self.margin if current and view.relay == NONE else direct

    def _step(self, view: View, current: _Path | None, path: _Path) -> tuple[int, Step, int]:
        """Its exact gain apart from AP time, its step, and the relay's level that both rest on."""
        gain = path.benefit - self.margin + (-current.benefit if current else SERVICE)
        step = Step(view.node, view.ap, current.need if current else 0, path.ap, path.relay, path.need)
        return gain, step, 0 if path.relay == NONE else self._offers[path.relay].level

    def best_proposal(self, view: View) -> Proposal | None:
        current, others = self._paths(view)
        if current is None and view.ap != NONE:
            return None
        floor = (current.worth if current else -SERVICE) + self.margin
        best, chosen, rank = 1.0, None, 0.0
        for path in others:
            estimate = path.worth - floor - (path.asks[-1] if path.asks else 0)
            if estimate > max(1, rank) and not self.is_barred(view, path.ap, path.relay, estimate):
                liking = estimate * (1 - _WHIM * view.rng.random())
                if liking > rank:
                    best, chosen, rank = estimate, path, liking
        if chosen is None:
            return None
        gain, step, level = self._step(view, current, chosen)
        return Proposal(best, gain, (step,), level, min(chosen.asks, default=0))

    def direct_moves(self, view: View) -> list[Proposal]:
        current, others = self._paths(view)
        if current is None or view.relay != NONE:
            return []
        moves = []
        for path in others:
            if path.relay == NONE:
                gain, step, _ = self._step(view, current, path)
                moves.append(Proposal(path.worth - current.worth - self.margin, gain, (step,)))
        return moves

    def _make_way(self, view: View, sender: int, deal: Deal) -> list[Action]:
        """Add this client's best way out of its relay to a deal for that relay."""
        if deal == self._last_deal:
            return []
        self._last_deal = deal
        current, others = self._paths(view)
        if sender != view.relay or current is None or self.is_busy(view):
            return call_off(deal, view.node, busy=True)
        in_chain = {step.relay for step in deal.steps} - {NONE}
        evictions = min(_MOST_EVICTIONS - len(deal.steps), len(self._asks(view, current, others)) - 1)
        is_rescue = deal.bid > SERVICE / 2
        if is_rescue and len(deal.steps) + 1 < list_capacity(Deal):
            evictions = max(evictions, 1)
        floor = current.worth + self.margin - deal.bid
        ways = [path for path in others if path.net(evictions) > floor and path.relay not in in_chain]
        if not ways:
            self.has_news = True
            return call_off(deal, view.node) + self._state_standing(view)
        if is_rescue:
            # An occupant's ask may count on the very relay that is being freed. A free path is certain.
            ways = [path for path in ways if not path.asks] or ways
        way = max(ways, key=lambda path: path.net(evictions))
        if way.asks and way.asks[-1] == MAX_LEVEL:
            # Nobody knows of a way out, so each try to serve one more station searches somewhere else.
            way = ways[view.rng.integers(len(ways))]
        gain, step, level = self._step(view, current, way)
        bid = round(way.worth - floor)
        return self.join(view, Deal(deal.serial, deal.gain + gain, bid, level, 0, (*deal.steps, step)))

    def _asks(self, view: View, current: _Path, others: list[_Path]) -> tuple[int, ...]:
        asks: list[int] = []
        for evictions in range(_MOST_EVICTIONS):
            ways = [path.net(evictions) for path in others if path.ask(evictions) < MAX_LEVEL]
            loss = current.worth + self.margin - max(ways, default=-math.inf)
            asks.append(round(max(0, min(MAX_LEVEL, loss))))
            # On the air a long chain keeps many waiting on old news, so only the shortest is offered.
            if view.on_air and ways:
                break
        while len(asks) > 1 and asks[-2] - asks[-1] < LEAST_MARGIN:
            asks.pop()
        return tuple(asks)

    def _state_standing(self, view: View) -> list[Action]:
        """Tell its relay what it would lose by leaving, until the relay's offer shows it."""
        if view.relay == NONE:
            self._standing = None
            return []
        said = self._standing[1] if self._standing and self._standing[0] == view.relay else None
        offer = self._offers.get(view.relay)
        is_overdue = view.tick - self._standing_tick >= _REPEAT_TICKS
        is_unheard = said is None or (is_overdue and offer is not None and offer.asks != said.asks)
        if not (self.has_news or is_unheard):
            return []
        current, others = self._paths(view)
        if current is None:
            return []
        standing = Standing(self.links.levels[view.relay], self.demand, self._asks(view, current, others))
        if (
            said
            and not is_unheard
            and _distance(standing, said) < (_ASK_STEP if view.on_air else LEAST_MARGIN)
        ):
            return []
        self._standing, self._standing_tick = (view.relay, standing), view.tick
        return [Send(view.relay, standing)]

    def _watch(self, view: View) -> list[Action]:
        """Name the relays elsewhere that might pay: first those never heard, then the best known."""
        current, others = self._paths(view)
        if current is None:
            return []
        levels, useful = self.links.levels, self._useful
        unheard = [
            relay
            for relay in (view.relay_links if useful and not self.is_settled(view) else ())
            if levels.get(relay) in useful
            and relay not in self._offers
            and self._probed.get(relay, 0) < _PROBE_TICKS
        ]
        unheard = sorted(unheard, key=lambda relay: (self._probed.get(relay, 0) // 2, -levels[relay]))[
            :MAX_WATCHED
        ]
        for relay in unheard:
            self._probed[relay] = self._probed.get(relay, 0) + 1
        self._is_probing = bool(unheard)
        known = [p for p in others if p.relay != NONE and p.ap != view.ap]
        known.sort(key=lambda p: -p.net(_MOST_EVICTIONS) - _ASK_STEP * 5 * (p.relay in self._watched))
        watched = tuple(sorted([*unheard, *(path.relay for path in known)][:MAX_WATCHED]))
        if watched == self._watched:
            return []
        self._watched = watched
        return [Watch(watched)]
