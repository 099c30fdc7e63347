"""The one CSV reader, for tables as people save them, and the one CSV writer."""

import csv
import itertools
import math
import numbers
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Final

from sixtyhop.core.errors import InputError, locating
from sixtyhop.core.numerals import decimal_marks, readings
from sixtyhop.core.text import read_text

MAX_TABLE_BYTES: Final = 200_000_000
MAX_TABLE_ROWS: Final = 2_000_000
_MAX_LINES_ABOVE_HEADER: Final = 200
_MAX_LINE_CHARACTERS: Final = 100_000
_DELIMITERS: Final = ",;\t|"
# A spreadsheet runs a cell that starts like this as a formula, unless an apostrophe comes first.
_FORMULA: Final = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES: Final = re.compile(r'^#|[",;|\t\n\r]')
_PLAIN_NUMBER: Final = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED_BY_POINT: Final = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_METADATA: Final = re.compile(r"([A-Za-z][\w -]*?)\s*[:=]\s*(.*)")


class Table:
    """The rows of a file. `columns` are those asked for that it has; `comments` are its `#` lines."""

    def __init__(self, path: str | os.PathLike[str], places: dict[str, int], delimiter: str) -> None:
        self.path = path
        self.columns = tuple(places)
        self.rows: list[Row] = []
        self.comments: list[str] = []
        self._places = places
        self._delimiter = delimiter
        self._marks: dict[str, set[str]] = {}

    def __iter__(self) -> Iterator["Row"]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def metadata(self) -> dict[str, str]:
        """The comments of the form `# key: value` or `# key = value`, with keys in lower_snake_case."""
        found = filter(None, map(_METADATA.fullmatch, self.comments))
        return {re.sub(r"[ -]+", "_", match[1].lower()): match[2] for match in found}

    def error(self, cause: str, remedy: str = "") -> InputError:
        return InputError(cause, remedy, self.path)

    def _decimal_mark(self, column: str) -> str | None:
        """The mark that the column's other numbers show, or failing that the other columns'."""
        marks = self._marks_in(column) or set().union(*map(self._marks_in, self.columns))
        if not marks:
            return None if self._delimiter == ";" else ""
        return next(iter(marks)) if len(marks) == 1 else None

    def _marks_in(self, column: str) -> set[str]:
        if column not in self._marks:
            self._marks[column] = decimal_marks({row._numeral(column) for row in self.rows})
        return self._marks[column]


class Row:
    """One row. A column that the file lacks reads as empty."""

    __slots__ = ("_cells", "_table", "line")

    def __init__(self, table: Table, line: int, cells: list[str]) -> None:
        self._table = table
        self._cells = cells
        self.line = line

    def text(self, column: str) -> str:
        place = self._table._places.get(column)
        if place is None or place >= len(self._cells):
            return ""
        # A no-break space, as pasted from a web page, looks like any other.
        text = self._cells[place].strip().replace("\xa0", " ")
        return text[1:] if text.startswith("'") and _FORMULA.match(text) else text

    def number(self, column: str) -> float:
        """A finite number. An empty cell is an error."""
        return self._parse(self._numeral(column), column)

    def optional_number(self, column: str) -> float | None:
        return self.number(column) if self.text(column) else None

    def integer(self, column: str) -> int:
        number = self.number(column)
        if not number.is_integer():
            raise self.error(f"{column} is {self.text(column)}, not a whole number", "Correct it")
        return int(number)

    def probability(self, column: str) -> float:
        """A number from 0 to 1, which may be written as a percentage."""
        text = self.text(column)
        value = self._parse(text[:-1].strip(), column) / 100 if text.endswith("%") else self.number(column)
        if not 0 <= value <= 1:
            raise self.error(f"{column} is {text}", "Give a probability from 0 to 1")
        return value

    def error(self, cause: str, remedy: str = "") -> InputError:
        return InputError(cause, remedy, self._table.path, f"line {self.line}")

    def _numeral(self, column: str) -> str:
        """The cell without the column's own unit, as in "12 dB" under snr_db."""
        text, unit = self.text(column), column.rpartition("_")[2]
        if text[-1:].isalpha() and unit != column and text.lower().endswith(unit):
            return text[: -len(unit)].strip() or text
        return text

    def _parse(self, text: str, column: str) -> float:
        if _PLAIN_NUMBER.fullmatch(text) and not _GROUPED_BY_POINT.fullmatch(text):
            value = float(text)
        else:
            value = self._parse_local(text, column)
        if not math.isfinite(value):
            raise self.error(f"{column} is {text[:40]}, which is too large", "Give a finite number")
        return value

    def _parse_local(self, text: str, column: str) -> float:
        found = readings(text)
        if not found:
            shown = f"'{self.text(column)[:40]}', not a number" if self.text(column) else "empty"
            raise self.error(f"{column} is {shown}", "Give a finite number, such as 12.5")
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        mark = self._table._decimal_mark(column)
        if mark is None or (not mark and "," in text):
            low, high = sorted(found.values(), key=abs)
            raise self.error(
                f"{column} is '{text}', which could mean {low:.3f} or {high:.0f}",
                f"Write {low:.4f} or {high:.0f}, without a thousands separator",
            )
        return found[mark or "."]


def read_table(
    path: str | os.PathLike[str],
    *,
    required: Sequence[str],
    optional: Sequence[str] = (),
    max_bytes: int = MAX_TABLE_BYTES,
    max_rows: int = MAX_TABLE_ROWS,
) -> Table:
    """Read the columns named; others are ignored. The table may have no rows.

    Cells may be separated by commas, semicolons, tabs or bars. Titles above the header, empty rows and
    repeated headers are skipped. Column names match in any order, case and spacing: "SNR (dB)" is snr_db.
    """
    lines = read_text(path, max_bytes=max_bytes).split("\n", 2 * max_rows + _MAX_LINES_ABOVE_HEADER)
    too_long = InputError(f"the table has more than {max_rows:,} rows", "Split or thin it", path)
    if "\n" in lines[-1]:
        raise too_long
    with locating(path):
        start, delimiter, header = _find_header(lines, required, optional)
        table = Table(path, _places(header, [*required, *optional], start + 1), delimiter)
        table.comments += [_comment(line, delimiter) for line in lines[:start] if _has_hash(line)]
        _read_rows(table, lines, start + 1, header)
    if len(table) > max_rows:
        raise too_long
    return table


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold().replace("mbit/s", "mbps"))


def _has_hash(line: str) -> bool:
    return line.lstrip(' \t"').startswith("#")


def _comment(line: str, delimiter: str) -> str:
    """A spreadsheet pads a comment with empty cells, and quotes it if it holds the delimiter."""
    text = line.strip().rstrip(delimiter).strip()
    if text.startswith('"'):
        text = delimiter.join(filter(None, _split(text, delimiter)))
    return text.lstrip("#").strip()


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:_MAX_LINE_CHARACTERS]], delimiter=delimiter, skipinitialspace=True), [])


def _find_header(
    lines: list[str], required: Sequence[str], optional: Sequence[str]
) -> tuple[int, str, list[str]]:
    """The line and delimiter that show the most known columns; the first such, and no comment if possible."""
    needed, known = set(map(_key, required)), set(map(_key, [*required, *optional]))
    best: tuple[tuple[bool, bool, int], int, str, list[str]] = ((False, False, 0), 0, ",", [])
    comments = sum(1 for _ in itertools.takewhile(_has_hash, lines))
    for index, line in enumerate(lines[: min(comments, 10_000) + _MAX_LINES_ABOVE_HEADER]):
        for delimiter in _DELIMITERS:
            cells = _split(line, delimiter)
            found = known.intersection(map(_key, cells))
            complete = bool(found) and needed <= found
            score = (complete, complete and not _has_hash(line), len(found))
            if score > best[0]:
                best = (score, index, delimiter, cells)
        if best[0][1] and best[0][2] > 1:
            break
    (complete, _, count), index, delimiter, cells = best
    if complete:
        return index, delimiter, cells
    expected = f"Start the table with a header that names {', '.join(required or optional)}"
    if not any(line.strip() for line in lines):
        raise InputError("the file is empty", expected)
    if not count:
        raise InputError("no header was found", f"{expected}, separated by commas, semicolons or tabs")
    missing = [name for name in required if _key(name) not in set(map(_key, cells))]
    seen = ", ".join(cell.strip()[:30] for cell in cells[:20])
    raise InputError(
        f"the header has no column '{missing[0]}', only {seen}", expected, place=f"line {index + 1}"
    )


def _places(header: list[str], names: list[str], line: int) -> dict[str, int]:
    keys = [_key(cell) for cell in header]
    for name in names:
        if keys.count(_key(name)) > 1:
            raise InputError(f"the column '{name}' appears twice", "Remove one", place=f"line {line}")
    return {name: keys.index(_key(name)) for name in names if _key(name) in keys}


def _read_rows(table: Table, lines: list[str], start: int, header: list[str]) -> None:
    delimiter, width = table._delimiter, len(header)
    remaining = iter(lines[start:])
    number = start
    for line in remaining:
        number += 1
        first = number
        if _has_hash(line) and _is_comment(line, delimiter, width, number):
            table.comments.append(_comment(line, delimiter))
            continue
        if '"' in line:
            cells, used = _quoted_cells(line, remaining, delimiter, number)
            number += used - 1
        else:
            cells = line.split(delimiter)
        if not "".join(cells).strip() or cells == header:
            continue
        row = Row(table, first, cells)
        if "".join(cells[width:]).strip():
            raise row.error(
                f"this row has {len(cells)} cells, but the header has {width}",
                f"Put quotes around a cell that holds {delimiter!r}, or write decimals with a point",
            )
        table.rows.append(row)


def _is_comment(line: str, delimiter: str, width: int, number: int) -> bool:
    cells = _split(line, delimiter)
    if not "".join(cells[1:]).strip():
        return True
    if line.lstrip().startswith('"'):
        return False
    if len(cells) != width or cells[0].lstrip("#\t")[:1] in ("", " "):
        return True
    raise InputError(
        f"'{cells[0][:40]}' could start a comment or be a name",
        "Write '# ' with a space for a comment, or put the name in double quotes",
        place=f"line {number}",
    )


def _quoted_cells(line: str, remaining: Iterator[str], delimiter: str, number: int) -> tuple[list[str], int]:
    """The cells of a row that may span lines, and how many lines it took."""
    ran_out = False

    def feed() -> Iterator[str]:
        nonlocal ran_out
        for text in itertools.chain([line], remaining):
            yield text + "\n"
        ran_out = True

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        ran_out = True
    # A cell that holds a whole further row has swallowed it through a stray quote.
    if ran_out or any("\n" in cell and cell.count(delimiter) >= max(2, len(cells) - 1) for cell in cells):
        raise InputError("a double quote is never closed", "Close or remove it", place=f"line {number}")
    return cells, reader.line_num


def format_table(
    columns: Sequence[str],
    rows: Iterable[Sequence[Any] | Mapping[str, Any]],
    *,
    comments: Sequence[str] = (),
) -> str:
    """CSV text. A row is a sequence in column order, or a mapping; None, NaN and infinity are left empty.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which `read_table` removes.
    """
    lines = [f"# {comment}" for comment in comments]
    lines.append(",".join(map(_cell, columns)))
    for row in rows:
        values = [row.get(column) for column in columns] if isinstance(row, Mapping) else row
        if len(values) != len(columns):
            raise ValueError(f"a row has {len(values)} values for {len(columns)} columns")
        lines.append(",".join(map(_cell, values)))
    return "\n".join(lines) + "\n"


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        if _FORMULA.match(value) and not _PLAIN_NUMBER.fullmatch(value):
            value = "'" + value
        return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else str(value)
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value) if math.isfinite(value) else ""
    return str(value) if isinstance(value, numbers.Number) else _cell(str(value))
