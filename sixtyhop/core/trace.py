"""Trace sources: named points that models fire and that anyone may listen to."""

from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import Any

import attrs

from sixtyhop.core.errors import InputError, suggest


class TraceSource:
    """Hot code tests `listeners` before it builds a record."""

    __slots__ = ("listeners", "meaning")

    def __init__(self, meaning: str) -> None:
        self.meaning = meaning
        self.listeners: list[Callable[..., object]] = []

    def connect(self, listener: Callable[..., object]) -> None:
        self.listeners.append(listener)

    def disconnect(self, listener: Callable[..., object]) -> None:
        # A new list, as the old one may be in the middle of being called.
        self.listeners = [each for each in self.listeners if each != listener]

    def fire(self, *record: Any) -> None:
        for listener in self.listeners:
            listener(*record)


@attrs.frozen
class _WithPath:
    listener: Callable[..., object]
    path: str

    def __call__(self, *record: Any) -> None:
        self.listener(self.path, *record)


class TraceRegistry:
    """The trace sources of one simulation, by path, such as `/nodes/c1/mac/tx`."""

    def __init__(self) -> None:
        self.sources: dict[str, TraceSource] = {}

    def add(self, path: str, meaning: str) -> TraceSource:
        if path in self.sources:
            raise ValueError(f"the trace source {path} exists already")
        source = self.sources[path] = TraceSource(meaning)
        return source

    def matching(self, pattern: str) -> dict[str, TraceSource]:
        """`*` stays within one part of a path. No match is an error."""
        found = {path: source for path, source in self.sources.items() if path_matches(pattern, path)}
        if not found:
            raise InputError(f"no trace source matches '{pattern}'", suggest(pattern, self.sources))
        return found

    def connect(self, pattern: str, listener: Callable[..., object]) -> list[str]:
        """Call `listener(path, *record)` for each source that matches."""
        found = self.matching(pattern)
        for path, source in found.items():
            source.connect(_WithPath(listener, path))
        return list(found)

    def disconnect(self, pattern: str, listener: Callable[..., object]) -> None:
        for source in self.matching(pattern).values():
            # A new list, as the old one may be in the middle of being called.
            source.listeners = [
                each for each in source.listeners if getattr(each, "listener", None) != listener
            ]


def path_part(name: str) -> str:
    """A name as one part of a path."""
    return name.replace("%", "%25").replace("/", "%2F")


def part_matches(wanted: str, part: str) -> bool:
    return part == wanted or fnmatchcase(part, wanted)


def path_matches(pattern: str, path: str) -> bool:
    wanted, parts = pattern.strip("/").split("/"), path.strip("/").split("/")
    return len(wanted) == len(parts) and all(map(part_matches, wanted, parts))
