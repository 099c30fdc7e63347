"""Make the page of a result folder that exists already."""

from pathlib import Path

from sixtyhop.core import output
from sixtyhop.core.errors import InputError
from sixtyhop.report.page import render_run
from sixtyhop.scenarios.results.result import load_result

_PAGE = "report.html"


def remake(folder: Path, out: Path | None = None, force: bool = False) -> Path:
    """Returns where the page is. Without `force`, the only file that is replaced is the folder's own page."""
    folder = folder.expanduser()
    result = load_result(folder)
    try:
        page = render_run(result)
    except InputError as error:
        raise error.located(folder / "details.json") from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"the files of this folder are damaged, or are not all from one run ({error!r})"
        raise InputError(cause, "Run the scenario again", folder) from None
    if out is None:
        output.replace_in_folder(folder, _PAGE, page.encode(), force)
        return folder / _PAGE
    with output.output_file(out, force) as staged:
        staged.write_bytes(page.encode())
    return out
