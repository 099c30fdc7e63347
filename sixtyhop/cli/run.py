"""`sixtyhop run`: one frame-level run."""

from pathlib import Path

from sixtyhop.cli.progress import progress_bar
from sixtyhop.cli.run_summary import summary_text
from sixtyhop.cli.scenario_options import AllowCode, Assignments, Flag, Force, Logs, ScenarioName
from sixtyhop.scenarios.results.result import Result, json_text
from sixtyhop.scenarios.running import to_folder


def run(
    scenario: ScenarioName,
    /,
    *,
    out: Path,
    policy: str | None = None,
    seed: int | None = None,
    run: int | None = None,
    duration: float | None = None,
    assignments: Assignments = (),
    pcap: Flag = False,
    log: Logs = (),
    no_report: Flag = False,
    json: Flag = False,
    force: Force = False,
    allow_code: AllowCode = False,
) -> None:
    """Simulate a scenario frame by frame, and write a folder of results.

    Parameters
    ----------
    out
        The folder for the results.
    policy
        A registered name, module:Class or file.py:Class, in place of the scenario's policy.
    seed
        The seed of every random stream.
    run
        The number of an independent repetition, as ns-3's RngRun.
    duration
        Simulated seconds.
    pcap
        Also write air.pcapng, which Wireshark reads.
    no_report
        Leave out report.html.
    json
        Print summary.json instead of the closing summary.
    """
    with progress_bar(f"Running {Path(scenario).name}") as progress:
        result = to_folder.run(
            scenario,
            policy,
            duration,
            seed,
            run,
            assignments,
            out,
            pcap,
            force,
            allow_code=allow_code,
            log=log,
            report=None if no_report else render,
            progress=progress,
        )
    print(json_text(result.summary).rstrip() if json else f"{summary_text(result)}\n\n{whereabouts(out)}")


def render(result: Result) -> str:
    from sixtyhop.report.page import render_run

    return render_run(result)


def whereabouts(out: Path) -> str:
    page = out / "report.html"
    return f"Results are in {out}." + (f" Open {page} in a browser." if page.is_file() else "")
