"""How the commands that take one policy read its parameters."""

import tomllib
from typing import Annotated, Any, TypeAlias

from cyclopts import Parameter

from sixtyhop.core.declaration import normal_key
from sixtyhop.core.errors import InputError

Params: TypeAlias = Annotated[
    tuple[str, ...],
    Parameter(
        negative=(),
        json_list=False,
        show_default=False,
        help="KEY=VALUE, a parameter of the policy. May be repeated.",
    ),
]


def parse_params(pairs: tuple[str, ...]) -> dict[str, Any]:
    """Values are read as TOML where they can be, and are otherwise text."""
    params: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"--param '{pair}' is not KEY=VALUE", "Write it as --param epsilon=0.1")
        if normal_key(key) in map(normal_key, params):
            raise InputError(f"--param {key} is given twice", "Remove one")
        try:
            params[key] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            params[key] = text
    return params
