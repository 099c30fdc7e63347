"""Find a plug-in class by registered name, `module:Class`, `file.py:Class` or entry point."""

import hashlib
import importlib
import sys
from collections.abc import Callable, Mapping
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, Final

import attrs

from sixtyhop.core.blame import MEND
from sixtyhop.core.errors import InputError, PluginError, suggest

FILE_MODULE_PREFIX: Final = "sixtyhop_plugin_"


@attrs.frozen
class PluginKind:
    """One kind of plug-in. Built-ins are named as `module:Class`, so that listing them imports nothing."""

    noun: str
    base: type
    entry_point_group: str
    built_in: Mapping[str, str]

    def names(self) -> list[str]:
        installed = sorted({point.name for point in entry_points(group=self.entry_point_group)})
        return [*self.built_in, *(name for name in installed if name not in self.built_in)]

    def find(self, reference: str) -> Any:
        """The class that `reference` names."""
        target = self.built_in.get(reference.strip().lower().replace("_", "-")) or self._moved(reference)
        if ":" not in target:
            target = self._installed(target)
        source, _, class_name = target.rpartition(":")
        module = _import(source)
        found = getattr(module, class_name, None)
        if not (isinstance(found, type) and issubclass(found, self.base)):
            defined = [
                name
                for name, value in vars(module).items()
                if isinstance(value, type) and issubclass(value, self.base) and value is not self.base
            ]
            remedy = suggest(class_name, defined) if defined else f"Derive a class from {self.base.__name__}"
            raise InputError(f"there is no {self.noun} class '{class_name}' here", remedy, file=source)
        return found

    def _moved(self, reference: str) -> str:
        """A stored scenario may name a built-in by the module that held it then. Its class name still finds it."""
        source, _, class_name = reference.rpartition(":")
        if not source.startswith("sixtyhop.") or source.endswith(".py"):
            return reference
        return next((path for path in self.built_in.values() if path.endswith(f":{class_name}")), reference)

    def _installed(self, name: str) -> str:
        targets = {point.value for point in entry_points(group=self.entry_point_group, name=name)}
        if len(targets) > 1:
            raise InputError(
                f"several packages register the {self.noun} '{name}'", f"Name one of {sorted(targets)}"
            )
        if name.endswith(".py"):
            raise InputError(f"'{name}' names no class", f"Write {name}:ClassName")
        if not targets:
            raise InputError(f"unknown {self.noun} '{name}'", suggest(name, self.names()))
        return targets.pop()


def find_function(reference: str) -> Callable[..., Any]:
    """The function that `file.py:function` or `module:function` names."""
    if not runs_code(reference):
        raise InputError(f"'{reference}' names no function", "Write it as file.py:function")
    source, _, name = reference.rpartition(":")
    functions = {key: value for key, value in vars(_import(source)).items() if callable(value)}
    if name not in functions:
        raise InputError(f"there is no function '{name}' here", suggest(name, functions), file=source)
    found: Callable[..., Any] = functions[name]
    return found


def runs_code(reference: str) -> bool:
    """Whether a reference names Python code directly, rather than something installed under a name."""
    return reference.rpartition(":")[2].isidentifier() and ":" in reference


def class_reference(plugin: type) -> str:
    """`module:Class`, or `file.py:Class` for one that was loaded from a file."""
    source = plugin.__module__
    if source.startswith(FILE_MODULE_PREFIX):
        source = str(Path(sys.modules[source].__file__ or "").absolute())
    return f"{source}:{plugin.__name__}"


def _import(source: str) -> ModuleType:
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise InputError("there is no such plug-in file", "Check the path", file=source)
    try:
        return _import_file(Path(source)) if is_file else importlib.import_module(source)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and f"{source}.".startswith(f"{error.name}."):
            raise InputError(
                f"there is no module '{source}'", "Install it, or name its file as file.py:Class"
            ) from None
        raise PluginError(f"importing it raised {error!r}", MEND, file=source) from error


def _import_file(path: Path) -> ModuleType:
    # Named by content, so that an edited file is never served from an earlier import.
    code = path.read_bytes()
    name = FILE_MODULE_PREFIX + hashlib.sha256(bytes(path.resolve()) + code).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(code, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
