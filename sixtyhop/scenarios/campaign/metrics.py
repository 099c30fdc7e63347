"""The columns of runs.csv by which policies are compared, and the one that leads."""

import math
from collections.abc import Iterable
from typing import Final, NamedTuple

from sixtyhop.core.errors import InputError, suggest
from sixtyhop.mac import airtime
from sixtyhop.scenarios.results.result import Rows
from sixtyhop.scenarios.traffic.flow_stats import MET_SHARE

_PERCENT: Final = "%"


class Metric(NamedTuple):
    title: str
    unit: str = ""
    #: The sign of a difference that is for the better; 0 where that is not known.
    better: int = 0
    #: For the heading of a column, if the title is too long.
    short: str = ""
    least: float = 0.0
    most: float = math.inf

    @property
    def factor(self) -> int:
        """From its column to its unit."""
        return 100 if self.unit == _PERCENT else 1

    @property
    def heading(self) -> str:
        return (self.short or self.title) + f" ({self.unit})" * bool(self.unit)


def _share(title: str, short: str) -> Metric:
    return Metric(title, _PERCENT, -1, short, most=1.0)


#: These are always averaged and compared, where runs have them.
METRICS: Final = {
    "geomean_mbps": Metric("Geometric mean of goodput", "Mbit/s", 1, "Geomean"),
    "total_mbps": Metric("Total goodput", "Mbit/s", 1),
    "p5_mbps": Metric("5th percentile of goodput", "Mbit/s", 1, "Goodput"),
    "jain": Metric("Fairness", "", 1, "Jain's index", most=1.0),
    "served": Metric("Stations served at the end", "", 1, "Served"),
    "gap": _share("Gap to the optimum at the end", "Gap"),
    "rounds": Metric("Rounds", "", -1),
    "messages": Metric("Messages", "", -1),
    "handovers": Metric("Handovers, warm-up included", "", -1, "Handovers"),
    "outage_total_ms": Metric("Outages of all stations, warm-up included", "ms", -1, "Outages"),
    "airtime_signalling": _share("Airtime spent on signalling", "Signalling"),
    "video_missed_share": _share("Video frames late or lost", "Late or lost"),
    "recovery_median_ms": Metric("Median recovery from a break or a move", "ms", -1, "Recovery"),
    "recovery_p99_ms": Metric("99th percentile of recovery", "ms", -1, "99% recovery"),
    "recovery_total_ms": Metric("Time that all flows spent recovering", "ms", -1, "Recovering"),
    "disturbances": Metric("Breaks and moves", "", -1),
    "longest_stall_ms": Metric("Longest stall of a video", "ms", -1, "Stall"),
    "completion_median_ms": Metric("Median completion of a transfer or page", "ms", -1, "Completion"),
    "completion_p99_ms": Metric("99th percentile of completion", "ms", -1, "99% completion"),
    "tcp_timeouts": Metric("TCP timeouts, warm-up included", "", -1, "Timeouts"),
    "tcp_retransmissions": Metric("TCP segments sent again, warm-up included", "", -1, "Segments"),
    "undelivered_share": _share("Offered packets that were not delivered", "Undelivered"),
    "delay_p99_ms": Metric("99th percentile of delay in the worst flow", "ms", -1, "99% delay"),
}
_OTHER_SHARES: Final = ("gap_mean", *(f"airtime_{kind}" for kind in airtime.KINDS))
#: The other numbers of runs.csv. Each is averaged and compared only when it leads.
OTHER_COLUMNS: Final = (
    *_OTHER_SHARES,
    *(
        "median_mbps",
        "stations",
        "servable",
        "ping_pongs",
        "settled_s",
        "simulated_s",
        "price_rounds",
        "cpu_s",
    ),
    *("unrecovered", "outages", "outage_median_ms", "outage_p99_ms", "transfers", "unfinished_transfers"),
    *(f"packets_{fate}" for fate in ("offered", "delivered", "dropped", "queued")),
)
#: No measure may name a column so, nor by a varied key.
RESERVED_COLUMNS: Final = (
    *(*METRICS, *OTHER_COLUMNS, "policy", "setting", "run", "seed", "fingerprint", "settled", "changing"),
    *("gap_is_bound", "folder", "error", "traceback", "warnings", "version", "internal_error"),
    *("runs", "failed", "never_settled", "baseline", "rank", "difference", "difference_mbps"),
    *(f"{kind}_runs" for kind in ("unsettled", "underserved", "unrecovered", "unfinished", "changing")),
)


def metric(column: str) -> Metric:
    """Of a user's column, nothing is known but what the end of its name says."""
    if column in METRICS:
        return METRICS[column]
    if column in _OTHER_SHARES:
        return Metric(column, most=1.0)
    if column in OTHER_COLUMNS:
        return Metric(column)
    return Metric(column, most=1.0) if column.endswith("_share") else Metric(column, least=-math.inf)


def fitting(runs: Rows) -> str:
    """The column that says the most about the runs' traffic."""
    for column in ("video_missed_share", "completion_median_ms"):
        if has_values(runs, column):
            return column
    if all(row.get("undelivered_share") is not None for row in runs if row["error"] is None):
        if any((row.get("undelivered_share") or 0) > 1 - MET_SHARE for row in runs):
            return "undelivered_share"
        if has_values(runs, "delay_p99_ms"):
            return "delay_p99_ms"
    return "geomean_mbps"


def has_values(rows: Rows, column: str) -> bool:
    return any(row.get(column) is not None for row in rows)


def rankable(runs: Rows, own_columns: Iterable[str]) -> list[str]:
    return [name for name in (*METRICS, *OTHER_COLUMNS, *own_columns) if has_values(runs, name)]


def check_rank(rank: str, columns: Iterable[str]) -> None:
    if rank not in (columns := list(columns)):
        raise InputError(f"these runs have no figures under '{rank}' to rank by", suggest(rank, columns))
