"""The result folders of a campaign's runs, which `--keep` stores under runs/."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Final

from sixtyhop.core.errors import InputError
from sixtyhop.core.output import MANIFEST, file_stem, is_unfinished, output_folder, remove_ours
from sixtyhop.scenarios.campaign.plan import Case
from sixtyhop.scenarios.results.result import RESULT_FILES

_FOLDER: Final = "runs"
#: A folder's name ends in its run's number and the start of its case's key, so it shows which run it holds.
_KEY_CHARACTERS: Final = 8
_ENDING: Final = re.compile(rf"-run(\d+)-([0-9a-f]{{{_KEY_CHARACTERS}}})$")


class KeptRuns:
    """A run goes by its case's key and its number."""

    def __init__(self, campaign: Path, will_keep: bool) -> None:
        self._campaign = campaign
        home = campaign / _FOLDER
        if will_keep and home.exists() and not home.is_dir():
            raise InputError("this is not a folder, so the runs cannot be kept in it", "Move it", home)
        self._folders = {
            (ending[2], int(ending[1])): folder
            for folder in (sorted(home.iterdir()) if home.is_dir() else ())
            if (ending := _ENDING.search(folder.name)) and (folder / MANIFEST).is_file()
        }

    def find(self, key: str, run: int) -> Path | None:
        """Its folder, if that is whole."""
        folder = self._folders.get((key[:_KEY_CHARACTERS], run))
        is_whole = (
            folder and all((folder / name).is_file() for name in RESULT_FILES) and not is_unfinished(folder)
        )
        return folder if is_whole else None

    def name(self, key: str, run: int) -> str | None:
        """Within the campaign's folder."""
        folder = self.find(key, run)
        return None if folder is None else f"{_FOLDER}/{folder.name}"

    def store(self, case: Case, key: str, run: int, files: Mapping[str, str]) -> None:
        stem = file_stem(f"{case.policy.rpartition(':')[2]} {case.setting}") or "policy"
        new = self._campaign / _FOLDER / f"{stem}-run{run}-{key[:_KEY_CHARACTERS]}"
        folder = self._folders.setdefault((key[:_KEY_CHARACTERS], run), new)
        with output_folder(folder, force=True) as staged:
            for name, text in files.items():
                (staged / Path(name).name).write_bytes(text.encode())

    def keep_only(self, runs: Collection[tuple[str, int]]) -> None:
        """Remove the others, as their figures are in no table."""
        for run in self._folders.keys() - {(key[:_KEY_CHARACTERS], number) for key, number in runs}:
            remove_ours(self._folders.pop(run))
