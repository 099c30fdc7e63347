"""Runs the engine in a child process, so that Sionna's memory is given back and its aborts are survived.

The request and the answer travel as files, and progress as lines on the child's standard output.
"""

import ctypes
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Final

import numpy as np

from sixtyhop.core.errors import InputError, InternalError, MissingComponentError, SixtyhopError
from sixtyhop.core.python_child import python_command, python_environment
from sixtyhop.phy.channels.raytrace import availability
from sixtyhop.phy.channels.raytrace.cache import Arrays, decode, encode
from sixtyhop.phy.channels.raytrace.job import TraceJob

_PROGRESS: Final = b"progress "
_LLVM_WORKS: Final = b"compiled\n"
_EXIT_NO_LLVM: Final = 3


def ask_engine(request: Arrays, progress: Callable[[float], None] | None = None) -> Arrays:
    """Trace a `TraceJob`, or with the key `scene`, read that scene into a `Mesh`.

    An empty request only tries the LLVM library.
    """
    if problem := availability.tracer_problem():
        raise problem
    environment = python_environment() | {availability.LLVM_VARIABLE: availability.find_llvm() or ""}
    with tempfile.TemporaryDirectory(prefix="sixtyhop-") as folder:
        question, reply = Path(folder, "request.npz"), Path(folder, "answer.npz")
        question.write_bytes(encode(request))
        command = python_command(__name__, str(question), str(reply))
        last_words, llvm_works = b"", False
        with subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ) as child:
            try:
                for line in child.stdout or ():
                    if line == _LLVM_WORKS:
                        llvm_works = True
                    elif not line.startswith(_PROGRESS):
                        last_words = line.strip() or last_words
                    elif progress:
                        progress(float(line.removeprefix(_PROGRESS)))
            except BaseException:
                child.kill()
                raise
        if child.returncode:
            raise _failure(child.returncode, last_words.decode(errors="replace"), llvm_works)
        return unless_refused(decode(reply.read_bytes()))


def _failure(status: int, said: str, llvm_works: bool) -> SixtyhopError:
    if status == _EXIT_NO_LLVM:
        return availability.unusable_llvm(said)
    has_crashed = -status in (signal.SIGABRT, signal.SIGSEGV, signal.SIGILL)
    if has_crashed and (not llvm_works or "LLVM" in said):
        return availability.unusable_llvm(f"crashed the tracer ({said or signal.strsignal(-status)})")
    if status == 1 and re.search("ImportError|ModuleNotFound", said):
        remedy = "Install sixtyhop again, with pip and into a new environment"
        return MissingComponentError(f"Sionna RT does not load: {said}", remedy)
    # Python ends with 1 after an exception, which is ours unless the disk or the memory is short.
    is_ours = status == 1 and not re.search("Memory|OSError", said)
    return (InternalError if is_ours else SixtyhopError)(
        f"the ray tracer stopped with status {status}: {said}",
        "If memory ran out, lower channel.max_depth. `sixtyhop doctor` checks the install",
    )


def unless_refused(arrays: Arrays) -> Arrays:
    """An answer, or the error that it carries."""
    if "refusal" in arrays:
        raise InputError(*json.loads(str(arrays["refusal"])))
    return arrays


def answer(request: Arrays, progress: Callable[[float], None]) -> Arrays:
    """The child's side of `ask_engine`."""
    if not request:
        return {}
    from sixtyhop.phy.channels.raytrace.engine.scene_reader import read_scene
    from sixtyhop.phy.channels.raytrace.engine.solver import trace

    if "scene" not in request:
        return trace(TraceJob.from_arrays(request), progress).to_arrays()
    try:
        return read_scene(str(request["scene"])).to_arrays()
    except InputError as error:
        return {"refusal": np.array(json.dumps([error.cause, error.remedy, str(request["scene"])]))}


def _start_llvm() -> None:
    try:
        from sixtyhop.phy.channels.raytrace.engine import run_a_kernel
    except ImportError as error:
        if "llvm" not in str(error).lower():
            raise
        print(_llvm_fault(os.environ[availability.LLVM_VARIABLE]), flush=True)
        sys.exit(_EXIT_NO_LLVM)
    run_a_kernel()
    os.write(sys.stdout.fileno(), _LLVM_WORKS)


def _llvm_fault(library: str) -> str:
    """Mitsuba says of every library that it cannot use that it was not found."""
    try:
        is_llvm = hasattr(ctypes.CDLL(library), "LLVMContextCreate")
    except OSError as error:
        return f"cannot be loaded ({str(error).removeprefix(f'{library}: ')})"
    return "is a build of LLVM that Sionna RT cannot use" if is_llvm else "is another library"


def _report(share: float) -> None:
    # This also ends a child whose parent was killed, as the pipe is then broken.
    os.write(sys.stdout.fileno(), _PROGRESS + f"{share}\n".encode())


if __name__ == "__main__":
    _start_llvm()
    Path(sys.argv[2]).write_bytes(encode(answer(decode(Path(sys.argv[1]).read_bytes()), _report)))
