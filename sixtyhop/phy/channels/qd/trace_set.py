"""A whole Q-D set on disk, in either form."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Final

import attrs

from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.errors import InputError, warn
from sixtyhop.phy.channels.qd import json_form, text_form
from sixtyhop.phy.channels.qd.steps import Step

#: ns-3 WiGig looks for the links in this folder, under the one that it is given.
LINK_FOLDER: Final = "QdFiles"
JSON_NAME: Final = "qdOutput.json"
_FOLDERS: Final = (".", LINK_FOLDER, f"Output/Ns3/{LINK_FOLDER}")
_PACKED: Final = r"(?:\.gz|\.xz)?"
_LINK_FILE: Final = re.compile(rf"tx([0-9]+)rx([0-9]+)\.txt{_PACKED}", re.IGNORECASE)
_JSON_FILE: Final = re.compile(rf"qdoutput\.json{_PACKED}", re.IGNORECASE)
_POSITION_FILE: Final = re.compile(rf"nodeposition([0-9]+)\.dat{_PACKED}", re.IGNORECASE)


@attrs.frozen(eq=False)
class TraceSet:
    """Every link has `step_count` steps. positions_m holds a (steps, 3) array for the nodes that have one."""

    links: Mapping[tuple[int, int], Sequence[Step]]
    positions_m: Mapping[int, FloatArray]
    step_count: int


def read_set(path: Path, nodes: Sequence[int], arrays: Sequence[int] = ()) -> TraceSet:
    """Both directions of every link between `nodes`. `arrays` is the `qd_arrays` setting."""
    source = _find_source(path)
    pairs = list(itertools.permutations(nodes, 2))
    if source.is_dir():
        links = _read_text_links(source, pairs, arrays)
    else:
        if arrays:
            raise InputError("qd_arrays is for the text form, and this is JSON", "Remove the key", source)
        links = json_form.read_links(source, set(nodes))
        for tx, rx in pairs:
            if (tx, rx) not in links:
                raise InputError(f"there is no link with TX {tx} and RX {rx}", "Check each qd_index", source)
    step_count = len(links[pairs[0]]) if pairs else 1
    for (tx, rx), steps in links.items():
        if len(steps) != step_count:
            first = "Tx{}Rx{}".format(*pairs[0])
            raise InputError(
                f"Tx{tx}Rx{rx} has {len(steps)} time steps, and {first} has {step_count}",
                "If one was cut short, copy it again. If nodes have several arrays, set channel.qd_arrays",
                source,
            )
    folder = source if source.is_dir() else source.parent
    return TraceSet(links, _read_positions(folder, nodes, step_count), step_count)


def write_set(
    folder: Path,
    node_count: int,
    steps_of: Callable[[int, int], Sequence[Step]],
    positions_m: Mapping[int, FloatArray],
) -> None:
    """Both forms, one link at a time."""
    target = folder / LINK_FOLDER
    target.mkdir(parents=True)
    with (target / JSON_NAME).open("w", encoding="ascii", newline="\n") as whole:
        for tx, rx in itertools.permutations(range(node_count), 2):
            steps = steps_of(tx, rx)
            whole.write(json_form.format_link(tx, rx, steps))
            (target / f"Tx{tx}Rx{rx}.txt").write_bytes("".join(text_form.format_blocks(steps)).encode())
    for node, track_m in positions_m.items():
        lines = [f"{x:.6f},{y:.6f},{z:.6f}\n" for x, y, z in track_m.tolist()]
        (target / f"NodePosition{node}.dat").write_bytes("".join(lines).encode())


def _find_source(path: Path) -> Path:
    """A folder of text files, or a JSON file."""
    if not path.is_dir():
        if not path.exists():
            raise InputError("there is no such Q-D folder or file", "Check the path", path)
        if _LINK_FILE.fullmatch(path.name):
            raise InputError("this is one link of a Q-D set", "Name its folder", path)
        return path
    for folder in filter(Path.is_dir, (path / name for name in _FOLDERS)):
        if _numbered(folder, _LINK_FILE):
            return folder
        if found := _numbered(folder, _JSON_FILE):
            return found[()]
    raise InputError(f"the folder holds neither Tx<N>Rx<M>.txt files nor {JSON_NAME}", "Check the path", path)


def _numbered(folder: Path, pattern: re.Pattern[str]) -> dict[tuple[int, ...], Path]:
    """The files that match, by the numbers in their names. A plain file wins over its packed twin."""
    matches = [(pattern.fullmatch(file.name), file) for file in sorted(folder.iterdir(), reverse=True)]
    return {tuple(map(int, match.groups())): file for match, file in matches if match}


def _read_text_links(
    folder: Path, pairs: Sequence[tuple[int, int]], arrays: Sequence[int]
) -> dict[tuple[int, int], list[Step]]:
    files = _numbered(folder, _LINK_FILE)
    for tx, rx in pairs:
        if (tx, rx) not in files:
            remedy = "Check each qd_index. A link without paths is a file that holds 0 for each step"
            raise InputError("this file of the Q-D set is missing", remedy, folder / f"Tx{tx}Rx{rx}.txt")
        if arrays and tx >= len(arrays):
            raise InputError(
                f"there is no entry for node {tx}", "Give one for each", place="channel.qd_arrays"
            )
    if max(arrays, default=1) > 1:
        warn(f"{folder} has several arrays on a node; only the paths of each node's first array are used")
    links = {}
    for tx, rx in pairs:
        blocks = text_form.read_blocks(files[tx, rx])
        per_step = arrays[tx] * arrays[rx] if arrays else 1
        if len(blocks) % per_step:
            cause = f"its {len(blocks)} blocks do not make whole steps of {per_step} pairs of arrays"
            raise InputError(cause, "Check channel.qd_arrays", files[tx, rx])
        links[tx, rx] = blocks[::per_step]
    return links


def _read_positions(folder: Path, nodes: Sequence[int], step_count: int) -> dict[int, FloatArray]:
    positions_m = {}
    for (node,), file in sorted(_numbered(folder, _POSITION_FILE).items()):
        if node in nodes:
            positions_m[node] = track_m = text_form.read_positions(file)
            if 1 < len(track_m) < step_count:
                cause = f"it has {len(track_m)} positions for {step_count} time steps"
                raise InputError(cause, "Give one for each step, or one for all", file)
    return positions_m
