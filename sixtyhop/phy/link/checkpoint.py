"""A sweep's error table on disk. Unfinished work lies beside it, so the table never looks done too soon."""

import time
from importlib.metadata import version
from pathlib import Path
from typing import Final

from sixtyhop.core.errors import InputError
from sixtyhop.core.output import write_text
from sixtyhop.phy.errors.table import ErrorTable, format_error_table, read_error_table
from sixtyhop.phy.link.availability import require_link_simulation
from sixtyhop.phy.link.sweep import Sweep

_SAVE_PERIOD_S: Final = 5.0
_IDEAL_PACKAGES: Final = ("sixtyhop", "sionna", "tensorflow", "numpy")
_REAL_PACKAGES: Final = ("sixtyhop", "scipy", "numpy")


class Checkpoint:
    """Resumes `sweep` from what `path` or its partial file holds. `force` starts `path` anew."""

    def __init__(self, sweep: Sweep, path: Path, command: str, force: bool) -> None:
        self._sweep = sweep
        self._path = path.expanduser()
        if self._path.exists() and not self._path.is_file():
            raise InputError("this is not a plain file", "Name a file for the table", file=path)
        self._partial = self._path.with_name(self._path.name + ".partial")
        self._saved_s = -_SAVE_PERIOD_S
        earlier = [self._resumable(file, force) for file in (self._path, self._partial)]
        table = earlier[1] or (None if force else earlier[0]) or ErrorTable(())
        sweep.resume(table.points)
        if not sweep.receiver:
            require_link_simulation()
        packages = _REAL_PACKAGES if sweep.receiver else _IDEAL_PACKAGES
        versions = ", ".join(f"{name} {version(name)}" for name in packages)
        self._made_by = tuple(dict.fromkeys([*table.made_by, f"{command} ({versions})"]))

    def save_if_due(self) -> None:
        if time.monotonic() - self._saved_s >= _SAVE_PERIOD_S:
            self.save()

    def save(self) -> None:
        table = self._sweep.table(self._made_by)
        if table.points:
            write_text(self._partial, format_error_table(table))
            self._saved_s = time.monotonic()

    def finish(self) -> None:
        write_text(self._path, format_error_table(self._sweep.table(self._made_by)))
        self._partial.unlink(missing_ok=True)

    def _resumable(self, file: Path, force: bool) -> ErrorTable | None:
        if not file.exists():
            return None
        try:
            table = read_error_table(file)
        except InputError as error:
            cause = f"this file exists, and is no table to resume ({error.cause})"
        else:
            if not all(point.counts or point.is_fitted for point in table.points):
                cause = "this table exists, and has no counts to resume from"
            elif (table.channel, table.seed) != (self._sweep.channel, self._sweep.seed):
                cause = "this table is from another channel or seed"
            elif table.receiver != self._sweep.receiver:
                cause = f"this table is from another receiver ({table.receiver or 'ideal'})"
            else:
                return table
        if force:
            return None
        raise InputError(cause, "Choose another name, or add --force to replace it", file=file)
