"""What the auction's relays and clients share on the air: reading AP prices, and asking for a move."""

from collections.abc import Mapping
from typing import Final

from sixtyhop.association.distributed.agent import Action, Actions, Agent, Move, Outcome, Send, View
from sixtyhop.association.distributed.wire import PRICE_SCALE, Message
from sixtyhop.association.protocols.auction.ap import load_for_price
from sixtyhop.association.protocols.auction.on_air.ap import time_cost
from sixtyhop.association.protocols.auction.on_air.memory import Memory
from sixtyhop.association.protocols.auction.stations import Rules
from sixtyhop.association.protocols.messages import ApPrice, Claim, Ruling
from sixtyhop.association.protocols.steady_links import SteadyLinks

# It exceeds a move's rounding errors, so that they can never drive a cycle.
_LEAST_MARGIN: Final = 4
# Longer than the MAC allows a move.
_MOVE_TICKS: Final = 20


class AirStation(Agent):
    """The base of the auction's relays and clients on the air."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.margin = max(rules.handover_cost, _LEAST_MARGIN)
        self.links = SteadyLinks()
        self.memory = Memory()
        self._notices: dict[int, ApPrice] = {}
        self._serial = 0
        self._claimed: Move | None = None
        self._move_tick: int | None = None
        self._next_move_tick = rules.commit_intervals

    def charges(self, view: View, weight: int) -> dict[int, int]:
        """By AP with room, what its time costs this station, and its client if `weight` is 2.

        A price stands for a load, which the move itself would change. Where the price lags behind the load
        that the AP has counted, the reading that speaks against a move is taken.
        """
        charges = {}
        for ap, notice in self._notices.items():
            priced_load = load_for_price(notice.price / PRICE_SCALE)
            if not view.has_room(ap, weight):
                continue
            if self.rules.fixed_prices:
                charges[ap] = weight * notice.price
            elif ap == view.ap:
                charges[ap] = time_cost(min(priced_load, notice.members) - weight, weight)
            else:
                charges[ap] = time_cost(max(priced_load, notice.members), weight)
        return charges

    def inertia(self, view: View, benefits: Mapping[int, int], aps: Mapping[int, int]) -> dict[int, int]:
        """By peer, what a move to it must gain. `aps` names the AP behind each peer."""
        memory, members = self.memory, self._notices[view.ap].members
        memory.note(view, benefits, {ap: notice.price for ap, notice in self._notices.items()})
        return {
            peer: 0 if peer == view.peer else self.margin + memory.reluctance(view, peer, ap, members)
            for peer, ap in aps.items()
        }

    def is_moving(self, view: View) -> bool:
        return self._move_tick is not None and view.tick < self._move_tick + _MOVE_TICKS

    def go(self, view: View, move: Move, gain: int, weight: int = 1) -> list[Action]:
        """Move, once the APs whose loads would change agree. `gain` leaves out their time."""
        if self.is_moving(view) or view.tick < self._next_move_tick:
            return []
        if move.ap == view.ap:
            return self._move(view, move)
        self._serial, self._claimed = (self._serial + 1) % 2**8, move
        return [Send(view.ap, Claim(self._serial, view.node, move.ap, weight, gain))]

    def _move(self, view: View, move: Move) -> list[Action]:
        self._claimed, self._move_tick = None, view.tick
        return [move]

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if type(message) is ApPrice:
            self._notices[sender] = message
        elif type(message) is Ruling and self._claimed is not None and message.serial == self._serial:
            if message.granted:
                return self._move(view, self._claimed)
            self._claimed = None
            self._notices[sender] = ApPrice(self._notices[sender].price, message.members)
        return None

    def on_moved(self, view: View, outcome: Outcome) -> Actions:
        self.memory.on_moved(view, outcome, 0 if self._move_tick is None else view.tick - self._move_tick)
        self._claimed = None
        if outcome.requested:
            self._move_tick = None
        if outcome.succeeded:
            self._next_move_tick = view.tick + self.rules.commit_intervals
        return None
