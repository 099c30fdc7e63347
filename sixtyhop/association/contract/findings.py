"""Run one check on a policy, and turn whatever happens into a finding that names the likely mistake."""

import re
import signal
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final, Literal

import attrs

from sixtyhop.core.errors import InternalError, SixtyhopError, SixtyhopWarning, is_internal

_PACKAGE: Final = Path(__file__).parents[2]
# What an exception or a warning says, and the mistake that is usually behind it.
_SYMPTOMS: Final = {
    r"read-only": "The problem's arrays are read-only: change a copy",
    r"empty sequence|zero-size array|with size 0": (
        "There may be no relays or no clients, and an empty axis has no maximum: guard that case"
    ),
    r"no attribute 'params'": "An __init__ of your own must call super().__init__(**params)",
    r"NoneType'|NoneType which": (
        "`current` is None at first, and the SNRs are None if only rates are known: test for that"
    ),
    r"assigned over a missing link": "A rate of 0 is no link. Give -1 to a station that has none",
}


@attrs.frozen
class Finding:
    """The result of one check. Only "broken" breaks the contract.

    `trace` shows the policy's own lines, if it raised.
    """

    check: str
    verdict: Literal["ok", "advice", "broken"]
    detail: str
    remedy: str = ""
    trace: str = ""


class AdviceError(SixtyhopError):
    """A check's remark on something that is allowed, but is probably not meant."""


class OutOfTime(BaseException):
    """A check's time is up. It is no `Exception`, so that a policy's own handler does not swallow it."""


def attempt(name: str, check: Callable[[], str], time_limit_s: float) -> tuple[Finding, bool]:
    """The finding, and whether the check ended in time. A check that passes returns what it measured."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", SixtyhopWarning)
        try:
            with _time_limit(time_limit_s):
                detail = check()
        except AdviceError as advice:
            return Finding(name, "advice", advice.cause, advice.remedy), True
        except OutOfTime as error:
            detail = f"it had not ended after {time_limit_s:g} s, so no further check was run"
            remedy = "Look for a loop without an end, or raise the time limit"
            return Finding(name, "broken", detail, remedy, _own_lines(error)), False
        except (Exception, SystemExit) as error:
            # A crash that never passed through the policy's code is no verdict on it.
            if isinstance(error, InternalError) or (is_internal(error) and not _own_lines(error)):
                raise
            return _broken(name, error), True
    if caught:
        detail = str(caught[0].message)
        return Finding(name, "advice", detail, _likely_mistake(detail)), True
    return Finding(name, "ok", detail), True


def _broken(name: str, error: BaseException) -> Finding:
    is_ours = isinstance(error, SixtyhopError)
    detail = error.cause if isinstance(error, SixtyhopError) else f"{type(error).__name__}: {error}"
    remedy = error.remedy if isinstance(error, SixtyhopError) else ""
    raised = error.__cause__ if is_ours else error
    if raised is not None and not isinstance(raised, SixtyhopError):
        remedy = _likely_mistake(str(raised))
    return Finding(name, "broken", detail, remedy, _own_lines(error))


def _likely_mistake(text: str) -> str:
    return next((remedy for symptom, remedy in _SYMPTOMS.items() if re.search(symptom, text)), "")


def _own_lines(error: BaseException) -> str:
    """The traceback of the first cause, without our frames."""
    while error.__cause__ is not None:
        error = error.__cause__
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not Path(frame.filename).is_relative_to(_PACKAGE)]
    return "".join(traceback.format_list(theirs[-8:]))


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        raise OutOfTime

    former = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, former)
