"""`sixtyhop compare`: a campaign of policies x settings x runs."""

import sys
from pathlib import Path
from typing import Literal

from sixtyhop.cli.progress import progress_bar
from sixtyhop.cli.run import whereabouts
from sixtyhop.cli.scenario_options import AllowCode, Assignments, Flag, Repeated, ScenarioName
from sixtyhop.core.errors import InternalError, SixtyhopError
from sixtyhop.scenarios.results.result import json_text


def compare(
    scenario: ScenarioName,
    /,
    *,
    policies: str,
    runs: int,
    out: Path,
    vary: Repeated = (),
    assignments: Assignments = (),
    duration: float | None = None,
    seed: int | None = None,
    level: Literal["frames", "snapshot"] = "frames",
    rank: str | None = None,
    measure: Repeated = (),
    keep: Flag = False,
    workers: int | None = None,
    scheduler: str | None = None,
    update: Flag = False,
    force: Flag = False,
    no_report: Flag = False,
    json: Flag = False,
    allow_code: AllowCode = False,
) -> None:
    """Compare policies on the same drops, with confidence intervals. Run again, it resumes.

    Parameters
    ----------
    policies
        Registered names, module:Class or file.py:Class, separated by commas. The first is the baseline.
    runs
        How many drops each policy gets under each setting.
    out
        The folder for the results.
    vary
        KEY=V1,V2 for a setting to sweep. Repeat it to get every combination.
    duration
        Simulated seconds.
    seed
        The seed of every random stream.
    level
        frames runs the MAC. snapshot solves the true links of time 0.
    rank
        The column of runs.csv to lead with. Without it, the one that fits the traffic.
    measure
        file.py:function, from a Result to a dict of numbers, which become columns. May be repeated.
    keep
        Keep each run's result folder under runs/.
    workers
        Processes on this machine. The default is one for each core.
    scheduler
        The address of a running Dask scheduler, in place of a cluster on this machine.
    update
        Keep the earlier runs that still hold, and replace those that a change has touched.
    force
        Replace all earlier results.
    no_report
        Leave out report.html.
    json
        Print the rows of summary.csv instead of the closing table.
    """
    from sixtyhop.report import campaign_running

    with progress_bar(f"Comparing on {Path(scenario).name}") as progress:
        campaign = campaign_running.compare(
            scenario,
            policies,
            runs,
            out=out,
            vary=vary,
            settings=assignments,
            duration_s=duration,
            seed=seed,
            level=level,
            rank=rank,
            measures=measure,
            keep=keep,
            workers=workers,
            scheduler=scheduler,
            force=force,
            update=update,
            allow_code=allow_code,
            report=not no_report,
            progress=progress,
        )
    print(json_text(campaign.summary).rstrip() if json else f"{campaign!r}\n\n{whereabouts(out)}")
    if failures := campaign.failures:
        ours = [row for row in failures if row["internal_error"]]
        print((ours or failures)[0]["traceback"] or "", end="", file=sys.stderr)
        cause = f"{len(failures)} of {len(campaign.runs)} runs failed"
        if ours:
            raise InternalError(f"{cause}, and runs.csv marks {len(ours)} as internal_error")
        raise SixtyhopError(cause, "Their errors are in runs.csv. The same command tries them again")
