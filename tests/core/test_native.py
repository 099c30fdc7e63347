import ast
import importlib
import json
import os
import shutil
import subprocess
import sys

import pytest
from mypy import build
from mypy.main import process_options
from mypy.nodes import MemberExpr
from mypy.server.subexpr import get_subexpressions
from mypy.types import NoneType

from sixtyhop.core import native
from tests.conftest import need

RUNS = """
import json, sixtyhop, sixtyhop.mac.transfer.originator
cases = [
    ("dense", 0.3, ["traffic.rate_mbps=30", "mac.rts=true"]),
    ("hall", 0.5, ["association.relay_duplex=full", "traffic.direction=both"]),
    ("blockage", 4.9, ["relaying.link_switching=fd-af", "association.start=cold"]),
    ("blockage", 1.0, ["mac.sp_kind=dynamic", "association.policy=auction"]),
    ("dense", 0.3, ["traffic.kind=saturated", "traffic.transport=tcp", "traffic.segment_loss=0.002"]),
]
results = [sixtyhop.run(name, duration_s=duration_s, settings=settings) for name, duration_s, settings in cases]
found = [[result.summary | {"cpu_s": None}, result.stations, result.events] for result in results]
print(json.dumps([sixtyhop.mac.transfer.originator.__spec__.origin.endswith(".py"), found]))
"""


def test_compiled_and_pure_runs_give_the_same_results():
    need(native.build_folder().is_dir(), "the hot modules are not compiled: run make compile")

    def run(pure):
        done = subprocess.run(
            [sys.executable, "-c", RUNS],
            capture_output=True,
            check=True,
            env=os.environ | {native.PURE: pure},
        )
        return json.loads(done.stdout)

    (is_pure, plain), (is_pure_too, compiled) = run("1"), run("")
    assert (is_pure, is_pure_too) == (True, False)
    assert compiled == plain


def test_a_build_is_not_used_after_the_source_has_changed(tmp_path, monkeypatch):
    shutil.copytree(native.PACKAGE / "mac", tmp_path / "mac", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(native, "PACKAGE", tmp_path)
    before = native.build_folder()
    assert native.build_folder() == before
    with (tmp_path / "mac" / "timing.py").open("a") as file:
        file.write("SIFS = 1\n")
    assert native.build_folder() != before


@pytest.mark.parametrize("module", ["plugins", "association", "association.distributed"])
def test_no_public_class_is_compiled(module):
    """A plug-in could not derive from it."""
    public = importlib.import_module(f"sixtyhop.{module}")
    classes = [value for name in public.__all__ if isinstance(value := getattr(public, name), type)]
    assert classes
    assert not [kind for kind in classes if kind.__module__ in native.MODULES and kind.__name__ != "Ladder"]


def test_no_compiled_module_counts_on_an_attribute_staying_as_it_was(monkeypatch):
    """mypy keeps what it knows of an attribute across a call that changes it, and the compiled code then crashes."""
    monkeypatch.chdir(native.PACKAGE.parent)
    files = {name: name.replace(".", "/") + ".py" for name in native.MODULES}
    flags = ["--warn-unreachable", "--follow-imports=silent", f"--cache-dir={os.devnull}"]
    sources, options = process_options([*flags, *files.values()])
    options.export_types = options.preserve_asts = True
    checked = build.build(sources, options)
    assert checked.errors == []
    for name, file in files.items():
        reads = {
            (node.lineno, node.col_offset, node.attr)
            for node in ast.walk(ast.parse((native.PACKAGE.parent / file).read_text()))
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load)
        }
        for each in get_subexpressions(checked.files[name]):
            if isinstance(each, MemberExpr) and (each.line, each.column, each.name) in reads:
                assert not isinstance(checked.types.get(each), NoneType), f"{file}:{each.line}"
