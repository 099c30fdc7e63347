"""The folder of a run or of a campaign, opened to be drawn again."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sixtyhop.core.errors import InputError
from sixtyhop.scenarios.campaign.results import DESCRIPTION, UNFINISHED, Campaign, load_campaign
from sixtyhop.scenarios.campaign.tabulation import ranked
from sixtyhop.scenarios.results.result import Result, load_result


@contextmanager
def opened(folder: Path, rank: str | None) -> Iterator[Result | Campaign]:
    """What goes wrong in drawing it, within the block, is put down to its files."""
    is_campaign = any((folder / name).is_file() for name in (DESCRIPTION, UNFINISHED))
    stored = load_campaign(folder) if is_campaign else load_result(folder)
    if rank is not None and not is_campaign:
        raise InputError("this is one run, so it has no policies to rank", "Leave out --rank", folder)
    try:
        yield ranked(stored, rank) if isinstance(stored, Campaign) else stored
    except InputError as error:
        raise error.located(folder if is_campaign else folder / "details.json") from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        kind = "campaign" if is_campaign else "run"
        cause = f"the files of this folder are damaged, or are not all from one {kind} ({error!r})"
        raise InputError(
            cause, f"Run the {'campaign' if is_campaign else 'scenario'} again", folder
        ) from None
