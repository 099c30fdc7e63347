"""What one setting may hold, and the check of a single flag, text or number against it."""

import math
import numbers
import os
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from sixtyhop.core.errors import InputError, suggest

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


@attrs.frozen
class Declaration:
    meaning: str
    unit: str
    low: float | None
    high: float | None
    choices: tuple[str, ...]
    other_text: bool
    is_file: bool
    per_node: bool

    @property
    def allowed(self) -> str:
        """The range and choices, in words."""
        parts = list(self.choices)
        if self.low is not None and self.high is not None:
            parts.append(f"{self.low:.10g} to {self.high:.10g}")
        elif self.low is not None:
            parts.append(f"at least {self.low:.10g}")
        elif self.high is not None:
            parts.append(f"at most {self.high:.10g}")
        if self.is_file:
            parts.append("a file")
        elif self.other_text:
            parts.append("a plug-in")
        return " | ".join(parts)

    def anchored(self, text: str, folder: Path) -> str:
        """The text, starting from `folder` if it is a relative file name."""
        if not text or text in self.choices:
            return text
        # Unlike pathlib's, these two functions raise nothing on an odd name.
        path = folder.absolute() / os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111
        is_path = self.is_file
        if self.other_text:
            looks_like_one = (path.suffix and ":" not in text) or os.path.exists(path)  # noqa: PTH110
            is_path = ".py:" in text or bool(self.is_file and looks_like_one)
        return str(path) if is_path else text


def normal_key(key: object) -> str:
    return str(key).strip().lower().replace("-", "_")


def shown(value: object) -> str:
    if isinstance(value, Mapping):
        return "a table"
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def convert_flag(value: Any, declaration: Declaration) -> bool:
    if str(value).strip().lower() in ("true", "false"):
        return str(value).strip().lower() == "true"
    raise _wrong_type(value, bool, declaration)


def convert_text(value: Any, declaration: Declaration) -> str:
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if not isinstance(value, str):
        raise _wrong_type(value, str, declaration)
    if "\0" in value:
        raise InputError(f"{shown(value)} holds a null character", "Remove it")
    for choice in declaration.choices:
        if normal_key(choice) == normal_key(value):
            return choice
    if declaration.choices and not (declaration.other_text or declaration.is_file):
        raise InputError(f"'{value}' is not one of the choices", suggest(value, declaration.choices))
    return value


def convert_number(value: Any, kind: type, declaration: Declaration) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
        raise _wrong_type(value, kind, declaration)
    try:
        number = float(value)
    except (ValueError, OverflowError):
        raise _wrong_type(value, kind, declaration) from None
    refuse_non_finite(number)
    if kind is int:
        if not number.is_integer():
            raise _wrong_type(value, kind, declaration)
        # A float would round a long seed.
        is_exact = isinstance(value, numbers.Integral) or str(value).strip().isdecimal()
        number = int(typing.cast(int, value) if is_exact else number)
    low, high = declaration.low, declaration.high
    if (low is not None and number < low) or (high is not None and number > high):
        raise InputError(
            f"{shown(value)} is out of range", f"Use {declaration.allowed} {declaration.unit}".strip()
        )
    return number


def refuse_non_finite(value: object) -> None:
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{value} is not a finite number", "Give a finite value")
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            refuse_non_finite(item)


def _wrong_type(value: object, kind: type, declaration: Declaration) -> InputError:
    remedy = (
        f"Use {declaration.allowed} {declaration.unit}".strip()
        if declaration.allowed
        else "Correct the value"
    )
    return InputError(f"expected {_KINDS[kind]}, but found {shown(value)}", remedy)
