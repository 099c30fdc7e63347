"""Keeps a scheduler from repeating a run by itself, so that each death of a worker is counted by us.

Dask gives a dead worker's tasks to another, as often as the scheduler's own `allowed-failures` says, and a client
cannot change that for its tasks alone. So a run begins only by taking a permit from its task's metadata. The
scheduler drops that with the task, of which a worker may still hold a copy.
"""

from collections.abc import Callable
from typing import Any, Final

from distributed import Client, get_worker
from distributed.utils import sync

_PERMITTED: Final = "permitted"
_BEGUN: Final = "begun"


def permit(client: Client, key: str) -> None:
    """Before the task is submitted."""
    client.set_metadata([key], _PERMITTED)


def once(function: Callable[..., str], *arguments: Any) -> str | None:
    """The body of a task: the function's result, or None if an earlier worker was lost with it."""
    worker = get_worker()
    key = worker.get_current_task()
    if sync(worker.loop, worker.scheduler.get_metadata, keys=[key], default=False) != _PERMITTED:
        return None
    sync(worker.loop, worker.scheduler.set_metadata, keys=[key], value=_BEGUN)
    return function(*arguments)


def has_begun(client: Client, key: str) -> bool:
    return bool(client.get_metadata([key], False) == _BEGUN)
