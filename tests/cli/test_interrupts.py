import signal
import subprocess
import sys

import pytest

from sixtyhop.cli.interrupts import interruptible

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")

PRESS = "signal.raise_signal(signal.SIGINT)"
# What libraries do to a Ctrl-C that strikes while they load.
MISHAPS = {
    "in generated code": f"exec({PRESS!r})",
    "swallowed": f"try: {PRESS}\nexcept BaseException: pass",
    "made an error": f"try: {PRESS}\nexcept BaseException as error: raise ImportError('failed') from error",
}


def assert_interrupted(folder, *command):
    done = subprocess.run(
        [sys.executable, "-m", "sixtyhop", *command],
        cwd=folder,
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        check=False,
    )
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "interrupted\n")


@pytest.mark.parametrize("mishap", MISHAPS)
def test_ctrl_c_during_an_import_ends_the_command(mishap, tmp_path):
    wait = "for _ in range(3000): time.sleep(0.01)"
    (tmp_path / "loading.py").write_text(f"import signal, time\n{MISHAPS[mishap]}\n{wait}\nprint('went on')")
    assert_interrupted(tmp_path, "run", "single-link", "--policy", "loading.py:Policy", "--out", "out")


def test_ctrl_c_while_the_parser_loads_ends_the_command(tmp_path):
    # `python -m` looks in the working folder first.
    (tmp_path / "cyclopts.py").write_text(f"import signal\n{PRESS}")
    assert_interrupted(tmp_path, "examples")


@pytest.mark.parametrize("handler", [signal.SIG_IGN, signal.default_int_handler])
def test_the_callers_handler_is_kept_and_other_errors_pass(handler):
    previous = signal.signal(signal.SIGINT, handler)
    try:
        with pytest.raises(ZeroDivisionError), interruptible():
            raise ZeroDivisionError
        assert signal.getsignal(signal.SIGINT) is handler
    finally:
        signal.signal(signal.SIGINT, previous)
