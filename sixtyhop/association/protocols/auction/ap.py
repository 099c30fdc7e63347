"""The paper's Algorithm 1: how an AP sets its price, and the agent that does so in a snapshot."""

import math
from collections.abc import Sequence
from typing import Final

import attrs

from sixtyhop.association.distributed.agent import Actions, Agent, Publish, View
from sixtyhop.association.distributed.wire import Message, to_fixed
from sixtyhop.association.protocols.messages import ApPrice, Intent

_PRICE_LIMIT: Final = 30.0
_LEAST_LOAD: Final = 0.01


def price_for_load(load: float) -> float:
    """The price at which an AP wants `load` stations."""
    return 1 + math.log(max(load, _LEAST_LOAD))


def load_for_price(price: float) -> float:
    return math.exp(price - 1)


def next_price(price: float, load: int, mean_load: float, steps_taken: int) -> float:
    """A snapshot's step, which shrinks round by round."""
    return step_price(price, load, 0.5 / max(mean_load, 1) / math.sqrt(steps_taken + 1))


def step_price(price: float, load: int, step: float) -> float:
    """One subgradient step. It is cut to 1, as a herd on one of many APs would otherwise make it diverge."""
    change = step * (load - load_for_price(price))
    return max(-_PRICE_LIMIT, min(_PRICE_LIMIT, price + max(-1.0, min(1.0, change))))


@attrs.define
class PriceSetter(Agent):
    """An AP, which prices the load that stations say they would bring.

    A price round takes two ticks: one to bid and one to report.

    mean_load     stations per AP.
    fixed_prices  by AP. If given, the price never changes.
    """

    mean_load: float
    fixed_prices: Sequence[float] = ()
    _price: float | None = None
    _steps: int = 0
    _intents: dict[int, Intent] = attrs.Factory(dict)

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if isinstance(message, Intent):
            self._intents[sender] = message
        return None

    def on_tick(self, view: View) -> Actions:
        if view.tick % 2:
            return None
        if self.fixed_prices:
            self._price = self.fixed_prices[view.node]
        elif self._price is None:
            self._price = price_for_load(self.mean_load)
        else:
            load = sum(intent.weight for intent in self._intents.values())
            self._price = next_price(self._price, load, self.mean_load, self._steps)
            self._steps += 1
        return [Publish(ApPrice(to_fixed(self._price), len(view.members)))]
