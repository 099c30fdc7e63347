"""A campaign's report.html, which compares its policies."""

from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import cycle
from typing import Any, Final

import numpy as np
import pyarrow.compute as pc
from markupsafe import Markup

from sixtyhop.report import blocks, charts
from sixtyhop.scenarios.campaign import overview
from sixtyhop.scenarios.campaign.results import Campaign
from sixtyhop.scenarios.results.result import Rows, json_text

#: Each metric's title, axis and the factor that takes it to that axis.
_METRICS: Final = {
    "recovery_median_ms": ("Median recovery from a break or a move", "ms", 1),
    "recovery_p99_ms": ("99th percentile of recovery", "ms", 1),
    "recovery_total_ms": ("Time that all flows spent recovering", "ms", 1),
    "longest_stall_ms": ("Longest stall of a video", "ms", 1),
    "video_missed_share": ("Video frames late or lost", "%", 100),
    "completion_median_ms": ("Median completion of a transfer or page", "ms", 1),
    "completion_p99_ms": ("99th percentile of completion", "ms", 1),
    "tcp_timeouts": ("TCP timeouts, warm-up included", "Timeouts", 1),
    "tcp_retransmissions": ("TCP segments sent again, warm-up included", "Segments", 1),
    "geomean_mbps": ("Geometric mean of goodput", "Mbit/s", 1),
    "total_mbps": ("Total goodput", "Mbit/s", 1),
    "p5_mbps": ("5th percentile of goodput", "Mbit/s", 1),
    "jain": ("Fairness", "Jain's index", 1),
    "served": ("Stations served at the end", "Stations", 1),
    "gap": ("Gap to the optimum at the end", "%", 100),
    "outage_total_ms": ("Outages of all stations, warm-up included", "ms", 1),
    "rounds": ("Rounds", "Rounds", 1),
    "messages": ("Messages", "Unicasts", 1),
    "handovers": ("Handovers, warm-up included", "Handovers", 1),
    "airtime_signalling": ("Airtime spent on signalling", "% of AP time", 100),
}
_FELT: Final = (
    *("recovery_median_ms", "recovery_p99_ms", "recovery_total_ms", "longest_stall_ms", "video_missed_share"),
)
_TCP: Final = ("completion_median_ms", "completion_p99_ms", "tcp_timeouts", "tcp_retransmissions")
_COSTS: Final = ("rounds", "messages", "handovers", "airtime_signalling")
_MOST_SETTINGS_IN_DETAIL: Final = 6
_MOST_POINTS: Final = 400
_MOST_ROWS: Final = 200


def render_campaign(campaign: Campaign) -> str:
    page, summary, description = _Page(campaign), campaign.summary, campaign.description
    header, *rows = overview.cells(summary)
    table = blocks.table(header, rows, text_columns=header.index("Policy") + 1)
    gains = [name for name in _METRICS if name not in (*_FELT, *_TCP, *_COSTS)]
    sections = [
        blocks.Section("Summary", [table], " ".join(overview.explanations(description, summary))),
        blocks.Section("TCP", [*page.means(list(_TCP)), *page.completion_differences()], "Means over runs."),
        blocks.Section("Recovery and video", page.means(list(_FELT)), "Means over runs, after the warm-up."),
        blocks.Section(
            "Paired differences", page.differences(), "On the same drops, so the drops' luck cancels."
        ),
        blocks.Section("What stations get", page.means(gains), "Means over runs, with confidence intervals."),
        blocks.Section("What it costs", page.means(list(_COSTS))),
        blocks.Section("Stations and runs", page.spreads(), page.detail_note),
        blocks.Section("Failed runs", page.failures()),
        blocks.Section(
            "Settings and versions", [blocks.folded("campaign.json", json_text(description)[:200_000])]
        ),
    ]
    head = [
        blocks.tiles(page.tiles()),
        *(blocks.paragraph(note, True) for note in overview.cautions(summary)),
    ]
    names = ", ".join(overview.short_names(summary).values())
    return blocks.page(overview.title(description), f"A comparison of {names}", head, sections)


class _Page:
    def __init__(self, campaign: Campaign) -> None:
        self._campaign = campaign
        self._summary = summary = campaign.summary
        self._names = overview.short_names(summary)
        self._colours = dict(zip(self._names, cycle(charts.PALETTE)))
        self._settings = list(dict.fromkeys(row["setting"] for row in summary))
        self._baseline = self._names[summary[0]["baseline"]]
        varied = campaign.description["vary"]
        self._key = next(iter(varied)) if len(varied) == 1 else "setting"
        self._is_sweep = self._key in varied and all(type(row[self._key]) in (int, float) for row in summary)
        left_out = len(self._settings) - _MOST_SETTINGS_IN_DETAIL
        self.detail_note = f"The last {left_out} settings are left out here." if left_out > 0 else ""

    def tiles(self) -> list[blocks.Tile]:
        done, failed = (sum(row[name] for row in self._summary) for name in ("runs", "failed"))
        tiles = [blocks.Tile("Runs", f"{done:,}", f"{failed:,} more failed" if failed else "none failed")]
        for row in self._summary if len(self._settings) == 1 else ():
            difference = overview.with_interval(row, "difference_mbps", "+")
            note = f"{difference} against {self._baseline}" if difference else "geometric mean"
            if (recovery_ms := row.get("recovery_median_ms")) is not None:
                note += f"; recovers in {blocks.number(recovery_ms, 'ms')}"
            if (completion_ms := row.get("completion_median_ms")) is not None:
                note += f"; completes in {blocks.number(completion_ms, 'ms')}"
            tiles.append(
                blocks.Tile(self._names[row["policy"]], blocks.number(row["geomean_mbps"], "Mbit/s"), note)
            )
        return tiles

    def means(self, metrics: list[str]) -> list[Markup]:
        return [
            self._chart(*_METRICS[name], name, self._summary)
            for name in metrics
            # That TCP had no timeout is a finding.
            if any(row.get(name) or (name in _TCP and row.get(name) == 0) for row in self._summary)
        ]

    def differences(self) -> list[Markup]:
        tables = self._pairs("geomean_mbps", "Higher geomean", "Mbit/s", better=1)
        if not tables:
            return []
        others = [row for row in self._summary if row["policy"] != row["baseline"]]
        note = "differences.csv has every pair and metric. No interval allows for the number of comparisons."
        return [
            self._chart(f"Geometric mean against {self._baseline}", "Mbit/s", 1, "difference_mbps", others),
            *tables,
            blocks.paragraph(note),
        ]

    def completion_differences(self) -> list[Markup]:
        return self._pairs("completion_median_ms", "Shorter median completion", "ms", better=-1)

    def spreads(self) -> list[Markup]:
        stations, shown = self._campaign.table("stations"), []
        runs = defaultdict(list)
        for row in self._campaign.runs:
            runs[row["setting"], row["policy"]].append(row)
        for setting in self._settings[:_MOST_SETTINGS_IN_DETAIL] if len(stations) else ():
            own = stations if setting is None else stations.filter(pc.field("setting") == setting)
            spreads, points = [], []
            for policy, name in self._names.items():
                values = own.filter(pc.field("policy") == policy)["goodput_mbps"].to_numpy()
                if len(values) > _MOST_POINTS:
                    values = np.quantile(values, (np.arange(_MOST_POINTS) + 0.5) / _MOST_POINTS)
                colour = self._colours[policy]
                spreads.append(charts.distribution(name, values.tolist())._replace(colour=colour))
                rows = runs[setting, policy][:_MOST_POINTS]
                x, y = ([row[column] for row in rows] for column in ("run", "geomean_mbps"))
                points.append(charts.Series(name, x, y, colour=colour))
            where = f": {setting}" if setting else ""
            ticks = {"xaxis": {"tickformat": "d", "dtick": max(1, len(points[0].x) // 10)}}
            shown += [
                charts.distributions(
                    f"Each station's goodput{where}",
                    spreads,
                    "Mbit/s",
                    "% of stations",
                    note="The unserved have 0.",
                ),
                charts.lines(
                    f"Each run's geometric mean{where}",
                    points,
                    "Run",
                    "Mbit/s",
                    style={"mode": "markers"},
                    layout=ticks,
                ),
            ]
        return shown

    def failures(self) -> list[Markup]:
        failures = self._campaign.failures
        counts = Counter((self._names[row["policy"]], row["error"]) for row in failures)
        rows = [[*kind, count] for kind, count in counts.most_common(_MOST_ROWS)]
        traces = [
            blocks.folded("The first traceback", row["traceback"]) for row in failures if row["traceback"]
        ]
        return [blocks.table(["Policy", "Error", "Runs"], rows, 2), *traces[:1]] if rows else []

    def _pairs(self, metric: str, heading: str, unit: str, *, better: int) -> list[Markup]:
        """`better` is the sign of a difference that favours a pair's first policy."""
        pairs = [row for row in self._campaign.differences if row["metric"] == metric]
        if not pairs:
            return []
        rows = [
            [
                *[row["setting"]] * bool(row["setting"]),
                f"{self._names[row['policy']]} against {self._names[row['versus']]}",
                self._verdict(row, better),
                overview.with_interval(row, "difference", "+"),
                row["pairs"],
            ]
            for row in pairs[:_MOST_ROWS]
        ]
        text = [*["Setting"] * bool(pairs[0]["setting"]), "Policies", heading]
        return [blocks.table([*text, f"Difference ({unit})", "Drops"], rows, len(text))]

    def _verdict(self, row: dict[str, Any], better: int) -> str:
        low, high = row["difference_low"], row["difference_high"]
        if low is None or low <= 0 <= high:
            return "equal" if low == high == 0 else "cannot tell"
        return self._names[row["policy"] if better * low > 0 else row["versus"]]

    def _chart(self, title: str, unit: str, factor: float, column: str, summary: Rows) -> Markup:
        series = []
        for policy in dict.fromkeys(row["policy"] for row in summary):
            rows = [row for row in summary if row["policy"] == policy and row[column] is not None]
            rows.sort(key=lambda row: row[self._key] if self._is_sweep else 0)
            x = [row[self._key] if self._is_sweep else str(row[self._key]) for row in rows]
            highs = [row[f"{column}_high"] for row in rows]
            series.append(
                charts.Series(
                    self._names[policy],
                    x if self._settings[0] else [self._names[policy]] * len(rows),
                    [factor * row[column] for row in rows],
                    [
                        None if high is None else factor * (high - row[column])
                        for high, row in zip(highs, rows, strict=True)
                    ],
                    self._colours[policy],
                )
            )
        is_bound = column == "gap" and any(row["gap_is_bound"] for row in summary)
        note = "Some gaps are against a bound, so the true ones are no larger." if is_bound else ""
        if not self._settings[0]:
            return charts.bars(
                title, series, "", unit, note=note, layout={"barmode": "overlay", "showlegend": False}
            )
        draw: Callable[..., Markup] = charts.lines if self._is_sweep else charts.bars
        return draw(title, series, self._key, unit, note=note, layout={"showlegend": True})
