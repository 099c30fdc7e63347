"""A trained learner as a policy, for `run` and `compare`."""

from collections.abc import Callable
from typing import Any

from sixtyhop.association.model.assignment import Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.policy import Policy
from sixtyhop.core.errors import InputError
from sixtyhop.scenarios.learning import features


class Learned(Policy):
    """`act` maps an observation of `AssociationEnv` to an action. A snapshot gets `steps` of them, as an episode."""

    def __init__(self, act: Callable[[features.Observation], Any], steps: int = 1) -> None:
        super().__init__()
        if steps < 1:
            raise InputError(f"steps is {steps}", "Give a whole number from 1")
        self._act = act
        self._steps = steps

    def decide(self, problem: Problem) -> Assignment:
        if problem.current is not None:
            return self._step(problem)
        problem = features.warm_started(problem)
        for _ in range(self._steps):
            assignment = self._step(problem)
            problem = problem.replace(current=assignment)
        return assignment

    def _step(self, problem: Problem) -> Assignment:
        limits = features.choice_counts(problem.clients, problem.relays, problem.aps)
        return features.assign(
            problem, features.checked_choices(self._act(features.observe(problem)), limits)
        )
