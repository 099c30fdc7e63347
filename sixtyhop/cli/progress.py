"""A progress bar on standard error, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress


class Bar:
    def __init__(self, progress: Progress, label: str) -> None:
        self._progress = progress
        self._task = progress.add_task(label, total=1.0)

    def show(self, share: float) -> None:
        """The finished share of the work, from 0 to 1."""
        self._progress.start()
        self._progress.update(self._task, completed=share)

    def pause(self, label: str) -> None:
        """Take it off the screen, and stop the thread that draws it, until the stage with this label shows."""
        self._progress.stop()
        self._progress.reset(self._task, description=label)


@contextmanager
def stages_bar(label: str) -> Iterator[Bar]:
    with Progress(
        console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty(), redirect_stdout=False
    ) as progress:
        yield Bar(progress, label)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the finished share of the work, from 0 to 1."""
    with stages_bar(label) as bar:
        yield bar.show
