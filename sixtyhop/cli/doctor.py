"""`sixtyhop doctor`: what is installed, and how to mend what is not."""

import ctypes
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
from sixtyhop.phy.channels.raytrace import cache
from sixtyhop.phy.channels.raytrace.availability import find_llvm, missing_llvm, tracer_problem

_OK: Final = "ok"
_MISSING: Final = "missing"
_OPTIONAL: Final = "optional"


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
    findings = [*_packages(), *_tracer(), _cache(), _compiled(), _tshark()]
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
        if is_for_learning or not condition:
            try:
                yield Finding(name, _OK, metadata.version(name))
            except metadata.PackageNotFoundError:
                remedy = f"Run: {sys.executable} -m pip install '{wanted}'"
                if is_for_learning:
                    yield Finding(name, _OPTIONAL, f"Only for sixtyhop.learning. {remedy}")
                else:
                    yield Finding(name, _MISSING, remedy)


def _tracer() -> Iterator[Finding]:
    llvm = find_llvm()
    try:
        if llvm:
            ctypes.CDLL(llvm)
    except OSError:
        llvm = None
    yield Finding("libLLVM", _OK, llvm) if llvm else Finding("libLLVM", _MISSING, str(missing_llvm()))
    if llvm:
        problem = tracer_problem()
        detail = f"Sionna RT {metadata.version('sionna-rt')}" if problem is None else str(problem)
        yield Finding("ray tracer", _OK if problem is None else _MISSING, detail)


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


def _tshark() -> Finding:
    if path := shutil.which("tshark"):
        return Finding("tshark", _OK, path)
    return Finding(
        "tshark", _OPTIONAL, "Only for viewing captures. Debian and Ubuntu: sudo apt-get install tshark"
    )
