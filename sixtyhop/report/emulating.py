"""`sixtyhop.emulate`: real programs on the air, with a result folder that holds its report."""

from collections.abc import Callable, Mapping, Sequence

from sixtyhop.association.policy import Policy
from sixtyhop.core.output import FilePath
from sixtyhop.live.cast import DEFAULT_MTU_BYTES, Cast, CommandText, StationCommands
from sixtyhop.live.emulation import Emulation
from sixtyhop.report.page import render_run
from sixtyhop.scenarios.description.loading import Overrides, ScenarioSource
from sixtyhop.scenarios.description.preparing import prepare
from sixtyhop.scenarios.results.result import Result


def emulate(
    scenario: ScenarioSource,
    commands: StationCommands = (),
    *,
    out: FilePath,
    server: str | Sequence[CommandText] = (),
    hosts: str | Sequence[str] = (),
    policy: str | Policy | type[Policy] | None = None,
    duration_s: float | None = None,
    seed: int | None = None,
    run: int | None = None,
    settings: Overrides | None = None,
    mtu_bytes: int = DEFAULT_MTU_BYTES,
    pcap: bool = False,
    force: bool = False,
    allow_code: bool = False,
    report: bool = True,
    progress: Callable[[float], None] | None = None,
    on_start: Callable[[Mapping[str, str]], object] | None = None,
    on_result: Callable[[Result], object] | None = None,
) -> Result:
    """Run commands on Linux hosts, whose packets cross the scenario's network in real time.

    `commands` are by station, as a dict or as pairs, and `server` is one command or a list. `hosts` are more
    stations that become hosts. A command that fails raises nothing, and shows in `summary["commands"]`.
    `on_start` gets the hosts' addresses before the commands start. `on_result` gets the stored result, also
    where Ctrl-C has ended the run. The rest is as for `run`.
    """
    loaded = prepare(scenario, policy, settings, allow_code, duration_s=duration_s, seed=seed, run=run)
    cast = Cast(loaded, commands, server, hosts, mtu_bytes)
    emulation = Emulation(
        scenario, loaded, cast, None if isinstance(policy, str) else policy, progress, on_start
    )
    result = emulation.run(out, force, pcap, render_run if report else None)
    if on_result is not None:
        on_result(result)
    if emulation.interruption is not None:
        raise emulation.interruption
    return result
