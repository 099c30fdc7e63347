"""A campaign from Python, with its page."""

from collections.abc import Callable

from sixtyhop.core.errors import warn
from sixtyhop.core.output import FilePath
from sixtyhop.scenarios.campaign.conduct import conduct
from sixtyhop.scenarios.campaign.own_measures import Measures
from sixtyhop.scenarios.campaign.plan import Contenders, make_plan
from sixtyhop.scenarios.campaign.results import Campaign
from sixtyhop.scenarios.campaign.variation import Vary
from sixtyhop.scenarios.description.loading import Overrides, ScenarioSource


def compare(
    scenario: ScenarioSource,
    policies: Contenders,
    runs: int,
    *,
    out: FilePath | None = None,
    vary: Vary | None = None,
    settings: Overrides | None = None,
    duration_s: float | None = None,
    seed: int | None = None,
    level: str = "frames",
    rank: str | None = None,
    measures: Measures = (),
    keep: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    update: bool = False,
    allow_code: bool = False,
    report: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Campaign:
    """Run each policy under each setting on the same `runs` drops, as `sixtyhop compare` does.

    `policies` is a list of names, classes or objects, or a dict of them by label; the first is the baseline.
    `vary` is as `{"mac.access": ["sp", "cbap"]}`. With `out`, the campaign is stored there, and resumes.
    `rank` is the column of the runs that leads. Each of `measures` is a function from a `Result` to a dict of
    numbers, or names one as `file.py:function`. `keep` stores each run's folder under `out`.
    A run that fails raises nothing: see `Campaign.failures`.
    """
    shortcuts = {"duration_s": duration_s, "seed": seed}
    plan = make_plan(
        scenario, policies, runs, vary, settings, level, allow_code, rank, measures, keep, **shortcuts
    )
    campaign = conduct(
        plan,
        out,
        workers=workers,
        scheduler=scheduler,
        force=force,
        update=update,
        report=_render if report else None,
        progress=progress,
    )
    if failures := campaign.failures:
        first = failures[0]
        where = ", ".join(filter(None, (first["policy"], first["setting"], f"run {first['run']}")))
        warn(f"{len(failures)} of {len(campaign.runs)} runs failed. The first ({where}): {first['error']}")
    return campaign


def _render(campaign: Campaign) -> str:
    from sixtyhop.report.campaign_page import render_campaign

    return render_campaign(campaign)
