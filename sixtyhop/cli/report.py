"""`sixtyhop report`: the page of a stored result."""

from pathlib import Path

from sixtyhop.cli.scenario_options import Flag
from sixtyhop.report.remake import remake


def report(folder: Path, /, *, out: Path | None = None, force: Flag = False) -> None:
    """Make report.html anew from a folder that `run` wrote, without simulating again.

    Parameters
    ----------
    folder
        The result folder.
    out
        A file for the page, in place of report.html in the folder.
    force
        Replace a file that is in the way.
    """
    print(f"Open {remake(folder, out, force)} in a browser.")
