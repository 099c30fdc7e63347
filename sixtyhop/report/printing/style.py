"""What all printed figures share: their sizes, their look and their files."""

import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

import matplotlib as mpl
from matplotlib.figure import Figure

from sixtyhop.core.errors import warn

#: Of a two-column page.
PAGE_WIDTH_IN: Final = 7.16
COLUMN_WIDTH_IN: Final = 3.5
STYLE: Final[Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,  # publishers refuse Type 3
}
_LINE_IN: Final = 0.135
_NOTE_CHARACTERS_PER_IN, _KEY_CHARACTERS_PER_IN = 19, 17
_MOST_KEYS: Final = 40
_NO_GLYPH: Final = (
    "the figures' font lacks characters of some names, which print as boxes. "
    "Name one that has them as font.family, in a file matplotlibrc in this folder"
)


@contextmanager
def with_users_names() -> Iterator[None]:
    """Draw within this. A dollar sign starts no formula, and characters that the font lacks earn one warning."""
    with mpl.rc_context(STYLE | {"text.parse_math": False}), warnings.catch_warnings(record=True) as caught:
        yield
    for text in dict.fromkeys(
        _NO_GLYPH if "Glyph" in str(each.message) else str(each.message) for each in caught
    ):
        warn(text)


def save(figure: Figure, stem: Path) -> None:
    """As PDF and as PNG."""
    figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
    figure.savefig(f"{stem}.png", dpi=300)


def add_note(figure: Figure, note: str) -> None:
    """At the foot of a figure, which grows to hold it."""
    lines = textwrap.wrap(note, round(_NOTE_CHARACTERS_PER_IN * figure.get_figwidth()))
    if lines:
        figure.supxlabel("\n".join(lines), size=6.5, color="0.3")
        figure.set_figheight(figure.get_figheight() + _LINE_IN * len(lines))


def add_legend(figure: Figure, keys: Mapping[Any, Any]) -> None:
    """Between a figure's title and its first axes. `keys` are artists by their labels; very many get none."""
    if 0 < len(keys) <= _MOST_KEYS:
        key_in = 0.5 + max(map(len, keys)) / _KEY_CHARACTERS_PER_IN
        columns = min(len(keys), max(1, int(0.9 * figure.get_figwidth() / key_in)))
        rows, axes = math.ceil(len(keys) / columns), figure.axes[0]
        style: Any = {
            "loc": "lower center",
            "bbox_to_anchor": (0.5, 1),
            "borderaxespad": 0.1,
            "columnspacing": 1,
        }
        axes.legend(keys.values(), keys, ncols=columns, labelspacing=0.3, **style)
        axes.set_title(axes.get_title(), pad=8 + 72 * _LINE_IN * rows)
        figure.set_figheight(figure.get_figheight() + _LINE_IN * rows)
