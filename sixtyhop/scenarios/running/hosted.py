"""Runs whose clock and hosts belong to another program: one that is measured, and one that is not."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import BinaryIO, TypeAlias

from sixtyhop.core.garbage import rare_collections
from sixtyhop.core.time import to_s
from sixtyhop.scenarios.building.assembly import StationFlow
from sixtyhop.scenarios.building.outside import Outside
from sixtyhop.scenarios.description.preparing import PolicyChoice
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.running.faults import blaming_plugins
from sixtyhop.scenarios.running.forgetting import forget_settled
from sixtyhop.scenarios.running.host_flows import HostFlows
from sixtyhop.scenarios.running.port import Ports
from sixtyhop.scenarios.running.simulation import Simulation
from sixtyhop.scenarios.running.testbed import Testbed

#: Runs every event before a time in chips. Packets may be sent between two calls.
Advance: TypeAlias = Callable[[int], None]


class HostedSimulation(Simulation):
    """A simulation with hosts, whose steps cost little enough to make one for each event."""

    def __init__(
        self,
        scenario: Scenario,
        outside: Outside,
        policy: PolicyChoice = None,
        capture: BinaryIO | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self._outside = outside
        super().__init__(scenario, policy=policy, capture=capture, progress=progress)
        self._progress = None
        self.host_flows = HostFlows(scenario, outside.hosts, self._ports, self._add)

    @contextmanager
    def stepping(self) -> Iterator[Advance]:
        with self._mac_at_work(True), rare_collections():
            self._start()
            yield self._advance
        if self._tap is not None:
            self._tap.flush()

    def _add(self, each: StationFlow) -> None:
        self._follow(each)
        self.network.add_flow(each.flow)


class UnmeasuredRun:
    """Sends what a `HostedSimulation` would that got the same packets, and spends no time on results."""

    def __init__(
        self,
        scenario: Scenario,
        outside: Outside,
        policy: PolicyChoice = None,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        with blaming_plugins(lambda: 0.0), rare_collections():
            self._testbed = Testbed(scenario, policy, outside, progress)
        self._assembly = self._testbed.assembly
        self.network = network = self._assembly.network
        self._ports = Ports(scenario, self._assembly, lambda function, arguments: None)
        self.host_flows = HostFlows(
            scenario, outside.hosts, self._ports, lambda each: network.add_flow(each.flow)
        )
        self._forgets_at = network.interval

    @contextmanager
    def stepping(self) -> Iterator[Advance]:
        with blaming_plugins(lambda: to_s(self.network.events.now)), rare_collections():
            self._testbed.start()
            yield self._advance

    def _advance(self, until: int) -> None:
        self.network.events.run(until)
        if until >= self._forgets_at:
            self._forgets_at = until + self.network.interval
            for each in self._assembly.flows:
                each.account.log.clear()
            forget_settled(self._assembly, self._ports)
