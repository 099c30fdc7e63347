import errno
import itertools
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from sixtyhop.core.errors import InputError, SixtyhopWarning
from sixtyhop.core.output import MANIFEST, is_unfinished, output_file, output_folder, write_text

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, pipes or symbolic links")
OLD = {"a.csv": "old", "figures/b.png": "old", "gone/c.txt": "old"}
NEW = {"a.csv": "new", "figures/b.png": "new", "d.txt": "new"}


def store(folder, files, force=False):
    with output_folder(folder, force) as staged:
        for name, text in files.items():
            (staged / name).parent.mkdir(exist_ok=True)
            (staged / name).write_text(text)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_a_folder_appears_only_when_whole(tmp_path):
    out = tmp_path / "deep" / "my results"
    with output_folder(out) as staged:
        (staged / "a.csv").write_text("1")
        assert not (tmp_path / "deep").exists()
    assert contents(tmp_path) == {"deep/my results/a.csv": "1"}
    assert not is_unfinished(out)


@pytest.mark.parametrize("failure", [InputError("bad"), KeyboardInterrupt(), ZeroDivisionError()])
def test_a_failure_leaves_nothing_and_harms_nothing(tmp_path, failure):
    store(tmp_path / "earlier", OLD)
    for out in (tmp_path / "deep" / "new", tmp_path / "earlier"):
        with pytest.raises(type(failure)), output_folder(out, force=True) as staged:
            (staged / "a.csv").write_text("half")
            raise failure
    assert [path.name for path in tmp_path.iterdir()] == ["earlier"]
    assert contents(tmp_path / "earlier") == OLD


def test_earlier_results_are_refused_before_the_work_starts(tmp_path):
    store(tmp_path, OLD)
    with pytest.raises(InputError, match=r"earlier results.*--force"), output_folder(tmp_path):
        pytest.fail("the work started")


def test_force_replaces_all_of_our_files_and_no_others(tmp_path):
    store(tmp_path, OLD)
    theirs = {"notes.txt": "mine", "figures/sketch.png": "mine"}
    for name, text in theirs.items():
        (tmp_path / name).write_text(text)
    store(tmp_path, NEW, force=True)
    assert contents(tmp_path) == NEW | theirs
    assert not (tmp_path / "gone").exists()


def test_a_strangers_file_of_the_same_name_is_kept_and_so_are_the_results(tmp_path):
    (tmp_path / "a.csv").write_text("mine")
    with pytest.raises(InputError, match="not empty"):
        store(tmp_path, NEW)
    with pytest.raises(InputError, match="did not write it"), output_folder(tmp_path, True, expected=NEW):
        pytest.fail("the work started")
    with pytest.raises(InputError, match=r"'a\.csv' is here already.*new-1"):
        store(tmp_path, NEW, force=True)
    assert contents(tmp_path) == {"a.csv": "mine"} | {f"new-1/{name}": text for name, text in NEW.items()}


def test_of_two_runs_into_one_folder_the_later_is_refused(tmp_path):
    out = tmp_path / "out"
    with pytest.raises(InputError, match="earlier results"), output_folder(out) as staged:
        (staged / "a.csv").write_text("slow")
        store(out, NEW)
    assert contents(out) == NEW


def test_a_failure_at_any_step_of_the_exchange_restores_the_earlier_results(tmp_path, monkeypatch):
    store(tmp_path, OLD)
    replace = Path.replace
    for failing_step in itertools.count():
        steps = itertools.count()

        def flaky(source, target, steps=steps, failing_step=failing_step):
            if next(steps) == failing_step:
                raise OSError(errno.ENOSPC, "No space left on device")
            return replace(source, target)

        monkeypatch.setattr(Path, "replace", flaky)
        try:
            store(tmp_path, NEW, force=True)
            break
        except InputError as error:
            assert "No space left" in str(error)
            assert contents(tmp_path) == OLD
            assert not is_unfinished(tmp_path)
    assert failing_step > len(OLD) + len(NEW)
    assert contents(tmp_path) == NEW


@posix_only
def test_ctrl_c_waits_for_the_exchange_to_end(tmp_path, monkeypatch):
    store(tmp_path, OLD)
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (signal.raise_signal(signal.SIGINT), replace(*paths)))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            store(tmp_path, NEW, force=True)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert contents(tmp_path) == NEW


def in_another_process(code, folder):
    start = "import os, pathlib, sys\nfrom sixtyhop.core.output import output_folder\n"
    return subprocess.run([sys.executable, "-c", start + code, folder], capture_output=True, text=True)


@posix_only
def test_a_kill_during_the_work_harms_nothing_and_its_remains_are_cleared(tmp_path):
    store(tmp_path, OLD)
    code = """
with output_folder(sys.argv[1], True) as new:
    (new / "a.csv").write_text("half")
    os.kill(os.getpid(), 9)
"""
    assert in_another_process(code, tmp_path).returncode == -9
    assert {name: text for name, text in contents(tmp_path).items() if name[0] != "."} == OLD
    store(tmp_path, NEW, force=True)
    assert contents(tmp_path) == NEW


@posix_only
def test_a_kill_during_the_exchange_is_marked_and_loses_no_earlier_file(tmp_path):
    store(tmp_path, OLD)
    code = """
replace = pathlib.Path.replace
pathlib.Path.replace = lambda a, b: os.kill(os.getpid(), 9) if a.name == "b.png" else replace(a, b)
with output_folder(sys.argv[1], True) as new: (new / "a.csv").write_text("new")
"""
    assert in_another_process(code, tmp_path).returncode == -9
    assert is_unfinished(tmp_path)
    assert list(contents(tmp_path).values()).count("old") == len(OLD)
    store(tmp_path, NEW, force=True)
    assert contents(tmp_path) == NEW


@posix_only
def test_a_write_past_the_systems_limit_is_explained(tmp_path):
    store(tmp_path, OLD)
    code = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
with output_folder(sys.argv[1], True) as new: (new / "a.csv").write_bytes(bytes(5000))
"""
    assert "Nothing was changed" in in_another_process(code, tmp_path).stderr
    assert contents(tmp_path) == OLD


def test_a_manifest_cannot_claim_files_outside_its_folder(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    store(tmp_path / "out", OLD)
    names = [*OLD, "../thesis.tex", str(tmp_path / "thesis.tex"), "x\0"]
    (tmp_path / "out" / MANIFEST).write_text(json.dumps({"format": 1, "complete": True, "files": names}))
    store(tmp_path / "out", NEW, force=True)
    assert (tmp_path / "thesis.tex").read_text() == "mine"


def test_a_newer_manifest_is_refused_and_a_damaged_one_claims_nothing(tmp_path):
    store(tmp_path, OLD)
    (tmp_path / MANIFEST).write_text('{"format": 2}')
    with pytest.raises(InputError, match="format 2"):
        store(tmp_path, NEW, force=True)
    (tmp_path / MANIFEST).write_text("{")
    with pytest.warns(SixtyhopWarning, match="damaged"):
        store(tmp_path, {"e.txt": "new"}, force=True)
    assert contents(tmp_path) == OLD | {"e.txt": "new"}


@posix_only
def test_a_linked_folder_stays_a_link(tmp_path):
    (tmp_path / "real").mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "real")
    store(tmp_path / "link", NEW)
    assert (tmp_path / "link").is_symlink()
    assert contents(tmp_path / "real") == NEW


def test_a_file_in_the_way_of_a_folder_and_the_reverse_are_refused(tmp_path):
    (tmp_path / "file").write_text("mine")
    for out in (tmp_path / "file", tmp_path / "file" / "inner"):
        with pytest.raises(InputError, match="not a folder"):
            store(out, NEW, force=True)
    with pytest.raises(InputError, match="is a folder"):
        write_text(tmp_path, "x")


def test_a_file_is_replaced_only_with_force_and_only_when_whole(tmp_path):
    path = tmp_path / "deep" / "links.csv"
    write_text(path, "é\r\n")
    assert path.read_bytes() == b"\xc3\xa9\r\n"
    write_text(path, "old")
    with pytest.raises(InputError, match="--force"), output_file(path):
        pytest.fail("the work started")
    with pytest.raises(KeyboardInterrupt), output_file(path, force=True) as staged:
        staged.write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"deep/links.csv": "old"}


@posix_only
def test_a_pipe_is_written_through(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_text(tmp_path / "pipe", "rows")
    assert os.read(reader, 10) == b"rows"
    os.close(reader)
