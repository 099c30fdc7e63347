"""Make the page of a run's or a campaign's folder that exists already."""

from pathlib import Path

from sixtyhop.core import output
from sixtyhop.report.campaign_page import render_campaign
from sixtyhop.report.page import render_run
from sixtyhop.report.stored import opened
from sixtyhop.scenarios.results.result import Result

_PAGE = "report.html"


def remake(folder: Path, out: Path | None = None, force: bool = False, rank: str | None = None) -> Path:
    """Returns where the page is. Without `force`, the only file that is replaced is the folder's own page."""
    folder = folder.expanduser()
    with opened(folder, rank) as stored:
        page = render_run(stored) if isinstance(stored, Result) else render_campaign(stored)
    if out is None:
        output.replace_in_folder(folder, _PAGE, page.encode(), force)
        return folder / _PAGE
    with output.output_file(out, force) as staged:
        staged.write_bytes(page.encode())
    return out
