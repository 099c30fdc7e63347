"""Means and paired differences, with Student's confidence intervals."""

import itertools
from collections.abc import Sequence
from typing import Any, Final

from sixtyhop.core.confidence import Estimate, estimate
from sixtyhop.scenarios.campaign.metrics import METRICS, has_values, metric
from sixtyhop.scenarios.results.result import Rows

_GEOMEAN: Final = "geomean_mbps"


def summarise(
    runs: Rows, setting_columns: Sequence[str], rank: str = _GEOMEAN, own_columns: Sequence[str] = ()
) -> tuple[Rows, Rows]:
    """The rows of summary.csv and of differences.csv. In each setting, the first policy is the baseline."""
    names = dict.fromkeys([rank, *METRICS, *own_columns])
    metrics = [name for name in names if name in (rank, _GEOMEAN) or has_values(runs, name)]
    groups: dict[str | None, dict[str, Rows]] = {}
    for row in runs:
        groups.setdefault(row["setting"], {}).setdefault(row["policy"], []).append(row)
    summary, differences = [], []
    for policies in groups.values():
        baseline, first = next(iter(policies.items()))
        setting = {name: first[0][name] for name in setting_columns}
        for policy, rows in policies.items():
            against: dict[str, Any] = {"baseline": baseline, "rank": rank}
            for column, name in (("difference", rank), ("difference_mbps", _GEOMEAN)):
                against |= _columns(
                    column, _paired([] if policy == baseline else _differences(rows, first, name), name)
                )
            summary.append({"policy": policy, **setting, **_summary(rows, metrics, against)})
        for (versus, theirs), (policy, ours) in itertools.combinations(policies.items(), 2):
            for name in metrics:
                if values := _differences(ours, theirs, name):
                    pair = {
                        "policy": policy,
                        "versus": versus,
                        **setting,
                        "metric": name,
                        "pairs": len(values),
                    }
                    differences.append(pair | _columns("difference", _paired(values, name)))
    return summary, differences


def _summary(rows: Rows, metrics: Sequence[str], against: dict[str, Any]) -> dict[str, Any]:
    done = [row for row in rows if row["error"] is None]
    # While the scene keeps changing, a good policy keeps handing over.
    unsettled = sum(not (row["settled"] or row.get("changing")) for row in done)
    summary = {"runs": len(done), "failed": len(rows) - len(done), "never_settled": unsettled > 0}
    summary |= {
        "unsettled_runs": unsettled,
        "underserved_runs": sum(row["served"] < row["servable"] or row.get("gap") == 1 for row in done),
        "unrecovered_runs": sum(bool(row.get("unrecovered")) for row in done),
        "unfinished_runs": sum(bool(row.get("unfinished_transfers")) for row in done),
        "changing_runs": sum(bool(row.get("changing")) for row in done),
    }
    columns: dict[str, Any] = dict(summary)
    for name in metrics:
        mean = estimate([row[name] for row in done if row.get(name) is not None])
        columns |= _columns(name, mean.within(metric(name).least, metric(name).most)) | against
    return columns | {"gap_is_bound": any(row["gap_is_bound"] for row in done)}


def _differences(ours: Rows, theirs: Rows, name: str) -> list[float]:
    """Over the drops on which both have a value."""
    other = {row["run"]: row.get(name) for row in theirs}
    pairs = ((row.get(name), other.get(row["run"])) for row in ours)
    return [own - their for own, their in pairs if own is not None and their is not None]


def _paired(differences: Sequence[float], name: str) -> Estimate:
    widest = metric(name).most - metric(name).least
    return estimate(differences).within(-widest, widest)


def _columns(name: str, value: Estimate) -> dict[str, Any]:
    return {name: value.mean, f"{name}_low": value.low, f"{name}_high": value.high}
