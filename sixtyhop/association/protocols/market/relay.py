"""The market's relay: it offers its place, passes deals on, and moves with its client."""

from typing import Final

from sixtyhop.association.distributed.agent import NONE, Action, Actions, Publish, Send, View, Withdraw
from sixtyhop.association.distributed.wire import Message, to_fixed
from sixtyhop.association.protocols.levels import MAX_LEVEL, level_of, pair_levels
from sixtyhop.association.protocols.market.ap import aps_of, call_off, need_of
from sixtyhop.association.protocols.market.trader import (
    SERVICE,
    Proposal,
    Trader,
    crowd_with,
    crowd_without,
    entry_value,
)
from sixtyhop.association.protocols.messages import Deal, Offer, Standing, Step, Verdict

_RESERVATION_TICKS: Final = 3
_LEVEL_STEP: Final = to_fixed(0.04)


class MarketRelay(Trader):
    """The market's relay."""

    def __init__(self, handover_cost: int, relaying: bool = True) -> None:
        super().__init__(handover_cost)
        self._relaying = relaying
        self._offer: Offer | None = None
        # By client: the last that it said, or what its winning deal implied.
        self._standings: dict[int, Standing] = {}
        self._reservation: tuple[Deal, int] | None = None

    def on_tick(self, view: View) -> Actions:
        self.start_tick(view)
        return self._publish(view) + ([] if self._is_reserved(view) else self.propose(view))

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if type(message) is Offer:
            return None
        if type(message) is Deal:
            if message.steps[-1].relay != NONE:
                return self._pass_on(view, message)
            return (
                call_off(message, view.node, busy=True)
                if self._is_reserved(view)
                else self.step_in(view, message)
            )
        if type(message) is Standing:
            self._standings[sender] = message
            return self._publish(view)
        if type(message) is Verdict and self._reservation is not None:
            deal = self._reservation[0]
            if (message.proposer, message.serial) == (deal.steps[0].station, deal.serial):
                self._reservation = None
        return self.hear(view, sender, message)

    def _is_reserved(self, view: View) -> bool:
        if self._reservation is not None:
            deal, tick = self._reservation
            if view.client == deal.steps[-1].station or view.tick - tick >= _RESERVATION_TICKS:
                self._reservation = None
        return self._reservation is not None

    def _publish(self, view: View) -> list[Action]:
        old, level = self._offer, self.links.levels.get(view.ap)
        is_kept = bool(view.unserved) and view.ap_room.get(view.ap) != 0
        if level is None or (view.client == NONE and (is_kept or not self._relaying)):
            self._offer = None
            return [] if old is None else [Withdraw(Offer)]
        if old is not None and old.ap == view.ap and abs(level - old.level) < _LEVEL_STEP:
            level = old.level
        standing = self._standings.get(view.client)
        asks = () if view.client == NONE else standing.asks if standing else (0,)
        if old is not None and (old.ap, old.level, old.asks) == (view.ap, level, asks):
            return []
        self._offer = Offer(view.ap, level, asks)
        return [Publish(self._offer)]

    def _pass_on(self, view: View, deal: Deal) -> list[Action]:
        step = deal.steps[-1]
        is_reserved = self._is_reserved(view)
        if self._reservation is not None and self._reservation[0].steps[-1].station == step.station:
            if self._reservation[0] == deal:
                return []
            is_reserved = False
        if step.station == view.client:
            return []
        actions, offer = self._publish(view), self._offer
        if offer is None:
            return actions + call_off(deal, view.node)
        if self._reservation is not None and is_reserved:
            offer = Offer(offer.ap, offer.level, (max(0, min(MAX_LEVEL, self._reservation[0].bid)),))
        is_outdated = (offer.ap, offer.level) != (step.ap, deal.level) or deal.bid <= min(
            offer.asks, default=0
        )
        if is_outdated or is_reserved or self.is_busy(view):
            return [*actions, Send(step.station, offer), *call_off(deal, view.node, busy=True)]
        self._reservation = (deal, view.tick)
        return [*actions, Send(aps_of(deal.steps)[0] if view.client == NONE else view.client, deal)]

    def best_proposal(self, view: View) -> Proposal | None:
        paying = [
            move
            for move in self._moves(view)
            if move.estimate > 1 and not self.is_barred(view, move.steps[0].ap, NONE, move.estimate)
        ]
        return max(paying, key=lambda move: move.estimate, default=None)

    def direct_moves(self, view: View) -> list[Proposal]:
        return self._moves(view) if view.client == NONE and view.ap != NONE else []

    def _moves(self, view: View) -> list[Proposal]:
        levels = self.links.levels
        if view.ap != NONE and (view.ap not in self.crowds or view.ap not in levels):
            return []
        old = self._unit(view, levels[view.ap]) if view.ap != NONE else []
        crowd, saving = self.crowds.get(view.ap, 0.0), 0.0
        for _, _, need in old:
            crowd = crowd_without(crowd, need)
            saving += entry_value(crowd, need)
        moves = []
        for ap in view.ap_links:
            if ap == view.ap or ap not in self.crowds or ap not in levels:
                continue
            new = self._unit(view, levels[ap])
            if not view.has_room(ap, len(new)):
                continue
            gain = sum(level for _, level, _ in new) - self.margin * len(new)
            gain += -sum(level for _, level, _ in old) if old else SERVICE
            crowd, estimate = self.crowds[ap], gain - saving
            for _, _, need in new:
                estimate += entry_value(crowd, need)
                crowd = crowd_with(crowd, need)
            steps = (
                Step(node, view.ap, old[i][2] if old else 0, ap, view.node if i else NONE, need)
                for i, (node, _, need) in enumerate(new)
            )
            moves.append(Proposal(estimate, gain, tuple(steps)))
        return moves

    def _unit(self, view: View, backhaul: int) -> list[tuple[int, int, int]]:
        """(node, level, need) of this relay, then of its client, over such a link to an AP."""
        if view.client == NONE or view.ap == NONE:
            return [(view.node, backhaul, need_of(self.demand, backhaul))]
        standing = self._standings.get(view.client)
        measured = level_of(view.client_link.rate_mbps) if view.client_link else backhaul
        access, demand = (standing.level, standing.demand) if standing else (measured, MAX_LEVEL)
        client, own = pair_levels(access, backhaul, view.duplex)
        return [(view.node, own, need_of(self.demand, own)), (view.client, client, need_of(demand, client))]
