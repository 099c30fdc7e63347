"""`sixtyhop coverage`: where a scenario's APs reach."""

from pathlib import Path

from sixtyhop.cli.progress import progress_bar
from sixtyhop.cli.scenario_options import AllowCode, Assignments, Corners, Force, ScenarioName
from sixtyhop.core.errors import locating
from sixtyhop.core.output import output_folder
from sixtyhop.scenarios.description.loading import find_scenario, load_scenario, scenario_label
from sixtyhop.scenarios.surveys.coverage import survey
from sixtyhop.scenarios.surveys.crowds import PEOPLE_PER_M2


def coverage(
    scenario: ScenarioName,
    /,
    *,
    out: Path,
    step_m: float | None = None,
    height_m: float = 1.0,
    area_m: Corners = None,
    people_per_m2: float = PEOPLE_PER_M2,
    assignments: Assignments = (),
    force: Force = False,
    allow_code: AllowCode = False,
) -> None:
    """Map a client's two best APs, its SNR and MCS, and the chance of blockage, as coverage.csv, .png and .pdf.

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
    people_per_m2
        How densely people stand, for the chance of blockage.
    """
    from sixtyhop.report.coverage_map import plot_coverage

    loaded = load_scenario(scenario, assignments, allow_code)
    with output_folder(out, force) as staged, progress_bar("Surveying") as progress:
        with locating(find_scenario(scenario)):
            found = survey(
                loaded, step_m, height_m, area_m and (area_m[:2], area_m[2:]), progress, people_per_m2
            )
        (staged / "coverage.csv").write_bytes(found.to_csv().encode())
        plot_coverage(found, staged / "coverage", scenario_label(scenario))
    points = f"{len(found.readings)} points, {found.grid.step_m:g} m apart"
    print(f"Wrote {out}. An AP can carry data at {found.served_share:.0%} of {points}.")
    print(f"A second AP can at {found.twice_served_share:.0%}.")
