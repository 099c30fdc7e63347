"""The auction's AP on the air: it steps its price, and lets through only the moves that raise the objective."""

import functools
from collections import deque
from typing import Final, NamedTuple

from sixtyhop.association.distributed.agent import Action, Actions, Agent, Publish, Send, View
from sixtyhop.association.distributed.wire import Message, to_fixed
from sixtyhop.association.model.closed_forms import load_cost
from sixtyhop.association.protocols.auction.ap import load_for_price, price_for_load, step_price
from sixtyhop.association.protocols.auction.stations import Rules
from sixtyhop.association.protocols.messages import ApPrice, Claim, Ruling
from sixtyhop.core.errors import InputError

# Longer than a move that must train its beams first.
_HOLD_TICKS: Final = 6
#: `load-bias` prices the mean load of this many intervals.
MEAN_LOAD_TICKS: Final = 5


@functools.lru_cache(4096)
def time_cost(load: float, weight: int) -> int:
    """What `weight` more stations add to n ln n, in fixed point: the price, summed over their own arrival."""
    if 0 < load < 1:
        return round((1 - load) * time_cost(0, weight) + load * time_cost(1, weight))
    return to_fixed(float(load_cost(max(load, 0) + weight) - load_cost(max(load, 0))))


class _Hold(NamedTuple):
    """A move that this AP has agreed to, and not yet seen happen. `change` is what it does to the load."""

    change: int
    serial: int
    tick: int


class Gatekeeper(Agent):
    """The auction's AP on the air. With `averaging` it prices its recent mean load, in place of taking steps."""

    def __init__(self, rules: Rules, *, averaging: bool = False) -> None:
        self._fixed_prices = rules.fixed_prices
        self._recent_loads: deque[int] | None = deque(maxlen=MEAN_LOAD_TICKS) if averaging else None
        self._price: float | None = None
        self._holds: dict[int, _Hold] = {}

    def on_tick(self, view: View) -> Actions:
        self._forget_holds(view)
        load = len(view.members)
        self._price = self._next_price(view, load)
        return [Publish(ApPrice(to_fixed(self._price), load))]

    def _next_price(self, view: View, load: int) -> float:
        if self._fixed_prices:
            if view.node >= len(self._fixed_prices):
                raise InputError(f"mean_loads has {len(self._fixed_prices)} entries", "Give one for each AP")
            return self._fixed_prices[view.node]
        if self._recent_loads is not None:
            self._recent_loads.append(load)
            return price_for_load(sum(self._recent_loads) / len(self._recent_loads))
        if self._price is None:
            return price_for_load(load)
        # This step is Newton's, or shorter. A price that crept would set off handovers long after its cause.
        step = 1 / max(load, load_for_price(self._price))
        return max(price_for_load(0), step_price(self._price, load, step))

    def _forget_holds(self, view: View) -> None:
        self._holds = {
            station: hold
            for station, hold in self._holds.items()
            if view.tick - hold.tick < _HOLD_TICKS and (station in view.members) == (hold.change < 0)
        }

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if type(message) is Claim:
            self._holds.pop(message.station, None)
            self._forget_holds(view)
            return (
                self._admit(view, sender, message) if message.ap == view.node else self._let_go(view, message)
            )
        if type(message) is Ruling:
            hold = self._holds.get(message.station)
            if hold is not None and hold.serial == message.serial:
                del self._holds[message.station]
        return None

    def _let_go(self, view: View, claim: Claim) -> list[Action]:
        """Add the time that the move frees here. Other moves may not come off, so count on the emptier case."""
        load = len(view.members) + sum(min(0, hold.change) for hold in self._holds.values())
        gain = claim.gain + self._cost(view, load - claim.weight, claim.weight)
        self._holds[claim.station] = _Hold(-claim.weight, claim.serial, view.tick)
        return [Send(claim.ap, Claim(claim.serial, claim.station, claim.ap, claim.weight, gain))]

    def _admit(self, view: View, former_ap: int, claim: Claim) -> list[Action]:
        """Take off the time that the move needs here, counting on the fuller case."""
        coming = sum(max(0, hold.change) for hold in self._holds.values())
        load = len(view.members) + coming
        is_granted = coming + claim.weight <= view.room and claim.gain > self._cost(view, load, claim.weight)
        ruling = Ruling(claim.serial, claim.station, is_granted, load)
        if not is_granted:
            return [Send(claim.station, ruling), Send(former_ap, ruling)]
        self._holds[claim.station] = _Hold(claim.weight, claim.serial, view.tick)
        return [Send(claim.station, ruling)]

    def _cost(self, view: View, load: int, weight: int) -> int:
        if self._fixed_prices:
            return weight * to_fixed(self._fixed_prices[view.node])
        return time_cost(load, weight)
