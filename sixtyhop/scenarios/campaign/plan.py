"""What a campaign will run, checked before any of it starts."""

import inspect
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any, Final, TypeAlias

import attrs

from sixtyhop.association.policy import Policy
from sixtyhop.association.registry import POLICIES, make_policy, policy_name
from sixtyhop.core.declaration import normal_key
from sixtyhop.core.errors import InputError, suggest, warn
from sixtyhop.scenarios.campaign import code, metrics, own_measures, variation
from sixtyhop.scenarios.campaign.inputs import Input, Inputs, with_texts
from sixtyhop.scenarios.description.loading import Overrides, ScenarioSource, as_mapping, load_scenario
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.measuring.tally import versions
from sixtyhop.scenarios.results.result import json_text

Contender: TypeAlias = str | Policy | type[Policy]
Contenders: TypeAlias = str | Iterable[Contender] | Mapping[str, Contender]

LEVELS: Final = ("frames", "snapshot")
MAX_POLICIES: Final = 20
MAX_SETTINGS: Final = 200
MAX_RUNS: Final = 100_000
MAX_STATION_ROWS: Final = 2_000_000


@attrs.frozen(eq=False)
class Case:
    """One policy under one setting: all that a worker needs but the files' contents and the run's number."""

    policy: str
    setting: str
    level: str
    #: The scenario, as `Scenario.from_table` reads it.
    table: dict[str, Any]
    files: dict[str, Input]
    #: Digests of the modules that must be installed, by name.
    modules: dict[str, str]
    #: A class or object that has no name to be found by.
    packed_policy: bytes | None = None
    #: What is asked of each run besides. It does not change the run, so it is no trait.
    measures: tuple[own_measures.Measure, ...] = ()
    keeps: bool = False
    varied_keys: tuple[str, ...] = ()

    def traits(self) -> dict[str, str]:
        """All that its results depend on, each under the words that tell a user what has changed."""
        files = {text: given.digest for text, given in self.files.items()}
        traits = {"the level": self.level, "sixtyhop's own code": code.own_digest()}
        traits |= {f"the version of {name}": value for name, value in versions().items()}
        traits |= {f"the file {self.files[text].name}": digest for text, digest in files.items()}
        traits |= {f"the module {name}": digest for name, digest in self.modules.items()}
        if self.packed_policy is not None:
            traits["the policy's code or state"] = code.digest(self.packed_policy)
        for name, value in with_texts(self.table, files).items():
            inner = value.items() if isinstance(value, dict) else [("", value)]
            for key, item in inner if name != "run" else ():
                text = json.dumps(item, sort_keys=True)
                traits[f"{name}.{key}".rstrip(".")] = text if len(text) < 32 else code.digest(text.encode())
        return traits


@attrs.frozen(eq=False)
class Plan:
    """`cases` are by setting, then policy. Each is run once for each number in `runs`."""

    name: str
    level: str
    policies: list[str]
    varied: dict[str, list[Any]]
    runs: range
    cases: list[Case]
    contents: dict[str, bytes]
    #: None for the column that fits the traffic.
    rank: str | None = None

    def jobs(self) -> Iterator[tuple[Case, int]]:
        """By run first, so that the policies of one drop follow each other."""
        return ((case, run) for run in self.runs for case in self.cases)


def make_plan(
    scenario: ScenarioSource,
    policies: Contenders,
    runs: int,
    vary: variation.Vary | None = None,
    settings: Overrides | None = None,
    level: str = "frames",
    allow_code: bool = False,
    rank: str | None = None,
    measures: own_measures.Measures = (),
    keep: bool = False,
    **shortcuts: Any,
) -> Plan:
    """`shortcuts`, such as `seed=2`, are further settings, of which None means not given."""
    check_level(level)
    if isinstance(runs, bool) or not isinstance(runs, Integral) or runs < 1:
        raise InputError(f"the number of runs is {runs!r}", "Give a whole number from 1")
    contenders, varied, fixed = _labelled(policies), variation.parse_vary(vary), as_mapping(settings)
    for key, value in shortcuts.items():
        if value is not None and fixed.setdefault(key, value) != value:
            raise InputError(f"{key} is given as both {fixed[key]} and {value}", "Remove one")
    _check_keys(varied, fixed)
    if level == "snapshot" and "duration_s" in fixed:
        warn("a snapshot is of time 0, so the duration has no effect")
    names_params = any(variation.same_key(key).startswith("association.params") for key in [*fixed, *varied])
    count = math.prod(map(len, varied.values()))
    _refuse_over(len(contenders), MAX_POLICIES, "policies")
    _refuse_over(count, MAX_SETTINGS, "settings")
    _refuse_over(len(contenders) * count * runs, MAX_RUNS, "runs in all")
    inputs = Inputs()
    resolved = own_measures.resolve(measures, inputs)
    if level == "snapshot" and (resolved or keep):
        raise InputError("a snapshot has no result to measure or to keep", "Use --level frames")
    # A measure's columns are known only once it has run.
    if rank is not None and not resolved:
        metrics.check_rank(rank, [*metrics.METRICS, *metrics.OTHER_COLUMNS])
    cases: list[Case] = []
    station_rows = 0
    for values in variation.combinations(varied):
        try:
            loaded = load_scenario(scenario, fixed | values, allow_code)
        except InputError as error:
            if error.file == "--set" and variation.same_key(error.place) not in map(
                variation.same_key, fixed
            ):
                error.file = "--vary" if values else error.file
            raise
        station_rows += len(contenders) * runs * sum(node.role != "ap" for node in loaded.nodes)
        _refuse_over(station_rows, MAX_STATION_ROWS, "rows of per-station results or more")
        own = _cases(loaded, contenders, variation.label(values), level, inputs)
        _check_params(loaded, own, names_params or loaded.association.policy in contenders)
        cases += [
            attrs.evolve(case, measures=resolved, keeps=keep, varied_keys=tuple(varied)) for case in own
        ]
    numbers = range(loaded.run, loaded.run + runs)
    attrs.evolve(loaded, run=numbers[-1])
    name = os.fspath(scenario) if isinstance(scenario, str | os.PathLike) else "scenario"
    return Plan(name, level, list(contenders), varied, numbers, cases, inputs.contents, rank)


def check_level(level: str) -> None:
    if level not in LEVELS:
        raise InputError(f"'{level}' is not a level", suggest(level, LEVELS))


def _refuse_over(count: int, most: int, noun: str) -> None:
    if count > most:
        raise InputError(f"this campaign has {count:,} {noun}, and the limit is {most:,}", "Split it up")


def _check_keys(varied: Mapping[str, Any], fixed: Mapping[str, Any]) -> None:
    for key in [*varied, *fixed]:
        if variation.same_key(key) == "association.policy":
            raise InputError("a campaign sets association.policy itself", "List the policies in --policies")
    for key in varied:
        if variation.same_key(key) == "run":
            raise InputError("a campaign varies run itself", "Give their number in --runs")
        if variation.same_key(key) in map(variation.same_key, fixed):
            raise InputError(f"{key} is both set and varied", "Remove one")


def _labelled(policies: Contenders) -> dict[str, Contender]:
    if isinstance(policies, Mapping):
        pairs = [(str(label), policy) for label, policy in policies.items()]
    else:
        listed = policies.split(",") if isinstance(policies, str) else policies
        if not isinstance(listed, Iterable):
            raise InputError(f"{policies!r} is not a list of policies", "Write it as [policy]")
        named = [policy.strip() if isinstance(policy, str) else policy for policy in listed]
        pairs = [(_label(policy), policy) for policy in named if policy != ""]
    if not pairs:
        raise InputError("there is no policy to run", "Write --policies rssi,market, for example")
    for place, (label, _) in enumerate(pairs):
        if any(label == earlier for earlier, _ in pairs[:place]):
            raise InputError(f"the policy '{label}' is listed twice", "Remove one, or give a dict of labels")
    return dict(pairs)


def _label(policy: Contender) -> str:
    if isinstance(policy, str):
        return policy
    return policy.__name__ if isinstance(policy, type) else policy_name(policy)


def _cases(
    scenario: Scenario, contenders: Mapping[str, Contender], setting: str, level: str, inputs: Inputs
) -> list[Case]:
    """Each policy gets those of `association.params` that it takes."""
    cases = []
    for label, policy in contenders.items():
        params = _own_params(policy, scenario.association.params)
        built = make_policy(policy, params)
        packed, named = (None, set()) if isinstance(policy, str) else code.pack(policy)
        reference = policy if isinstance(policy, str) else policy_name(built)
        association = attrs.evolve(scenario.association, policy=reference, params=params)
        own = attrs.evolve(scenario, association=association.anchored(Path()))
        files, modules = inputs.of(own)
        table = json.loads(json_text(own.to_table()))
        cases.append(
            Case(label, setting, level, table, files, inputs.module_digests(modules | named), packed)
        )
    return cases


def _check_params(scenario: Scenario, cases: list[Case], is_meant: bool) -> None:
    """A file's parameters may be for a policy that is not in this campaign."""
    for key in scenario.association.params:
        if not any(key in case.table["association"]["params"] for case in cases):
            cause = f"none of the policies takes association.params.{key}"
            if is_meant:
                raise InputError(cause, "Remove it, or check its spelling")
            warn(cause)


def _own_params(policy: Contender, params: Mapping[str, Any]) -> dict[str, Any]:
    kind = POLICIES.find(policy) if isinstance(policy, str) else policy
    if not (isinstance(kind, type) and issubclass(kind, Policy)):
        return {}
    arguments = inspect.signature(kind).parameters
    declared = kind.Parameters.declarations()
    takes_any = any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values())
    if takes_any and not declared and kind.__init__ is not Policy.__init__:
        return dict(params)
    accepted = set(map(normal_key, declared if takes_any else arguments))
    return {key: value for key, value in params.items() if normal_key(key) in accepted}
