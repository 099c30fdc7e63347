"""Runs the engine in a child process, so that Sionna's memory is given back and its aborts are survived.

The request and the answer travel as files, and progress as lines on the child's standard output.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Final

import numpy as np

from sixtyhop.core.errors import InputError, InternalError, SixtyhopError
from sixtyhop.phy.channels.raytrace import availability
from sixtyhop.phy.channels.raytrace.cache import Arrays, decode, encode
from sixtyhop.phy.channels.raytrace.job import TraceJob

_PROGRESS: Final = b"progress "
_EXIT_NO_LLVM: Final = 3


def ask_engine(request: Arrays, progress: Callable[[float], None] | None = None) -> Arrays:
    """Trace a `TraceJob`, or with the key `scene`, read that scene into a `Mesh`."""
    if problem := availability.tracer_problem():
        raise problem
    environment = os.environ | {
        availability.LLVM_VARIABLE: availability.find_llvm() or "",
        "PYTHONPATH": os.pathsep.join(entry for entry in sys.path if entry),
    }
    with tempfile.TemporaryDirectory(prefix="sixtyhop-") as folder:
        question, reply = Path(folder, "request.npz"), Path(folder, "answer.npz")
        question.write_bytes(encode(request))
        command = [sys.executable, "-P", "-m", __name__, str(question), str(reply)]
        last_words = b""
        with subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ) as child:
            try:
                for line in child.stdout or ():
                    if not line.startswith(_PROGRESS):
                        last_words = line.strip() or last_words
                    elif progress:
                        progress(float(line.removeprefix(_PROGRESS)))
            except BaseException:
                child.kill()
                raise
        if child.returncode == _EXIT_NO_LLVM:
            raise availability.missing_llvm()
        if child.returncode:
            said = last_words.decode(errors="replace")
            # Python ends with 1 after an exception, which is ours unless the install or the memory is short.
            is_ours = child.returncode == 1 and not re.search("Import|ModuleNotFound|Memory|OSError", said)
            raise (InternalError if is_ours else SixtyhopError)(
                f"the ray tracer stopped with status {child.returncode}: {said}",
                "If memory ran out, lower channel.max_depth. `sixtyhop doctor` checks the install",
            )
        return unless_refused(decode(reply.read_bytes()))


def unless_refused(arrays: Arrays) -> Arrays:
    """An answer, or the error that it carries."""
    if "refusal" in arrays:
        raise InputError(*json.loads(str(arrays["refusal"])))
    return arrays


def answer(request: Arrays, progress: Callable[[float], None]) -> Arrays:
    """The child's side of `ask_engine`."""
    try:
        import sixtyhop.phy.channels.raytrace.engine  # noqa: F401
    except ImportError as error:
        if "llvm" in str(error).lower():
            sys.exit(_EXIT_NO_LLVM)
        raise
    from sixtyhop.phy.channels.raytrace.engine.scene_reader import read_scene
    from sixtyhop.phy.channels.raytrace.engine.solver import trace

    if "scene" not in request:
        return trace(TraceJob.from_arrays(request), progress).to_arrays()
    try:
        return read_scene(str(request["scene"])).to_arrays()
    except InputError as error:
        return {"refusal": np.array(json.dumps([error.cause, error.remedy, str(request["scene"])]))}


def _report(share: float) -> None:
    # This also ends a child whose parent was killed, as the pipe is then broken.
    os.write(sys.stdout.fileno(), _PROGRESS + f"{share}\n".encode())


if __name__ == "__main__":
    Path(sys.argv[2]).write_bytes(encode(answer(decode(Path(sys.argv[1]).read_bytes()), _report)))
