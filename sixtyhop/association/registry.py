"""Find, build and call policies."""

import inspect
from collections.abc import Mapping
from typing import Any, Final

from sixtyhop.association.model.assignment import Assignment
from sixtyhop.association.model.problem import Problem
from sixtyhop.association.policy import Policy
from sixtyhop.association.roles import decide_with_roles
from sixtyhop.core.blame import Culprit
from sixtyhop.core.declaration import normal_key
from sixtyhop.core.errors import InputError, InternalError, PluginError, SixtyhopError, suggest
from sixtyhop.core.plugins import PluginKind

DEFAULT_POLICY: Final = "market"
POLICIES: Final = PluginKind(
    "policy",
    Policy,
    "sixtyhop.policies",
    {
        "market": "sixtyhop.association.protocols.market.policy:Market",
        "auction": "sixtyhop.association.protocols.auction.policies:Auction",
        "auction-direct": "sixtyhop.association.protocols.auction.policies:AuctionDirect",
        "load-bias": "sixtyhop.association.protocols.auction.policies:LoadBias",
        "optimal": "sixtyhop.association.central.optimal:Optimal",
        "dual-descent": "sixtyhop.association.central.dual_descent:DualDescent",
        "least-loaded": "sixtyhop.association.central.baselines:LeastLoaded",
        "rssi": "sixtyhop.association.central.baselines:Rssi",
        "rssi-hysteresis": "sixtyhop.association.central.baselines:RssiHysteresis",
        "reactive": "sixtyhop.association.protocols.reactive:Reactive",
        "random": "sixtyhop.association.central.baselines:Random",
        "none": "sixtyhop.association.central.baselines:Keep",
    },
)


def make_policy(reference: str | Policy | type[Policy], params: Mapping[str, Any] | None = None) -> Policy:
    """A policy from a registered name, `module:Class`, `file.py:Class` or a class. An object is kept."""
    if isinstance(reference, Policy):
        if params:
            raise InputError("parameters were given for a policy that is already built", "Pass them to it")
        return reference
    kind = POLICIES.find(reference) if isinstance(reference, str) else reference
    if not (isinstance(kind, type) and issubclass(kind, Policy)):
        raise InputError(f"{reference!r} is not a policy", "Derive a class from sixtyhop.association.Policy")
    name = _class_name(kind)
    if inspect.isabstract(kind):
        missing = ", ".join(sorted(kind.__abstractmethods__))
        raise PluginError(f"policy '{name}' does not define {missing}", "Add that method")
    arguments = _arguments(kind, params or {})
    try:
        return kind(**arguments)
    except InputError as error:
        place = f"policy '{name}'" + (f", parameter {error.place}" if error.place else "")
        raise InputError(error.cause, error.remedy, error.file, place) from None
    except Exception as error:
        raise Culprit(f"building policy '{name}'", blamed(name)).raised(error) from error


def policy_name(policy: Policy) -> str:
    """A built-in's registered name, else the name of the class."""
    return _class_name(type(policy))


def blamed(name: str) -> type[SixtyhopError]:
    """The error for a fault in the policy of that name. One in a built-in is ours."""
    return InternalError if name in POLICIES.built_in else PluginError


def decide(policy: Policy, problem: Problem, *, quiet: bool = False) -> Assignment:
    """Ask a policy, and return what works of its answer (see `Problem.in_force`).

    An exception or a broken contract becomes a `PluginError` that names the policy and the time.
    """
    if problem.relay_relay_mbps is not None and not policy.pairs_relays:
        return decide_with_roles(lambda ordinary: decide(policy, ordinary, quiet=quiet), problem)
    name = policy_name(policy)
    culprit = Culprit(f"policy '{name}' at {problem.time_s:.6g} s", blamed(name))
    try:
        answer = policy.decide(problem)
    except (Exception, SystemExit) as error:
        if isinstance(error, SixtyhopError) and type(policy).__module__.startswith("sixtyhop."):
            raise
        raise culprit.raised(error) from error
    if not isinstance(answer, Assignment):
        raise culprit.fault(
            f"returned {type(answer).__name__}, not an Assignment",
            "End decide with return Assignment(client_ap=..., relay_ap=...)",
        )
    try:
        return problem.in_force(answer, quiet=quiet)
    except InputError as error:
        raise culprit.fault(f"broke the contract: {error.cause}", error.remedy) from None


def _class_name(kind: type) -> str:
    target = f"{kind.__module__}:{kind.__qualname__}"
    return next((name for name, path in POLICIES.built_in.items() if path == target), kind.__name__)


def _arguments(kind: type[Policy], params: Mapping[str, Any]) -> dict[str, Any]:
    """Keyword arguments. A policy with a plain `__init__` of its own takes the parameters that it lists."""
    accepted = inspect.signature(kind).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        return dict(params)
    spelling = {normal_key(name): name for name in accepted}
    for key in params:
        if normal_key(key) not in spelling:
            remedy = suggest(key, accepted) if accepted else "This policy takes none"
            raise InputError(f"policy '{_class_name(kind)}' has no parameter '{key}'", remedy)
    return {spelling[normal_key(key)]: value for key, value in params.items()}
