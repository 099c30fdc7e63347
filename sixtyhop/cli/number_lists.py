"""Lists and ranges on the command line: `1,2,9.1`, `1-12`, `-2:4:0.5`."""

import math
import re
from collections.abc import Sequence
from typing import Final

from sixtyhop.cli.mode_options import ModeOptions
from sixtyhop.core.errors import InputError
from sixtyhop.phy.mcs import Mcs

MAX_VALUES: Final = 10_000
_DMG: Final = ModeOptions()
_RANGE_MARK: Final = re.compile(r":|\.\.|(?<=\d)-")


def parse_numbers(texts: Sequence[str], option: str) -> list[float]:
    """A range is `first:last[:step]`, with both ends included and a step of 1 unless given."""
    values: list[float] = []
    for item in _items(texts, option):
        parts = [_number(part, item, option) for part in _RANGE_MARK.split(item)]
        first, last, step = (*parts, parts[0], 1.0) if len(parts) == 1 else (*parts, 1.0)[:3]
        if len(parts) > 3 or step <= 0 or last < first or (len(parts) == 3 and step > last - first > 0):
            raise InputError(f"'{item}' is not a range", "Write first:last:step, rising", place=option)
        steps = (last - first) / step + 1e-9
        if len(values) + steps >= MAX_VALUES:
            raise InputError(f"there are more than {MAX_VALUES} values", "Take larger steps", place=option)
        values += [round(first + index * step, 6) + 0.0 for index in range(int(steps) + 1)]
    return list(dict.fromkeys(values))


def parse_mcs_list(texts: Sequence[str], option: str, form: ModeOptions = _DMG) -> list[Mcs]:
    """`all` is every MCS. A range takes in extended MCSs only if one of its ends is one."""
    found: list[Mcs] = []
    for item in _items(texts, option):
        if item.lower() == "all":
            found += form.modes
            continue
        ends = [form.find(part, option) for part in _RANGE_MARK.split(item)]
        if len(ends) > 2 or ends[-1].index < ends[0].index:
            raise InputError(f"'{item}' is not a range", "Write first-last, rising", place=option)
        with_extended = any(end.is_extended for end in ends)
        between = (mcs for mcs in form.modes if ends[0].index <= mcs.index <= ends[-1].index)
        found += [mcs for mcs in between if with_extended or not mcs.is_extended]
    return list(dict.fromkeys(found))


def _items(texts: Sequence[str], option: str) -> list[str]:
    items = " ".join(texts).replace(",", " ").split()
    if not items:
        raise InputError("no value is given", "Give a number, a list or a range", place=option)
    return items


def _number(text: str, item: str, option: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(
            f"'{item}' is not a finite number or a range", "Write 3, 1,2,4 or 0:6:0.5", place=option
        )
    return number
