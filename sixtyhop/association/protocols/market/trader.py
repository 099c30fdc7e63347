"""What the market's relays and clients share: valuing paths, proposing a deal, and seeing it through."""

import functools
import math
from abc import abstractmethod
from typing import Final, NamedTuple

from sixtyhop.association.distributed.agent import NONE, Action, Actions, Agent, Move, Outcome, Send, View
from sixtyhop.association.distributed.wire import PRICE_SCALE, Message, to_fixed
from sixtyhop.association.protocols.levels import MAX_LEVEL, level_of
from sixtyhop.association.protocols.market.ap import aps_of, call_off, movers_of
from sixtyhop.association.protocols.messages import (
    CROWD_SCALE,
    Crowd,
    Deal,
    Step,
    Verdict,
    Waiter,
    Waiting,
    Wish,
)
from sixtyhop.association.protocols.steady_links import SteadyLinks

#: What it is worth to serve one more station: more than any chain of moves can cost.
SERVICE: Final = to_fixed(1000)
#: The least gain for a move. It exceeds a step's rounding errors, so that they can never drive a cycle.
LEAST_MARGIN: Final = 4
_ANSWER_TICKS: Final = 2
_MOVE_TICKS: Final = 20
_MOVE_ATTEMPTS: Final = 3
_PROPOSALS_PER_TICK: Final = 3
# Ticks to wait after the first, second, ... refusal of one path, unless it comes to look better by _NEWS.
_WAITS: Final = (1, 1, 2, 3, 500)
_NEWS: Final = to_fixed(0.03)
_LONGEST_SILENCE_WAIT: Final = 16
# On the air, a station whose link has not suddenly dropped by _UPSET for this long asks this many margins more.
_UPSET: Final = to_fixed(0.1)
_SETTLING_TICKS: Final = 20
_RELUCTANCE: Final = 4


class Proposal(NamedTuple):
    """A deal that a station could propose.

    `estimate` is the whole gain at the prices heard; `gain` is the proposer's exact part of it.
    """

    estimate: float
    gain: int
    steps: tuple[Step, ...]
    level: int = 0
    ask: int = 0
    #: The station that is to take the place which this move frees.
    partner: int = NONE


class _Bar(NamedTuple):
    """A pause before a station proposes a path again, and the failures that led to it."""

    until: int = 0
    estimate: float = 0.0
    refusals: int = 0
    silences: int = 0


@functools.lru_cache(4096)
def entry_value(crowd: float, need: int) -> float:
    """What a newcomer adds to an AP's sum of log shares, in fixed point.

    It is exact when everybody is saturated, and otherwise hopeful, so that no good move goes untried.
    """
    share = math.exp(need / PRICE_SCALE)
    if share * (crowd + 1) < 1:
        return need + PRICE_SCALE * crowd * math.log1p(-share)
    return PRICE_SCALE * ((crowd * math.log(crowd) if crowd else 0) - (crowd + 1) * math.log(crowd + 1))


def price_step(crowd: float) -> float:
    """By how much a saturated newcomer costs an AP more than a leaver saves it."""
    return entry_value(max(0.0, crowd - 1), 0) - entry_value(crowd, 0)


def crowd_without(crowd: float, need: int) -> float:
    return max(0.0, crowd - min(1.0, crowd * math.exp(need / PRICE_SCALE)))


def crowd_with(crowd: float, need: int) -> float:
    share = math.exp(need / PRICE_SCALE)
    return crowd / (1 - share) if share * (crowd + 1) < 1 else crowd + 1


class Trader(Agent):
    """A station. It takes part in one deal at a time."""

    def __init__(self, handover_cost: int) -> None:
        self.margin = max(handover_cost, LEAST_MARGIN)
        self.crowds: dict[int, float] = {}
        self.links = SteadyLinks()
        self.demand = 0
        #: Whether anything has changed since it last found nothing to propose.
        self.has_news = True
        self._deal: Deal | None = None
        self._deadline = 0
        self._attempts_left = 0
        self._estimate = 0.0
        self._serial = 0
        self._proposals_left = 0
        self._bars: dict[tuple[int, int], _Bar] = {}
        self._next_unbarring = math.inf
        self._changed_at = 0
        self._peer: int = NONE
        self._peer_level = 0
        self._waiters: tuple[Waiter, ...] = ()
        self._waiters_tick = 0
        self._wish: tuple[int, Wish] | None = None
        self._room: dict[int, int] = {}

    @abstractmethod
    def best_proposal(self, view: View) -> Proposal | None:
        """The unbarred move with the highest estimate, if that is positive."""

    @abstractmethod
    def direct_moves(self, view: View) -> list[Proposal]:
        """Its moves to other APs, whether they pay or not; none unless it is alone on a direct link."""

    def is_settled(self, view: View) -> bool:
        return view.on_air and view.tick - self._changed_at >= _SETTLING_TICKS

    def is_busy(self, view: View) -> bool:
        return self._deal is not None and view.tick < self._deadline

    def is_barred(self, view: View, ap: int, relay: int, estimate: float) -> bool:
        bar = self._bars.get((ap, relay))
        if bar is None or view.tick >= bar.until or estimate > bar.estimate + _NEWS:
            return False
        self._next_unbarring = min(self._next_unbarring, bar.until)
        return True

    def start_tick(self, view: View) -> None:
        if not view.on_air:
            self.margin = LEAST_MARGIN
        if self.links.update(view):
            self._take_news(view)
        if view.ap_room != self._room:
            self._room, self.has_news = dict(view.ap_room), True
        if view.tick >= self._next_unbarring:
            self.has_news, self._next_unbarring = True, math.inf
        if self._deal is not None and view.tick >= self._deadline:
            self._close(view, silence=True)
        if view.tick > self._waiters_tick + 1:
            self._waiters = ()
        self._proposals_left = _PROPOSALS_PER_TICK

    def _take_news(self, view: View) -> None:
        """Measured rates drift even in a still room, so only a new demand or a failing path unsettles it."""
        demand, levels = level_of(view.demand_mbps), self.links.levels
        drop = self._peer_level - levels.get(self._peer, -MAX_LEVEL)
        if self._peer == NONE or drop > _UPSET or demand != self.demand:
            self._changed_at = view.tick
        self._peer = view.peer
        self._peer_level = levels.get(self._peer, -MAX_LEVEL)
        self.demand, self.has_news = demand, True

    def propose(self, view: View) -> list[Action]:
        if not (self.has_news and self._proposals_left and self.crowds) or self.is_busy(view):
            return []
        proposal = self.best_proposal(view) or self._best_swap(view)
        is_settled = self.is_settled(view)
        if proposal is None or (is_settled and proposal.estimate <= _RELUCTANCE * self.margin):
            self.has_news = False
            return [] if is_settled else self._state_wish(view)
        self._proposals_left -= 1
        self._serial += 1
        self._estimate = proposal.estimate
        bid = round(proposal.estimate) + proposal.ask
        deal = Deal(self._serial % 256, proposal.gain, bid, proposal.level, 0, proposal.steps)
        if view.ap == NONE and self.is_open(proposal.steps[0]):
            self._deal = deal
            return self._move(view, _MOVE_ATTEMPTS)
        return self.join(view, deal, proposal.partner)

    def _swap_moves(self, view: View) -> list[Proposal]:
        if self.demand < MAX_LEVEL or price_step(self.crowds.get(view.ap, 0.0)) < 2 * self.margin:
            return []
        return self.direct_moves(view)

    def _best_swap(self, view: View) -> Proposal | None:
        best = None
        for move in self._swap_moves(view) if self._waiters else ():
            ap = move.steps[0].ap
            for waiter in self._waiters:
                spared = price_step(self.crowds[view.ap]) + (
                    price_step(self.crowds[ap]) if waiter.ap == ap else 0
                )
                estimate = move.estimate + waiter.estimate + spared
                if estimate > (best.estimate if best else 1) and not self.is_barred(view, ap, NONE, estimate):
                    best = move._replace(estimate=estimate, partner=waiter.station)
        return best

    def _state_wish(self, view: View) -> list[Action]:
        """Of two moves that pay together, one must lose less than half of the two price steps. That one waits."""
        wish, best = None, 0.0
        for move in self._swap_moves(view):
            ap = move.steps[0].ap
            lead = move.estimate + (price_step(self.crowds[view.ap]) + price_step(self.crowds[ap])) / 2
            if lead > best and move.estimate <= 1:
                wish, best = (ap, Wish(view.ap, round(move.estimate))), lead
        old, self._wish = self._wish, wish
        actions: list[Action] = [] if wish in (None, old) else [Send(*wish)]
        if old is not None and (wish is None or wish[0] != old[0]):
            actions.append(Send(old[0], Wish(NONE, 0)))
        return actions

    def step_in(self, view: View, deal: Deal) -> list[Action]:
        """Add this station's move to a deal whose proposer would free the place that it waits for."""
        if (
            self._deal is not None
            and self._deal.steps[0] == deal.steps[0]
            and self._deal.serial == deal.serial
        ):
            return []
        if self.is_busy(view):
            return call_off(deal, view.node, busy=True)
        ap = deal.steps[0].old_ap
        move = next((each for each in self.direct_moves(view) if each.steps[0].ap == ap), None)
        if move is None:
            return [*call_off(deal, view.node), Send(ap, Wish(NONE, 0))]
        return self.join(view, Deal(deal.serial, deal.gain + move.gain, 0, 0, 0, (*deal.steps, *move.steps)))

    def is_open(self, step: Step) -> bool:
        """Whether an unserved station can take this path without asking anybody."""
        return step.relay == NONE

    def join(self, view: View, deal: Deal, partner: int = NONE) -> list[Action]:
        """Stand by a deal that holds this station's step, and pass it on."""
        self._deal, self._deadline, self._attempts_left = deal, view.tick + _ANSWER_TICKS, 0
        party = movers_of(deal.steps)[-1].relay if partner == NONE else partner
        return [Send(aps_of(deal.steps)[0] if party == NONE else party, deal)]

    def hear(self, view: View, sender: int, message: Message) -> list[Action] | None:
        """Handle an AP's notices, or the verdict on this station's deal."""
        if type(message) is Crowd:
            crowd = message.crowd / CROWD_SCALE
            if self.crowds.get(sender) != crowd:
                self.crowds[sender], self.has_news = crowd, True
        elif type(message) is Waiting and sender == view.ap:
            self.has_news = self.has_news or message.waiters != self._waiters
            self._waiters, self._waiters_tick = message.waiters, view.tick
        elif type(message) is Verdict and self._deal is not None and not self._attempts_left:
            if (message.proposer, message.serial) != (self._deal.steps[0].station, self._deal.serial):
                return None
            if message.granted:
                return self._move(view, _MOVE_ATTEMPTS)
            self._close(view, refusal=not message.busy)
            return self.propose(view)
        return None

    def on_moved(self, view: View, outcome: Outcome) -> Actions:
        deal, self.has_news, self._waiters = self._deal, True, ()
        if deal is None:
            return None
        if outcome.requested and outcome.succeeded and self._attempts_left:
            self._deal, self._attempts_left = None, 0
            self._bars.clear()
            waiting = movers_of(deal.steps)[:-1]
            go = Verdict(deal.steps[0].station, deal.serial, True, False)
            return [Send(waiting[-1].station, go)] if waiting else None
        if outcome.requested and self._attempts_left > 1:
            return self._move(view, self._attempts_left - 1)
        self._close(view, silence=outcome.requested)
        everybody = Deal(deal.serial, 0, 0, 0, len(aps_of(deal.steps)), deal.steps)
        return call_off(everybody, view.node, busy=True) if view.ap != NONE else None

    def _move(self, view: View, attempts: int) -> list[Action]:
        assert self._deal is not None
        self._attempts_left, self._deadline = attempts, view.tick + _MOVE_TICKS
        step = movers_of(self._deal.steps)[-1]
        return [Move(step.ap, step.relay)]

    def _close(self, view: View, *, refusal: bool = False, silence: bool = False) -> None:
        """Leave a deal that came to nothing, and leave its path alone for a while."""
        deal, self._deal, self._attempts_left, self.has_news = self._deal, None, 0, True
        if deal is None or deal.steps[0].station != view.node:
            return
        path = (deal.steps[0].ap, deal.steps[0].relay)
        _, _, refusals, silences = self._bars.get(path, _Bar())
        wait = _WAITS[min(refusals, len(_WAITS) - 1)] if refusal else 1
        if silence:
            wait = min(silences // 3, _LONGEST_SILENCE_WAIT)
        self._bars[path] = _Bar(view.tick + wait, self._estimate, refusals + refusal, silences + silence)
