"""A connection to a Dask scheduler: the user's, or one of our own with workers on this machine."""

import logging
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Final

import dask
from distributed import Client, Scheduler, Security, SpecCluster
from distributed.versions import VersionMismatchWarning

from sixtyhop.core.errors import InputError, SixtyhopError
from sixtyhop.core.python_child import python_command
from sixtyhop.scenarios.campaign.encryption import local_security, make_key_if_required

_CONNECT_TIMEOUT_S: Final = 10
#: Workers that end this often in a row, with none ever connecting, will never start.
_MOST_FAILED_STARTS: Final = 3
_CONFIGURATION: Final = {
    "distributed.scheduler.worker-ttl": None,
    "distributed.admin.large-graph-warning-threshold": "1 TB",
}
_TLS_REMEDY: Final = (
    "With encryption, give a running scheduler's address as tls://HOST:PORT, and set ca-file, client.cert and "
    "client.key under distributed.comm.tls in Dask's configuration"
)
_WORKER_ENVIRONMENT: Final = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_LOGGING__DISTRIBUTED": "critical",
    "PYTHONUNBUFFERED": "1",
}


class _Scheduler(Scheduler):  # type: ignore[misc]
    has_had_worker = False

    async def add_worker(self, comm: Any, **options: Any) -> Any:
        self.has_had_worker = True
        return await super().add_worker(comm, **options)

    def start_http_server(self, *_: Any, **__: Any) -> None:
        """Dask would open this port even without a dashboard."""


class _Client(Client):  # type: ignore[misc]
    def start(self, **options: Any) -> None:
        """Left open, a refused client is closed by the garbage collector, which can block the next one's start."""
        try:
            super().start(**options)
        except Exception:
            self.close()
            raise


@contextmanager
def connect(workers: int, address: str | None) -> Iterator[tuple[Client, Callable[[], None]]]:
    """Yields a client, and a function to call now and then, which replaces local workers that have died."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_CONFIGURATION))
        # What Dask would log with a traceback comes back to us as an error.
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        if address is not None:
            yield stack.enter_context(_client(address)), lambda: None
            return
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="sixtyhop-"))
        make_key_if_required(folder)
        security = local_security(folder)
        protocol = "tls://" if security.require_encryption else "tcp://"
        options = {"host": "127.0.0.1", "port": 0, "protocol": protocol, "dashboard": False}
        scheduler = {"cls": _Scheduler, "options": options | {"security": security}}
        cluster = stack.enter_context(
            SpecCluster(scheduler=scheduler, security=security, silence_logs=logging.CRITICAL)
        )
        client = stack.enter_context(_client(cluster.scheduler_address, security))
        crew = _Crew(cluster.scheduler, workers, folder)
        stack.callback(crew.dismiss)
        crew.tend()
        yield client, crew.tend


def _client(address: str, security: Security | None = None) -> Client:
    try:
        with warnings.catch_warnings():
            # Each run checks the versions that matter to it.
            warnings.simplefilter("ignore", VersionMismatchWarning)
            return _Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False, security=security)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        remedy = "Start one with `dask scheduler`, and give the address that it prints, as tcp://HOST:PORT"
        if address.startswith("tls://") or dask.config.get("distributed.comm.require-encryption"):
            remedy = _TLS_REMEDY
        raise InputError(f"no Dask scheduler answers at '{address}' ({error})", remedy) from None


class _Crew:
    """Dask's own LocalCluster would import the user's script again in each worker, and so run it again."""

    def __init__(self, scheduler: _Scheduler, size: int, folder: str) -> None:
        self._scheduler = scheduler
        self._size = size
        self._folder = folder
        self._processes: list[subprocess.Popen[bytes]] = []
        self._failed_starts = 0

    def tend(self) -> None:
        for process in [process for process in self._processes if process.poll() is not None]:
            self._processes.remove(process)
            _end(process)
            self._failed_starts += not self._scheduler.has_had_worker
            if self._failed_starts > _MOST_FAILED_STARTS * self._size:
                cause = f"the workers stop with status {process.returncode} as they start"
                raise SixtyhopError(cause, "`sixtyhop doctor` checks the install")
        while len(self._processes) < self._size:
            self._processes.append(self._start())

    def dismiss(self) -> None:
        for process in self._processes:
            _end(process)

    def _start(self) -> "subprocess.Popen[bytes]":
        module = f"{__package__}.local_worker"
        search_path = os.pathsep.join(entry or os.curdir for entry in sys.path)
        return subprocess.Popen(
            python_command(module, self._scheduler.address, self._folder),
            env=_WORKER_ENVIRONMENT | os.environ | {"PYTHONPATH": search_path, "TMPDIR": self._folder},
            stdin=subprocess.PIPE,
            # What a plug-in prints must not mix with the results.
            stdout=2,
            # Ctrl-C is for this process, which then ends them.
            start_new_session=True,
        )


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.communicate()
