"""Makes room for unserved stations under a distributed policy.

A station without a path cannot bid, and the room that it needs may take moves at several APs. So while one is
waiting, the APs call a census of links, pool it over their backbone, and order the fewest moves that serve it.
"""

from sixtyhop.association.model.assignment import Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.onair.controller import Controller, Host
from sixtyhop.association.onair.numbering import Numbering
from sixtyhop.association.policy import Policy
from sixtyhop.association.solvers.room import make_room


class _MakeRoom(Policy):
    def __init__(self, use_relays: bool) -> None:
        super().__init__()
        self._use_relays = use_relays

    def decide(self, problem: Problem) -> Assignment:
        assert problem.current is not None
        return make_room(problem, problem.current.without_backups(), use_relays=self._use_relays)


class Steward(Controller):
    """A controller that is silent while nobody has been turned away."""

    def __init__(self, host: Host, numbering: Numbering, use_relays: bool) -> None:
        super().__init__(host, numbering, _MakeRoom(use_relays), 0)

    def start(self) -> None:
        self._decide_periodically()

    def _decide(self) -> None:
        paths = {}
        if self._known.unserved_links(self._events.now):
            self._host.call_census()
            problem = self.problem()
            assert problem.current is not None
            now, wanted = (
                self._numbering.paths(each.station_ap, each.station_relay)
                for each in (problem.current, self._policy.decide(problem))
            )
            paths = {station: path for station, path in wanted.items() if path != now[station]}
        self._orders.aim(paths)
        self._orders.send()
