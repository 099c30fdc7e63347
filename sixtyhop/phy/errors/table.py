"""The error table: a CSV of mcs, snr_db, per, bytes, to which a link simulation adds its counts."""

import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Final

import attrs

from sixtyhop.core.columns import ColumnMap
from sixtyhop.core.table_writer import format_table
from sixtyhop.core.tables import Row, Table, read_table
from sixtyhop.core.text import read_text
from sixtyhop.phy.errors.counts import Counts
from sixtyhop.phy.errors.model import HIGHEST_SNR_DB, LOWEST_SNR_DB
from sixtyhop.phy.errors.table_columns import OPTIONAL, REQUIRED, check_columns, recognise
from sixtyhop.phy.errors.table_modes import (
    MODE_COLUMNS,
    mode_cells,
    read_mode,
    require_modes,
    warn_of_unknown_standard,
)
from sixtyhop.phy.mcs import MAX_SC_PSDU_BYTES, Mcs

#: Format 2 adds the columns of the mode. A table of 802.11ad alone is still written as format 1.
FORMAT: Final = 2
AWGN: Final = "awgn"
#: The first word of the `receiver` column, which only a simulation of the real receiver writes.
REAL_RECEIVER: Final = "real"
SHIPPED_TABLE: Final = Path(__file__).with_name("link_level.csv")
SHIPPED_EDMG_TABLE: Final = Path(__file__).with_name("link_level_edmg.csv")
MAX_ROWS: Final = 100_000
_MAX_BYTES: Final = 20_000_000
_COUNTS: Final = tuple(field.name for field in attrs.fields(Counts))
_FROM_SIMULATION: Final = ("source", *_COUNTS, "per_low", "per_high", "format", "channel", "seed", "made_by")


@attrs.frozen
class Point:
    mcs: Mcs
    psdu_bytes: int
    snr_db: float
    per: float
    counts: Counts | None = None
    is_fitted: bool = False


@attrs.frozen
class ErrorTable:
    """`channel`, `seed` and `receiver` are those of the simulation, and `made_by` its commands and versions."""

    points: tuple[Point, ...]
    channel: str = ""
    seed: int | None = None
    made_by: tuple[str, ...] = ()
    receiver: str = ""

    @property
    def includes_multipath(self) -> bool:
        return self.channel.startswith("multipath-")


def by_curve(points: Iterable[Point]) -> dict[tuple[Mcs, int], list[Point]]:
    """The points of each MCS and length, in order of SNR."""
    curves = defaultdict(list)
    for point in sorted(points, key=lambda point: (point.mcs.index, point.psdu_bytes, point.snr_db)):
        curves[point.mcs, point.psdu_bytes].append(point)
    return dict(curves)


def read_error_table(path: str | os.PathLike[str]) -> ErrorTable:
    return packet_error_rates(parse_rows(read_table_text(path), path))


def read_table_text(path: str | os.PathLike[str]) -> str:
    return read_text(path, max_bytes=_MAX_BYTES)


def parse_rows(
    text: str, path: str | os.PathLike[str], columns: ColumnMap | None = None, columns_key: str = "columns"
) -> Table:
    """One or more rows, of packet or of bit error rates."""
    table = read_table(
        path,
        required=REQUIRED,
        optional=(*OPTIONAL, *MODE_COLUMNS, *_FROM_SIMULATION, "receiver"),
        columns=columns,
        columns_key=columns_key,
        recognise=recognise,
        text=text,
        max_rows=MAX_ROWS,
    )
    _check_format(table)
    check_columns(table, columns, columns_key)
    warn_of_unknown_standard(table)
    if not table.rows:
        raise table.error("the table has no rows", "Add a row for each MCS and SNR")
    return table


def packet_error_rates(table: Table) -> ErrorTable:
    seen: dict[tuple[Mcs, int, float], tuple[Point, int]] = {}
    for row in table:
        point = _point(row)
        earlier, line = seen.setdefault((point.mcs, point.psdu_bytes, point.snr_db), (point, row.line))
        if earlier.per != point.per:
            raise row.error(f"line {line} gives another per for this MCS, SNR and length", "Remove one")
    channels = sorted({row.text("channel").lower() for row in table} - {""})
    if len(channels) > 1 and any(channel.startswith("multipath-") for channel in channels):
        raise table.error("the rows are from different channels", "Keep one table for each channel")
    seeds = {row.integer("seed") for row in table if row.text("seed")}
    return ErrorTable(
        points=tuple(point for point, _ in seen.values()),
        channel=channels[0] if len(channels) == 1 else "",
        seed=seeds.pop() if len(seeds) == 1 else None,
        made_by=tuple(row.text("made_by") for row in table if row.text("made_by")),
        receiver=_real_receiver(table),
    )


def _real_receiver(table: Table) -> str:
    """Empty for the ideal one, and for whatever else a column of that name holds."""
    names = {row.text("receiver").lower() for row in table}
    real = sorted(name for name in names if name.split()[:1] == [REAL_RECEIVER])
    if real and len(names) > 1:
        raise table.error("the rows are from different receivers", "Keep one table for each receiver")
    return real[0] if real else ""


def format_error_table(table: ErrorTable) -> str:
    """Plain CSV with no comment lines, so that any reader takes it. `made_by` fills the first rows."""
    has_edmg = any(point.mcs.standard == "ay" for point in table.points)
    rows = []
    for points in by_curve(table.points).values():
        for point in points:
            row = {
                "mcs": point.mcs.name,
                "snr_db": point.snr_db,
                "per": _rounded(point.per),
                "bytes": point.psdu_bytes,
                "source": "fitted" if point.is_fitted else "measured",
                "format": FORMAT if has_edmg else 1,
                "channel": table.channel,
                "seed": table.seed,
            }
            if table.receiver:
                row["receiver"] = table.receiver
            if has_edmg:
                row.update(mode_cells(point.mcs))
            if point.counts is not None:
                row.update(attrs.asdict(point.counts))
                row["per_low"], row["per_high"] = map(_rounded, point.counts.per_interval)
            rows.append(row)
    for row, text in zip(rows, table.made_by, strict=False):
        row["made_by"] = text
    of_mode = MODE_COLUMNS if has_edmg else ()
    of_receiver = ("receiver",) if table.receiver else ()
    return format_table(("mcs", "snr_db", "per", "bytes", *of_mode, *of_receiver, *_FROM_SIMULATION), rows)


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")


def _check_format(table: Table) -> None:
    for text in sorted({table.metadata.get("format", ""), *(row.text("format") for row in table)}):
        whole = text.replace(",", ".").partition(".")[0]
        if whole.isdecimal() and float(whole) > FORMAT:
            raise table.error(
                f"this error table has format {whole[:20]}, and this version reads up to {FORMAT}",
                "Upgrade sixtyhop",
            )
        if whole == str(FORMAT):
            require_modes(table)


def mcs_and_snr_db(row: Row) -> tuple[Mcs, float]:
    mcs, snr_db = read_mode(row), row.number("snr_db")
    if not LOWEST_SNR_DB <= snr_db <= HIGHEST_SNR_DB:
        raise row.error(f"snr_db is {snr_db:g}", f"Use {LOWEST_SNR_DB:g} to {HIGHEST_SNR_DB:g} dB")
    return mcs, snr_db


def _point(row: Row) -> Point:
    (mcs, snr_db), per = mcs_and_snr_db(row), row.probability("per")
    # Published curves of MCS 0 are often for more octets than it can carry.
    psdu_bytes, longest = row.integer("bytes"), max(mcs.max_psdu_bytes, MAX_SC_PSDU_BYTES)
    if not 1 <= psdu_bytes <= longest:
        raise row.error(f"bytes is {row.text('bytes')[:40]}", f"Give the PSDU's length, 1 to {longest}")
    return Point(mcs, psdu_bytes, snr_db, per, _counts(row, per), row.text("source").lower() == "fitted")


def _counts(row: Row, per: float) -> Counts | None:
    if not all(row.text(column) for column in _COUNTS):
        return None
    counts = Counts(*map(row.integer, _COUNTS))
    if not (
        0 <= counts.errors <= counts.codeword_errors <= counts.codewords
        and counts.errors <= counts.packets
        and 0 < counts.packets <= counts.codewords
    ):
        raise row.error("the counts of packets, codewords and errors contradict each other", "Correct them")
    if abs(counts.per - per) > 0.01 * counts.per:
        raise row.error(
            f"per is {per:g}, but {counts.errors} of {counts.packets} packets failed",
            "Correct it, or remove the columns of counts",
        )
    return counts
