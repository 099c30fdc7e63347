"""Results of the tracer, on disk under a hash of what they were made from.

An entry is a NumPy archive without pickles. It is renamed into place when whole, so processes can share
the folder, and it carries a hash of its own key and contents, so damage of any kind reads as a miss.
"""

import hashlib
import io
import os
import re
import sys
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sixtyhop.core.errors import InputError, warn
from sixtyhop.core.output import write_bytes
from sixtyhop.phy.channels.raytrace.availability import SIONNA_RT_VERSION

Arrays: TypeAlias = Mapping[str, NDArray[Any]]

#: Raise it whenever the same job would give other paths, or an entry would be laid out differently.
CACHE_FORMAT: Final = 1
_SEAL: Final = "seal"
_ENTRY_NAME: Final = re.compile(r"v(\d+)/([0-9a-f]{64})\.npz")


def cache_folder() -> Path:
    if chosen := os.environ.get("SIXTYHOP_CACHE"):
        return Path(chosen).expanduser()
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "sixtyhop"
    base = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
    return Path(base or Path.home() / ".cache") / "sixtyhop"


def digest(arrays: Arrays, salt: str = "") -> str:
    hashed = hashlib.sha256(f"{CACHE_FORMAT} {SIONNA_RT_VERSION} {salt}".encode())
    for name, array in sorted(arrays.items()):
        hashed.update(f" {name} {array.dtype.str} {array.shape} ".encode())
        hashed.update(array.tobytes())
    return hashed.hexdigest()


def encode(arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def decode(data: bytes) -> dict[str, NDArray[Any]]:
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        return dict(archive)


def load(key: str) -> Arrays | None:
    try:
        data = _path(key).read_bytes()
    except OSError:
        return None
    arrays = _unsealed(key, data)
    if arrays is None:
        warn(f"the cache entry {_path(key)} is damaged, and will be rebuilt")
    return arrays


def store(key: str, arrays: Arrays) -> None:
    try:
        write_bytes(_path(key), _sealed(key, arrays))
    except (InputError, OSError) as error:
        warn(f"the traced paths are not cached; set SIXTYHOP_CACHE to a writable folder ({error})")


def export_entries(entries: Mapping[str, Arrays]) -> bytes:
    """Entries by key, packed for `import_entries` on another machine."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as bundle:
        for key, arrays in entries.items():
            bundle.writestr(_name(key), _sealed(key, arrays))
    return buffer.getvalue()


def import_entries(data: bytes) -> None:
    """Put what `RayTraced.export_cache` gave into this machine's cache."""
    damaged = InputError("the traced paths were damaged on their way here", "Export them again")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as bundle:
            members = {name: bundle.read(name) for name in bundle.namelist()}
    except Exception:  # zipfile and zlib report damage in many ways.
        raise damaged from None
    for name, member in members.items():
        match = _ENTRY_NAME.fullmatch(name)
        if match and int(match[1]) != CACHE_FORMAT:
            raise InputError(
                f"the traced paths have format {match[1]}, and this version knows only {CACHE_FORMAT}",
                "Install the same version of sixtyhop on every machine",
            )
        if not match or (arrays := _unsealed(match[2], member)) is None:
            raise damaged
        store(match[2], arrays)


def _name(key: str) -> str:
    return f"v{CACHE_FORMAT}/{key}.npz"


def _path(key: str) -> Path:
    return cache_folder() / "paths" / _name(key)


def _sealed(key: str, arrays: Arrays) -> bytes:
    return encode({**arrays, _SEAL: np.array(digest(arrays, key))})


def _unsealed(key: str, data: bytes) -> Arrays | None:
    try:
        arrays = decode(data)
        return arrays if str(arrays.pop(_SEAL)) == digest(arrays, key) else None
    except Exception:  # So do NumPy and zipfile here.
        return None
