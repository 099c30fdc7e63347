"""Which checks a policy gets, and in which order."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Final

from sixtyhop.association.contract import agents, cases, decisions, replay
from sixtyhop.association.contract.findings import Finding, attempt
from sixtyhop.association.distributed.policy import DistributedPolicy
from sixtyhop.association.policy import Policy
from sixtyhop.association.registry import POLICIES, make_policy
from sixtyhop.core.errors import InputError, PluginError

DEFAULT_TIME_LIMIT_S: Final = 60.0


def check_policy(
    reference: str | type[Policy],
    params: Mapping[str, Any] | None = None,
    *,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
) -> list[Finding]:
    """Try a policy on awkward cases. It keeps the contract unless a finding's verdict is "broken".

    Each check builds a new policy object. Only a policy that is given by name is also replayed in a new
    process. The time limit is for each check, and holds in the main thread on Unix.
    """
    return list(findings_of(reference, params or {}, time_limit_s))


def findings_of(
    reference: str | type[Policy], params: Mapping[str, Any], limit_s: float
) -> Iterator[Finding]:
    if not 0 < limit_s <= 1e6:
        raise InputError(
            f"the time limit is {limit_s:g} s", "Give a time above 0, and up to a million seconds"
        )
    kind = POLICIES.find(reference) if isinstance(reference, str) else reference
    if isinstance(kind, Policy):
        raise InputError("each check needs a new policy object", "Pass its class, and the parameters apart")
    make = partial(make_policy, kind, params)
    # A wrong parameter raises here, as bad input. A fault of the policy is the first check's to report.
    with contextlib.suppress(PluginError):
        make()
    # A stage is pointless once an earlier one has found the contract broken.
    stages: list[dict[str, Callable[[], str]]] = [{"building it": partial(decisions.check_building, make)}]
    if issubclass(kind, DistributedPolicy):
        stages.append({"message types": partial(agents.check_messages, make)})
        stages.append({name: partial(check, make) for name, check in agents.ON_AIR.items()})
    stages.append(
        {
            **{name: partial(decisions.check_snapshot, make, case) for name, case in cases.SNAPSHOTS.items()},
            "links that come and go": partial(decisions.check_changing_links, make),
            "links that stay as they are": partial(decisions.check_stillness, make),
        }
    )
    stages.append({"the same seed again": partial(replay.check_replay, make)})
    if isinstance(reference, str):
        stages.append(
            {"the same seed in a new process": partial(replay.check_other_process, reference, params)}
        )
    for stage in stages:
        is_broken = False
        for name, check in stage.items():
            finding, is_in_time = attempt(name, check, limit_s)
            yield finding
            is_broken |= finding.verdict == "broken"
            if not is_in_time:
                return
        if is_broken:
            return
