"""What a station has learned that speaks against a move. Time alone never undoes it: only news does."""

from collections import Counter
from collections.abc import Mapping
from typing import Final

from sixtyhop.association.distributed.agent import NONE, Outcome, View, peer_of
from sixtyhop.association.distributed.wire import to_fixed

# A level or a price that has moved by this much is news.
_NEWS: Final = to_fixed(0.25)
_FRESH_TICKS: Final = 5
_STALE_TICKS: Final = 20
_RELUCTANCE_PER_MEMBER: Final = to_fixed(0.02)
_MOST_RELUCTANCE: Final = to_fixed(0.5)
# A station takes this long to learn what a new path carries.
_TRIAL_TICKS: Final = 12
# By a peer's count of setbacks. A move that fails at once counts 1, as it may be chance. One that does not
# last counts 2, and one that fails after a long try 3.
_DOUBTS: Final = tuple(map(to_fixed, (0, 0, 0.25, 0.75, 2, 20)))


class _Changes:
    """By node, the tick at which a value last changed much, or came back. Its first hearing is no change."""

    def __init__(self) -> None:
        self.ticks: Counter[int] = Counter()
        self._values: dict[int, int | None] = {}

    def note(self, values: Mapping[int, int], tick: int) -> None:
        for node in self._values.keys() - values.keys():
            self._values[node] = None
        for node, value in values.items():
            former = self._values.setdefault(node, value)
            if former is None or abs(value - former) > _NEWS:
                self._values[node], self.ticks[node] = value, tick


class Memory:
    """A station's two reasons to ask more of a move than the handover cost.

    In a crowd each move shifts prices a little, and so makes another just worth while. That chain ends because
    a move counts for less the longer its reasons have been known.

    A link can measure worse in use than from outside, so that a station would go back and forth. That ends
    because a peer counts for less with each setback: a move to it that failed, or that did not last.
    """

    def __init__(self) -> None:
        self._paths, self._prices = _Changes(), _Changes()
        self._benefits: Mapping[int, int] = {}
        self._upset_tick = self._own_news_tick = 0
        # By peer: the count, and the benefit that had been hoped for.
        self._setbacks: dict[int, tuple[int, int]] = {}
        self._peer = NONE
        self._arrival_tick = 0
        # What the path in use had promised, if the station chose it.
        self._hoped: int | None = None

    def note(self, view: View, benefits: Mapping[int, int], prices: Mapping[int, int]) -> None:
        """Take in what the path through each peer is worth, and each AP's price."""
        if self._peer == NONE:
            self._upset_tick = view.tick
        self._peer, self._benefits = view.peer, benefits
        self._paths.note(benefits, view.tick)
        self._prices.note(prices, view.tick)
        self._own_news_tick = max(self._upset_tick, self._paths.ticks[view.peer], self._prices.ticks[view.ap])
        if self._own_news_tick == view.tick > self._arrival_tick + _TRIAL_TICKS:
            self._setbacks.clear()
        for peer, (_, hoped) in list(self._setbacks.items()):
            if benefits.get(peer, hoped) > hoped + _NEWS:
                del self._setbacks[peer]

    def reluctance(self, view: View, peer: int, ap: int, members: int) -> int:
        """What the path through `peer` to `ap` must gain besides, for a station whose own AP has `members`."""
        age = view.tick - max(self._own_news_tick, self._paths.ticks[peer], self._prices.ticks[ap])
        staleness = min(1, max(0, age - _FRESH_TICKS) / (_STALE_TICKS - _FRESH_TICKS))
        doubt = _DOUBTS[min(self._setbacks[peer][0], len(_DOUBTS) - 1)] if peer in self._setbacks else 0
        return doubt + round(staleness * min(_MOST_RELUCTANCE, _RELUCTANCE_PER_MEMBER * members))

    def on_moved(self, view: View, outcome: Outcome, took_ticks: int) -> None:
        peer = peer_of(outcome.ap, outcome.relay)
        if not outcome.succeeded:
            self.count_failure(peer, 3 if took_ticks > _TRIAL_TICKS else 1)
        elif peer != self._peer:
            if self._hoped is not None and view.tick - self._arrival_tick <= _TRIAL_TICKS:
                self._count(self._peer, 2, self._hoped)
            if not outcome.requested:
                self._upset_tick = view.tick
            self._hoped = self._benefits.get(peer) if outcome.requested else None
            self._peer, self._arrival_tick = peer, view.tick

    def count_failure(self, peer: int, setbacks: int = 1) -> None:
        if peer in self._benefits:
            self._count(peer, setbacks, self._benefits[peer])

    def _count(self, peer: int, setbacks: int, hoped: int) -> None:
        self._setbacks[peer] = (self._setbacks.get(peer, (0, 0))[0] + setbacks, hoped)
