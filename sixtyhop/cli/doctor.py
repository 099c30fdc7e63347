"""`sixtyhop doctor`: what is installed, and how to mend what is not."""

import platform
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from importlib import metadata
from json import dumps
from typing import Final

import attrs

from sixtyhop.cli.scenario_options import Flag
from sixtyhop.core import native
from sixtyhop.core.errors import MissingComponentError
from sixtyhop.live.linux.hosts import hosts_problem
from sixtyhop.phy.channels.raytrace import cache
from sixtyhop.phy.channels.raytrace.availability import (
    SIONNA_RT_VERSION,
    LlvmError,
    find_llvm,
    sionna_rt_problem,
    unusable_llvm,
)
from sixtyhop.phy.channels.raytrace.trial import trial_problem
from sixtyhop.phy.link.availability import link_simulation_problem

_OK: Final = "ok"
_MISSING: Final = "missing"
_OPTIONAL: Final = "optional"
#: Installed only where they have wheels, and listed everywhere.
_FOR_TRACING: Final = "sionna-rt"
_FOR_LINK_SIMULATION: Final = ("sionna", "tensorflow")


@attrs.frozen
class Finding:
    name: str
    status: str
    detail: str


def doctor(*, json: Flag = False) -> None:
    """Show what is installed, and how to mend what is missing. Exits with 2 if something needed is.

    Parameters
    ----------
    json
        Print one JSON value.
    """
    findings = [*_packages(), *_tracer(), _link_simulation(), _cache(), _compiled(), _hosts(), _tshark()]
    if json:
        print(dumps([attrs.asdict(finding) for finding in findings], indent=1))
    else:
        width = max(len(finding.name) for finding in findings)
        for finding in findings:
            print(f"{finding.status:<8}  {finding.name:<{width}}  {finding.detail}")
    if missing := [finding.name for finding in findings if finding.status == _MISSING]:
        raise MissingComponentError(f"not ready: {', '.join(missing)}", "The list above says how to mend it")


def _packages() -> Iterator[Finding]:
    yield Finding("python", _OK, f"{platform.python_version()} on {platform.machine()}, at {sys.executable}")
    yield Finding("sixtyhop", _OK, metadata.version("sixtyhop"))
    for requirement in metadata.requires("sixtyhop") or ():
        wanted, _, condition = (part.strip() for part in requirement.partition(";"))
        name = re.split(r"[^\w.-]", wanted)[0]
        is_for_learning = re.fullmatch(r"extra == .rl.", condition) is not None
        if condition and not is_for_learning and name not in (_FOR_TRACING, *_FOR_LINK_SIMULATION):
            continue
        try:
            yield Finding(name, _OK, metadata.version(name))
        except metadata.PackageNotFoundError:
            remedy = f"Run: {sys.executable} -m pip install '{wanted}'"
            if is_for_learning:
                yield Finding(name, _OPTIONAL, f"Only for sixtyhop.learning. {remedy}")
            elif name in _FOR_LINK_SIMULATION:
                yield Finding(name, _OPTIONAL, "Not installed. Only for the link simulation")
            else:
                problem = sionna_rt_problem() if name == _FOR_TRACING else None
                yield Finding(name, _MISSING, problem.remedy if problem else remedy)


def _tracer() -> Iterator[Finding]:
    """A library counts as working only once something has been traced with it."""
    llvm, problem = find_llvm(), trial_problem()
    if isinstance(problem, LlvmError):
        yield Finding("libLLVM", _MISSING, str(problem))
    elif problem:
        if llvm is None:
            yield Finding("libLLVM", _MISSING, str(unusable_llvm()))
        yield Finding("ray tracer", _MISSING, str(problem))
    else:
        yield Finding("libLLVM", _OK, str(llvm))
        yield Finding("ray tracer", _OK, f"Sionna RT {SIONNA_RT_VERSION} traced a trial link correctly")


def _link_simulation() -> Finding:
    if problem := link_simulation_problem():
        return Finding("link simulation", _OPTIONAL, str(problem))
    return Finding("link simulation", _OK, "Sionna PHY and TensorFlow are installed")


def _cache() -> Finding:
    folder = cache.cache_folder()
    try:
        tempfile.TemporaryFile(dir=next(p for p in (folder, *folder.parents) if p.exists())).close()
    except OSError as error:
        remedy = "Paths are traced anew in each run. Point SIXTYHOP_CACHE at a folder that you can write to"
        return Finding("path cache", _OPTIONAL, f"{folder}: {error.strerror}. {remedy}.")
    return Finding("path cache", _OK, str(folder))


def _compiled() -> Finding:
    if folder := native.folder_in_use():
        return Finding("compiled modules", _OK, str(folder))
    return Finding("compiled modules", _OPTIONAL, "Runs are pure Python. For faster ones: sixtyhop compile")


def _hosts() -> Finding:
    problem, device_kind = hosts_problem()
    if problem is not None:
        return Finding("Linux hosts", _OPTIONAL, f"Only for sixtyhop emulate: {problem}")
    return Finding(
        "Linux hosts", _OK, f"A network namespace with a {device_kind} device was made, and removed"
    )


def _tshark() -> Finding:
    if path := shutil.which("tshark"):
        return Finding("tshark", _OK, path)
    return Finding(
        "tshark", _OPTIONAL, "Only for viewing captures. Debian and Ubuntu: sudo apt-get install tshark"
    )
