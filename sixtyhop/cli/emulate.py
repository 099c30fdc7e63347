"""`sixtyhop emulate`: real Linux programs on the air."""

import shlex
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Final

from cyclopts import Parameter

from sixtyhop.cli.progress import Bar, stages_bar
from sixtyhop.cli.run import whereabouts
from sixtyhop.cli.run_summary import summary_text
from sixtyhop.cli.scenario_options import AllowCode, Assignments, Flag, Force, Repeated, ScenarioName
from sixtyhop.core.errors import InputError
from sixtyhop.live.cast import DEFAULT_MTU_BYTES
from sixtyhop.report import emulating
from sixtyhop.scenarios.results.emulated import GOODPUT_NOTE, failed_commands, outcome
from sixtyhop.scenarios.results.result import Result, json_text

_EXIT_COMMAND_FAILED: Final = 1


def emulate(
    scenario: ScenarioName,
    /,
    *,
    out: Path,
    commands: Annotated[Repeated, Parameter(name="--exec")] = (),
    server: Repeated = (),
    host: Repeated = (),
    duration: float | None = None,
    policy: str | None = None,
    seed: int | None = None,
    run: int | None = None,
    assignments: Assignments = (),
    mtu: int = DEFAULT_MTU_BYTES,
    pcap: Flag = False,
    no_report: Flag = False,
    json: Flag = False,
    force: Force = False,
    allow_code: AllowCode = False,
) -> int:
    """Run Linux programs over a scenario's network, in real time. Exits with 1 if one of them fails.

    Parameters
    ----------
    out
        The folder for the results. The commands' output goes to hosts/ in it.
    commands
        STATION=COMMAND, which gets no shell. In it, {server} and {STATION} stand for addresses. May be repeated.
    server
        A command for the host on the backbone. These start first. May be repeated.
    host
        A station that becomes a host without a command, as for sixtyhop shell. May be repeated.
    duration
        The most seconds that it runs, in place of the scenario's. It ends sooner if the stations' commands do.
    policy
        A registered name, module:Class or file.py:Class, in place of the scenario's policy.
    seed
        The seed of every random stream.
    run
        The number of an independent repetition, as ns-3's RngRun.
    mtu
        The hosts' largest IP packet, in octets.
    pcap
        Also write air.pcapng, with the real payloads.
    no_report
        Leave out report.html.
    json
        Print summary.json instead of the closing summary.
    """
    with stages_bar(f"Preparing {Path(scenario).name}") as bar:
        result = emulating.emulate(
            scenario,
            [_split(each) for each in commands],
            out=out,
            server=server,
            hosts=host,
            policy=policy,
            duration_s=duration,
            seed=seed,
            run=run,
            settings=assignments,
            mtu_bytes=mtu,
            pcap=pcap,
            force=force,
            allow_code=allow_code,
            report=not no_report,
            progress=bar.show,
            on_start=partial(_announce, bar, out),
            on_result=partial(_close, bar, out, json),
        )
    return _EXIT_COMMAND_FAILED if failed_commands(result.summary) else 0


def _split(option: str) -> tuple[str, str]:
    station, equals, command = option.partition("=")
    if not equals:
        raise InputError(
            f"'{option}' is not STATION=COMMAND", "Write --exec 'c1=ping {server}'", place="--exec"
        )
    return station.strip(), command


def _announce(bar: Bar, out: Path, addresses: Mapping[str, str]) -> None:
    bar.pause("Measuring")
    if sys.stderr.isatty():
        hosts = ", ".join(f"{name} {address}" for name, address in addresses.items())
        shell = shlex.join(["sixtyhop", "shell", str(out), list(addresses)[1]])
        print(f"Running in real time: {hosts}.\nFor a shell on a host: {shell}", file=sys.stderr)


def _close(bar: Bar, out: Path, json: bool, result: Result) -> None:
    bar.pause("")
    if json:
        print(json_text(result.summary).rstrip())
        return
    lines = [
        f"{each['host']}: {each['command']}\n  {outcome(each)}; output in {out / each['log']}"
        for each in result.summary["commands"]
    ]
    closing = f"{GOODPUT_NOTE}\n{whereabouts(out)}"
    print("\n\n".join(filter(None, [summary_text(result), "\n".join(lines), closing])))
