"""`sixtyhop.run`: a run whose result folder holds its report, as that of the command does."""

from collections.abc import Callable, Sequence

from sixtyhop.association.policy import Policy
from sixtyhop.core.output import FilePath
from sixtyhop.report.page import render_run
from sixtyhop.scenarios.description.loading import Overrides, ScenarioSource
from sixtyhop.scenarios.results.result import Result
from sixtyhop.scenarios.running import to_folder


def run(
    scenario: ScenarioSource,
    policy: str | Policy | type[Policy] | None = None,
    duration_s: float | None = None,
    seed: int | None = None,
    run: int | None = None,
    settings: Overrides | None = None,
    out: FilePath | None = None,
    pcap: bool = False,
    force: bool = False,
    *,
    allow_code: bool = False,
    report: bool = True,
    log: str | Sequence[str] = (),
    progress: Callable[[float], None] | None = None,
) -> Result:
    """One frame-level run of a scenario file, a bundled name, a dict of tables or a `Scenario`.

    `policy`, `duration_s`, `seed`, `run` and `settings`, such as `{"mac.access": "cbap"}`, replace the
    scenario's own. With `out`, the result folder is written there, with air.pcapng if `pcap` and with
    report.html unless `report` is false. `log` is as for `Simulation.log`. `progress` is told the finished
    share of the work, from 0 to 1.
    """
    return to_folder.run(
        *(scenario, policy, duration_s, seed, run, settings, out, pcap, force),
        allow_code=allow_code,
        report=render_run if report else None,
        log=log,
        progress=progress,
    )
