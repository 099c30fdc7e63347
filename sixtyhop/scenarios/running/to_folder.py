"""Run a scenario from start to finish, and store what came of it."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

from sixtyhop.core.errors import InputError, locating
from sixtyhop.core.output import FilePath, output_folder
from sixtyhop.scenarios.description.loading import Overrides, ScenarioSource, find_scenario
from sixtyhop.scenarios.description.preparing import PolicyChoice, prepare
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.results.result import RESULT_FILES, Renderer, Result
from sixtyhop.scenarios.running.logs import parse_components


def run(
    scenario: ScenarioSource,
    policy: PolicyChoice = None,
    duration_s: float | None = None,
    seed: int | None = None,
    run: int | None = None,
    settings: Overrides | None = None,
    out: FilePath | None = None,
    pcap: bool = False,
    force: bool = False,
    *,
    allow_code: bool = False,
    log: str | Sequence[str] = (),
    report: Renderer | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """One frame-level run of a scenario file, a bundled name, a dict of tables or a `Scenario`.

    `policy`, `duration_s`, `seed`, `run` and `settings`, such as `{"mac.access": "cbap"}`, replace the
    scenario's own. With `out`, the result folder is written there, with air.pcapng if `pcap` and with the
    page that `report` renders. `log` is as for `Simulation.log`. `progress` is told the finished share of
    the work, from 0 to 1.
    """
    from sixtyhop.scenarios.running.simulation import Simulation

    loaded = prepare(scenario, policy, settings, allow_code, duration_s=duration_s, seed=seed, run=run)
    # This should not fail only after the slow work.
    parse_components(log)
    with run_folder(loaded, out, force, pcap, bool(report)) as (staged, capture):
        unnamed = None if isinstance(policy, str) else policy
        with locating_in(scenario):
            simulation = Simulation(loaded, policy=unnamed, capture=capture, progress=progress)
        simulation.log(log)
        simulation.run()
        result = simulation.result()
        if staged is not None:
            result.write_files(staged, report)
    return result


@contextmanager
def run_folder(
    scenario: Scenario,
    out: FilePath | None,
    force: bool,
    pcap: bool,
    has_report: bool,
    more_files: Sequence[str] = (),
) -> Iterator[tuple[Path | None, BinaryIO | None]]:
    """Yields where to write the results, and the open capture. It refuses at once what would fail at the end."""
    if out is None:
        if pcap:
            raise InputError("a capture needs a result folder", "Give out as well as pcap")
        yield None, None
        return
    scenario.to_toml()
    expected = [*RESULT_FILES, *["air.pcapng"] * pcap, *["report.html"] * has_report, *more_files]
    with (
        output_folder(out, force, expected) as staged,
        (staged / "air.pcapng").open("wb") if pcap else nullcontext() as capture,
    ):
        yield staged, capture


def locating_in(scenario: ScenarioSource) -> AbstractContextManager[None]:
    """Names the scenario's file, if it has one, in the block's errors."""
    return locating(find_scenario(scenario) if isinstance(scenario, str | os.PathLike) else None)
