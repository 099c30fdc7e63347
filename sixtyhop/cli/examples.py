"""`sixtyhop examples`: the bundled scenarios."""

import textwrap

from sixtyhop.core.errors import InputError, suggest
from sixtyhop.scenarios.description.catalogue import bundled_scenarios, find_bundled


def examples(name: str | None = None, /) -> None:
    """List the bundled scenarios, or print one as a start for your own.

    Parameters
    ----------
    name
        The scenario to print.
    """
    bundled = bundled_scenarios()
    if name is not None:
        path = find_bundled(name)
        if path is None:
            raise InputError(f"there is no bundled scenario '{name}'", suggest(name, bundled))
        print(path.read_text(encoding="utf-8"), end="")
        return
    width = max(map(len, bundled)) + 2
    for known, path in bundled.items():
        description = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        print(
            textwrap.fill(description, 120, initial_indent=known.ljust(width), subsequent_indent=" " * width)
        )
