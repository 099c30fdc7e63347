"""The files and modules that a scenario names: found here, and put in place on a worker."""

import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Final

import attrs

from sixtyhop.association.registry import POLICIES
from sixtyhop.core.declaration import Declaration
from sixtyhop.core.errors import InputError
from sixtyhop.core.plugins import runs_code
from sixtyhop.phy.channels.qd.layout import companion_files
from sixtyhop.phy.channels.raytrace.scene_file import scene_files
from sixtyhop.phy.channels.settings import ChannelSettings
from sixtyhop.scenarios.campaign import code
from sixtyhop.scenarios.description.scenario import Scenario

MAX_INPUT_BYTES: Final = 1_000_000_000


@attrs.frozen
class Input:
    """A file with those that it needs, or a folder. `files` are digests by path, starting from `folder`."""

    folder: str
    name: str
    files: dict[str, str]
    #: ":Class" for a plug-in file.
    suffix: str = ""

    @property
    def digest(self) -> str:
        own = [self.files.get(self.name), self.suffix]
        others = sorted(item for item in self.files.items() if item[0] != self.name)
        return code.digest(repr([own, others]).encode())


class Inputs:
    """Reads each file once, so that an edit in the middle of a campaign cannot reach half of its runs."""

    def __init__(self) -> None:
        #: Contents by digest.
        self.contents: dict[str, bytes] = {}
        self._found: dict[str, Input] = {}
        self._modules: dict[str, str] = {}
        self._registered = code.registered_modules()
        self._bytes = 0

    def of(self, scenario: Scenario) -> tuple[dict[str, Input], set[str]]:
        """Its files, by the text that names each, and its plug-ins' top-level modules."""
        files: dict[str, Input] = {}
        modules: set[str] = set()

        def note(text: str, declaration: Declaration) -> str:
            if text in declaration.choices or text in POLICIES.built_in:
                return text
            if declaration.other_text and ".py:" in text:
                files[text] = self.plug_in(text)
            elif declaration.other_text and runs_code(text):
                modules.add(code.top_level(text))
            elif declaration.is_file and os.path.isabs(text):  # noqa: PTH117
                files[text] = self._input(text, _finder(text, scenario.channel))
            elif declaration.other_text:
                modules.update(self._registered.get(text, ()))
            return text

        scenario.with_text(note)
        for text in _parameter_texts(scenario.to_table()):
            if Path(text).suffix and os.path.isfile(text):  # noqa: PTH113
                files[text] = self._input(text, _data_files)
        return files, modules - {"sixtyhop"}

    def plug_in(self, text: str) -> Input:
        """For `file.py:name`."""
        return self._input(text, _plug_in_files)

    def module_digests(self, names: set[str]) -> dict[str, str]:
        for name in names - self._modules.keys():
            self._modules[name] = code.module_digest(name)
        return {name: self._modules[name] for name in sorted(names)}

    def _input(self, text: str, files_of: Callable[[Path], list[Path]]) -> Input:
        if text not in self._found:
            name = text.rpartition(":")[0] if files_of is _plug_in_files else text
            path = _normal(Path(name))
            if not path.exists():
                raise InputError("there is no such file", "Check the path", path)
            files = [_as_named(file) for file in files_of(path)]
            folder = Path(os.path.commonpath([path.parent, *files]))
            digests = {file.relative_to(folder).as_posix(): self._read(file) for file in files}
            self._found[text] = Input(
                str(folder), path.relative_to(folder).as_posix(), digests, text.removeprefix(name)
            )
        return self._found[text]

    def _read(self, file: Path) -> str:
        if self._bytes + file.stat().st_size > MAX_INPUT_BYTES:
            cause = f"with this file, more than {MAX_INPUT_BYTES // 10**6} MB would be sent to each worker"
            raise InputError(cause, "Pack the input with xz, or thin it", file)
        data = file.read_bytes()
        if (key := code.digest(data)) not in self.contents:
            self.contents[key] = data
            self._bytes += len(data)
        return key


def put_in_place(given: Input, contents: Mapping[str, bytes], scratch: Path) -> str:
    """The text that names an input on this machine.

    Where the same files stand at the same place they are used, so that a plug-in finds whatever lies beside it.
    """
    folder = Path(given.folder)
    if not all(_holds(folder / name, digest) for name, digest in given.files.items()):
        folder = scratch / given.digest
        for name, digest in given.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(contents[digest])
    return f"{folder / given.name}{given.suffix}"


def with_texts(value: Any, replacements: Mapping[str, str]) -> Any:
    """A copy of a table in which some texts are replaced, however deep."""
    if isinstance(value, dict):
        return {key: with_texts(item, replacements) for key, item in value.items()}
    if isinstance(value, list):
        return [with_texts(item, replacements) for item in value]
    return replacements.get(value, value) if isinstance(value, str) else value


def _holds(path: Path, digest: str) -> bool:
    try:
        return code.file_digest(path) == digest
    except OSError:
        return False


def _normal(path: Path) -> Path:
    """Without "..", which may follow a link, but with its own name, which may be one."""
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def _as_named(file: Path) -> Path:
    """A file within a linked folder keeps the name by which its scene will look for it on a worker."""
    plain = Path(os.path.normpath(file))
    return plain if plain.exists() and plain.samefile(file) else _normal(file)


def _plug_in_files(path: Path) -> list[Path]:
    return sorted({path, *code.local_imports([path])})


def _finder(text: str, channel: ChannelSettings) -> Callable[[Path], list[Path]]:
    if text == channel.scene and Path(text).is_file():
        return scene_files
    return _qd_files if text == channel.file and channel.model == "qd" else _data_files


def _qd_files(path: Path) -> list[Path]:
    """Its step, positions and arrays may lie beside or above what the scenario names."""
    return [*_data_files(path), *companion_files(path)]


def _data_files(path: Path) -> list[Path]:
    """A file, or all of a folder but what is hidden, such as a clone's history."""
    if not path.is_dir():
        return [path]
    shown = (
        file for file in path.rglob("*") if not any(part[0] == "." for part in file.relative_to(path).parts)
    )
    return sorted(filter(Path.is_file, shown))


def _parameter_texts(value: Any, is_parameter: bool = False) -> Iterator[str]:
    """A plug-in's parameters are not declared, so any of them may name a file."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _parameter_texts(item, is_parameter or key.endswith("params"))
    elif isinstance(value, list):
        for item in value:
            yield from _parameter_texts(item, is_parameter)
    elif is_parameter and isinstance(value, str):
        yield value
