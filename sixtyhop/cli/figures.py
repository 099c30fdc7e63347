"""`sixtyhop figures`: a run's or a campaign's figures, for a paper."""

from pathlib import Path

from sixtyhop.cli.scenario_options import Force, Repeated
from sixtyhop.core.errors import locating
from sixtyhop.core.output import output_folder
from sixtyhop.report.printing.figures import check_stations, write_figures
from sixtyhop.report.stored import opened


def figures(
    folder: Path,
    /,
    *,
    out: Path,
    rank: str | None = None,
    station: Repeated = (),
    force: Force = False,
) -> None:
    """Write each chart of a folder's report as PDF and PNG, with its data as CSV.

    Parameters
    ----------
    folder
        A folder that `run`, `emulate` or `compare` wrote.
    out
        The folder for the figures.
    rank
        For a campaign: the column of runs.csv to lead with, in place of its own.
    station
        For a run: a station whose history to draw, in place of the worst off. May be repeated.
    """
    folder = folder.expanduser()
    with output_folder(out, force) as staged, opened(folder, rank) as stored:
        with locating(folder):
            check_stations(stored, station)
        stems = write_figures(stored, staged, station)
    print("\n".join([*stems, f"\nEach is in {out} as .pdf, .png and .csv."]))
