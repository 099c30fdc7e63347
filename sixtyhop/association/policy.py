"""What a policy is."""

import math
from abc import ABC, abstractmethod
from numbers import Real
from typing import Any, ClassVar, Final, NamedTuple

from sixtyhop.association.model.assignment import Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.core.errors import InputError, PluginError
from sixtyhop.core.settings import Settings

_LEAST_TIMES_S: Final = {"period_s": 1e-4, "next_call_s": 0.0}


class Settling(NamedTuple):
    """What agents spent on one decision off the air: rounds of a message and its answer, and unicasts."""

    rounds: int
    messages: int
    settled: bool


class Policy(ABC):
    """A rule that maps a `Problem` to an `Assignment`. One object serves one run, so it may keep state.

    To take parameters, set `Parameters` to a `Settings` class and read `self.params`. They come from
    keyword arguments, `--param` or `[association.params]`, and unknown ones are refused.
    """

    Parameters: ClassVar[type[Settings]] = Settings
    #: How often a run calls `decide`, besides on link loss. None is every beacon interval.
    period_s: float | None = None
    #: A simulated time at which a run calls `decide` once more, so that a move can be ordered at a set time.
    next_call_s: float | None = None
    #: Whether `decide` itself handles `problem.relay_relay_mbps`. If not, a role rule does it for the policy.
    pairs_relays: ClassVar[bool] = False

    params: Any
    #: Set by a `decide` that runs agents until they are quiet.
    last_settling: Settling | None = None

    def __init__(self, **params: Any) -> None:
        if params and not self.Parameters.declarations():
            raise InputError("this policy takes no parameters", "Remove it", place=next(iter(params)))
        self.params = self.Parameters.from_table(params)

    @abstractmethod
    def decide(self, problem: Problem) -> Assignment:
        """Choose a path for each station. Draw random numbers from `problem.rng` only."""


def checked_time_s(policy: Policy, name: str, culprit: str) -> float | None:
    """A policy's `period_s` or `next_call_s`. `culprit` starts the message if the value is no such time."""
    value, least_s = getattr(policy, name), _LEAST_TIMES_S[name]
    if value is not None and not (isinstance(value, Real) and least_s <= float(value) < math.inf):
        raise PluginError(f"{culprit} has {name} = {value!r}", f"Use seconds from {least_s:g}, or None")
    return None if value is None else float(value)
