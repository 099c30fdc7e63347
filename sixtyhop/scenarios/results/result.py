"""The outcome of one run, and the folder that stores it."""

import json
import math
import pkgutil
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Final, TypeAlias

import attrs

from sixtyhop.association.model.link_table import LinkTable, read_link_table
from sixtyhop.core.errors import InputError, locating, warn
from sixtyhop.core.numerals import readings
from sixtyhop.core.output import FilePath, is_unfinished, output_folder
from sixtyhop.core.table_writer import format_table
from sixtyhop.core.tables import Row, read_table
from sixtyhop.core.text import read_text
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.description.toml import read_toml

Rows: TypeAlias = list[dict[str, Any]]
#: Makes report.html. The report lies in a higher layer, so it is handed in.
Renderer: TypeAlias = Callable[["Result"], str]

RESULT_FORMAT: Final = 1
#: The columns that each table starts with. Any other key of its rows follows them.
COLUMNS: Final = {
    "stations": (
        *("station", "role", "ap", "relay", "backup_ap", "backup_relay", "mcs", "snr_db"),
        *("goodput_mbps", "delay_mean_ms", "delay_p99_ms", "handovers"),
    ),
    "intervals": ("interval", "time_s", "gap", "goodput_mbps", "handovers"),
    "events": ("time_s", "event", "station", "ap", "relay", "detail"),
    "flows": ("station", "flow", "direction", "peer"),
    "video": (
        *("station", "flow", "direction"),
        *("frame", "created_s", "last_delivery_s", "latency_ms", "late", "lost"),
    ),
    "disturbances": ("station", "flow", "cause", "start_s", "recovery_ms", "missed_frames"),
    "transfers": ("station", "flow", "start_s", "bytes", "completion_ms"),
    "tcp": ("station", "flow", "time_s", "goodput_mbps", "cwnd_bytes"),
}
# Only a run with such traffic has these.
_TRAFFIC_TABLES: Final = ("video", "transfers", "tcp")
# A folder from before disturbances were measured has no table of them.
_OPTIONAL_TABLES: Final = (*_TRAFFIC_TABLES, "disturbances")
# A folder from before flows had names lacks these columns.
_LATER_COLUMNS: Final = {"flows": ("flow", "peer"), "video": ("flow",)}
#: The files of every result folder.
RESULT_FILES: Final = (
    *("summary.json", "details.json", "scenario.toml", "links.csv"),
    *(f"{name}.csv" for name in COLUMNS if name not in _TRAFFIC_TABLES),
)
# Found by name, like a plug-in, and only when a notebook asks: nothing here needs the layer above.
_NOTEBOOK_VIEW: Final = "sixtyhop.report.notebook:render_overview"
# A name such as 007 must not come back as a number.
_TEXT_COLUMNS: Final = {
    "station",
    "ap",
    "relay",
    "backup_ap",
    "backup_relay",
    "role",
    "direction",
    "flow",
    "peer",
    "cause",
    "event",
    "detail",
    "transport",
    "standard",
}
_UNITS: Final = ("_s", "_ms", "_db", "_mbps", "_share")
_WHOLE_NUMBER: Final = re.compile(r"-?\d{1,30}")
_MAX_FILE_BYTES: Final = 2_000_000_000
_MAX_ROWS: Final = 20_000_000


@attrs.frozen(kw_only=True, repr=False)
class Result:
    """Each table but `links` is a list of dicts, one for each row of its CSV file. None is an empty cell."""

    summary: dict[str, Any]
    scenario: Scenario
    links: LinkTable
    stations: Rows = attrs.Factory(list)
    intervals: Rows = attrs.Factory(list)
    events: Rows = attrs.Factory(list)
    flows: Rows = attrs.Factory(list)
    video: Rows = attrs.Factory(list)
    disturbances: Rows = attrs.Factory(list)
    transfers: Rows = attrs.Factory(list)
    tcp: Rows = attrs.Factory(list)
    #: What the report needs beyond the tables. Its keys may change from version to version.
    details: dict[str, Any] = attrs.Factory(dict)

    def __repr__(self) -> str:
        keys = ("policy", "simulated_s", "stations", "served", "fingerprint")
        return f"Result({', '.join(f'{key}={self.summary.get(key)!r}' for key in keys)})"

    def _repr_html_(self) -> str:
        view: Renderer = pkgutil.resolve_name(_NOTEBOOK_VIEW)
        return view(self)

    @property
    def unserved(self) -> list[str]:
        """The stations that have no working path at the end."""
        return [row["station"] for row in self.stations if not row.get("served", row.get("ap"))]

    def write(self, folder: FilePath, force: bool = False, report: Renderer | None = None) -> None:
        """Store it for `load_result`. Earlier results in `folder` are replaced only with `force`."""
        with output_folder(folder, force, RESULT_FILES) as staged:
            self.write_files(staged, report)

    def write_files(self, folder: Path, report: Renderer | None = None) -> None:
        """Write into a folder that `output_folder` yielded."""
        texts = stored_texts(self)
        try:
            texts.update({"report.html": report(self)} if report else {})
        except Exception as error:
            # Hours of results must not be lost for the sake of a page.
            warn(f"the results are stored without report.html, as making it raised {error!r}")
        for name, text in texts.items():
            (folder / name).write_bytes(text.encode())


def stored_texts(result: Result) -> dict[str, str]:
    """The files of its folder, by name, but for the page."""
    texts = {
        "summary.json": json_text({"format": RESULT_FORMAT, **result.summary}),
        "details.json": json_text(result.details, indent=None),
        "scenario.toml": result.scenario.to_toml(),
        "links.csv": result.links.to_csv(),
    }
    for name, columns in COLUMNS.items():
        rows: Rows = getattr(result, name)
        if rows or _was_measured(result, name):
            header = dict.fromkeys([*columns, *(key for row in rows for key in row)])
            texts[f"{name}.csv"] = format_table(list(header), rows)
    return texts


def _was_measured(result: Result, table: str) -> bool:
    """An empty table says that there were none, so it is written only if there could have been some."""
    if table == "transfers":
        return any(row.get("unfinished_ms") is not None for row in result.flows)
    return "recovery_ms" in result.summary if table == "disturbances" else table not in _OPTIONAL_TABLES


def load_result(folder: FilePath) -> Result:
    """Read a result folder. No plug-in is imported, and no file outside the folder is read."""
    folder = Path(folder)
    if not (folder / "summary.json").is_file():
        raise InputError("there is no summary.json here", "Name a folder that sixtyhop run wrote", folder)
    summary = _read_json(folder / "summary.json")
    version = summary.get("format")
    if isinstance(version, int) and version > RESULT_FORMAT:
        cause = f"this result has format {version}, which is newer than this sixtyhop's {RESULT_FORMAT}"
        raise InputError(cause, "Upgrade sixtyhop", folder)
    if version != RESULT_FORMAT:
        raise InputError("summary.json states no known format", "Run the scenario again", folder)
    if is_unfinished(folder):
        raise InputError("writing this folder was cut short", "Run the scenario again, with --force", folder)
    with locating(folder / "scenario.toml"):
        scenario = Scenario.from_table(read_toml(folder / "scenario.toml"))
    names = [name for name in COLUMNS if name not in _OPTIONAL_TABLES or (folder / f"{name}.csv").exists()]
    tables = {name: _read_stored(folder, name) for name in names}
    if (count := len(tables["stations"])) != summary.get("stations", count):
        cause = f"there are {count} rows for the run's {summary['stations']} stations"
        raise InputError(
            cause, "Undo what was added or removed, such as a row of totals", folder / "stations.csv"
        )
    return Result(
        summary=summary,
        scenario=scenario,
        links=read_link_table(folder / "links.csv"),
        details=_read_json(folder / "details.json"),
        **tables,
    )


def json_text(value: object, indent: int | None = 2) -> str:
    """Strict JSON: NaN and infinity become null."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _read_json(path: Path) -> dict[str, Any]:
    text = read_text(path, max_bytes=_MAX_FILE_BYTES)
    with suppress(ValueError, RecursionError):
        if isinstance(content := json.loads(text), dict):
            return content
    raise InputError("this file is damaged", "Run the scenario again", path)


def _read_stored(folder: Path, name: str) -> Rows:
    """A flow without a name is called by its direction, and ends at the server."""
    later = _LATER_COLUMNS.get(name, ())
    rows = _read_rows(folder / f"{name}.csv", tuple(each for each in COLUMNS[name] if each not in later))
    for row in rows:
        for column in later:
            row.setdefault(column, row["direction"] if column == "flow" else None)
    return rows


def _read_rows(path: Path, columns: tuple[str, ...]) -> Rows:
    """Also as a spreadsheet saves it. The fixed columns are required, and any others are kept."""
    head = read_text(path, max_bytes=_MAX_FILE_BYTES)[:100_000].lower().splitlines()[:100]
    names = max(
        (re.findall(r"[\w.-]+", line) for line in head), key=lambda own: len({*own} & {*columns}), default=[]
    )
    extra = [name for name in dict.fromkeys(names) if name not in columns]
    table = read_table(path, required=columns, optional=extra, max_bytes=_MAX_FILE_BYTES, max_rows=_MAX_ROWS)
    return [{column: _value(row, column, column in columns) for column in table.columns} for row in table]


def _value(row: Row, column: str, is_fixed: bool) -> Any:
    text = row.text(column)
    if not text or column in _TEXT_COLUMNS:
        return text or None
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if _WHOLE_NUMBER.fullmatch(text):
        return int(text)
    # A later version may add a column of text.
    return row.number(column) if is_fixed or column.endswith(_UNITS) or readings(text) else text
