"""What the auction's relays and clients share on the air: reading AP prices, and deciding when to move."""

from typing import Final, NamedTuple

from sixtyhop.association.distributed.agent import (
    NONE,
    Action,
    Actions,
    Agent,
    Move,
    Outcome,
    Send,
    View,
    peer_of,
)
from sixtyhop.association.distributed.auction_air_ap import time_cost
from sixtyhop.association.distributed.auction_air_news import NEWS, News, reluctance
from sixtyhop.association.distributed.auction_prices import load_for_price
from sixtyhop.association.distributed.auction_stations import Rules
from sixtyhop.association.distributed.messages import ApPrice, Claim, Ruling
from sixtyhop.association.distributed.steady_links import SteadyLinks
from sixtyhop.association.distributed.wire import PRICE_SCALE, Message

# It exceeds a move's rounding errors, so that they can never drive a cycle.
_LEAST_MARGIN: Final = 4
_MOVE_TICKS: Final = 20
# A peer that this many moves in a row have failed to reach is left alone, unless its link gains NEWS.
_MOST_FAILURES: Final = 3
_SHUNNED_TICKS: Final = 500


class _Failures(NamedTuple):
    moves: int
    level: int
    tick: int


class AirStation(Agent):
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.margin = max(rules.handover_cost, _LEAST_MARGIN)
        self.links = SteadyLinks()
        self.prices: dict[int, ApPrice] = {}
        #: Of what the path through each peer carries.
        self.path_news = News()
        self._price_news = News()
        self._upset_tick = 0
        self._peer = NONE
        self._serial = 0
        self._claimed: Move | None = None
        self._moving_until = 0
        self._next_move_tick: int | None = None
        self._failures: dict[int, _Failures] = {}

    def start_tick(self, view: View) -> None:
        self.links.update(view)
        self._peer = view.peer
        self._price_news.note({ap: notice.price for ap, notice in self.prices.items()}, view.tick)
        if view.ap not in self.prices:
            self._upset_tick = view.tick
        if self._next_move_tick is None:
            self._next_move_tick = view.tick + self.rules.commit_intervals
        self._failures = {
            peer: failures
            for peer, failures in self._failures.items()
            if view.tick - failures.tick < _SHUNNED_TICKS
            and self.links.levels.get(peer, failures.level) < failures.level + NEWS
        }

    def is_shunned(self, peer: int) -> bool:
        return peer in self._failures and self._failures[peer].moves >= _MOST_FAILURES

    def reluctance(self, view: View, peer: int, ap: int) -> int:
        """What the path through `peer` to `ap` must gain beyond the margin."""
        news_tick = max(
            self._upset_tick, self.path_news.latest(peer, view.peer), self._price_news.latest(ap, view.ap)
        )
        return reluctance(view.tick - news_tick, self.prices[view.ap].members)

    def charges(self, view: View, weight: int) -> dict[int, int]:
        """By AP with room, what its time costs this station, and its client if `weight` is 2.

        A price stands for a load, which the move itself would change. Where the price lags behind the load
        that the AP has counted, the reading that speaks against a move is taken.
        """
        charges = {}
        for ap, notice in self.prices.items():
            if not view.has_room(ap, weight):
                continue
            priced = load_for_price(notice.price / PRICE_SCALE)
            if self.rules.fixed_prices:
                charges[ap] = weight * notice.price
            elif ap == view.ap:
                charges[ap] = time_cost(min(priced, notice.members) - weight, weight)
            else:
                charges[ap] = time_cost(max(priced, notice.members), weight)
        return charges

    def is_moving(self, view: View) -> bool:
        return view.tick < self._moving_until

    def go(self, view: View, move: Move, gain: int, weight: int = 1) -> list[Action]:
        """Move, once the APs whose loads would change agree. `gain` leaves out their time."""
        if self.is_moving(view) or self._next_move_tick is None or view.tick < self._next_move_tick:
            return []
        if move.ap == view.ap:
            return self._move(view, move)
        self._serial, self._claimed = (self._serial + 1) % 2**8, move
        return [Send(view.ap, Claim(self._serial, view.node, move.ap, weight, gain))]

    def _move(self, view: View, move: Move) -> list[Action]:
        self._claimed, self._moving_until = None, view.tick + _MOVE_TICKS
        return [move]

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if type(message) is ApPrice:
            self.prices[sender] = message
        elif type(message) is Ruling and self._claimed is not None and message.serial == self._serial:
            if message.granted:
                return self._move(view, self._claimed)
            self._claimed = None
            self.prices[sender] = ApPrice(self.prices[sender].price, message.members)
        return None

    def on_moved(self, view: View, outcome: Outcome) -> Actions:
        self._claimed, peer = None, peer_of(outcome.ap, outcome.relay)
        if outcome.requested:
            self._moving_until = 0
        elif not outcome.succeeded or peer != self._peer:
            self._upset_tick = view.tick
        self._peer = view.peer
        if outcome.succeeded:
            self._failures.pop(peer, None)
            self._next_move_tick = view.tick + self.rules.commit_intervals
        else:
            self.count_failure(view, peer)
        return None

    def count_failure(self, view: View, peer: int) -> None:
        if peer in self.links.levels:
            moves = self._failures[peer].moves if peer in self._failures else 0
            self._failures[peer] = _Failures(moves + 1, self.links.levels[peer], view.tick)
