"""Run a scenario from start to finish, and store what came of it."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack

from sixtyhop.core.errors import InputError, locating
from sixtyhop.core.output import FilePath, output_folder
from sixtyhop.scenarios.description.loading import Overrides, ScenarioSource, find_scenario
from sixtyhop.scenarios.description.preparing import PolicyChoice, prepare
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

    if pcap and out is None:
        raise InputError("a capture needs a result folder", "Give out as well as pcap")
    loaded = prepare(scenario, policy, settings, allow_code, duration_s=duration_s, seed=seed, run=run)
    # Neither of these should fail only after the slow work.
    parse_components(log)
    if out is not None:
        loaded.to_toml()
    file = find_scenario(scenario) if isinstance(scenario, str | os.PathLike) else None
    expected = [*RESULT_FILES, *["air.pcapng"] * pcap, *["report.html"] * bool(report)]
    with ExitStack() as stack:
        staged = None if out is None else stack.enter_context(output_folder(out, force, expected))
        with ExitStack() as files:
            capture = files.enter_context((staged / "air.pcapng").open("wb")) if staged and pcap else None
            unnamed = None if isinstance(policy, str) else policy
            with locating(file):
                simulation = Simulation(loaded, policy=unnamed, capture=capture, progress=progress)
            simulation.log(log)
            simulation.run()
            result = simulation.result()
        if staged is not None:
            result.write_files(staged, report)
    return result
