"""From the journal to a campaign's tables."""

from collections import Counter
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, Final

import pyarrow as pa

from sixtyhop.core.confidence import CONFIDENCE
from sixtyhop.core.errors import warn
from sixtyhop.scenarios.campaign import job, variation
from sixtyhop.scenarios.campaign.journal import CAMPAIGN_FORMAT, Journal
from sixtyhop.scenarios.campaign.kept import KeptRuns
from sixtyhop.scenarios.campaign.metrics import check_rank, fitting, rankable
from sixtyhop.scenarios.campaign.plan import Case, Plan
from sixtyhop.scenarios.campaign.results import ALL_TABLES, POOLED_COLUMNS, Campaign
from sixtyhop.scenarios.campaign.samples import Pool
from sixtyhop.scenarios.campaign.statistics import summarise
from sixtyhop.scenarios.results.result import Rows

_MOST_WARNINGS: Final = 10
#: Present even if every run failed.
_FIRST_FIGURES: Final = ("geomean_mbps", "fingerprint", "settled", "rounds", "messages")
_FRAME_FIGURES: Final = ("recovery_median_ms", "recovery_p99_ms", "longest_stall_ms")
_DIFFERENCE_COLUMNS: Final = ("metric", "pairs", "difference", "difference_low", "difference_high")
_TEXT_COLUMNS: Final = {
    *("policy", "versus", "setting", "metric", "station", "fingerprint", "error", "traceback", "warnings"),
    *("ap", "relay", "backup_ap", "backup_relay", "quantity", "cause"),
}


def tabulate(plan: Plan, journal: Journal, kept: KeptRuns, keys: Mapping[Case, str]) -> Campaign:
    """Rows are in the plan's order, whatever order the runs finished in."""
    settings = _setting_columns(plan)
    first_figures = _FIRST_FIGURES + _FRAME_FIGURES * (plan.level == "frames")
    runs: Rows = []
    stations = []
    own_columns: dict[str, None] = {}
    deadlines_ms: dict[str, list[float]] = {}
    pooled: dict[str, Rows] = {name: [] for name in POOLED_COLUMNS}
    warnings: Counter[str] = Counter()
    for case in plan.cases:
        columns: dict[str, list[Any]] = {
            "policy": [],
            **{name: [] for name in settings[case.setting]},
            "run": [],
        }
        columns["station"] = []
        pool = Pool()
        for run in plan.runs:
            record, own_figures = _measured(journal.read(keys[case], run), case)
            own_columns |= dict.fromkeys(own_figures)
            if record.get("samples"):
                pool.add(record["samples"])
            folder = kept.name(keys[case], run)
            names = {"policy": case.policy, **settings[case.setting], "run": run}
            said = record.get("warnings", [])
            warnings.update(said)
            runs.append(
                names
                | {"seed": case.table["seed"], **dict.fromkeys(first_figures), **record.get("row", {})}
                | own_figures
                | ({"folder": folder} if folder else {})
                | {"error": record.get("error"), "traceback": record.get("traceback")}
                | {"warnings": "; ".join(said) or None, "version": version("sixtyhop")}
                | {"internal_error": record.get("internal_error", False)}
            )
            own = record.get("stations", {})
            count = len(own.get("station", ()))
            for name, values in ({name: [value] * count for name, value in names.items()} | own).items():
                columns.setdefault(name, []).extend(values)
        stations.append(pa.table(columns))
        deadlines_ms[case.setting] = sorted({*deadlines_ms.get(case.setting, ()), *pool.deadlines_ms})
        for name, rows in (("distributions", pool.distributions()), ("aligned", pool.aligned())):
            pooled[name] += [{"policy": case.policy, **settings[case.setting], **row} for row in rows]
    for text, count in warnings.most_common(_MOST_WARNINGS):
        warn(f"in {count} of {len(runs)} runs: {text}")
    setting_names = list(settings[plan.cases[0].setting])
    rank = plan.rank if plan.rank in rankable(runs, own_columns) else fitting(runs)
    tables = {
        "runs": _table(runs),
        "stations": pa.concat_tables(stations, promote_options="permissive"),
        **_comparisons(runs, setting_names, rank, list(own_columns)),
        **{
            name: _table(pooled[name], ("policy", *setting_names, *own))
            for name, own in POOLED_COLUMNS.items()
        },
    }
    description = _description(plan) | {
        "rank": rank,
        "own_columns": list(own_columns),
        "deadlines_ms": deadlines_ms,
    }
    return Campaign(description, {name: _typed(table) for name, table in tables.items()})


def ranked(campaign: Campaign, rank: str | None = None) -> Campaign:
    """Led by `rank` if one is given. For another lead, its summary and differences are made anew from its runs.

    A campaign from before there were ranks is led by the column that fits its traffic.
    """
    runs, description = campaign.runs, campaign.description
    own_columns = description.get("own_columns", [])
    if rank is not None:
        check_rank(rank, rankable(runs, own_columns))
    rank = rank or description.get("rank") or fitting(runs)
    if rank == description.get("rank"):
        return campaign
    comparisons = _comparisons(runs, ["setting", *description["vary"]], rank, own_columns)
    tables = {name: campaign.table(name) for name in ALL_TABLES}
    return Campaign(
        description | {"rank": rank}, tables | {name: _typed(own) for name, own in comparisons.items()}
    )


def _measured(record: dict[str, Any], case: Case) -> tuple[dict[str, Any], dict[str, Any]]:
    """The record and the figures of the user's measures. A run on which one of them failed counts as failed."""
    stored = record.get("measures", {})
    if "error" not in record and any(each.digest not in stored for each in case.measures):
        return record["measure_failure"], {}
    return record, {
        name: value for each in case.measures for name, value in stored.get(each.digest, {}).items()
    }


def _comparisons(runs: Rows, setting_names: list[str], rank: str, own_columns: list[str]) -> dict[str, Any]:
    summary, differences = summarise(runs, setting_names, rank, own_columns)
    return {
        "summary": _table(summary),
        "differences": _table(differences, ("policy", "versus", *setting_names, *_DIFFERENCE_COLUMNS)),
    }


def _setting_columns(plan: Plan) -> dict[str, dict[str, Any]]:
    """By label: that label, and a column for each varied key. Values of mixed kinds become text."""
    kinds = {key: {type(value) for value in values} for key, values in plan.varied.items()}
    is_plain = {key: own <= {int, float} or own == {bool} for key, own in kinds.items()}
    return {
        variation.label(values): {"setting": variation.label(values) or None}
        | {key: value if is_plain[key] else variation.shown(value) for key, value in values.items()}
        for values in variation.combinations(plan.varied)
    }


def _table(rows: Rows, first: tuple[str, ...] = ()) -> Any:
    widest = max(rows, key=len, default={})
    names = dict.fromkeys([*first, *widest, *(name for row in rows for name in row)])
    return pa.table({name: [row.get(name) for row in rows] for name in names})


def _typed(table: Any) -> Any:
    """A column that is empty throughout still needs a type."""
    fields = [
        field.with_type(pa.string() if field.name in _TEXT_COLUMNS else pa.float64())
        if pa.types.is_null(field.type)
        else field
        for field in table.schema
    ]
    return table.cast(pa.schema(fields))


def _description(plan: Plan) -> dict[str, Any]:
    scenarios = {
        case.setting: case.table
        | {"association": case.table["association"] | {"policy": None, "params": None}}
        for case in plan.cases
    }
    return {
        "format": CAMPAIGN_FORMAT,
        "scenario": plan.name,
        "level": plan.level,
        "policies": plan.policies,
        "vary": plan.varied,
        "runs": len(plan.runs),
        "first_run": plan.runs[0],
        "confidence": CONFIDENCE,
        "versions": job.installation() | {name: version(name) for name in ("distributed", "pyarrow")},
        "settings": [{"setting": label or None, "scenario": table} for label, table in scenarios.items()],
        "params": [
            {"policy": case.policy, "setting": case.setting or None, "params": params}
            for case in plan.cases
            if (params := case.table["association"]["params"])
        ],
        "files": {text: each.files for case in plan.cases for text, each in case.files.items()},
        "measures": {each.label: each.digest for each in plan.cases[0].measures},
        "modules": {name: digest for case in plan.cases for name, digest in case.modules.items()},
    }
