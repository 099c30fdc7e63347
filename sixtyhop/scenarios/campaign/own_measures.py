"""The user's own measures: functions from a run's `Result` to a dict of numbers."""

import math
import pickle
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import redirect_stdout
from copy import deepcopy
from pathlib import Path
from typing import Any, Final, TypeAlias

import attrs

from sixtyhop.core.blame import Culprit
from sixtyhop.core.errors import InputError
from sixtyhop.core.plugins import find_function
from sixtyhop.scenarios.campaign import code
from sixtyhop.scenarios.campaign.inputs import Input, Inputs
from sixtyhop.scenarios.results.result import Result

Function: TypeAlias = Callable[[Result], Mapping[str, float | None]]
Measures: TypeAlias = str | Function | Iterable[str | Function]
Figures: TypeAlias = dict[str, float | None]

MAX_MEASURES: Final = 20
#: Of one measure.
MAX_COLUMNS: Final = 100
MAX_NAME_CHARACTERS: Final = 100
#: The columns of a mean's interval end so.
_LIMIT_ENDINGS: Final = ("_low", "_high")
#: The square of a larger figure would overflow in its variance.
_LARGEST: Final = 1e100


@attrs.frozen(eq=False)
class Measure:
    """Named by a `reference`, with its `file` if it is in one, or else `packed`."""

    label: str
    #: Changes with its code, so that a stored run's figures are known to be out of date.
    digest: str
    modules: dict[str, str]
    reference: str = ""
    file: Input | None = None
    packed: bytes | None = None

    def of(self, result: Result, taken: Collection[str], place: str | None = None) -> Figures:
        """No column may have a name that is `taken`. `place` is where its file is on this machine."""
        # The bytes come from the user's own process, over the connection that brought this very call.
        function = (
            find_function(place or self.reference) if self.packed is None else pickle.loads(self.packed)
        )
        culprit = Culprit(f"the measure '{self.label}'")
        # It may change its copy, and what it prints is no part of a command's result.
        try:
            with redirect_stdout(sys.stderr):
                answer = culprit.call(function, deepcopy(result), remedy="It takes one argument, a Result")
        except SystemExit as error:
            raise culprit.raised(error) from error
        if not isinstance(answer, Mapping) or len(answer) > MAX_COLUMNS:
            remedy = f'Return a dict of up to {MAX_COLUMNS} numbers, such as {{"worst_ms": 1.5}}'
            raise culprit.fault(f"returned {answer!r:.60}", remedy)
        for name, value in answer.items():
            if not (
                isinstance(name, str)
                and name.isprintable()
                and 0 < len(name.strip()) == len(name) <= MAX_NAME_CHARACTERS
            ):
                remedy = f"Use 1 to {MAX_NAME_CHARACTERS} printable characters, with no space at either end"
                raise culprit.fault(f"named a column {name!r:.60}", remedy)
            if name in taken or name.endswith(_LIMIT_ENDINGS):
                remedy = f"Choose another, which does not end in {' or '.join(_LIMIT_ENDINGS)}"
                raise culprit.fault(f"named a column '{name}', which the campaign's tables need", remedy)
            if not _is_figure(value, name):
                kind = "a share from 0 to 1" if name.endswith("_share") else f"a number up to {_LARGEST:g}"
                raise culprit.fault(
                    f"gave {value!r:.60} for '{name}'", f"Give {kind}, or None if a run has none"
                )
        return {
            name: None if value is None or math.isnan(value) else float(value)
            for name, value in answer.items()
        }


def resolve(measures: Measures, inputs: Inputs) -> tuple[Measure, ...]:
    """Each is imported here first, so that a fault in its name or its file shows before any run."""
    listed = (
        list(measures) if isinstance(measures, Iterable) and not isinstance(measures, str) else [measures]
    )
    if len(listed) > MAX_MEASURES:
        raise InputError(f"there are {len(listed)} measures", f"Keep to {MAX_MEASURES}")
    found = (_resolved(each, inputs) for each in listed)
    return tuple({each.digest: each for each in found}.values())


def _resolved(measure: Any, inputs: Inputs) -> Measure:
    if callable(measure):
        packed, named = code.pack(measure)
        modules = inputs.module_digests(named)
        label = getattr(measure, "__name__", type(measure).__name__)
        return Measure(label, code.digest(packed + repr(modules).encode()), modules, packed=packed)
    if not isinstance(measure, str):
        raise InputError(f"{measure!r} is not a measure", "Give a function, or name one as file.py:function")
    find_function(measure)
    source, _, name = measure.rpartition(":")
    if source.endswith(".py"):
        reference = f"{Path(source).absolute()}:{name}"
        file = inputs.plug_in(reference)
        return Measure(measure, file.digest, {}, reference, file)
    modules = inputs.module_digests({code.top_level(source)} - {"sixtyhop"})
    return Measure(measure, code.digest(repr([measure, modules]).encode()), modules, measure)


def _is_figure(value: Any, name: str) -> bool:
    """A flag counts as 0 or 1."""
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    if not isinstance(value, int | float):
        return value is None
    least, most = (0, 1) if name.endswith("_share") else (-_LARGEST, _LARGEST)
    return least <= value <= most or (isinstance(value, float) and math.isnan(value))
