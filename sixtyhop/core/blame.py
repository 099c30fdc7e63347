"""Turns a plug-in's exception or wrong answer into an error that names it."""

from collections.abc import Callable
from typing import Final, TypeVar

import attrs

from sixtyhop.core.errors import PluginError, SixtyhopError

MEND: Final = "Mend the plug-in"

_Answer = TypeVar("_Answer")


@attrs.define
class Culprit:
    """A plug-in, as the subject of an error message.

    name         a function where it states the time, so that only a failure pays for the text.
    error_type   `InternalError` for a built-in.
    may_refuse   whether a `SixtyhopError` from `call`, such as for bad input, reaches the user as it is.
    """

    name: str | Callable[[], str]
    error_type: type[SixtyhopError] = PluginError
    may_refuse: bool = False

    def __str__(self) -> str:
        return self.name if isinstance(self.name, str) else self.name()

    def call(self, function: Callable[..., _Answer], *arguments: object, remedy: str = MEND) -> _Answer:
        try:
            return function(*arguments)
        except Exception as error:
            if self.may_refuse and isinstance(error, SixtyhopError):
                raise
            raise self.raised(error, remedy) from error

    def raised(self, error: BaseException, remedy: str = MEND) -> SixtyhopError:
        """Raise this from `error`, whose traceback then leaves out the function that caught it."""
        error.__traceback__ = error.__traceback__ and error.__traceback__.tb_next
        if isinstance(error, SixtyhopError) and error.file is None and not error.place:
            return self.error_type(f"{self}: {error.cause}", error.remedy or remedy)
        text = f": {error}" if str(error) else ""
        return self.fault(f"raised {type(error).__name__}{text}", remedy)

    def fault(self, deed: str, remedy: str = MEND) -> SixtyhopError:
        """`deed` goes on from the name, as in "returned None"."""
        return self.error_type(f"{self} {deed}", remedy)


def timed(time_s: float, text: str) -> str:
    return f"at {time_s:.6f} s, {text}"
