"""A scenario's network under its policy, with nothing that measures it."""

from collections.abc import Callable

from sixtyhop.association.onair.attach import attach, signals
from sixtyhop.association.policy import Policy
from sixtyhop.association.registry import make_policy
from sixtyhop.mac.oracle.warm_start import start_warm
from sixtyhop.scenarios.building.assembly import assemble
from sixtyhop.scenarios.building.neighbours import list_neighbours
from sixtyhop.scenarios.building.outside import Outside
from sixtyhop.scenarios.description.preparing import PolicyChoice
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.measuring.evaluator import Truth


class Testbed:
    """At time 0 until it is started. `progress` follows slow work, such as tracing."""

    def __init__(
        self,
        scenario: Scenario,
        policy: PolicyChoice,
        outside: Outside,
        progress: Callable[[float], None] | None,
    ) -> None:
        self._association = association = scenario.association
        # A mistake in the policy should show before the slow work on the channel.
        self.policy = make_policy(
            association.policy if policy is None or isinstance(policy, str) else policy,
            None if isinstance(policy, Policy) else association.params,
        )
        self.assembly = assembly = assemble(scenario, signals(self.policy), progress, outside)
        self.truth = Truth(assembly)
        links = ((each.station.index, each.peer.index) for each in self.truth.links())
        neighbours = list_neighbours(assembly.network, links)
        self.on_air = attach(assembly.services, assembly.numbering, self.policy, association, neighbours)

    def start(self) -> None:
        if self._association.start == "warm":
            start_warm(self.assembly.network, self.truth.links())
        self.assembly.network.start()
