"""Makes room for unserved stations under a distributed policy.

A station without a path cannot bid, and the room that it needs may take moves at several APs. So while one is
waiting, the APs call a census of links, pool it over their backbone, and order the fewest moves that serve it.
"""

from sixtyhop.association.distributed.agent import Actions, Agent, Publish, View, Withdraw
from sixtyhop.association.model.assignment import Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.onair.controller import Controller, Gateway
from sixtyhop.association.onair.numbering import Numbering
from sixtyhop.association.onair.reporter import Reporter
from sixtyhop.association.policy import Policy
from sixtyhop.association.protocols.messages import Census
from sixtyhop.association.solvers.room import make_room
from sixtyhop.mac.service import Services


class _MakeRoom(Policy):
    def __init__(self, use_relays: bool) -> None:
        super().__init__()
        self._use_relays = use_relays

    def decide(self, problem: Problem) -> Assignment:
        assert problem.current is not None
        return make_room(problem, problem.current.without_backups(), use_relays=self._use_relays)


class _CensusTaker(Gateway):
    def on_tick(self, view: View) -> Actions:
        super().on_tick(view)
        return [Publish(Census()) if self._controller.unserved_links() else Withdraw(Census)]


class Steward(Controller):
    """A controller that is silent while nobody has been turned away."""

    def __init__(self, services: Services, numbering: Numbering, use_relays: bool) -> None:
        super().__init__(services, numbering, _MakeRoom(use_relays), None, 0)

    def ap_agent(self) -> Agent:
        return _CensusTaker(self, self._services)

    def relay_agent(self) -> Agent:
        return Reporter(self._station, self._on_backup_order, self._events, volunteers=False)

    def start(self) -> None:
        self._decide_periodically()

    def _decide(self) -> None:
        paths = {}
        if self.unserved_links():
            problem = self.problem()
            assert problem.current is not None
            now, wanted = (
                self._numbering.paths(each.station_ap, each.station_relay)
                for each in (problem.current, self._policy.decide(problem))
            )
            paths = {station: path for station, path in wanted.items() if path != now[station]}
        self._orders.aim(paths)
        self._orders.send()
