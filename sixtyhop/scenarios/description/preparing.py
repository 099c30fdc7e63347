"""From a scenario and the arguments that replace its settings, to what is run and recorded."""

from typing import Any, TypeAlias

import attrs

from sixtyhop.association.policy import Policy
from sixtyhop.association.registry import POLICIES
from sixtyhop.core.errors import InputError
from sixtyhop.core.plugins import class_reference
from sixtyhop.core.settings import Settings
from sixtyhop.scenarios.description.loading import Overrides, ScenarioSource, as_mapping, load_scenario
from sixtyhop.scenarios.description.scenario import Scenario

PolicyChoice: TypeAlias = str | Policy | type[Policy] | None


def prepare(
    source: ScenarioSource,
    policy: PolicyChoice,
    settings: Overrides | None,
    allow_code: bool,
    **arguments: Any,
) -> Scenario:
    """The scenario with these changes. It names the policy, so that running it again never uses another."""
    changes = as_mapping(settings)
    built = policy if isinstance(policy, Policy) else None
    named = {"association.policy": None if built else _reference(policy)}
    for key, value in (arguments | named).items():
        if value is not None:
            if key in changes and changes[key] != value:
                raise InputError(f"{key} is given twice, as {changes[key]} and as {value}", "Remove one")
            changes[key] = value
    if isinstance(source, Scenario) and changes in ({}, {"association.policy": source.association.policy}):
        scenario = source
    else:
        scenario = load_scenario(source, changes, allow_code)
    if built is None:
        return scenario
    if any(key.startswith("association.params") for key in changes):
        raise InputError("parameters were given for a policy that is already built", "Pass them to it")
    params = getattr(built, "params", None)
    own = params.to_table() if isinstance(params, Settings) else {}
    association = attrs.evolve(scenario.association, policy=str(_reference(type(built))), params=own)
    return (
        scenario if association == scenario.association else attrs.evolve(scenario, association=association)
    )


def _reference(policy: Any) -> str | None:
    if policy is None or isinstance(policy, str):
        return policy
    if not isinstance(policy, type):
        raise InputError(f"{policy!r} is not a policy", "Derive a class from sixtyhop.association.Policy")
    target = class_reference(policy)
    return next((name for name, built_in in POLICIES.built_in.items() if built_in == target), target)
