"""Makes Ctrl-C end a command, wherever it strikes.

Imports are where it goes astray: some libraries swallow it while they load, and some turn it into an error.
"""

import _thread
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REPEAT_AFTER_S = 0.05


class _CtrlC(KeyboardInterrupt):
    """A subclass also because `python -m` dies by SIGINT if a plain one ever passed through `exec`."""

    def __init__(self, on_dropped: Callable[[], None]) -> None:
        super().__init__()
        self._on_dropped = on_dropped

    def __del__(self) -> None:
        self._on_dropped()


@contextmanager
def interruptible() -> Iterator[None]:
    """After Ctrl-C, the block ends in KeyboardInterrupt. A program with its own handler keeps it."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    is_pressed, is_running = False, True

    def interrupt(*_: object) -> None:
        nonlocal is_pressed
        is_pressed = True
        raise _CtrlC(on_dropped=repeat_soon)

    def repeat_soon() -> None:
        # Raised at once, it would be lost again, in the finaliser.
        if is_running:
            threading.Timer(_REPEAT_AFTER_S, repeat).start()

    def repeat() -> None:
        if is_running:
            _thread.interrupt_main()

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception as error:
        if is_pressed:
            raise KeyboardInterrupt from error
        raise
    finally:
        is_running = False
        signal.signal(signal.SIGINT, signal.default_int_handler)
