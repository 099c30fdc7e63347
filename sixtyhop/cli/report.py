"""`sixtyhop report`: the page of a stored run or campaign."""

from pathlib import Path

from sixtyhop.cli.scenario_options import Flag
from sixtyhop.report.remake import remake


def report(folder: Path, /, *, out: Path | None = None, rank: str | None = None, force: Flag = False) -> None:
    """Make report.html anew from a folder that `run` or `compare` wrote, without simulating again.

    Parameters
    ----------
    folder
        The folder of a run or a campaign.
    out
        A file for the page, in place of report.html in the folder.
    rank
        For a campaign: the column of runs.csv to lead with, in place of its own.
    force
        Replace a file that is in the way.
    """
    print(f"Open {remake(folder, out, force, rank)} in a browser.")
