"""A campaign's charts: means with their intervals, and what is pooled over its runs."""

from collections.abc import Callable, Iterator
from itertools import cycle
from operator import itemgetter
from typing import Any, Final

import numpy as np
import pyarrow.compute as pc

from sixtyhop.core.confidence import CONFIDENCE
from sixtyhop.report import charts
from sixtyhop.report.charts import Chart, Series
from sixtyhop.report.run_charts import GOODPUT
from sixtyhop.report.tcp_flows import grouped
from sixtyhop.scenarios.campaign import overview
from sixtyhop.scenarios.campaign.metrics import metric
from sixtyhop.scenarios.campaign.results import Campaign
from sixtyhop.scenarios.results.result import Rows

MOST_SETTINGS_IN_DETAIL: Final = 6
_MOST_POINTS: Final = 400
#: By quantity: what its chart is called, its axis, what is counted, and a note.
_QUANTITIES: Final = {
    "frame_latency": ("Frame latency", "Latency (ms)", "Frames", "Lost ones rank as slowest."),
    "stall": ("Stalls of video", "Length (ms)", "Stalls", "A policy without stalls has no curve."),
    "recovery": (
        "Recovery",
        "Recovery (ms)",
        "Breaks and moves",
        "One that did not end counts until its run did.",
    ),
    "completion": (
        "Completion",
        "Completion (ms)",
        "Transfers and pages",
        "An overdue one counts until its run ended.",
    ),
}
#: By column of the aligned series: its chart's name, its axis, and the factor that takes it there.
_ALIGNED: Final = {
    "goodput_mbps": ("Goodput", GOODPUT, 1),
    "missed_share": ("Frames missed", "Frames late or lost (%)", 100),
}


class CampaignCharts:
    """Each policy has one colour throughout."""

    def __init__(self, campaign: Campaign) -> None:
        self._campaign = campaign
        self._summary = summary = campaign.summary
        self.names = overview.short_names(summary)
        self._colours = dict(zip(self.names, cycle(charts.PALETTE)))
        self.settings = list(dict.fromkeys(row["setting"] for row in summary))
        self._keys = list(campaign.description["vary"])
        self._is_sweep = len(self._keys) == 1 and all(
            type(row[self._keys[0]]) in (int, float) for row in summary
        )

    def mean(self, column: str) -> Chart:
        own = metric(column)
        is_bound = column == "gap" and any(row["gap_is_bound"] for row in self._summary)
        note = f"Means over runs, with {CONFIDENCE:.0%} intervals."
        done = [row for row in self._campaign.runs if row["error"] is None]
        if lacking := sum(row.get(column) is None for row in done):
            note += f" {lacking:,} of the {len(done):,} runs have no such figure, and an interval needs two."
        note += " Some gaps are against a bound, so the true ones are no larger." * is_bound
        return self._by_policy(own.title, own.heading, own.factor, column, self._summary, note)

    def difference(self) -> Chart:
        """In the column that leads."""
        own, baseline = metric(overview.rank_of(self._summary)), self.names[self._summary[0]["baseline"]]
        others = [row for row in self._summary if row["policy"] != row["baseline"]]
        axis = "Difference" + f" ({own.unit.replace('%', 'percentage points')})" * bool(own.unit)
        note = f"Paired by drop, with {CONFIDENCE:.0%} intervals."
        return self._by_policy(
            f"{own.title} against {baseline}", axis, own.factor, "difference", others, note
        )

    def distributions(self) -> Iterator[Chart]:
        rows = grouped(self._campaign.distributions, itemgetter("setting", "quantity", "policy"))
        for setting, where in self._in_detail():
            for quantity, (title, axis, noun, note) in _QUANTITIES.items():
                series = [
                    self._distribution(policy, own)
                    for policy in self.names
                    if (own := rows[setting, quantity, policy])
                ]
                if any(each.x for each in series):
                    whole = charts.distributions(
                        *(f"{title}, over all runs{where}", series, axis, f"{noun} at or below (%)"),
                        note=f"{noun} are counted in brackets. {note}",
                        log_x=True,
                        marks=self._deadlines_ms(setting, quantity),
                    )
                    yield whole
                    if quantity == "frame_latency":
                        yield charts.tails(
                            whole, f"Tail of frame latency{where}", "Frames slower, or lost (%)"
                        )

    def aligned(self) -> Iterator[Chart]:
        rows = grouped(self._campaign.aligned, itemgetter("setting", "cause", "policy"))
        for setting, where in self._in_detail():
            for cause in ("break", "move"):
                for column, (title, axis, factor) in _ALIGNED.items():
                    series = [
                        Series(
                            f"{self.names[policy]} ({max(row['disturbances'] for row in own):,})",
                            [row["time_ms"] for row in own],
                            [factor * row[column] for row in own],
                            colour=self._colours[policy],
                        )
                        for policy in self.names
                        if (own := [row for row in rows[setting, cause, policy] if row[column] is not None])
                    ]
                    if series:
                        yield charts.lines(
                            *(
                                f"{title} round a {cause}{where}",
                                series,
                                f"Time from the start of the {cause} (ms)",
                                axis,
                            ),
                            note=f"The mean over all runs' {cause}s, counted in brackets.",
                            style={"mode": "lines"},
                            layout={"showlegend": True},
                        )

    def spreads(self) -> Iterator[Chart]:
        stations, rank = self._campaign.table("stations"), overview.rank_of(self._summary)
        runs, lead = grouped(self._campaign.runs, itemgetter("setting", "policy")), metric(rank)
        for setting, where in self._in_detail() if len(stations) else ():
            own = stations if setting is None else stations.filter(pc.field("setting") == setting)
            spreads, points = [], []
            for policy, name in self.names.items():
                values = own.filter(pc.field("policy") == policy)["goodput_mbps"].to_numpy()
                if len(values) > _MOST_POINTS:
                    values = np.quantile(values, np.linspace(0, 1, _MOST_POINTS))
                colour = self._colours[policy]
                spreads.append(charts.distribution(name, values.tolist())._replace(colour=colour))
                rows = runs[setting, policy][:_MOST_POINTS]
                y = [None if row[rank] is None else lead.factor * row[rank] for row in rows]
                points.append(Series(name, [row["run"] for row in rows], y, colour=colour))
            titles = GOODPUT, "Stations at or below (%)"
            yield charts.distributions(
                f"Each station's goodput{where}", spreads, *titles, note="The unserved have 0."
            )
            yield charts.lines(
                *(f"{lead.title}, in each run{where}", points, "Run", lead.heading),
                note=f"The first {_MOST_POINTS} runs." * (self._campaign.description["runs"] > _MOST_POINTS),
                style={"mode": "markers", "cliponaxis": False},
                layout={"xaxis": {"tickformat": "d", "dtick": max(1, len(points[0].x) // 10)}},
            )

    def _in_detail(self) -> list[tuple[str | None, str]]:
        """The settings that get charts of their own, each with the end of their titles."""
        return [
            (setting, f": {setting}" if setting else "")
            for setting in self.settings[:MOST_SETTINGS_IN_DETAIL]
        ]

    def _distribution(self, policy: str, rows: Rows) -> Series:
        known = [row for row in rows if row["value_ms"] is not None]
        total, counts = sum(row["count"] for row in rows), [row["count"] for row in known]
        name = f"{self.names[policy]} ({total:,})"
        series = charts.distribution(
            name, [row["value_ms"] for row in known], counts, beyond=total - sum(counts)
        )
        return series._replace(colour=self._colours[policy])

    def _deadlines_ms(self, setting: str | None, quantity: str) -> dict[str, float]:
        known = self._campaign.description.get("deadlines_ms", {}).get(setting or "", ())
        return charts.deadlines(known) if quantity == "frame_latency" else {}

    def _by_policy(
        self, title: str, axis: str, factor: float, column: str, summary: Rows, note: str
    ) -> Chart:
        series = []
        for policy, own in grouped(summary, itemgetter("policy")).items():
            rows = [row for row in own if row[column] is not None]
            rows.sort(key=lambda row: row[self._keys[0]] if self._is_sweep else 0)
            means, lows, highs = (
                [None if (value := row[column + end]) is None else factor * value for row in rows]
                for end in ("", "_low", "_high")
            )
            interval = list(zip(lows, highs, strict=True))
            series.append(
                Series(self.names[policy], list(map(self._x, rows)), means, interval, self._colours[policy])
            )
        if not self._keys:
            return charts.bars(
                title, series, "Policy", axis, note=note, layout={"barmode": "overlay", "showlegend": False}
            )
        draw: Callable[..., Chart] = charts.lines if self._is_sweep else charts.bars
        return draw(title, series, ", then ".join(self._keys), axis, note=note, layout={"showlegend": True})

    def _x(self, row: dict[str, Any]) -> Any:
        """The keys stand once, in the axis's title, and a label has a line for the value of each."""
        if self._is_sweep:
            return row[self._keys[0]]
        return "\n".join(str(row[key]) for key in self._keys) or self.names[row["policy"]]
