"""Read TOML within limits, with messages that name the likely slip."""

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any, Final

from sixtyhop.core.errors import InputError, locating
from sixtyhop.core.text import read_text

MAX_SCENARIO_BYTES: Final = 5_000_000
MAX_NESTING: Final = 16

# The parser's time grows with the square of a dotted key's length.
_LONG_KEY: Final = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){64}""")
_POSITION: Final = re.compile(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", re.DOTALL)
# A pattern that the faulty line matches, and the remedy.
_SLIPS: Final = (
    (r"[\u201c\u201d\u2018\u2019]", 'Use straight quotes, "like these"'),
    (r"\xa0", "Replace the non-breaking spaces with plain ones"),
    (r"[\u2212\u2013]", "Write a minus sign as a plain hyphen"),
    (r'"[^"]*\\', "Write a path with / or inside single quotes"),
    (r"=\s*(?!true|false)(?i:true|false)\b", "Write true and false in lower case"),
    (r"=\s*[+-]?\d+,\d+\s*(#|$)", "Write decimals with a point"),
    (r"[=\[,]\s*[+-]?(\.\d|\d+\.(?!\d))", "Put a digit on each side of the point, as in 0.5 or 2.0"),
    (r"=\s*[+-]?[\d.]+\s*[A-Za-z]+\s*(#|$)", "Leave out the unit: the key names it"),
    (r"=\s*(?!true|false)[A-Za-z]", 'Put text in quotes, "like this"'),
    (r"^\s*\[\w+\]", "Write each table once, and start each node with [[double brackets]]"),
    (r"^\s*[\w-]+\s*:", "Write key = value: this is TOML, not YAML"),
)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    with locating(path):
        return parse_toml(read_text(path, max_bytes=MAX_SCENARIO_BYTES))


def parse_toml(text: str) -> dict[str, Any]:
    if _LONG_KEY.search(text):
        raise _too_deep()
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _explained(str(error), text) from None
    except RecursionError:
        raise _too_deep() from None
    except ValueError:
        raise _too_long() from None
    check_limits(table)
    return table


def check_limits(value: object, depth: int = 0) -> None:
    if depth > MAX_NESTING:
        raise _too_deep()
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            check_limits(item, depth + 1)
    elif isinstance(value, int) and value.bit_length() > 256:
        raise _too_long()


def _too_deep() -> InputError:
    return InputError(f"tables and lists are nested more than {MAX_NESTING} deep", "Flatten them")


def _too_long() -> InputError:
    return InputError("a whole number has far too many digits", "Shorten it")


def _explained(message: str, text: str) -> InputError:
    found = _POSITION.fullmatch(message)
    lines = text.rstrip("\n").split("\n")
    number = min(int(found[2]), len(lines)) if found and found[2] else len(lines)
    line = lines[number - 1][:500]
    remedy = next((remedy for pattern, remedy in _SLIPS if re.search(pattern, line)), "Correct the line")
    if "overwrite" in message:
        remedy = "Give each key once"
    reason = (found[1] if found else message)[:100]
    cause = f"{line.strip()[:60]!r} is not valid TOML ({reason[:1].lower()}{reason[1:]})"
    return InputError(cause, remedy, place=f"line {number}")
