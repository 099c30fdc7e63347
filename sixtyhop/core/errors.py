"""Errors that a user can act on. The command line prints them without a traceback."""

import difflib
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Self


class SixtyhopError(Exception):
    """A failure with a known cause: `file: place: cause. remedy`."""

    def __init__(
        self, cause: str, remedy: str = "", file: str | os.PathLike[str] | None = None, place: str = ""
    ) -> None:
        super().__init__(cause, remedy, file, place)
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.place = place

    def __str__(self) -> str:
        where = "".join(f"{part}: " for part in (self.file, self.place) if part)
        sentences = (part for part in (self.cause, self.remedy) if part)
        return where + " ".join(part if part.endswith((".", "?")) else f"{part}." for part in sentences)

    def located(self, file: str | os.PathLike[str] | None = None, within: str = "") -> Self:
        """The same error, told which file and enclosing table it arose in. A known file is kept."""
        if self.file is not None:
            return self
        place = ".".join(part for part in (within, self.place) if part)
        return type(self)(self.cause, self.remedy, file, place)


class InputError(SixtyhopError, ValueError):
    """A file, setting or argument cannot be used."""


class MissingComponentError(SixtyhopError):
    """Something that must be installed is not."""


class PluginError(SixtyhopError):
    """A plug-in raised or broke its contract. If it raised, `__cause__` holds its own exception."""


class InternalError(SixtyhopError):
    """A fault of sixtyhop's own, such as in a built-in policy. If it raised, `__cause__` holds the exception."""

    def __str__(self) -> str:
        """Whatever remedy it was given is none that a user could apply."""
        remedy = "This is a fault in sixtyhop. Please report it, with the command and all that it printed"
        return str(SixtyhopError(self.cause, remedy))


class SixtyhopWarning(UserWarning):
    """The run goes on, but the user should know."""


def is_internal(error: BaseException) -> bool:
    """Whether sixtyhop is to blame for an error that has escaped, and not the input, a plug-in or the system."""
    return isinstance(error, InternalError) or not isinstance(error, SixtyhopError | OSError | SystemExit)


@contextmanager
def locating(file: str | os.PathLike[str] | None = None, within: str = "") -> Iterator[None]:
    """Tell an `InputError` from this block which file and enclosing table it arose in."""
    try:
        yield
    except InputError as error:
        raise error.located(file, within) from None


def warn(message: str) -> None:
    warnings.warn(message, SixtyhopWarning, stacklevel=2)


def suggest(word: Any, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known one, else the choices."""
    names = list(known)
    text = str(word).lower()
    # After a slip of one letter, a key typed without its unit is the commonest.
    nearest = difflib.get_close_matches(text, names, n=1, cutoff=0.9)
    nearest = nearest or [name for name in names if name.lower().startswith(text + "_")]
    nearest = nearest or difflib.get_close_matches(text, names, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    more = ", ..." if len(names) > 40 else ""
    return f"Use one of: {', '.join(names[:40])}{more}"
