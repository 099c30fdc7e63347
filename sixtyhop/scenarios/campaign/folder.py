"""A campaign's folder while it is being filled: who may write to it, and what of it still holds."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Final

from sixtyhop.core.errors import InputError
from sixtyhop.core.output import output_folder, write_text
from sixtyhop.scenarios.campaign import code
from sixtyhop.scenarios.campaign.journal import Journal
from sixtyhop.scenarios.campaign.plan import Case, Plan
from sixtyhop.scenarios.campaign.results import DESCRIPTION, FILES, UNFINISHED

JOURNAL: Final = "journal.log"
_NOTICE: Final = (
    "This campaign is still running, or was stopped. Run the same command again to resume it.\n"
    "Any tables and report here are from before it began.\n"
)


@contextmanager
def claimed(folder: Path, force: bool) -> Iterator[Journal]:
    """Refuses a folder with other results unless `force`, and one in which a campaign is running."""
    is_ours = (folder / UNFINISHED).is_file() or all(
        (folder / name).is_file() for name in (DESCRIPTION, JOURNAL)
    )
    # Leaving by an error makes its checks and changes nothing.
    with suppress(_Checked), output_folder(folder, force or is_ours, FILES):
        raise _Checked
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        yield Journal(folder / JOURNAL)


def prepare(folder: Path, journal: Journal, plan: Plan, force: bool, update: bool) -> dict[Case, str]:
    """Leave in the journal what this plan can use, and return each case's key. Equal cases share one."""
    traits = {case: case.traits() for case in plan.cases}
    keys = {case: code.digest(json.dumps(own, sort_keys=True).encode()) for case, own in traits.items()}
    wanted = set(keys.values())
    kept = {(key, run) for key, run in journal.finished if key in wanted and run in plan.runs and not force}
    if (lost := journal.finished - kept) and not (force or update):
        raise InputError(
            f"{len(lost):,} of the runs here do not fit this campaign: {_difference(journal, *min(lost), traits)}",
            "Add --update to replace only those, or --force to start again, or choose another folder",
            folder,
        )
    write_text(folder / UNFINISHED, _NOTICE)
    cases = {
        keys[case]: {"policy": case.policy, "setting": case.setting, "traits": traits[case]} for case in keys
    }
    journal.restart(cases, sorted(kept))
    return keys


def _difference(journal: Journal, key: str, run: int, planned: dict[Case, dict[str, str]]) -> str:
    if key not in journal.cases:
        return "their settings are lost"
    policy, setting, old = (journal.cases[key][name] for name in ("policy", "setting", "traits"))
    if old in planned.values():
        return f"run {run} is not among its runs"
    namesakes = {case.setting: traits for case, traits in planned.items() if case.policy == policy}
    if not namesakes:
        return f"it has no policy '{policy}'"
    if setting and setting not in namesakes:
        return f"it has no setting {setting}"
    new = namesakes.get(setting) or next(iter(namesakes.values()))
    changed = [name for name in new | old if old.get(name) != new.get(name)]
    # The setting that names a file changes with the file.
    changed = [name for name in changed if name.startswith("the file")] or changed
    return f"there is a change in {', '.join(changed[:5])}" + (" and more" if changed[5:] else "")


class _Checked(Exception):  # noqa: N818
    pass


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("a campaign is running in this folder", "Wait for it to end", folder) from None
        except OSError:
            pass  # Some network file systems have no locks.
        yield
    finally:
        os.close(descriptor)
