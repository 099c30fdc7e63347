"""Whether the tracer can run here, found out without loading it."""

import ctypes.util
import glob
import os
import sys
from importlib import metadata
from pathlib import Path
from typing import Final

from sixtyhop.core.errors import MissingComponentError

#: The engine fills Sionna's path buffer itself, which ties it to one release.
SIONNA_RT_VERSION: Final = "1.2.2"
_LLVM_PATTERNS: Final = (
    "/usr/lib/*-linux-gnu/libLLVM*.so*",
    "/usr/lib*/libLLVM*.so*",
    "/usr/local/lib/libLLVM*",
    "/opt/homebrew/opt/llvm*/lib/libLLVM.dylib",
    "/usr/local/opt/llvm*/lib/libLLVM.dylib",
)
LLVM_VARIABLE: Final = "DRJIT_LIBLLVM_PATH"


def find_llvm() -> str | None:
    """The LLVM library that the tracer will compile its kernels with."""
    if chosen := os.environ.get(LLVM_VARIABLE):
        return chosen if Path(chosen).is_file() or not Path(chosen).parent.name else None
    for pattern in _LLVM_PATTERNS:
        if found := glob.glob(pattern):  # noqa: PTH207
            return max(found)
    return ctypes.util.find_library("LLVM-C" if sys.platform == "win32" else "LLVM")


def missing_llvm() -> MissingComponentError:
    chosen = os.environ.get(LLVM_VARIABLE)
    detail = f"{LLVM_VARIABLE} names '{chosen}', which cannot be loaded" if chosen else "it was not found"
    return MissingComponentError(
        f"ray tracing needs the system's libLLVM, and {detail}",
        "Install it (Debian and Ubuntu: sudo apt-get install libllvm15, or any later libllvm; "
        f"Fedora: sudo dnf install llvm-libs; macOS: brew install llvm), or point {LLVM_VARIABLE} at it",
    )


def tracer_problem() -> MissingComponentError | None:
    """What keeps the tracer from running, with its remedy; None if nothing does."""
    try:
        installed = metadata.version("sionna-rt")
    except metadata.PackageNotFoundError:
        installed = "none"
    if installed != SIONNA_RT_VERSION:
        return MissingComponentError(
            f"ray tracing needs Sionna RT {SIONNA_RT_VERSION}, and {installed} is installed",
            f"Run: pip install sionna-rt=={SIONNA_RT_VERSION}",
        )
    return None if find_llvm() else missing_llvm()
