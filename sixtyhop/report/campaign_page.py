"""A campaign's report.html, which compares its policies."""

from collections import Counter
from typing import Any, Final

from sixtyhop.report import blocks
from sixtyhop.report.blocks import Block, Section, Source
from sixtyhop.report.campaign_charts import MOST_SETTINGS_IN_DETAIL, CampaignCharts
from sixtyhop.scenarios.campaign import design, overview
from sixtyhop.scenarios.campaign.metrics import has_values, metric
from sixtyhop.scenarios.campaign.results import Campaign
from sixtyhop.scenarios.campaign.tabulation import ranked
from sixtyhop.scenarios.description.loading import scenario_label
from sixtyhop.scenarios.results.result import json_text

_FELT: Final = (
    *("video_missed_share", "longest_stall_ms", "recovery_median_ms", "recovery_p99_ms", "recovery_total_ms"),
)
_TCP: Final = ("completion_median_ms", "completion_p99_ms", "tcp_timeouts", "tcp_retransmissions")
_GAINS: Final = (
    *("geomean_mbps", "total_mbps", "p5_mbps", "undelivered_share", "delay_p99_ms", "jain", "served", "gap"),
    "outage_total_ms",
)
_COSTS: Final = ("rounds", "messages", "handovers", "airtime_signalling")
_MOST_ROWS: Final = 200
_MOST_OWN_CHARTS: Final = 20


def render_campaign(campaign: Campaign) -> str:
    page = CampaignPage(campaign)
    summary, description = page.campaign.summary, page.campaign.description
    head = [
        blocks.tiles(page.tiles()),
        *(blocks.paragraph(note, True) for note in overview.cautions(description, summary)),
    ]
    subtitle = (
        f"A comparison of {', '.join(overview.short_names(summary).values())}. {design.length(description)}"
    )
    return blocks.page(overview.title(description), subtitle, head, page.sections(), page.source())


class CampaignPage:
    def __init__(self, campaign: Campaign) -> None:
        self.campaign = campaign = ranked(campaign)
        self._summary = campaign.summary
        self._rank = overview.rank_of(campaign.summary)
        self._charts = CampaignCharts(campaign)
        self._names = self._charts.names

    def source(self) -> Source:
        description = self.campaign.description
        caption = f"{overview.title(description)}. {design.length(description)}"
        return Source(scenario_label(description["scenario"]).removesuffix(".toml"), caption.rstrip())

    def sections(self) -> list[Section]:
        summary, description, drawn = self._summary, self.campaign.description, self._charts
        own_columns = description.get("own_columns", [])
        header, *rows = overview.cells(summary, own_columns)
        table = blocks.table(header, rows, text_columns=header.index("Policy") + 1)
        others = [name for name in own_columns if name != self._rank and has_values(summary, name)]
        completions = [] if self._rank == _TCP[0] else self._pairs(_TCP[0])
        left_out = len(drawn.settings) - MOST_SETTINGS_IN_DETAIL
        in_detail = f"The last {left_out} settings are left out here." * (left_out > 0)
        return [
            Section("Summary", [table], " ".join(overview.explanations(description, summary))),
            Section("Paired differences", self._lead(), "On the same drops, so the drops' luck cancels."),
            Section(
                "Your measures",
                [
                    block
                    for name in others[:_MOST_OWN_CHARTS]
                    for block in (drawn.mean(name), *self._pairs(name))
                ],
            ),
            Section("Distributions", list(drawn.distributions()), f"After the warm-up. {in_detail}"),
            Section("Round a disturbance", list(drawn.aligned()), in_detail),
            Section("TCP", [*self._means(_TCP), *completions]),
            Section("Recovery and video", self._means(_FELT), "After the warm-up."),
            Section("What stations get", self._means(_GAINS)),
            Section("What it costs", self._means(_COSTS)),
            Section("Stations and runs", list(drawn.spreads()), in_detail),
            Section("Failed runs", self._failures()),
            Section(
                "Settings and versions", [blocks.folded("campaign.json", json_text(description)[:200_000])]
            ),
        ]

    def tiles(self) -> list[blocks.Tile]:
        done, failed = (sum(row[name] for row in self._summary) for name in ("runs", "failed"))
        tiles = [blocks.Tile("Runs", f"{done:,}", f"{failed:,} more failed" if failed else "none failed")]
        lead = metric(self._rank)
        for row in self._summary if len(self._charts.settings) == 1 else ():
            note = lead.title
            if difference := overview.against_baseline(row):
                note += f"; {difference} against {self._names[row['baseline']]}"
            value = None if row[self._rank] is None else lead.factor * row[self._rank]
            tiles.append(blocks.Tile(self._names[row["policy"]], blocks.number(value, lead.unit), note))
        return tiles

    def _means(self, columns: tuple[str, ...]) -> list[Block]:
        is_changing = any(row["changing_runs"] for row in self._summary)
        return [
            self._charts.mean(name)
            for name in columns
            if name != self._rank and not (name == "rounds" and is_changing)
            # That TCP had no timeout is a finding.
            if any(row.get(name) or (name in _TCP and row.get(name) == 0) for row in self._summary)
        ]

    def _lead(self) -> list[Block]:
        if not any(row["runs"] for row in self._summary):
            return []
        mean, tables = self._charts.mean(self._rank), self._pairs(self._rank)
        note = "differences.csv has every pair and metric. No interval allows for the number of comparisons."
        return [mean, self._charts.difference(), *tables, blocks.paragraph(note)] if tables else [mean]

    def _failures(self) -> list[Block]:
        failures = self.campaign.failures
        counts = Counter((self._names[row["policy"]], row["error"]) for row in failures)
        rows = [[*kind, count] for kind, count in counts.most_common(_MOST_ROWS)]
        traces = [
            blocks.folded("The first traceback", row["traceback"]) for row in failures if row["traceback"]
        ]
        return [blocks.table(["Policy", "Error", "Runs"], rows, 2), *traces[:1]] if rows else []

    def _pairs(self, column: str) -> list[Block]:
        own, pairs = metric(column), [row for row in self.campaign.differences if row["metric"] == column]
        if not pairs:
            return []
        rows = [
            [
                *[row["setting"]] * bool(row["setting"]),
                f"{self._names[row['policy']]} against {self._names[row['versus']]}",
                self._verdict(row, own.better or 1),
                overview.with_interval(row, "difference", "+", own.factor),
                row["pairs"],
            ]
            for row in pairs[:_MOST_ROWS]
        ]
        text = [*["Setting"] * bool(pairs[0]["setting"]), "Policies", "Better" if own.better else "Higher"]
        return [blocks.table([*text, f"Difference in {own.heading}", "Drops"], rows, len(text))]

    def _verdict(self, row: dict[str, Any], sign: int) -> str:
        """The policy whose figure lies further in the direction of `sign`."""
        low, high = row["difference_low"], row["difference_high"]
        if low is None or low <= 0 <= high:
            return "equal" if low == high == 0 else "cannot tell"
        return self._names[row["policy"] if sign * low > 0 else row["versus"]]
