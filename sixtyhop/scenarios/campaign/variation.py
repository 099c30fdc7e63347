"""`--vary KEY=V1,V2`: the settings that a campaign sweeps."""

import itertools
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any, Final, TypeAlias

from sixtyhop.core.declaration import normal_key
from sixtyhop.core.errors import InputError
from sixtyhop.scenarios.description.overrides import key_parts, parse_assignments, typed
from sixtyhop.scenarios.results.result import json_text

Vary: TypeAlias = Mapping[str, Iterable[Any]] | Iterable[str]

_TOKEN: Final = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|.""", re.DOTALL)


def parse_vary(vary: Vary | None) -> dict[str, list[Any]]:
    """Each key's values, from `{"phy.mcs": [4, 8]}` or `["phy.mcs=4,8"]`."""
    if isinstance(vary, Mapping):
        pairs = list(vary.items())
    else:
        pairs = [_parse(text) for text in ([vary] if isinstance(vary, str) else vary or ())]
    varied: dict[str, list[Any]] = {}
    for key, values in pairs:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"the values to vary {key} over are not a list", "Write them as [a, b]")
        if same_key(key) in map(same_key, varied):
            raise InputError(f"{key} is varied twice", "Give all of its values in one list")
        varied[key] = [json.loads(json_text(typed(value))) for value in values]
        if not varied[key] or None in varied[key]:
            raise InputError(f"a value of {key} is missing or not finite", f"Write --vary {key}=V1,V2")
        if len({shown(value) for value in varied[key]}) < len(varied[key]):
            raise InputError(f"a value of {key} is listed twice", "Remove one")
    return varied


def combinations(varied: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values())]


def label(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={shown(value)}" for key, value in values.items())


def shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def same_key(key: str) -> str:
    """Equal for all spellings of a key."""
    return ".".join(map(normal_key, key_parts(key)))


def _parse(text: str) -> tuple[str, list[Any]]:
    key, equals, listed = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"--vary '{text}' is not KEY=V1,V2", "Write --vary mac.access=sp,cbap, for example")
    parts, depth = [""], 0
    for token in _TOKEN.findall(listed):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return key, [parse_assignments([f"value={part}"])["value"] for part in parts]
