"""The record of finished runs from which a campaign resumes: a line of JSON for each, behind its checksum."""

import json
import os
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Final

from sixtyhop.core.errors import InputError, warn
from sixtyhop.core.output import output_file

CAMPAIGN_FORMAT: Final = 1
_HEADER: Final = "sixtyhop campaign journal, format "


def refuse_unknown_format(version: object, path: Path) -> None:
    if isinstance(version, int) and version > CAMPAIGN_FORMAT:
        cause = f"this campaign has format {version}, which is newer than this sixtyhop's {CAMPAIGN_FORMAT}"
        raise InputError(cause, "Upgrade sixtyhop", path)
    if version != CAMPAIGN_FORMAT:
        raise InputError("sixtyhop did not write this file, or it is damaged", "Move it away", path)


class Journal:
    """Only the places of the lines are kept in memory. A damaged line counts as a run that is missing."""

    def __init__(self, path: Path) -> None:
        self._path = path
        #: By key: each case's policy, setting and traits.
        self.cases: dict[str, dict[str, Any]] = {}
        #: The runs that gave a result, by their case's key and their number.
        self.finished: set[tuple[str, int]] = set()
        self._offsets: dict[tuple[str, int], int] = {}
        if path.exists():
            self._scan()

    def restart(self, cases: dict[str, dict[str, Any]], kept: Iterable[tuple[str, int]]) -> None:
        """Begin anew with these cases and these of its runs, in one step."""
        with output_file(self._path, force=True) as staged, staged.open("wb") as file:
            file.write(f"{_HEADER}{CAMPAIGN_FORMAT}\n".encode())
            file.writelines(_line({"case": key, **case}) for key, case in cases.items())
            file.writelines(_line(self.read(*run)) for run in kept)
        self.cases, self.finished, self._offsets = {}, set(), {}
        self._scan()

    def add(self, case: str, run: int, outcome: dict[str, Any]) -> None:
        record = {"case": case, "run": run, **outcome}
        try:
            with self._path.open("ab") as file:
                offset = file.tell()
                file.write(_line(record))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            remedy = "Finished runs are kept. Free some space, and run the campaign again"
            raise InputError(f"cannot write: {error.strerror}", remedy, self._path) from None
        self._note(record, offset)

    def read(self, case: str, run: int) -> dict[str, Any]:
        with self._path.open("rb") as file:
            file.seek(self._offsets[case, run])
            record = _record(file.readline())
        if record is None:
            raise InputError("this file was changed while in use", "Run the campaign again", self._path)
        return record

    def _scan(self) -> None:
        with self._path.open("rb") as file:
            header = file.readline(100)
            version = header.decode(errors="replace").strip().removeprefix(_HEADER)
            refuse_unknown_format(int(version) if version.isdecimal() else None, self._path)
            offset, damaged = len(header), 0
            for line in file:
                if (record := _record(line)) is not None:
                    self._note(record, offset)
                else:
                    # A last line without its end is the usual mark of a kill.
                    damaged += line.endswith(b"\n")
                offset += len(line)
        if damaged:
            warn(f"{self._path}: lines that are damaged do not count, and there are {damaged}")

    def _note(self, record: dict[str, Any], offset: int) -> None:
        if "run" not in record:
            self.cases[record.pop("case")] = record
            return
        self._offsets[record["case"], record["run"]] = offset
        if "error" not in record:
            self.finished.add((record["case"], record["run"]))
        else:
            self.finished.discard((record["case"], record["run"]))


def _line(record: dict[str, Any]) -> bytes:
    text = json.dumps(record, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _record(line: bytes) -> dict[str, Any] | None:
    checksum, _, text = line.rstrip().partition(b" ")
    record: dict[str, Any] | None = (
        json.loads(text) if text and checksum == b"%08x" % zlib.crc32(text) else None
    )
    return record
