"""How old the reasons for a move are.

In a crowd every move shifts prices a little, and so makes another just worth while. A station asks more of a
move whose reasons it has long known, which ends that chain, and no more of one that answers a change.
"""

from collections.abc import Mapping
from typing import Final

from sixtyhop.association.distributed.wire import to_fixed

#: A level or a price that has moved by this much is news.
NEWS: Final = to_fixed(0.25)
_FRESH_TICKS: Final = 5
_STALE_TICKS: Final = 20
_RELUCTANCE_PER_MEMBER: Final = to_fixed(0.02)
_MOST_RELUCTANCE: Final = to_fixed(0.5)


class News:
    """By node, the tick at which a value last changed much, or came back. Its first hearing is no change."""

    def __init__(self) -> None:
        self._values: dict[int, int | None] = {}
        self._ticks: dict[int, int] = {}

    def note(self, values: Mapping[int, int], tick: int) -> None:
        for node in self._values.keys() - values.keys():
            self._values[node] = None
        for node, value in values.items():
            former = self._values.setdefault(node, value)
            if former is None or abs(value - former) > NEWS:
                self._values[node], self._ticks[node] = value, tick

    def latest(self, first: int, second: int) -> int:
        return max(self._ticks.get(first, 0), self._ticks.get(second, 0))


def reluctance(age_ticks: int, members: int) -> int:
    """What a move must gain beyond the handover cost, for a station that shares its AP among `members`."""
    staleness = min(1, max(0, age_ticks - _FRESH_TICKS) / (_STALE_TICKS - _FRESH_TICKS))
    return round(staleness * min(_MOST_RELUCTANCE, _RELUCTANCE_PER_MEMBER * members))
