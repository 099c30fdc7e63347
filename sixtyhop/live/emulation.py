"""An emulation from start to finish: the hosts, the run in real time, and then its results."""

import copy
import platform
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import attrs

from sixtyhop.core.errors import InputError, SixtyhopWarning, warn
from sixtyhop.core.output import FilePath
from sixtyhop.core.time import NEVER, from_s, to_s
from sixtyhop.live.cast import Cast
from sixtyhop.live.ending import Ending
from sixtyhop.live.journal import Journal
from sixtyhop.live.linux.hosts import Hosts, open_hosts
from sixtyhop.live.linux.shell import admitting, open_door
from sixtyhop.live.real_time import RealTime
from sixtyhop.scenarios.building.outside import Outside
from sixtyhop.scenarios.description.loading import ScenarioSource
from sixtyhop.scenarios.description.preparing import PolicyChoice
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.results.emulated import SERVER, doubts
from sixtyhop.scenarios.results.result import Renderer, Result
from sixtyhop.scenarios.running.hosted import HostedSimulation, UnmeasuredRun
from sixtyhop.scenarios.running.simulation import require_capturable_channels
from sixtyhop.scenarios.running.to_folder import locating_in, run_folder


class Emulation:
    """The network runs twice: in real time, unmeasured, and then on the same packets for the results.

    `scenario` was loaded from `source`, and `policy` is needed only if it cannot name that. `progress` is told the
    finished share of the tracing, and later of the measuring. `on_start` gets the hosts' addresses.
    """

    def __init__(
        self,
        source: ScenarioSource,
        scenario: Scenario,
        cast: Cast,
        policy: PolicyChoice = None,
        progress: Callable[[float], None] | None = None,
        on_start: Callable[[Mapping[str, str]], object] | None = None,
    ) -> None:
        self._source, self._scenario, self._cast, self._policy = source, scenario, cast, policy
        self._progress, self._on_start = progress, on_start
        self._ending = Ending(number for number, each in enumerate(cast.commands) if each.host != SERVER)
        #: The Ctrl-C that ended it. The caller raises it again, once it has used the result.
        self.interruption: KeyboardInterrupt | None = None

    def run(self, out: FilePath, force: bool, pcap: bool, report: Renderer | None) -> Result:
        scenario, cast = self._scenario, self._cast
        logs = list(cast.logs.values())
        if pcap:
            require_capturable_channels(scenario)
        with (
            open_door(out) as door,
            run_folder(scenario, out, force, pcap, bool(report), logs) as (staged, capture),
            tempfile.TemporaryFile(dir=staged) as file,
        ):
            assert staged is not None
            journal = Journal(file, pcap)
            _make_logs(staged, logs)
            with open_hosts(cast.order(staged)) as hosts, admitting(door, hosts, cast.addresses):
                end, summary = self._run_live(hosts, journal)
            result = self._measure(journal, end, summary, capture)
            result.write_files(staged, report)
        for doubt in doubts(result.summary):
            warn(doubt)
        return result

    def _run_live(self, hosts: Hosts, journal: Journal) -> tuple[int, dict[str, Any]]:
        """Returns the end of what is to be measured, and what the summary gains."""
        cast, ending, duration = self._cast, self._ending, from_s(self._scenario.duration_s)
        policy = _twin(self._policy)
        with locating_in(self._source):
            run = UnmeasuredRun(self._scenario, Outside(cast.stations), policy, self._progress)
        if self._on_start is not None:
            self._on_start(cast.addresses)
        loop = RealTime(run, hosts, cast.routes, journal, ending)
        try:
            loop.run(duration)
        except KeyboardInterrupt as interruption:
            if not loop.reached:
                raise
            self.interruption = interruption
        busy_share, stopped_at = loop.clock.busy_share, loop.clock.now()
        last_ends, overflowed = hosts.stop()
        for ended in last_ends:
            ending.note(ended, stopped_at)
        ended_by = "interrupt" if self.interruption else "duration" if ending.done_at == NEVER else "commands"
        # The lull after the last packet would only thin out the goodput.
        return min(loop.reached, max(ending.done_at, loop.active_at, 1)), {
            "lag_ms": loop.lag.summary_ms(),
            "commands": [self._outcome(number) for number in range(len(cast.commands))],
            "emulation": {
                "hosts": cast.addresses,
                "started_unix_s": loop.clock.started_unix_s,
                "ended_by": ended_by,
                "busy_share": busy_share,
                "lost_frames": overflowed + loop.lost,
                "unroutable_frames": loop.unroutable,
                "device": hosts.device_kind,
                "tcp_congestion": hosts.shared.tcp_congestion,
                "linux": platform.release(),
            },
        }

    def _outcome(self, number: int) -> dict[str, Any]:
        command, ended = self._cast.commands[number], self._ending.ended.get(number)
        return {
            "host": command.host,
            "command": command.text,
            "status": "stopped" if ended is None else "failed" if ended[0] else "done",
            "exit_code": ended and ended[0],
            "ended_s": ended and to_s(ended[1]),
            "log": self._cast.logs[command.host],
        }

    def _measure(
        self, journal: Journal, end: int, summary: dict[str, Any], capture: BinaryIO | None
    ) -> Result:
        scenario, outside = _with_warm_up(self._scenario, to_s(end)), Outside(self._cast.stations, end=end)
        with warnings.catch_warnings():
            # The first run has given them.
            warnings.simplefilter("ignore", SixtyhopWarning)
            simulation = HostedSimulation(scenario, outside, self._policy, capture)
        summary["emulation"]["diverged_s"] = journal.replay(
            simulation, self._cast.routes, end, self._progress
        )
        result = simulation.result()
        return attrs.evolve(result, summary=result.summary | summary)


def _twin(policy: PolicyChoice) -> PolicyChoice:
    """One that is already built must start the second run as it starts the first."""
    try:
        return copy.deepcopy(policy)
    except TypeError as error:
        cause = f"an emulation runs its policy twice, and this one cannot be copied: {error}"
        raise InputError(cause, "Pass its class, with association.params in the settings") from None


def _make_logs(folder: Path, logs: list[str]) -> None:
    for log in logs:
        (folder / log).parent.mkdir(exist_ok=True)
        (folder / log).touch()


def _with_warm_up(scenario: Scenario, end_s: float) -> Scenario:
    """A warm-up that is unset, or does not fit, is a quarter of the run as that has turned out."""
    is_set = scenario.warmup_s != scenario.duration_s / 4
    if is_set and scenario.warmup_s < end_s:
        return scenario
    if is_set:
        warn(
            f"the run ended within its warm-up of {scenario.warmup_s:g} s, so that is a quarter of the run instead"
        )
    return attrs.evolve(scenario, warmup_s=end_s / 4)
