"""The entry point: runs a command, and turns errors into messages and exit codes."""

import io
import os
import sys
import traceback
import warnings
from collections.abc import Sequence

from sixtyhop.cli.interrupts import interruptible
from sixtyhop.core.errors import InternalError, PluginError, SixtyhopError, SixtyhopWarning

EXIT_BAD_INPUT = 2
#: EX_SOFTWARE of sysexits.h. Python's own code for an exception, 1, would read as a verdict.
EXIT_INTERNAL_ERROR = 70
EXIT_INTERRUPTED = 130


def _show_warning(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    kind = "" if issubclass(category, SixtyhopWarning) else f"{category.__name__}: "
    print(f"warning: {kind}{message}", file=sys.stderr)


def _own_up(cause: str, raised: BaseException | None) -> int:
    if raised is not None:
        traceback.print_exception(raised)
    print(f"internal error: {InternalError(cause)}", file=sys.stderr)
    return EXIT_INTERNAL_ERROR


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with interruptible(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.simplefilter("default", SixtyhopWarning)
            # The parser is slow to load, and Ctrl-C may strike meanwhile.
            from sixtyhop.cli.commands import dispatch

            code = dispatch(arguments)
        sys.stdout.flush()
    except InternalError as error:
        return _own_up(error.cause, error.__cause__)
    except SixtyhopError as error:
        if isinstance(error, PluginError) and error.__cause__ is not None:
            traceback.print_exception(error.__cause__)
        print(f"error: {error}", file=sys.stderr)
        return EXIT_BAD_INPUT
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"error: {where}{error.strerror or error}. Check the path and the free space.", file=sys.stderr)
        return EXIT_BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return EXIT_INTERRUPTED
    except Exception as error:
        return _own_up(f"{type(error).__name__}: {error}", error)
    return code
