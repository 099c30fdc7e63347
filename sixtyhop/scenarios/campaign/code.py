"""Digests of the Python code that a run depends on. Finding the code runs none of it."""

import ast
import functools
import hashlib
import io
import site
import sys
import sysconfig
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType
from typing import Any, Final

import cloudpickle

from sixtyhop.core.errors import InputError
from sixtyhop.core.plugins import FILE_MODULE_PREFIX

_PACKAGE: Final = Path(__file__).resolve().parents[2]
#: These parts of sixtyhop compute no result.
_INERT: Final = ("cli", "report")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def files_digest(files: Iterable[Path]) -> str:
    """Follows the contents alone, so that it is the same on every machine."""
    return digest(" ".join(sorted(map(file_digest, files))).encode())


@functools.cache
def own_digest() -> str:
    """Of sixtyhop's source and error table: a version number misses the edits in a checkout."""
    files = (file for pattern in ("*.py", "*.csv") for file in _PACKAGE.rglob(pattern))
    return files_digest(file for file in files if file.relative_to(_PACKAGE).parts[0] not in _INERT)


def module_digest(name: str) -> str:
    """Of a top-level module or a whole package, with the user's other modules that it imports."""
    files = _module_files(name)
    return files_digest({*files, *local_imports(files)})


def registered_modules() -> dict[str, set[str]]:
    """The top-level modules behind each name that a package has registered as a plug-in of any kind."""
    modules: dict[str, set[str]] = {}
    points = entry_points()
    for group in points.groups:
        for point in points.select(group=group) if group.startswith("sixtyhop.") else ():
            modules.setdefault(point.name, set()).add(top_level(point.value))
    return modules


def top_level(reference: str) -> str:
    return reference.partition(":")[0].partition(".")[0].strip()


def local_imports(files: Iterable[Path]) -> set[Path]:
    """The files that these import, however indirectly, leaving out installed libraries and sixtyhop."""
    found: set[Path] = set()
    waiting = [file for file in files if not _is_library(file)]
    while waiting:
        importer = waiting.pop()
        for name in _imported_names(importer):
            beside = [*importer.parent.glob(f"{name}.py"), *importer.parent.glob(f"{name}/**/*.py")]
            new = set(beside or _module_files(name, local=True)) - found
            found |= new
            waiting += new
    return found


def pack(plug_in: object) -> tuple[bytes, set[str]]:
    """A policy or a measure, to be sent but never stored, and the top-level modules that it names."""
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    from_files = [module for name, module in list(sys.modules.items()) if name.startswith(FILE_MODULE_PREFIX)]
    try:
        for module in from_files:
            cloudpickle.register_pickle_by_value(module)
        pickler.dump(plug_in)
    except Exception as error:
        remedy = "Open files and connections only when it is called, or name it by its file, as file.py:Name"
        raise InputError(f"{plug_in!r} cannot be sent to a worker ({error})", remedy) from None
    finally:
        for module in from_files:
            cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue(), {name for name in pickler.modules if _module_files(name, local=True)}


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves out the random tag that a class of a script or notebook gets, so that equal code packs equally."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        if reduced is NotImplemented and isinstance(value, type | FunctionType):
            self.modules.add(top_level(value.__module__ or "builtins"))
        if isinstance(reduced, tuple) and getattr(reduced[0], "__name__", "").startswith("_make_skeleton"):
            return (reduced[0], (*reduced[1][:-2], None, reduced[1][-1]), *reduced[2:])
        return reduced


def _module_files(name: str, local: bool = False) -> list[Path]:
    spec = None
    if name != "sixtyhop" and name not in sys.stdlib_module_names:
        with suppress(ImportError, ValueError):
            spec = find_spec(name)
    if spec is None:
        return []
    places = [Path(place) for place in spec.submodule_search_locations or [spec.origin or ""]]
    places = [place for place in places if not (local and _is_library(place))]
    if spec.submodule_search_locations is None:
        return [place for place in places if place.is_file()]
    return [file for place in places for file in place.rglob("*.py")]


def _is_library(path: Path) -> bool:
    return not _library_folders().isdisjoint(path.resolve().parents)


@functools.cache
def _library_folders() -> set[Path]:
    folders = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    return {Path(folder).resolve() for folder in folders}


def _imported_names(file: Path) -> set[str]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError, RecursionError):
        return set()  # Importing it will tell the user.
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {top_level(alias.name) for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.add(top_level(node.module))
    return names - {"sixtyhop"}
