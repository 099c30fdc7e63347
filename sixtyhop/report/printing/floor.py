"""A floor plan and its nodes, as a background for any map."""

from collections.abc import Mapping
from typing import Any, Final

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

#: By role: its marker, that marker's size, and its name in a legend.
_MARKERS: Final = {"ap": ("^", 7, "AP"), "relay": ("s", 4, "Relay"), "client": ("o", 3, "Client")}
_GLASS: Final = "deepskyblue"
LABEL: Final[dict[str, Any]] = {
    "fontsize": 6,
    "textcoords": "offset points",
    "path_effects": [patheffects.withStroke(linewidth=1.5, foreground="white")],
}


def draw_plan(axes: Axes, plan: Mapping[str, Any]) -> None:
    """For a `FloorPlan` as a dict, which is how a result stores it."""
    for piece in plan["furniture"]:
        axes.add_patch(Polygon(piece["corners_m"], fill=False, edgecolor="0.35", linewidth=0.5))
    colours = [_GLASS if wall["material"] == "glass" else "black" for wall in plan["walls"]]
    lines_m = [(wall["from_m"], wall["to_m"]) for wall in plan["walls"]]
    axes.add_collection(LineCollection(lines_m, colors=colours, linewidths=1), autolim=False)
    for area in plan["areas"]:
        (west, _), (_, north) = np.min(area["corners_m"], axis=0), np.max(area["corners_m"], axis=0)
        axes.annotate(area["label"], (west, north), (2, -2), va="top", style="italic", **LABEL)


def marker(role: str, colour: str = "white") -> dict[str, Any]:
    shape, size, _ = _MARKERS[role]
    edge = {"markeredgecolor": "black", "markeredgewidth": 0.6}
    return {"marker": shape, "markersize": size, "color": colour, "linestyle": "", **edge}


def role_keys(roles: set[str]) -> list[Line2D]:
    return [
        Line2D([], [], label=name, **marker(role)) for role, (_, _, name) in _MARKERS.items() if role in roles
    ]


def frame(axes: Axes) -> None:
    """Its spines stand off, or they would hide the outer walls."""
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.grid(visible=False)
    axes.spines[["left", "bottom"]].set_position(("outward", 3))
