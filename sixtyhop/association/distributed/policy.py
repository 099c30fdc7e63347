"""A policy made of agents, and how it decides off the air."""

from typing import ClassVar

from sixtyhop.association.distributed.agent import Protocol
from sixtyhop.association.distributed.in_memory.ideal import IdealTransport
from sixtyhop.association.distributed.in_memory.world import InMemoryNetwork
from sixtyhop.association.model.assignment import Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.policy import Policy, Settling
from sixtyhop.association.solvers.room import make_room
from sixtyhop.core.errors import warn


class DistributedPolicy(Policy, Protocol):
    """A policy made of agents. In a run they talk in frames; `decide` runs them on the ideal transport."""

    #: `decide` stops after this many ticks, or once this many in a row have brought no unicast and no move.
    max_ticks: ClassVar[int] = 300
    quiet_ticks: ClassVar[int] = 12
    #: Whether the APs move served stations to make room for an unserved one.
    makes_room: ClassVar[bool] = False

    @property
    def uses_relays(self) -> bool:
        """Whether room may be made by moving a client to a relay."""
        return True

    def decide(self, problem: Problem) -> Assignment:
        """Where the agents end up, from the current assignment or else from a warm start."""
        network = InMemoryNetwork(problem, on_air=False)
        if problem.current is not None:
            network.adopt(problem.current)
        network.warm_start()
        if self.makes_room:
            start = network.assignment()
            widest = make_room(problem, start, use_relays=self.uses_relays)
            if widest != start:
                network.adopt(widest)
        transport = IdealTransport(network, [self])
        is_quiet = transport.settle(self.max_ticks, self.quiet_ticks)
        history = transport.history
        last = history[-self.quiet_ticks :]
        # Agents that go on reporting while nobody moves have settled too.
        is_settled = is_quiet or not any(record.moves or record.capped for record in last)
        if not is_settled:
            fault = "stations still move" if any(record.moves for record in last) else "messages never stop"
            warn(f"{type(self).__name__} has not settled: {fault}. The result is that of its last tick")
        active = history[: -self.quiet_ticks] if is_quiet else history
        self.last_settling = Settling(
            sum(record.rounds for record in active), transport.sent.total(), is_settled
        )
        return network.assignment()
