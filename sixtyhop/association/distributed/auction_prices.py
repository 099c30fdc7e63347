"""The paper's Algorithm 1: how an AP sets its price, and the agent that does so."""

import math
from collections.abc import Sequence
from typing import Final

import attrs

from sixtyhop.association.distributed.agent import Actions, Agent, Publish, View
from sixtyhop.association.distributed.messages import ApPrice, Intent
from sixtyhop.association.distributed.wire import Message, to_fixed
from sixtyhop.core.errors import InputError

#: On the air, an AP forgets an intent that is this old, in case the one that replaced it was lost.
INTENT_LEASE_TICKS: Final = 10
# On the air the step stops shrinking here, so that prices still follow a network that changes.
_LAST_SHRINKING_STEP: Final = 24
_PRICE_LIMIT: Final = 30.0
_LEAST_LOAD: Final = 0.01


def price_for_load(load: float) -> float:
    """The price at which an AP wants `load` stations."""
    return 1 + math.log(max(load, _LEAST_LOAD))


def next_price(price: float, load: int, mean_load: float, steps_taken: int) -> float:
    """One subgradient step. It is cut to 1, as a herd on one of many APs would otherwise make it diverge."""
    step = 0.5 / max(mean_load, 1) / math.sqrt(steps_taken + 1) * (load - math.exp(price - 1))
    return max(-_PRICE_LIMIT, min(_PRICE_LIMIT, price + max(-1.0, min(1.0, step))))


@attrs.define
class PriceSetter(Agent):
    """An AP, which prices the load that stations say they would bring.

    Off the air a price round takes two ticks: one to bid and one to report. On the air it takes one.

    mean_load     stations per AP. None: learn it from the neighbours' notices.
    fixed_prices  by AP. If given, the price never changes.
    averaging     price the mean load so far, in place of taking steps.
    """

    mean_load: float | None = None
    fixed_prices: Sequence[float] = ()
    averaging: bool = False
    _price: float | None = None
    _steps: int = 0
    _total_load: int = 0
    _intents: dict[int, tuple[Intent, int]] = attrs.Factory(dict)
    _neighbour_members: dict[int, int] = attrs.Factory(dict)
    _ticks: int = 0

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if isinstance(message, ApPrice):
            self._neighbour_members[sender] = message.members
        elif isinstance(message, Intent):
            known = self._intents.get(sender)
            if known is None or (message.tick - known[0].tick) % 2**16 < 2**15:
                self._intents[sender] = (message, view.tick)
        return None

    def on_tick(self, view: View) -> Actions:
        self._ticks += 1
        if not view.on_air and view.tick % 2:
            return None
        members = [len(view.members), *self._neighbour_members.values()]
        mean_load = sum(members) / len(members) if self.mean_load is None else self.mean_load
        if self.fixed_prices:
            if view.node >= len(self.fixed_prices):
                raise InputError(f"mean_loads has {len(self.fixed_prices)} entries", "Give one for each AP")
            self._price = self.fixed_prices[view.node]
        elif self._price is None or (view.on_air and self._ticks == 2):
            # On the air, the second tick is the first at which the neighbours have been heard.
            self._price = price_for_load(mean_load)
        else:
            load = self._load(view)
            self._total_load += load
            steps = min(self._steps, _LAST_SHRINKING_STEP) if view.on_air else self._steps
            self._steps += 1
            if self.averaging:
                self._price = price_for_load((mean_load + self._total_load) / (1 + self._steps))
            else:
                self._price = next_price(self._price, load, mean_load, steps)
        return [Publish(ApPrice(to_fixed(self._price), len(view.members)))]

    def _load(self, view: View) -> int:
        if view.on_air:
            oldest = view.tick - INTENT_LEASE_TICKS
            self._intents = {node: entry for node, entry in self._intents.items() if entry[1] >= oldest}
        silent_members = sum(node not in self._intents for node in view.members)
        return silent_members + sum(intent.weight for intent, _ in self._intents.values())
