"""Hands runs to the workers, and takes their outcomes as they come."""

import json
import sys
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, Final, TypeAlias

from distributed import Client, Future, KilledWorker, wait

from sixtyhop.core.errors import MissingComponentError, SixtyhopError
from sixtyhop.phy.channels.raytrace.model import RayTraced
from sixtyhop.phy.channels.registry import CHANNELS, make_channel
from sixtyhop.scenarios.building.world import channel_context
from sixtyhop.scenarios.campaign import attempt, job
from sixtyhop.scenarios.campaign.plan import Case
from sixtyhop.scenarios.description.scenario import Scenario

Job: TypeAlias = tuple[Case, int]

_JOBS_PER_THREAD: Final = 4
_POLL_S: Final = 0.25
_SILENCE_S: Final = 10
#: A run has failed once it has lost its worker this often. The last time, it was running alone.
_MOST_DEATHS: Final = 3
_REMEMBERED_PATH_BYTES: Final = 200_000_000
_RESUME: Final = "Finished runs are kept: run the campaign again to resume"


class Tracer:
    """Traces each geometry once, on this machine and through its cache, so that workers need no tracer."""

    def __init__(self) -> None:
        self._paths: dict[str, bytes] = {}

    def paths(self, case: Case, run: int) -> bytes | None:
        channel = case.table["channel"]
        if not issubclass(CHANNELS.find(channel["model"]), RayTraced):
            return None
        scenario = Scenario.from_table(case.table | {"run": run})
        walks = [node.mobility for node in scenario.nodes if node.mobility is not None]
        # A walk that is not a given route may follow the run's random streams.
        is_random = any(walk.model or not walk.waypoints_m for walk in walks)
        places = [(node.name, node.position_m, node.area_m) for node in scenario.nodes]
        key = repr((channel, places, walks, scenario.duration_s, scenario.streams if is_random else None))
        if key not in self._paths:
            if sum(map(len, self._paths.values())) > _REMEMBERED_PATH_BYTES:
                self._paths.clear()
            model = make_channel(channel_context(scenario))
            assert isinstance(model, RayTraced)
            self._paths[key] = model.export_cache()
        return self._paths[key]


class Dispatcher:
    """Keeps a few runs per worker under way, so that a campaign of any size takes little memory."""

    def __init__(self, client: Client, tend: Callable[[], None], contents: dict[str, bytes]) -> None:
        self._client = client
        self._tend = tend
        self._contents = contents
        self._tracer = Tracer()
        self._sent_contents: Future | None = None
        self._running: dict[Future, Job] = {}
        self._waiting: deque[Job] = deque()
        self._suspects: deque[Job] = deque()
        self._deaths: Counter[Job] = Counter()
        self._threads = 0
        self._counted_at = self._staffed_at = time.monotonic()

    def outcomes(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, dict[str, Any]]]:
        self._waiting.extend(jobs)
        while self._waiting or self._running or self._suspects:
            self._tend()
            self._count_threads()
            if not self._threads:
                yield from self._orphans()
            has_room = len(self._running) < _JOBS_PER_THREAD * max(self._threads, 1)
            if (self._waiting and has_room) or (self._suspects and not self._running):
                following = (self._waiting or self._suspects).popleft()
                if (refusal := self._submit(following)) is not None:
                    yield following, refusal
            elif self._running:
                with suppress(TimeoutError), self._client.as_current():
                    self._guarded(wait, list(self._running), _POLL_S, "FIRST_COMPLETED")
            for future in [future for future in self._running if future.done()]:
                finished = self._running.pop(future)
                if (outcome := self._outcome(future, finished)) is not None:
                    yield finished, outcome

    def _submit(self, following: Job) -> dict[str, Any] | None:
        """The run's failure, if its paths cannot be traced."""
        try:
            paths = self._tracer.paths(*following)
        except MissingComponentError:
            raise
        except SixtyhopError as error:
            return job.failure(error)
        # A task, unlike scattered data, is made again if the worker that holds it dies.
        if self._sent_contents is None:
            self._sent_contents = self._call(dict, list(self._contents.items()))
        arguments = (*following, job.installation(), self._sent_contents, paths)
        future = self._call(attempt.once, job.perform, *arguments)
        self._running[future] = following
        return None

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Future:
        key = f"sixtyhop-{uuid.uuid4().hex}"
        self._guarded(attempt.permit, self._client, key)
        return self._guarded(self._client.submit, function, *arguments, key=key)

    def _outcome(self, future: Future, finished: Job) -> dict[str, Any] | None:
        try:
            answer = self._guarded(future.result, _SILENCE_S)
        except TimeoutError:
            # Its worker died with the answer, and the task has gone to another.
            self._running[future] = finished
            return None
        except KilledWorker:
            self._sent_contents = answer = None
        return self._count_death(finished) if answer is None else dict(json.loads(answer))

    def _orphans(self) -> Iterator[tuple[Job, dict[str, Any]]]:
        """With no worker left, none can tell us which runs were lost."""
        begun = [each for each in self._running if self._guarded(attempt.has_begun, self._client, each.key)]
        # Asked last, since a worker may just have joined and begun one.
        if begun and not self._guarded(self._client.nthreads):
            for lost in map(self._running.pop, begun):
                if (outcome := self._count_death(lost)) is not None:
                    yield lost, outcome

    def _count_death(self, lost: Job) -> dict[str, Any] | None:
        """The run's failure, if it has no try left."""
        self._deaths[lost] += 1
        if tries_left := _MOST_DEATHS - self._deaths[lost]:
            (self._waiting if tries_left > 1 else self._suspects).append(lost)
            return None
        cause = f"its worker died each of the {_MOST_DEATHS} times that it was tried"
        return job.failure(SixtyhopError(cause, "Check the plug-ins, and the free memory"))

    def _count_threads(self) -> None:
        now = time.monotonic()
        if now - self._counted_at >= _POLL_S:
            self._counted_at, self._threads = now, sum(self._guarded(self._client.nthreads).values())
        if self._threads or now - self._staffed_at > 3 * _SILENCE_S:
            if not self._threads:
                address = self._client.scheduler.address
                print(f"waiting for a worker to join the scheduler at {address}", file=sys.stderr)
            self._staffed_at = now

    def _guarded(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except (SixtyhopError, KilledWorker, TimeoutError):
            raise
        except Exception as error:  # Dask reports a lost scheduler or an unfit worker in many ways.
            remedy = f"Check that the scheduler runs, and that each worker has this sixtyhop. {_RESUME}"
            first_line = str(error).partition("\n")[0].rstrip(":")
            raise SixtyhopError(f"the cluster failed: {type(error).__name__}: {first_line}", remedy) from None
