"""One episode at either level. Arrays run over stations: clients, then relays."""

from abc import ABC, abstractmethod
from typing import Final

import numpy as np

from sixtyhop.association.model.assignment import Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.policy import Policy
from sixtyhop.association.registry import decide
from sixtyhop.core.arrays import FloatArray, IntArray
from sixtyhop.core.time import to_s
from sixtyhop.scenarios.campaign.measures import true_problem
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.learning import features
from sixtyhop.scenarios.learning.agents import LearningClients
from sixtyhop.scenarios.learning.features import Observation
from sixtyhop.scenarios.running.simulation import Simulation

#: Beacon intervals before the first observation, in which the first reports and notices arrive.
LEAD_INTERVALS: Final = 2


class Episode(ABC):
    simulation: Simulation | None = None

    @abstractmethod
    def observe(self) -> Observation:
        """With a row for each station."""

    @abstractmethod
    def step(self, choices: IntArray) -> FloatArray:
        """Each station's goodput in the step, in Mbit/s."""


class Snapshot(Episode):
    def __init__(self, scenario: Scenario) -> None:
        self._problem = features.warm_started(true_problem(scenario))

    def observe(self) -> Observation:
        return features.observe(self._problem)

    def step(self, choices: IntArray) -> FloatArray:
        evaluation = self._problem.evaluate(features.assign(self._problem, choices))
        self._problem = self._problem.replace(current=evaluation.assignment)
        return evaluation.throughput_mbps


class _OnAir(Episode):
    simulation: Simulation

    def __init__(self, scenario: Scenario, policy: Policy, step_intervals: int) -> None:
        self.simulation = Simulation(scenario, policy=policy)
        self._step_intervals = step_intervals
        self._intervals = 0
        self._delivered_bytes = np.zeros(len(self.simulation.assembly.numbering.stations))

    def _advance(self, intervals: int) -> FloatArray:
        """To the end of a beacon interval, which is when a simulation counts its deliveries."""
        simulation, before = self.simulation, self._delivered_bytes
        self._intervals += intervals
        simulation.run(to_s(self._intervals * simulation.network.interval))
        self._delivered_bytes = np.zeros(len(before))
        for each in simulation.assembly.flows:
            self._delivered_bytes[simulation.assembly.numbering.rows[each.station.index]] += (
                each.stats.delivered_bytes
            )
        return 8e-6 * (self._delivered_bytes - before) / to_s(intervals * simulation.network.interval)


class LearningController(Policy):
    """Upholds the latest choices whenever the controller asks, as it does on a lost link."""

    choices: IntArray | None = None

    def decide(self, problem: Problem) -> Assignment:
        staying = np.full(problem.stations, features.STAY)
        return features.assign(problem, staying if self.choices is None else self.choices)


class CentralFrames(_OnAir):
    """It sees the stations' reports, and its choices are orders that travel in frames."""

    def __init__(self, scenario: Scenario, step_intervals: int) -> None:
        self._policy = LearningController()
        super().__init__(scenario, self._policy, step_intervals)
        assert self.simulation.on_air.controller is not None
        self._controller = self.simulation.on_air.controller
        self._advance(LEAD_INTERVALS)

    def observe(self) -> Observation:
        return features.observe(self._controller.problem())

    def step(self, choices: IntArray) -> FloatArray:
        self._policy.choices = choices
        problem = self._controller.problem()
        self._controller.carry_out(problem, decide(self._policy, problem))
        return self._advance(self._step_intervals)


class ClientFrames(_OnAir):
    """Each station sees what it has measured and heard, and makes its own moves."""

    def __init__(self, scenario: Scenario, step_intervals: int) -> None:
        self._policy = LearningClients()
        super().__init__(scenario, self._policy, step_intervals)
        self._numbering = self.simulation.assembly.numbering
        self._advance(LEAD_INTERVALS)

    def observe(self) -> Observation:
        """The clients' rows alone."""
        transport, numbering = self.simulation.on_air.transport, self._numbering
        assert transport is not None
        peers = len(numbering.aps) + len(numbering.relays)
        stations = self.simulation.assembly.services.stations
        rows = [
            self._policy.client(client).observe(transport.views.of_station(stations[client]), peers)
            for client in numbering.clients
        ]
        return {name: np.stack([row[name] for row in rows]) for name in rows[0]}

    def step(self, choices: IntArray) -> FloatArray:
        for client, choice in zip(self._numbering.clients, choices.tolist(), strict=False):
            self._policy.client(client).wish = choice - 1
        return self._advance(self._step_intervals)
