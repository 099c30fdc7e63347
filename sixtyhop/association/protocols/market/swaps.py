"""Two moves that pay only together: a station leaves an AP, and another that was waiting takes its place.

An AP's price rises by a step with each station. In a small network that step can block both moves.
"""

from typing import Final

from sixtyhop.association.distributed.agent import NONE, Action, Publish, View, Withdraw
from sixtyhop.association.protocols.messages import Waiter, Waiting, Wish

_LEASE_TICKS: Final = 40
_MOST_LISTED: Final = 3


class WaitingList:
    """An AP's list of those who would come if somebody left. It posts the keenest from each other AP."""

    def __init__(self) -> None:
        self._wishes: dict[int, tuple[Wish, int]] = {}

    def take(self, view: View, station: int, wish: Wish) -> None:
        self._wishes[station] = (wish, view.tick)

    def post(self, view: View) -> Action:
        self._wishes = {
            station: (wish, tick)
            for station, (wish, tick) in self._wishes.items()
            if wish.ap != NONE and station not in view.members and view.tick - tick < _LEASE_TICKS
        }
        keenest: dict[int, Waiter] = {}
        for station, (wish, _) in sorted(self._wishes.items(), key=lambda item: -item[1][0].estimate):
            keenest.setdefault(wish.ap, Waiter(station, wish.ap, wish.estimate))
        return Publish(Waiting(tuple(keenest.values())[:_MOST_LISTED])) if keenest else Withdraw(Waiting)
