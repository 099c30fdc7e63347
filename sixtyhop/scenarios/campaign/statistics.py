"""Means and paired differences, with Student's confidence intervals."""

import itertools
from collections.abc import Sequence
from typing import Any, Final

from sixtyhop.core.confidence import Estimate, estimate
from sixtyhop.scenarios.results.result import Rows

#: The columns of runs.csv that are averaged and compared.
METRICS: Final = (
    *("geomean_mbps", "total_mbps", "p5_mbps", "jain", "served", "gap", "rounds", "messages", "handovers"),
    *("outage_total_ms", "airtime_signalling", "video_missed_share"),
    *("recovery_median_ms", "recovery_p99_ms", "recovery_total_ms", "disturbances", "longest_stall_ms"),
    *("completion_median_ms", "completion_p99_ms", "tcp_timeouts", "tcp_retransmissions"),
)


def summarise(runs: Rows, setting_columns: Sequence[str]) -> tuple[Rows, Rows]:
    """The rows of summary.csv and of differences.csv. In each setting, the first policy is the baseline."""
    metrics = [
        name for name in METRICS if name == METRICS[0] or any(row.get(name) is not None for row in runs)
    ]
    groups: dict[str | None, dict[str, Rows]] = {}
    for row in runs:
        groups.setdefault(row["setting"], {}).setdefault(row["policy"], []).append(row)
    summary, differences = [], []
    for policies in groups.values():
        baseline, first = next(iter(policies.items()))
        setting = {name: first[0][name] for name in setting_columns}
        for policy, rows in policies.items():
            paired = estimate([] if policy == baseline else _differences(rows, first, METRICS[0]))
            against = {"baseline": baseline} | _columns("difference_mbps", paired)
            summary.append({"policy": policy, **setting, **_summary(rows, metrics, against)})
        for (versus, theirs), (policy, ours) in itertools.combinations(policies.items(), 2):
            for metric in metrics:
                if values := _differences(ours, theirs, metric):
                    names = {"policy": policy, "versus": versus, **setting, "metric": metric}
                    differences.append(
                        names | {"pairs": len(values)} | _columns("difference", estimate(values))
                    )
    return summary, differences


def _summary(rows: Rows, metrics: Sequence[str], against: dict[str, Any]) -> dict[str, Any]:
    done = [row for row in rows if row["error"] is None]
    unsettled = sum(not row["settled"] for row in done)
    summary = {"runs": len(done), "failed": len(rows) - len(done), "never_settled": unsettled > 0}
    summary |= {
        "unsettled_runs": unsettled,
        "underserved_runs": sum(row["served"] < row["servable"] or row.get("gap") == 1 for row in done),
        "unrecovered_runs": sum(bool(row.get("unrecovered")) for row in done),
        "unfinished_runs": sum(bool(row.get("unfinished_transfers")) for row in done),
    }
    columns: dict[str, Any] = dict(summary)
    for metric in metrics:
        columns |= _columns(metric, estimate([row[metric] for row in done if row.get(metric) is not None]))
        columns |= against
    return columns | {"gap_is_bound": any(row["gap_is_bound"] for row in done)}


def _differences(ours: Rows, theirs: Rows, metric: str) -> list[float]:
    """Over the drops on which both have a value."""
    other = {row["run"]: row.get(metric) for row in theirs}
    pairs = ((row.get(metric), other.get(row["run"])) for row in ours)
    return [own - their for own, their in pairs if own is not None and their is not None]


def _columns(name: str, value: Estimate) -> dict[str, Any]:
    return {name: value.mean, f"{name}_low": value.low, f"{name}_high": value.high}
