"""A finished campaign, and the files that store it."""

import functools
import json
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any, Final, TypeAlias

import attrs
import pyarrow as pa
import pyarrow.parquet as pq

from sixtyhop.core.errors import InputError, suggest, warn
from sixtyhop.core.output import FilePath, is_unfinished
from sixtyhop.core.table_writer import format_table
from sixtyhop.core.text import read_text
from sixtyhop.scenarios.campaign import overview
from sixtyhop.scenarios.campaign.journal import refuse_unknown_format
from sixtyhop.scenarios.results.result import Rows, json_text

#: Makes report.html. The report lies in a higher layer, so it is handed in.
Renderer: TypeAlias = Callable[["Campaign"], str]

TABLES: Final = ("runs", "stations", "summary", "differences")
#: Tables over all runs of a policy and setting, which come before these columns. An old campaign has neither.
POOLED_COLUMNS: Final = {
    "distributions": ("quantity", "value_ms", "count"),
    "aligned": ("cause", "time_ms", "disturbances", "goodput_mbps", "frames", "missed_share"),
}
ALL_TABLES: Final = (*TABLES, *POOLED_COLUMNS)
DESCRIPTION: Final = "campaign.json"
UNFINISHED: Final = "UNFINISHED.txt"
FILES: Final = (
    DESCRIPTION,
    "report.html",
    *(f"{name}.{kind}" for name in ALL_TABLES for kind in ("csv", "parquet")),
)
_MAX_DESCRIPTION_BYTES: Final = 1_000_000_000
_ROWS_AT_ONCE: Final = 20_000


@attrs.frozen(repr=False, eq=False, slots=False)
class Campaign:
    """Each table is a list of dicts, one for each row of its CSV file. None is an empty cell."""

    #: campaign.json: the level, policies, settings and versions.
    description: dict[str, Any]
    _tables: dict[str, Any]

    @functools.cached_property
    def runs(self) -> Rows:
        return self._rows("runs")

    @functools.cached_property
    def stations(self) -> Rows:
        return self._rows("stations")

    @functools.cached_property
    def summary(self) -> Rows:
        return self._rows("summary")

    @functools.cached_property
    def differences(self) -> Rows:
        return self._rows("differences")

    @functools.cached_property
    def distributions(self) -> Rows:
        return self._rows("distributions")

    @functools.cached_property
    def aligned(self) -> Rows:
        return self._rows("aligned")

    @property
    def failures(self) -> Rows:
        """Those of `runs` that have an error."""
        return [row for row in self.runs if row["error"] is not None]

    def table(self, name: str) -> Any:
        """One of them as a `pyarrow.Table`. Its `to_pandas()` needs pandas, which sixtyhop does not install."""
        if name not in ALL_TABLES:
            raise InputError(f"a campaign has no table '{name}'", suggest(name, ALL_TABLES))
        return self._tables.get(name, pa.table({}))

    def __repr__(self) -> str:
        return overview.as_text(self.description, self.summary)

    def _repr_html_(self) -> str:
        header, *rows = overview.cells(self.summary, self.description.get("own_columns", ()))
        lines = ["".join(f"<th>{escape(cell)}</th>" for cell in header)]
        lines += ["".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows]
        texts = [
            " ".join(overview.explanations(self.description, self.summary)),
            *overview.cautions(self.description, self.summary),
        ]
        notes = "".join(f"<p>{escape(note)}</p>" for note in texts)
        body = "".join(f"<tr>{line}</tr>" for line in lines)
        return f"<p><b>{escape(overview.title(self.description))}</b></p><table>{body}</table>{notes}"

    def _rows(self, name: str) -> Rows:
        return list(self.table(name).to_pylist())


def write_files(campaign: Campaign, folder: Path, report: Renderer | None) -> None:
    """Write into a folder that `output_folder` yielded."""
    (folder / DESCRIPTION).write_bytes(json_text(campaign.description, indent=1).encode())
    metadata = {"sixtyhop": json_text(campaign.description, indent=None)}
    for name in ALL_TABLES:
        table = campaign.table(name)
        with (folder / f"{name}.parquet").open("wb") as file:
            pq.write_table(table.replace_schema_metadata(metadata), file, store_schema=True)
        with (folder / f"{name}.csv").open("wb") as file:
            file.write(header := format_table(table.column_names, []).encode())
            for start in range(0, len(table), _ROWS_AT_ONCE):
                rows = table.slice(start, _ROWS_AT_ONCE).to_pylist()
                file.write(format_table(table.column_names, rows).encode().removeprefix(header))
    try:
        page = report(campaign) if report else None
    except Exception as error:
        warn(f"the campaign is stored without report.html, as making it raised {error!r}")
        return
    if page is not None:
        (folder / "report.html").write_bytes(page.encode())


def load_campaign(folder: FilePath) -> Campaign:
    """Read a finished campaign. No plug-in is imported, and no file outside the folder is read."""
    folder, again = Path(folder).expanduser(), "Run the same `sixtyhop compare` again"
    if (folder / UNFINISHED).exists() or is_unfinished(folder):
        raise InputError("this campaign is unfinished", again, folder)
    if not (folder / DESCRIPTION).is_file():
        raise InputError(
            f"there is no {DESCRIPTION} here", "Name a folder that sixtyhop compare wrote", folder
        )
    text = read_text(folder / DESCRIPTION, max_bytes=_MAX_DESCRIPTION_BYTES)
    try:
        description = dict(json.loads(text))
    except (ValueError, TypeError, RecursionError):
        raise InputError("this file is damaged", again, folder / DESCRIPTION) from None
    refuse_unknown_format(description.get("format"), folder / DESCRIPTION)
    if not description.keys() >= {"scenario", "level", "runs", "vary", "settings"}:
        raise InputError("this file is damaged", again, folder / DESCRIPTION)
    tables = {}
    for name in ALL_TABLES if "rank" in description else TABLES:
        path = folder / f"{name}.parquet"
        try:
            with path.open("rb") as file:
                tables[name] = pq.ParquetFile(file).read()
        except (OSError, pa.ArrowException):
            raise InputError("this file is missing or damaged", again, path) from None
    return Campaign(description, tables)
