"""`sixtyhop policy`: list policies, start one, and test one against the contract."""

import contextlib
import inspect
import shlex
import sys
import textwrap
from collections import Counter
from json import dumps
from pathlib import Path
from typing import Annotated, Any, Final

import attrs
from cyclopts import App, Parameter

from sixtyhop.association.contract.checker import DEFAULT_TIME_LIMIT_S, findings_of
from sixtyhop.association.contract.findings import Finding
from sixtyhop.association.distributed.policy import DistributedPolicy
from sixtyhop.association.registry import POLICIES
from sixtyhop.association.starters import starter_for
from sixtyhop.cli.policy_options import Params, parse_params
from sixtyhop.cli.scenario_options import Flag
from sixtyhop.core.errors import InputError, SixtyhopError, warn
from sixtyhop.core.output import output_file

app = App(name="policy", help="List the association policies, start your own, or test one.")

_LABELS: Final = {"ok": "ok", "advice": "advice", "broken": "BROKEN"}
_INDENT: Final = " " * 8


@app.command(name="list")
def list_policies(policy: str | None = None, /, *, json: Flag = False) -> None:
    """List the built-in and installed policies, or one policy's parameters.

    Parameters
    ----------
    policy
        A registered name, module:Class or file.py:Class.
    json
        Print one JSON value.
    """
    entries = []
    with contextlib.redirect_stdout(sys.stderr):
        for name in POLICIES.names() if policy is None else [policy]:
            try:
                entries.append(_describe(name))
            except SixtyhopError as error:
                if policy is not None:
                    raise
                warn(f"the installed policy '{name}' cannot be loaded: {error}")
    if json:
        print(dumps(entries, indent=1, default=repr))
        return
    width = max(len(entry["name"]) for entry in entries)
    for entry in entries:
        print(f"{entry['name']:{width}}  {entry['kind']:11}  {entry['summary']}".rstrip())
    if policy is not None:
        for one in entries[0]["parameters"]:
            allowed = f"{one['allowed']} {one['unit']}".strip()
            meaning = one["meaning"] + (f" ({allowed})" if allowed else "")
            print(f"  {one['name']} = {dumps(one['default'], default=repr)}\n      {meaning}".rstrip())


def _describe(name: str) -> dict[str, Any]:
    kind = POLICIES.find(name)
    parameters = [
        {"name": one.key, "default": one.default}
        | {field: getattr(one.declaration, field) for field in ("unit", "allowed", "meaning")}
        for one in kind.Parameters.describe()
    ]
    parameters += [
        {"name": one.name, "default": None if one.default is one.empty else one.default}
        | dict.fromkeys(("unit", "allowed", "meaning"), "")
        for one in inspect.signature(kind).parameters.values()
        if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)
    ]
    return {
        "name": name,
        "kind": "distributed" if issubclass(kind, DistributedPolicy) else "central",
        "built_in": kind.__module__.startswith("sixtyhop."),
        "summary": (kind.__doc__ or "").strip().partition("\n")[0],
        "parameters": parameters,
    }


@app.command
def new(file: Path, /, *, distributed: Flag = False, force: Flag = False) -> None:
    """Write a working policy to start from.

    Parameters
    ----------
    file
        The Python file to write. The class is named after it.
    distributed
        Write agents with a message of their own, in place of a central policy.
    force
        Replace the file if it exists.
    """
    if file.suffix != ".py":
        raise InputError("a policy's file must end in .py", f"Name it {file.stem or 'mine'}.py", file)
    source, name = starter_for(file, distributed=distributed)
    with output_file(file, force) as staged:
        staged.write_bytes(source.encode())
    reference = shlex.quote(f"{file}:{name}")
    print(f"Wrote the policy {name} to {file}. Next:\n")
    print(f"  sixtyhop policy test {reference}")
    print(f"  sixtyhop run hall --policy {reference} --out {shlex.quote(f'results/{file.stem}')}")


@app.command
def test(
    policy: str,
    /,
    *,
    param: Params = (),
    time_limit_s: Annotated[float, Parameter(name="--time-limit")] = DEFAULT_TIME_LIMIT_S,
    json: Flag = False,
) -> int:
    """Try a policy on awkward cases and replay a seed. Exits with 1 if it breaks the contract.

    Parameters
    ----------
    policy
        A registered name, module:Class or file.py:Class.
    time_limit_s
        Seconds for each check.
    json
        Print one JSON value.
    """
    findings: list[Finding] = []
    results = sys.stdout
    # What the policy itself prints must not mix with the results.
    with contextlib.redirect_stdout(sys.stderr):
        for finding in findings_of(policy, parse_params(param), time_limit_s):
            if not json:
                print(_as_text(finding, findings), file=results, flush=True)
            findings.append(finding)
    count = Counter(finding.verdict for finding in findings)
    if json:
        checks = [attrs.asdict(finding) for finding in findings]
        print(dumps({"policy": policy, "passed": not count["broken"], "checks": checks}, indent=1))
    elif count["broken"]:
        print(f"\n{policy} breaks the contract in {count['broken']} of the {len(findings)} checks that ran.")
    else:
        advice = f", {count['advice']} of them with advice" if count["advice"] else ""
        print(f"\n{policy} passes all {len(findings)} checks{advice}.")
    return 1 if count["broken"] else 0


def _as_text(finding: Finding, earlier: list[Finding]) -> str:
    """One mistake often shows in many checks, and is explained at the first."""
    lines = [f"{_LABELS[finding.verdict]:{len(_INDENT)}}{finding.check}: {finding.detail}"]
    if not any((one.remedy, one.trace) == (finding.remedy, finding.trace) for one in earlier):
        lines.append(textwrap.indent(textwrap.dedent(finding.trace), _INDENT).rstrip())
        lines.append(finding.remedy and f"{_INDENT}{finding.remedy}.")
    return "\n".join(filter(None, lines))
