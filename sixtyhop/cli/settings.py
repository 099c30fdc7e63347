"""`sixtyhop settings`: every setting, from its one declaration."""

import re
import shutil
import textwrap
from collections.abc import Iterator
from json import dumps
from typing import Any, Final

import attrs

from sixtyhop.cli.scenario_options import Flag
from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.settings import REQUIRED, Description
from sixtyhop.scenarios.description.scenario import Scenario

_INDENT: Final = "    "
_LEGEND: Final = (
    "NODE stands for [[ap]], [[relay]] and [[client]]. A key marked 'per node' may also stand in a node.\n"
    "On the command line: --set mac.access=cbap, or --set client.c1.tx_power_dbm=5 for one node."
)


def settings(word: str | None = None, /, *, json: Flag = False) -> None:
    """List every setting of a scenario, with its unit, default, range and meaning.

    Parameters
    ----------
    word
        List only the keys that hold this, such as mac or abft; failing that, those whose meaning does.
    json
        Print one JSON value.
    """
    every = list(_descriptions())
    found = [entry for entry in every if _letters(word or "") in _letters(entry.key)]
    found = found or [entry for entry in every if _letters(word or "") in _letters(entry.declaration.meaning)]
    if not found:
        parts = dict.fromkeys(part for entry in every for part in entry.key.split("."))
        raise InputError(f"no key holds '{word}'", suggest(word, parts))
    if json:
        print(dumps([_record(entry) for entry in found], indent=1))
    else:
        print(*map(_paragraph, found), "", _LEGEND, sep="\n")


def _letters(text: str) -> str:
    """So that TxPower and "noise figure" find their keys."""
    return re.sub(r"[\s_-]", "", text.lower())


def _descriptions() -> Iterator[Description]:
    """The three kinds of node share their keys, which are listed once."""
    for entry in Scenario.describe():
        table, dot, rest = entry.key.partition(".")
        if table == "ap":
            yield attrs.evolve(entry, key=f"NODE{dot}{rest}")
        elif table not in ("relay", "client"):
            yield entry


def _record(entry: Description) -> dict[str, Any]:
    declaration = entry.declaration
    return {
        "key": entry.key,
        "unit": declaration.unit,
        "default": None if entry.default is REQUIRED else entry.default,
        "required": entry.default is REQUIRED,
        "allowed": declaration.allowed,
        "per_node": declaration.per_node,
        "meaning": declaration.meaning,
    }


def _paragraph(entry: Description) -> str:
    declaration = entry.declaration
    if entry.default is REQUIRED or entry.default is None:
        default = " (unset)" if entry.default is None else " (required)"
    else:
        default = f" = {dumps(entry.default)}"
    notes = "; ".join(
        filter(None, (declaration.unit, declaration.allowed, "per node" * declaration.per_node))
    )
    width = min(shutil.get_terminal_size((110, 0)).columns, 110)
    meaning = textwrap.fill(declaration.meaning, width, initial_indent=_INDENT, subsequent_indent=_INDENT)
    return f"{entry.key}{default}{f'  [{notes}]' if notes else ''}\n{meaning}"
