"""A campaign's summary in a few words and cells, for the terminal, a notebook and the report."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any, Final

from sixtyhop.core.confidence import CONFIDENCE
from sixtyhop.scenarios.results.result import Rows

# Not every terminal can show these.
_ASCII: Final = str.maketrans({"±": "+/-", "≤": "<="})


def title(description: Mapping[str, Any]) -> str:
    runs, noun = description["runs"], "snapshot" if description["level"] == "snapshot" else "frame-level run"
    each = "each policy and setting" if description["vary"] else "each policy"
    return f"{PurePath(description['scenario']).name}: {runs:,} {noun}{'s' * (runs > 1)} for {each}"


def short_names(summary: Rows) -> dict[str, str]:
    """A plug-in goes by its class, unless two would then look alike."""
    names = {row["policy"]: row["policy"].rpartition(":")[2] for row in summary}
    return names if len(set(names.values())) == len(names) else {name: name for name in names}


def cells(summary: Rows) -> list[list[str]]:
    """A header, and a row for each setting and policy. Columns that would be empty are left out."""
    names = short_names(summary)
    header = [
        "Setting",
        "Policy",
        "Recovery (ms)",
        "Stall (ms)",
        "Completion (ms)",
        "Geomean (Mbit/s)",
        f"Against {names[summary[0]['baseline']]}",
    ]
    rows = [
        [
            row["setting"] or "",
            names[row["policy"]],
            with_interval(row, "recovery_median_ms") or ("none" if _has_recoveries(summary, row) else ""),
            with_interval(row, "longest_stall_ms"),
            with_interval(row, "completion_median_ms"),
            with_interval(row, "geomean_mbps"),
            with_interval(row, "difference_mbps", "+"),
            _number(row.get("served"), ".1f"),
            ("≤ " if row["gap_is_bound"] else "") + _number(row.get("gap"), ".2%"),
            *(_number(row.get(name), ",.0f") for name in ("rounds", "messages")),
            ", ".join(_flags(row)),
        ]
        for row in summary
    ]
    header += ["Served", "Gap", "Rounds", "Messages", "Flags"]
    used = [place for place in range(len(header)) if any(row[place] for row in rows)]
    return [[row[place] for place in used] for row in [header, *rows]]


def explanations(description: Mapping[str, Any], summary: Rows) -> list[str]:
    """How to read the cells."""
    notes = [f"± gives the {CONFIDENCE:.0%} confidence interval. Differences are paired by drop."]
    if any(
        row.get(name) is not None for row in summary for name in ("recovery_median_ms", "longest_stall_ms")
    ):
        notes.append(
            "Recovery is a run's median, if it had a break or a move. Stall is its longest in a video."
        )
    if any(row.get("completion_median_ms") is not None for row in summary):
        notes.append("Completion is a run's median over its transfers and pages.")
    if description["level"] == "frames":
        notes.append(
            "Served and Gap are at the end, Rounds and Messages in all, and the rest after the warm-up."
        )
    return notes


def cautions(summary: Rows) -> list[str]:
    """What a reader must know before quoting the figures."""
    names, notes = short_names(summary), []
    for column, note in (
        ("failed", "Runs of {} failed, and are left out of the means and the pairs."),
        (
            "never_settled",
            "In some runs {} never settled, so the figures depend on when the run was stopped.",
        ),
        (
            "underserved_runs",
            "Under {}, some runs ended with fewer stations on a working path than could be, or with none. Such a "
            "run's gap is 100%, and its geomean ignores those that were never served.",
        ),
        (
            "unrecovered_runs",
            "Under {}, some flows were not seen to recover. They count until the end of their run, so the "
            "recovery times may be too short.",
        ),
        (
            "unfinished_runs",
            "Under {}, some transfers or pages were overdue at the end of their run. They count until then, so "
            "the completion times may be too short.",
        ),
    ):
        if culprits := dict.fromkeys(names[row["policy"]] for row in summary if row.get(column)):
            notes.append(note.format(", ".join(culprits)))
    if any(row.get("completion_median_ms") is not None for row in summary):
        notes.append(
            "Judge transfers and pages by their completion times, and not by goodput: one that ends early, or in the "
            "warm-up, leaves little to count."
        )
    if all(row["geomean_mbps_low"] is None for row in summary):
        notes.append("A confidence interval needs at least two runs.")
    elif all(row["geomean_mbps_low"] == row["geomean_mbps_high"] for row in summary):
        notes.append("All runs gave the same figures: the intervals say nothing about other layouts.")
    return notes


def as_text(description: Mapping[str, Any], summary: Rows) -> str:
    table = [[cell.translate(_ASCII) for cell in row] for row in cells(summary)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    aligns = [str.ljust if name in ("Setting", "Policy", "Flags") else str.rjust for name in table[0]]
    lines = [
        "  ".join(align(cell, width) for align, cell, width in zip(aligns, row, widths, strict=True)).rstrip()
        for row in table
    ]
    notes = [note.translate(_ASCII) for note in explanations(description, summary)]
    return "\n".join([title(description), "", *lines, "", *notes, *cautions(summary)])


def with_interval(row: Mapping[str, Any], column: str, sign: str = "") -> str:
    mean, high = row.get(column), row.get(f"{column}_high")
    if mean is None:
        return ""
    digits = 1 if max(abs(mean), abs(high or 0)) >= 10 else 3
    return f"{mean:{sign}.{digits}f}" + ("" if high is None else f" ± {high - mean:.{digits}f}")


def _has_recoveries(summary: Rows, row: Mapping[str, Any]) -> bool:
    """Whether this row was measured, and some row has a recovery to compare it with."""
    return bool(row["runs"]) and any(each.get("recovery_median_ms") is not None for each in summary)


def _flags(row: Mapping[str, Any]) -> list[str]:
    flags = {"failed": "failed", "unsettled_runs": "never settled", "underserved_runs": "served too few"}
    total = row["runs"] + row["failed"]
    return [f"{words} in {row[column]} of {total}" for column, words in flags.items() if row[column]]


def _number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)
