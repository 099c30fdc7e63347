"""A campaign's summary in a few words and cells, for the terminal, a notebook and the report."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Final

from sixtyhop.core.confidence import CONFIDENCE
from sixtyhop.scenarios.campaign import design
from sixtyhop.scenarios.campaign.metrics import has_values, metric
from sixtyhop.scenarios.description.loading import scenario_label
from sixtyhop.scenarios.results.result import Rows

# Not every terminal can show these.
_ASCII: Final = str.maketrans({"±": "+/-", "≤": "<="})
_ALWAYS_SHOWN: Final = ("recovery_median_ms", "longest_stall_ms", "completion_median_ms", "geomean_mbps")
_MOST_OWN_COLUMNS: Final = 4


def title(description: Mapping[str, Any]) -> str:
    runs, noun = description["runs"], "snapshot" if description["level"] == "snapshot" else "frame-level run"
    each = "each policy and setting" if description["vary"] else "each policy"
    return f"{scenario_label(description['scenario'])}: {runs:,} {noun}{'s' * (runs > 1)} for {each}"


def short_names(summary: Rows) -> dict[str, str]:
    """A plug-in goes by its class, unless two would then look alike."""
    names = {row["policy"]: row["policy"].rpartition(":")[2] for row in summary}
    return names if len(set(names.values())) == len(names) else {name: name for name in names}


def rank_of(summary: Rows) -> str:
    """The column that leads. In an old campaign it is the geomean."""
    return str(summary[0].get("rank", "geomean_mbps"))


def cells(summary: Rows, own_columns: Sequence[str] = ()) -> list[list[str]]:
    """A header, and a row for each setting and policy. Columns that would be empty are left out."""
    names, rank = short_names(summary), rank_of(summary)
    others = [name for name in (*own_columns[:_MOST_OWN_COLUMNS], *_ALWAYS_SHOWN) if name != rank]
    header = ["Setting", "Policy", metric(rank).heading, f"Against {names[summary[0]['baseline']]}"]
    header += [
        *(metric(name).heading for name in others),
        "Served",
        "Gap",
        "Handovers",
        "Rounds",
        "Messages",
        "Flags",
    ]
    rows = [
        [
            *(row["setting"] or "", names[row["policy"]], _mean(summary, row, rank), against_baseline(row)),
            *(_mean(summary, row, name) for name in others),
            _number(row.get("served"), ".1f"),
            ("≤ " if row["gap_is_bound"] else "") + _number(row.get("gap"), ".2%"),
            # The time of the last handover says nothing while the scene keeps changing.
            _number(row.get("handovers") if row.get("changing_runs") else None, ",.1f"),
            _number(None if row.get("changing_runs") else row.get("rounds"), ",.0f"),
            _number(row.get("messages"), ",.0f"),
            ", ".join(_flags(row)),
        ]
        for row in summary
    ]
    used = [place for place in range(len(header)) if any(row[place] for row in rows)]
    return [[row[place] for place in used] for row in [header, *rows]]


def explanations(description: Mapping[str, Any], summary: Rows) -> list[str]:
    """How to read the cells."""
    rank = rank_of(summary)
    better = {1: ", in which more is better", -1: ", in which less is better", 0: ""}[metric(rank).better]
    notes = [
        f"Compared on {rank}{better}. {design.length(description)}".rstrip(),
        f"± or a range gives the {CONFIDENCE:.0%} confidence interval. Differences are paired by drop.",
    ]
    if has_values(summary, "recovery_median_ms") or has_values(summary, "longest_stall_ms"):
        notes.append(
            "Recovery is a run's median, if it had a break or a move. Stall is its longest in a video."
        )
    if has_values(summary, "completion_median_ms"):
        notes.append("Completion is a run's median over its transfers and pages.")
    if description["level"] == "frames":
        notes.append(
            "Served and Gap are at the end; Handovers, Rounds and Messages in all; the rest after the warm-up."
        )
    if any(row.get("changing_runs") for row in summary):
        notes.append("Where the scene keeps changing, handovers go on, so settling is not judged.")
    return notes


def cautions(description: Mapping[str, Any], summary: Rows) -> list[str]:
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
    if has_values(summary, "completion_median_ms"):
        notes.append(
            "Judge transfers and pages by their completion times, and not by goodput: one that ends early, or in the "
            "warm-up, leaves little to count."
        )
    if all(row["geomean_mbps_low"] is None for row in summary):
        notes.append("A confidence interval needs at least two runs.")
    elif all(row["geomean_mbps_low"] == row["geomean_mbps_high"] for row in summary):
        notes.append("All runs gave the same figures: the intervals say nothing about other layouts.")
    elif design.has_one_layout(description):
        notes.append(
            "The layout never changed: every run has its nodes in the same places, so the intervals say nothing "
            "about other layouts. A group with count is placed anew in each run."
        )
    return notes


def as_text(description: Mapping[str, Any], summary: Rows) -> str:
    table = [
        [cell.translate(_ASCII) for cell in row] for row in cells(summary, description.get("own_columns", ()))
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    aligns = [str.ljust if name in ("Setting", "Policy", "Flags") else str.rjust for name in table[0]]
    lines = [
        "  ".join(align(cell, width) for align, cell, width in zip(aligns, row, widths, strict=True)).rstrip()
        for row in table
    ]
    notes = [note.translate(_ASCII) for note in explanations(description, summary)]
    return "\n".join([title(description), "", *lines, "", *notes, *cautions(description, summary)])


def with_interval(row: Mapping[str, Any], column: str, sign: str = "", factor: float = 1) -> str:
    """As a range where the interval is cut off at a limit of its metric."""
    mean, low, high = (
        None if (value := row.get(column + end)) is None else factor * value for end in ("", "_low", "_high")
    )
    if mean is None:
        return ""
    size = max(abs(mean), abs(low or 0), abs(high or 0))
    digits = 1 if size >= 10 else 3 if size >= 0.01 or not size else min(9, 2 - math.floor(math.log10(size)))
    text = f"{mean:{sign}.{digits}f}"
    if low is None or high is None:
        return text
    if math.isclose(high - mean, mean - low, rel_tol=1e-6, abs_tol=1e-12 * size):
        return f"{text} ± {high - mean:.{digits}f}"
    return f"{text} ({low:{sign}.{digits}f} to {high:{sign}.{digits}f})"


def against_baseline(row: Mapping[str, Any]) -> str:
    """For a row of the summary: its paired difference in the column that leads."""
    return with_interval(
        row, "difference" if "rank" in row else "difference_mbps", "+", metric(rank_of([dict(row)])).factor
    )


def _mean(summary: Rows, row: Mapping[str, Any], column: str) -> str:
    """A run may have no figure in a column where others have one, as when nothing disturbed it."""
    return with_interval(row, column, factor=metric(column).factor) or "none" * bool(
        row["runs"] and has_values(summary, column)
    )


def _flags(row: Mapping[str, Any]) -> list[str]:
    flags = {"failed": "failed", "unsettled_runs": "never settled", "underserved_runs": "served too few"}
    total = row["runs"] + row["failed"]
    return [f"{words} in {row[column]} of {total}" for column, words in flags.items() if row[column]]


def _number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)
