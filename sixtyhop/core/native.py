"""Loads the hot modules compiled by mypyc, if they were built from the present source. Results are the same."""

import hashlib
import os
import sys
from collections.abc import Sequence
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from typing import Final

#: Set this in the environment to run as pure Python.
PURE: Final = "SIXTYHOP_PURE"
PACKAGE: Final = Path(__file__).resolve().parents[1]
FOLDER: Final = PACKAGE / "_native"
#: All compiled code lies in one library, which is named after this.
GROUP: Final = "sixtyhop_native"

# None of these may define a class that a plug-in derives from.
_HOT: Final = {
    "core": "events random trace",
    "phy": "medium receiver spectrum",
    "mac": "airtime fingerprint service timing upper",
    "mac.access": (
        "announce contender dti edca end granting hop owner protection recovery responder reverse service_period "
        "silence switched_period truncation turned_away txop"
    ),
    "mac.air": (
        "addressee agenda amplifier bss contention exchange link load monitor outbox queued_frame radio rates "
        "signal world"
    ),
    "mac.ap": (
        "ati bti catch_up courier demand distribution forwarding grants interval lane lending member member_monitor "
        "members pacing periods planner polling portions reception requests rounds schedule want wants"
    ),
    "mac.beamforming": "abft audience backoff beamformed directed_sweep listener sweeps training",
    "mac.choices": "ceiling filling ladder",
    "mac.oracle": "paths",
    "mac.packets": "account aggregation backbone_queue batches leg queue ranges source_queue wire",
    "mac.station": (
        "backup fading link_monitor listening messages neighbours path probing reception relay_role "
        "relay_sweep roaming routes station tracking vigil"
    ),
    "mac.station.link_switching": "client",
    "mac.transfer": "answer data_psdu inbox originator recipient short_frames",
    "transport": "carrier outlet receiver segments socket stretches timer traces",
    "transport.sending": (
        "hystart rack recovery reporter round_trip scoreboard sender tail_probe transmitter undo window"
    ),
    "association.protocols": "backup_auction levels steady_links",
    "association.protocols.market": "ap client relay trader",
    "association.onair": "notices transport views",
    "applications": "stream",
}
MODULES: Final = tuple(
    f"sixtyhop.{package}.{name}" for package, names in _HOT.items() for name in names.split()
)


def build_folder() -> Path:
    """Named after all the source that a build could have taken constants from, and the interpreter."""
    digest = hashlib.sha256(EXTENSION_SUFFIXES[0].encode())
    for layer in sorted({package.partition(".")[0] for package in _HOT}):
        for path in sorted((PACKAGE / layer).rglob("*.py")):
            digest.update(path.read_bytes())
    return FOLDER / digest.hexdigest()[:16]


@cache
def folder_in_use() -> Path | None:
    """None while sixtyhop runs as pure Python."""
    if os.environ.get(PURE) or not FOLDER.is_dir():
        return None
    folder = build_folder()
    return folder if folder.is_dir() else None


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        if (name in MODULES or name == f"{GROUP}__mypyc") and (folder := folder_in_use()):
            return spec_from_file_location(name, folder / (name.replace(".", "/") + EXTENSION_SUFFIXES[0]))
        return None


def prefer_compiled() -> None:
    sys.meta_path.insert(0, _Finder)
