"""`sixtyhop coverage`: where a scenario's APs reach."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from sixtyhop.cli.progress import progress_bar
from sixtyhop.cli.scenario_options import AllowCode, Assignments, Force, ScenarioName
from sixtyhop.core.errors import locating
from sixtyhop.core.output import output_folder
from sixtyhop.scenarios.description.loading import find_scenario, load_scenario
from sixtyhop.scenarios.surveys.coverage import survey


def coverage(
    scenario: ScenarioName,
    /,
    *,
    out: Path,
    step_m: float | None = None,
    height_m: float = 1.0,
    area_m: Annotated[tuple[float, float, float, float] | None, Parameter(negative=())] = None,
    assignments: Assignments = (),
    force: Force = False,
    allow_code: AllowCode = False,
) -> None:
    """Map the best AP, the SNR and the MCS that a client would get, as coverage.csv and coverage.png.

    Parameters
    ----------
    out
        The folder to write.
    step_m
        The grid's spacing, in metres. Without it, the grid has at most 2000 points.
    height_m
        The grid's height, in metres.
    area_m
        Opposite corners, as X Y X Y. Without them, the room, or else 10 m round the nodes.
    """
    from sixtyhop.report.coverage_map import plot_coverage

    loaded = load_scenario(scenario, assignments, allow_code)
    file = find_scenario(scenario)
    corners_m = None if area_m is None else (area_m[:2], area_m[2:])
    with output_folder(out, force) as staged, progress_bar("Surveying") as progress:
        with locating(file):
            found = survey(loaded, step_m, height_m, corners_m, progress)
        (staged / "coverage.csv").write_bytes(found.to_csv().encode())
        plot_coverage(found, staged / "coverage.png", file.stem)
    points = f"{len(found.readings)} points, {found.step_m:g} m apart"
    print(f"Wrote {out}. An AP can carry data at {found.served_share:.0%} of {points}.")
