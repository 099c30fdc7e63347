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
from sixtyhop.scenarios.campaign import job
from sixtyhop.scenarios.campaign.folder import claimed, prepare
from sixtyhop.scenarios.campaign.journal import Journal
from sixtyhop.scenarios.campaign.kept import KeptRuns
from sixtyhop.scenarios.campaign.plan import Case, Plan
from sixtyhop.scenarios.campaign.results import FILES, UNFINISHED, Campaign, Renderer, write_files
from sixtyhop.scenarios.campaign.tabulation import ranked, tabulate
from sixtyhop.scenarios.results.result import load_result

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
    if out is None and plan.cases[0].keeps:
        raise InputError("the runs cannot be kept without a folder", "Give out as well as keep")
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="sixtyhop-")) if out is None else ""
        folder = Path(scratch if out is None else out).expanduser()
        journal = stack.enter_context(claimed(folder, force))
        kept = KeptRuns(folder, plan.cases[0].keeps)
        keys = prepare(folder, journal, plan, force, update)
        kept.keep_only(journal.finished)
        _run_missing(plan, journal, kept, keys, workers, scheduler, progress)
        campaign = tabulate(plan, journal, kept, keys)
        if out is not None:
            with output_folder(folder, True, FILES) as staged:
                write_files(campaign, staged, report)
            (folder / UNFINISHED).unlink()
    # Only now, so that a slip in its name costs no run.
    if plan.rank is not None and len(campaign.failures) < len(campaign.runs):
        try:
            ranked(campaign, plan.rank)
        except InputError as error:
            failed = f", and {len(campaign.failures)} failed" * bool(campaign.failures)
            raise InputError(
                error.cause + f". They are stored{failed}" * (out is not None), error.remedy
            ) from None
    return campaign


def _run_missing(
    plan: Plan,
    journal: Journal,
    kept: KeptRuns,
    keys: Mapping[Case, str],
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[float], None] | None,
) -> None:
    jobs = {(keys[case], run): (case, run) for case, run in plan.jobs()}
    missing = [each for key, each in jobs.items() if not _is_complete(each[0], *key, journal, kept)]
    if journal.finished:
        done = len(jobs) - len(missing)
        lacking = len(journal.finished) - done
        again = f", and {lacking} more must be run again to be measured or kept" * bool(lacking)
        print(f"resuming: {done} of {len(jobs)} runs are done already{again}", file=sys.stderr)
    if not missing:
        return
    # Dask takes a while to import.
    from dask.system import CPU_COUNT

    from sixtyhop.scenarios.campaign.cluster import connect
    from sixtyhop.scenarios.campaign.dispatch import Dispatcher

    with connect(min(workers or CPU_COUNT, len(missing)), scheduler) as (client, tend):
        outcomes = Dispatcher(client, tend, plan.contents).outcomes(missing)
        for done, ((case, run), outcome) in enumerate(outcomes, start=len(jobs) - len(missing) + 1):
            if files := outcome.pop("files", None):
                kept.store(case, keys[case], run, files)
            journal.add(keys[case], run, outcome)
            if progress is not None:
                progress(done / len(jobs))


def _is_complete(case: Case, key: str, run: int, journal: Journal, kept: KeptRuns) -> bool:
    """A run whose folder was kept gets here the measures that it lacks, and need not run again."""
    folder = kept.find(key, run)
    if (key, run) not in journal.finished or (case.keeps and folder is None):
        return False
    record = journal.read(key, run) if case.measures else {}
    if all(each.digest in record.get("measures", ()) for each in case.measures):
        return True
    try:
        result = None if folder is None else load_result(folder)
    except InputError:
        return False
    if result is not None:
        journal.add(key, run, record | job.apply_measures(case, result, {}))
    return result is not None
