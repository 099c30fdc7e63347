"""Carry out a plan: resume what can be resumed, run the rest, and store the tables."""

import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from numbers import Integral
from pathlib import Path
from typing import Final

from sixtyhop.core.errors import InputError
from sixtyhop.core.output import FilePath, output_folder
from sixtyhop.scenarios.campaign.folder import claimed, prepare
from sixtyhop.scenarios.campaign.journal import Journal
from sixtyhop.scenarios.campaign.plan import Case, Plan
from sixtyhop.scenarios.campaign.results import FILES, UNFINISHED, Campaign, Renderer, write_files
from sixtyhop.scenarios.campaign.tabulation import tabulate

MAX_WORKERS: Final = 256


def conduct(
    plan: Plan,
    out: FilePath | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    update: bool = False,
    report: Renderer | None = None,
    progress: Callable[[float], None] | None = None,
) -> Campaign:
    if workers is not None and scheduler is not None:
        raise InputError("a scheduler has its own workers", "Leave out --workers or --scheduler")
    if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"the number of workers is {workers!r}", f"Give 1 to {MAX_WORKERS}")
    if force and update:
        raise InputError("--force starts again, and --update keeps what still holds", "Give one of them")
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="sixtyhop-")) if out is None else ""
        folder = Path(scratch if out is None else out).expanduser()
        journal = stack.enter_context(claimed(folder, force))
        keys = prepare(folder, journal, plan, force, update)
        _run_missing(plan, journal, keys, workers, scheduler, progress)
        campaign = tabulate(plan, journal, keys)
        if out is not None:
            with output_folder(folder, True, FILES) as staged:
                write_files(campaign, staged, report)
            (folder / UNFINISHED).unlink()
    return campaign


def _run_missing(
    plan: Plan,
    journal: Journal,
    keys: Mapping[Case, str],
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[float], None] | None,
) -> None:
    jobs = {(keys[case], run): (case, run) for case, run in plan.jobs()}
    missing = [job for key, job in jobs.items() if key not in journal.finished]
    if journal.finished:
        print(f"resuming: {len(journal.finished)} of {len(jobs)} runs are done already", file=sys.stderr)
    if not missing:
        return
    # Dask takes a while to import.
    from dask.system import CPU_COUNT

    from sixtyhop.scenarios.campaign.cluster import connect
    from sixtyhop.scenarios.campaign.dispatch import Dispatcher

    with connect(min(workers or CPU_COUNT, len(missing)), scheduler) as (client, tend):
        outcomes = Dispatcher(client, tend, plan.contents).outcomes(missing)
        for done, ((case, run), outcome) in enumerate(outcomes, start=len(jobs) - len(missing) + 1):
            journal.add(keys[case], run, outcome)
            if progress is not None:
                progress(done / len(jobs))
