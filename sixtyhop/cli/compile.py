"""`sixtyhop compile`: the hot modules as C extensions."""

import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Final

from sixtyhop.core import native
from sixtyhop.core.errors import MissingComponentError

_SETUP: Final = """
from mypyc.build import mypycify
from setuptools import setup

options = ["--ignore-missing-imports", "--follow-imports=silent", "--cache-dir=cache"]
extensions = mypycify([*options, *{files!r}], opt_level="2", debug_level="0", group_name={group!r})
setup(name="native", packages=[], ext_modules=extensions)
"""
_STILL_WORKS: Final = "Without it sixtyhop runs as pure Python, with the same results"


def compile_hot_modules() -> None:
    """Compile the MAC's hot modules with mypyc, which makes runs several times faster and changes no result.

    It takes about three minutes. A build is used only for as long as the source stays as it is.
    """
    target = native.build_folder()
    if not target.is_dir():
        if find_spec("mypyc") is None:
            raise MissingComponentError("compiling needs mypy", f"Install it with pip. {_STILL_WORKS}")
        print("Compiling the hot modules, which takes about three minutes.", file=sys.stderr)
        native.FOLDER.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=native.FOLDER, prefix=".building-") as folder:
            _build(Path(folder)).rename(target)
    for earlier in native.FOLDER.glob("[!.]*"):
        if earlier != target:
            shutil.rmtree(earlier, ignore_errors=True)
    print(f"The hot modules are compiled. To run as pure Python, set {native.PURE}=1.")


def _build(folder: Path) -> Path:
    ignored = shutil.ignore_patterns(native.FOLDER.name, "__pycache__")
    shutil.copytree(native.PACKAGE, folder / native.PACKAGE.name, ignore=ignored)
    files = [name.replace(".", "/") + ".py" for name in native.MODULES]
    (folder / "setup.py").write_text(_SETUP.format(files=files, group=native.GROUP), encoding="utf-8")
    # A fused multiply-add rounds differently from Python's two steps.
    flags = f"{os.environ.get('CFLAGS', '')} -ffp-contract=off"
    done = subprocess.run(
        [sys.executable, "setup.py", "build_ext", "--build-lib", "built", "--parallel", "2"],
        cwd=folder,
        env=os.environ | {"CFLAGS": flags},
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    if done.returncode:
        lines = [line for line in (done.stdout + done.stderr).splitlines() if "warning" not in line.lower()]
        last_lines = "\n".join(lines[-5:])
        remedy = f"It needs a C compiler and Python's headers (Debian: gcc, python3-dev). {_STILL_WORKS}"
        raise MissingComponentError(f"compiling failed:\n{last_lines}\nNothing was changed", remedy)
    return folder / "built"
