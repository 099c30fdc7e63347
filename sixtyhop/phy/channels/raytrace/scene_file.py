"""A scene's triangles, from the cache if its files have not changed."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Final
from xml.etree import ElementTree

import numpy as np

from sixtyhop.core.errors import InputError, suggest
from sixtyhop.phy.channels.raytrace import cache
from sixtyhop.phy.channels.raytrace.child import ask_engine
from sixtyhop.phy.channels.raytrace_settings import SIONNA_SCENES

MAX_XML_BYTES: Final = 100_000_000
MAX_INCLUDE_DEPTH: Final = 10


def scene_entry(scene: str) -> tuple[str, cache.Arrays]:
    """The scene's cache key and `Mesh` arrays. The key follows the files' contents, not their place."""
    if scene in SIONNA_SCENES:
        key = cache.digest({}, f"scene {scene}")
    else:
        path = Path(scene)
        if not path.is_file():
            names = suggest(path.name, SIONNA_SCENES)
            raise InputError(
                "there is no such scene file", f"Check the path, or name Sionna's. {names}", path
            )
        key = cache.digest({}, " ".join(["file", *map(_file_digest, scene_files(path))]))
    arrays = cache.load(key)
    if arrays is None:
        arrays = ask_engine({"scene": np.array(scene)})
        cache.store(key, arrays)
    return key, arrays


def scene_files(path: Path) -> list[Path]:
    """A scene's XML file, and the meshes and other XML files that it names."""
    return list(_named_by(path, path.parent, 0))


def _named_by(path: Path, folder: Path, depth: int) -> Iterator[Path]:
    if depth > MAX_INCLUDE_DEPTH:
        raise InputError(f"includes nest over {MAX_INCLUDE_DEPTH} deep", "Check for a loop", path)
    if path.stat().st_size > MAX_XML_BYTES:
        raise InputError(f"the file is over {MAX_XML_BYTES // 10**6} MB", "Merge its shapes", path)
    try:
        root = ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"this is not valid XML: {error}", "Name a Mitsuba scene file", path) from None
    yield path
    for mesh in root.iterfind(".//shape/string[@name='filename']"):
        yield _existing(folder, mesh.get("value", ""), path)
    for include in root.iter("include"):
        yield from _named_by(_existing(folder, include.get("filename", ""), path), folder, depth + 1)


def _existing(folder: Path, name: str, named_in: Path) -> Path:
    # Path.is_file raises on a name that is too long.
    if not os.path.isfile(folder / name):  # noqa: PTH113
        raise InputError(f"there is no file '{name}'", "Give its path from the scene file's folder", named_in)
    return folder / name


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
