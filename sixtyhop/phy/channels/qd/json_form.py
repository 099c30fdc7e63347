"""`qdOutput.json`: one JSON object for each transmitter, receiver and pair of arrays."""

import json
import re
from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import Any, Final

import numpy as np

from sixtyhop.core.errors import InputError, warn
from sixtyhop.core.text import read_text
from sixtyhop.phy.channels.qd.steps import (
    MAX_FILE_BYTES,
    MAX_LISTED_PATHS,
    MAX_STEPS,
    QUANTITIES,
    Quantity,
    Step,
    format_row,
    usable,
)

_BETWEEN_RECORDS: Final = re.compile(r"[\s,\[\]]*")


def read_links(path: Path, nodes: Container[int]) -> dict[tuple[int, int], list[Step]]:
    """The steps of each link between two of `nodes`, for the first array of each."""
    links: dict[tuple[int, int], list[Step]] = {}
    has_more_arrays = False
    for line, record in _records(path):
        try:
            tx, rx = _index(record, "TX"), _index(record, "RX")
            if _index(record, "PAA_TX", 0) or _index(record, "PAA_RX", 0):
                has_more_arrays = True
            elif (tx, rx) in links:
                raise InputError(f"the link from {tx} to {rx} is given twice", "Remove one")
            elif tx in nodes and rx in nodes:
                steps = _steps(record)
                links[tx, rx] = usable(steps, path, [line] * len(steps))
        except InputError as error:
            raise InputError(error.cause, error.remedy, path, f"line {line}") from None
    if has_more_arrays:
        warn(f"{path} has several arrays on a node; only the paths of each node's first array are used")
    return links


def format_link(tx: int, rx: int, steps: Sequence[Step]) -> str:
    members = [f'"TX":{tx},"RX":{rx},"PAA_TX":0,"PAA_RX":0']
    for row, quantity in enumerate(QUANTITIES):
        lists = ",".join(f"[{format_row(step[row], quantity)}]" for step in steps)
        members.append(f'"{quantity.json_key}":[{lists}]')
    return "{" + ",".join(members) + "}\n"


def _key(name: str) -> str:
    """Both spellings, PAA_TX and paaTx, give one key."""
    return name.lower().replace("_", "")


def _records(path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    """Objects one to a line, or as an editor leaves them: indented, or gathered in a list."""
    text = read_text(path, max_bytes=MAX_FILE_BYTES)
    decoder = json.JSONDecoder()
    position, counted, line = 0, 0, 1
    while (gap := _BETWEEN_RECORDS.match(text, position)) and gap.end() < len(text):
        line, counted = line + text.count("\n", counted, gap.end()), gap.end()
        try:
            record, position = decoder.raw_decode(text, gap.end())
        except (ValueError, RecursionError) as error:
            place = f"line {getattr(error, 'lineno', line)}"
            cause = f"this is not valid JSON ({getattr(error, 'msg', 'too long or too deep')})"
            raise InputError(cause, "If the file was cut short, copy it again", path, place) from None
        if not isinstance(record, dict):
            raise InputError("expected a JSON object", "Write one for each link", path, f"line {line}")
        yield line, {_key(name): value for name, value in record.items()}


def _index(record: dict[str, Any], name: str, default: int | None = None) -> int:
    value = record.get(_key(name), default)
    if isinstance(value, bool) or not re.fullmatch(r"[0-9]{1,9}(\.0*)?", str(value).strip()):
        cause = f"{name} is missing" if value is None else f"{name} is {str(value)[:40]}"
        raise InputError(cause, "Give a whole number, counted from 0")
    return int(float(str(value)))


def _steps(record: dict[str, Any]) -> list[Step]:
    series = [record.get(_key(quantity.json_key)) for quantity in QUANTITIES]
    lists = []
    for quantity, values in zip(QUANTITIES, series, strict=True):
        if not isinstance(values, list) or not values:
            raise InputError(f"{quantity.json_key} is missing or empty", "Give a list for each time step")
        if len(values) > MAX_STEPS:
            raise InputError(f"there are more than {MAX_STEPS:,} time steps", "Split the trace")
        lists.append(values)
        if len(values) != len(lists[0]):
            cause = f"{quantity.json_key} has {len(values)} time steps, and Delay has {len(lists[0])}"
            raise InputError(cause, "Give every quantity for every step")
    steps = []
    for number, rows in enumerate(zip(*lists, strict=True), start=1):
        arrays = [_row(row, quantity, number) for row, quantity in zip(rows, QUANTITIES, strict=True)]
        if len({len(array) for array in arrays}) > 1:
            raise InputError(f"the quantities of step {number} differ in length", "Give each for every path")
        steps.append(np.array(arrays))
    return steps


def _row(row: object, quantity: Quantity, step: int) -> Step:
    try:
        if (
            not isinstance(row, list)
            or len(row) > MAX_LISTED_PATHS
            or any(isinstance(value, bool) for value in row)
        ):
            raise TypeError
        values = np.array([float(value) for value in row])
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"step {step} of {quantity.json_key} is not a list of up to {MAX_LISTED_PATHS} numbers",
            "Write a list for each step, even for one path or none",
        ) from None
    if fault := quantity.fault(values):
        raise InputError(f"in step {step}, {fault}", quantity.remedy)
    return values
