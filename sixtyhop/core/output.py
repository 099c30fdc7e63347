"""Writing results so that a failure leaves nothing half-written and harms nothing earlier.

A file is written beside its place and renamed into it. A folder is written in a hidden staging folder
and moved when whole. A manifest in it lists what we wrote, which is all that `--force` may replace.
"""

import errno
import json
import os
import re
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Final, TypeAlias

from sixtyhop.core.errors import InputError, warn

FilePath: TypeAlias = str | os.PathLike[str]

MANIFEST: Final = ".sixtyhop.json"
MANIFEST_FORMAT: Final = 1
_STAGING_PREFIX: Final = ".sixtyhop-partial-"
_MAX_MANIFEST_BYTES: Final = 1 << 26
#: In characters, of up to three octets each, so that a name stays within a file system's 255.
_LONGEST_STEM: Final = 70


def write_bytes(path: FilePath, data: bytes) -> None:
    """Write or replace a file in one step."""
    with output_file(path, force=True) as staged:
        staged.write_bytes(data)


def write_text(path: FilePath, text: str) -> None:
    """Write or replace a UTF-8 file in one step. Line ends are written as given."""
    write_bytes(path, text.encode())


@contextmanager
def output_file(path: FilePath, force: bool = False) -> Iterator[Path]:
    """Yields a path of the same name to write to. It becomes `path` if the block ends without an error.

    Enter it before the work starts: it refuses an existing file without `force`, and an unwritable place.
    """
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError("this is a folder", "Name a file to write", file=target)
    if target.exists() and not target.is_file():
        # A pipe or a device, such as /dev/stdout, must be written through and never replaced.
        yield target
        return
    _refuse_existing_file(target, force)
    real = Path(os.path.realpath(target))
    with _staging(real.parent, target) as staging:
        staged = staging / target.name
        yield staged
        _flush(staged)
        _refuse_existing_file(target, force)
        real.parent.mkdir(parents=True, exist_ok=True)
        staged.replace(real)


@contextmanager
def output_folder(path: FilePath, force: bool = False, expected: Iterable[str] = ()) -> Iterator[Path]:
    """Yields an empty folder to write in. Its files move to `path` if the block ends without an error.

    Enter it before the work starts: it refuses earlier results without `force`, and an unwritable place.
    Files in `path` that we did not write are never changed. If one is in the way of a name in `expected`,
    that too is refused at once.
    """
    target = Path(path).expanduser()
    _refuse_earlier_results(target, force)
    real = Path(os.path.realpath(target))
    if foreign := _foreign(real, expected):
        raise _in_the_way(foreign[0], "Move it, or choose another folder", target)
    with _staging(real, target) as staging:
        staged = staging / "new"
        staged.mkdir()
        yield staged
        names = sorted(file.relative_to(staged).as_posix() for file in staged.rglob("*") if file.is_file())
        _write_manifest(staged / MANIFEST, names, complete=True)
        for name in names:
            _flush(staged / name)
        with _signals_held():
            _refuse_earlier_results(target, force)
            if real.exists():
                _merge(staged, names, real)
            else:
                real.parent.mkdir(parents=True, exist_ok=True)
                staged.rename(real)


def replace_in_folder(folder: Path, name: str, data: bytes, force: bool = False) -> None:
    """Write one file among earlier results, as one of ours. Without `force`, never replace a stranger's."""
    ours, _ = _read_manifest(folder)
    with output_file(folder / name, force or name in ours) as staged:
        staged.write_bytes(data)
    if ours and name not in ours:
        with output_file(folder / MANIFEST, force=True) as staged:
            _write_manifest(staged, sorted([*ours, name]), complete=True)


def remove_ours(folder: Path) -> None:
    """Delete the files that we wrote in a folder, and the folder if they were all."""
    for name in [*_ours(Path(os.path.realpath(folder))), MANIFEST]:
        (folder / name).unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def file_stem(words: str) -> str:
    """A name for a file, made of letters, digits and hyphens alone. A long one loses its middle."""
    stem = "-".join(re.findall(r"[^\W_]+", re.sub(r"=\s*-", " minus ", words.lower())))
    half = _LONGEST_STEM // 2
    return stem if len(stem) <= _LONGEST_STEM else f"{stem[:half]}--{stem[-half:]}"


def is_unfinished(folder: FilePath) -> bool:
    """Whether a kill came in the instant in which this folder's files were being exchanged."""
    return not _read_manifest(Path(folder))[1]


def _refuse_existing_file(target: Path, force: bool) -> None:
    if target.exists() and not force:
        raise InputError("this file exists already", "Choose another name, or add --force", file=target)


def _refuse_earlier_results(target: Path, force: bool) -> None:
    if not target.is_dir():
        if os.path.lexists(target):
            raise InputError("this is not a folder", "Name a folder for the results", file=target)
        return
    if force:
        _read_manifest(target)
    elif any(not entry.name.startswith(".") for entry in target.iterdir()):
        if (target / MANIFEST).exists():
            remedy = "Choose another folder, or add --force to replace them"
            raise InputError("this folder holds earlier results", remedy, file=target)
        remedy = "Choose another folder, or add --force to write beside its files"
        raise InputError("this folder is not empty", remedy, file=target)


@contextmanager
def _staging(near: Path, target: Path) -> Iterator[Path]:
    """A hidden folder on the same file system as `near`, which need not exist yet."""
    home = next(folder for folder in (near, *near.parents) if folder.exists())
    if not home.is_dir():
        raise InputError(f"{home} is not a folder", "Choose another path", file=target)
    for abandoned in _abandoned(home):
        # Earlier results that were set aside stay until whole ones have replaced them.
        if not (abandoned / "earlier").exists():
            shutil.rmtree(abandoned, ignore_errors=True)
    staging = home / f"{_STAGING_PREFIX}{_host_tag()}-{os.getpid()}-{secrets.token_hex(4)}"
    try:
        staging.mkdir()
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", "Choose another path", file=target) from None
    try:
        yield staging
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Nothing was changed. Free some space, or choose another path"
            raise InputError(f"cannot write: {error.strerror}", remedy, file=target) from None
        raise
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _host_tag() -> str:
    return os.uname().nodename.encode().hex()[:64] if os.name == "posix" else "local"


def _abandoned(home: Path) -> Iterator[Path]:
    """The staging folders that killed processes of this machine left behind."""
    if os.name != "posix":
        return
    for staging in home.glob(f"{_STAGING_PREFIX}{_host_tag()}-*-*"):
        with suppress(PermissionError, ValueError, OverflowError):
            try:
                os.kill(int(staging.name.split("-")[-2]), 0)
            except ProcessLookupError:
                yield staging


def _merge(staged: Path, names: list[str], target: Path) -> None:
    """Exchange our earlier files in `target` for the staged ones, or change nothing."""
    ours = _ours(target)
    if foreign := _foreign(target, names):
        kept = _unused(target / "new")
        staged.rename(kept)
        raise _in_the_way(foreign[0], f"It is untouched, and the new results are in {kept}", target)
    aside = staged.parent / "earlier"
    _write_manifest(staged.parent / MANIFEST, sorted({*ours, *names}), complete=False)
    with ExitStack() as undo:
        if (target / MANIFEST).exists():
            shutil.copy(target / MANIFEST, staged.parent / "manifest")
            undo.callback((staged.parent / "manifest").replace, target / MANIFEST)
        else:
            undo.callback((target / MANIFEST).unlink, missing_ok=True)
        (staged.parent / MANIFEST).replace(target / MANIFEST)
        moves = [(target / name, aside / name) for name in ours]
        moves += [(staged / name, target / name) for name in names]
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            source.replace(destination)
            undo.callback(destination.replace, source)
        (staged / MANIFEST).replace(target / MANIFEST)
        undo.pop_all()
    for abandoned in _abandoned(target):
        shutil.rmtree(abandoned, ignore_errors=True)
    for name in ours:
        for folder in PurePosixPath(name).parents[:-1]:
            with suppress(OSError):
                (target / folder).rmdir()


def _ours(target: Path) -> list[str]:
    listed, _ = _read_manifest(target)
    return [name for name in listed if (target / name).is_file() and not _leaves(target, name)]


def _foreign(target: Path, names: Iterable[str]) -> list[str]:
    ours = set(_ours(target))
    return [name for name in names if name not in ours and _is_taken(target, name)]


def _in_the_way(name: str, remedy: str, target: Path) -> InputError:
    return InputError(f"'{name}' is here already, and sixtyhop did not write it", remedy, file=target)


def _leaves(target: Path, name: str) -> bool:
    """Whether a name in a manifest leads out of its folder."""
    return not Path(os.path.realpath((target / name).parent)).is_relative_to(target)


def _is_taken(target: Path, name: str) -> bool:
    folders = [target / folder for folder in PurePosixPath(name).parents[:-1]]
    return os.path.lexists(target / name) or any(f.is_symlink() or f.is_file() for f in folders)


def _unused(path: Path) -> Path:
    number = 1
    while os.path.lexists(candidate := path.with_name(f"{path.name}-{number}")):
        number += 1
    return candidate


def _write_manifest(path: Path, names: list[str], complete: bool) -> None:
    content = {"format": MANIFEST_FORMAT, "complete": complete, "files": names}
    path.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")
    _flush(path)


def _read_manifest(folder: Path) -> tuple[list[str], bool]:
    """The files that we wrote in a folder, and whether we finished."""
    path = folder / MANIFEST
    if not path.is_file():
        return [], True
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(_MAX_MANIFEST_BYTES))
        is_newer = content["format"] > MANIFEST_FORMAT
        if not is_newer:
            return [name for name in content["files"] if isinstance(name, str)], bool(content["complete"])
    except (ValueError, TypeError, KeyError, RecursionError):
        warn(f"{path} is damaged, so no file there counts as written by sixtyhop")
        return [], True
    cause = f"this folder has format {content['format']}, and this version knows only {MANIFEST_FORMAT}"
    raise InputError(cause, "Upgrade sixtyhop, or choose another folder", file=folder)


def _flush(path: Path) -> None:
    """A full disk may show only now, and a power cut must not leave an empty file in place."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def _signals_held() -> Iterator[None]:
    """Put off Ctrl-C and a polite kill until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    numbers = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) is not None]
    handlers = {number: signal.signal(number, lambda got, _: received.append(got)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for got in received[:1]:
            signal.raise_signal(got)
