"""The commands on the hosts, as the keeper starts, watches and stops them."""

import os
import signal
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Final

from sixtyhop.live.linux import kernel
from sixtyhop.live.linux.order import Ended, Launch

#: So long may a command take to open its first socket, and to end once it is interrupted.
_PATIENCE_S, _GRACE_S = 5.0, 1.0
_POLL_S: Final = 0.005
#: As a shell reports a file that it cannot run.
_CANNOT_RUN: Final = 126
_SOCKET_TABLES: Final = ("tcp", "tcp6", "udp", "udp6", "raw", "icmp")
_INODE_COLUMN: Final = 9


class Processes:
    """`on_end` hears of each command that ends before it is stopped."""

    def __init__(self, environment: Mapping[str, str], on_end: Callable[[Ended], None]) -> None:
        self._environment = environment
        self._on_end = on_end
        #: By process ID: the command's number.
        self._running: dict[int, int] = {}

    def start(self, number: int, launch: Launch, namespace: int, is_called_off: Callable[[], bool]) -> None:
        """An awaited command is ready once it has a socket that listens or sends, or has ended."""
        kernel.setns(namespace)
        before = _sockets() if launch.is_awaited else set()
        with Path(launch.log).open("ab") as log:
            try:
                process = self._spawn(launch, log.fileno())
            except OSError as error:
                log.write(os.fsencode(f"{launch.arguments[0]}: {error.strerror}\n"))
                self._on_end(Ended(number, _CANNOT_RUN))
                return
        self._running[process] = number
        deadline, opened = time.monotonic() + _PATIENCE_S * launch.is_awaited, set[str]()
        while process in self._running and time.monotonic() < deadline and not is_called_off():
            time.sleep(_POLL_S)
            self.reap()
            # Looking up a name opens a socket too, but only for an instant.
            earlier, opened = opened, _sockets() - before
            if earlier & opened:
                break

    def reap(self) -> None:
        """Orphans too, as the keeper is the first process of its namespace."""
        with suppress(ChildProcessError):
            while (found := os.waitpid(-1, os.WNOHANG))[0]:
                if (number := self._running.pop(found[0], None)) is not None:
                    self._on_end(Ended(number, os.waitstatus_to_exitcode(found[1])))

    def interrupt(self) -> None:
        """As Ctrl-C would, so that they write their closing lines. The keeper's end kills what is left."""
        self._on_end = lambda ended: None
        for process in self._running:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process, signal.SIGINT)
        deadline = time.monotonic() + _GRACE_S
        while self._running and time.monotonic() < deadline:
            time.sleep(_POLL_S)
            self.reap()

    def _spawn(self, launch: Launch, log: int) -> int:
        files = [
            (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0),
            *((os.POSIX_SPAWN_DUP2, log, output) for output in (1, 2)),
        ]
        return os.posix_spawnp(
            launch.arguments[0],
            launch.arguments,
            self._environment,
            file_actions=files,
            setsid=True,
            setsigdef=(signal.SIGINT, signal.SIGQUIT, signal.SIGPIPE, signal.SIGXFSZ),
        )


def _sockets() -> set[str]:
    """The inodes of the present namespace's IP sockets that are bound, listening or connected."""
    tables = (Path("/proc/thread-self/net", name) for name in _SOCKET_TABLES)
    rows = (row for table in tables if table.exists() for row in table.read_text().splitlines()[1:])
    return {row.split()[_INODE_COLUMN] for row in rows} - {"0"}
