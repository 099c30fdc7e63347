"""The skeleton of an offline page, and the blocks that fill it. Every plain string is escaped."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, Final, NamedTuple, Protocol

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from sixtyhop.scenarios.results.result import json_text

_TEMPLATES: Final = Environment(
    loader=PackageLoader("sixtyhop.report", "assets"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


class Block(Protocol):
    """Markup, or a chart."""

    def __html__(self) -> str: ...


class Tile(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    note: str = ""


class Section(NamedTuple):
    """Charts among the `blocks` stand side by side where there is room."""

    title: str
    blocks: Sequence[Block]
    note: str = ""


class Source(NamedTuple):
    """What a saved figure says of where it is from: in its file's name, and under its title."""

    name: str
    caption: str


def page(
    title: str,
    subtitle: str,
    head: Sequence[Markup],
    sections: Iterable[Section],
    source: Source,
    scripts: Sequence[str] = (),
) -> str:
    """One file that asks nothing of the network. `scripts` are names in `assets`, run after those of every page."""
    return str(
        fill(
            "page.j2",
            title=title,
            subtitle=subtitle,
            head=head,
            source=source,
            sections=[section for section in sections if section.blocks],
            style=asset("page.css"),
            scripts=[_plotly(), *map(asset, ("saving.js", "page.js", *scripts))],
        )
    )


def tiles(figures: Iterable[Tile]) -> Markup:
    return fill("tiles.j2", tiles=figures)


def tile_groups(groups: Mapping[str, Sequence[Tile]]) -> Markup:
    """Each under its heading, side by side where there is room."""
    group = Markup('<div style="flex: {0} 1 {1}px"><h3>{2}</h3>{3}</div>')
    parts = (group.format(len(own), 240 * len(own), heading, tiles(own)) for heading, own in groups.items())
    return Markup('<div class="groups">{}</div>').format(Markup().join(parts))


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> Markup:
    """The first `text_columns` are aligned left, and the rest right. None is shown as a dash."""
    return fill("table.j2", columns=columns, rows=rows, text_columns=text_columns)


def paragraph(text: str, warning: bool = False) -> Markup:
    return Markup('<p class="{}">{}</p>').format("warning" if warning else "note", text)


def folded(title: str, text: str) -> Markup:
    """Preformatted text that opens on a click."""
    return Markup("<details><summary>{}</summary><pre>{}</pre></details>").format(title, text)


def number(value: float | None, unit: str = "") -> str:
    """At least three significant digits, down to thousandths; a dash for none."""
    if value is None or not math.isfinite(value):
        return "\N{EN DASH}"
    decimals = min(3, max(0, 2 - math.floor(math.log10(abs(value))))) if value else 0
    return f"{value:,.{decimals}f} {unit}".rstrip()


def decibels(level_db: float | None) -> str:
    return number(None) if level_db is None else f"{level_db:.1f}"


def percent(share: float | None, decimals: int = 1) -> str:
    return number(None) if share is None or not math.isfinite(share) else f"{share:.{decimals}%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def json_block(content: Mapping[str, Any], name: str) -> Markup:
    """Data for a script. With no `<` left in it, no text can end the element."""
    text = json_text(content, indent=None).replace("<", "\\u003c")
    return Markup('<script type="application/json" class="{}">{}</script>').format(name, Markup(text))


def fill(template: str, **values: object) -> Markup:
    return Markup(_TEMPLATES.get_template(template).render(values))


def asset(name: str) -> Markup:
    return Markup((files("sixtyhop.report") / "assets" / name).read_text(encoding="utf-8"))


@cache
def _plotly() -> Markup:
    return Markup((files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"))
