"""A run's floor plan in print, with its paths as they are at the end."""

from typing import Any, Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.table_writer import format_table
from sixtyhop.report import explorer
from sixtyhop.report.printing import floor
from sixtyhop.report.printing.style import PAGE_WIDTH_IN, add_legend, add_note
from sixtyhop.report.run_charts import ap_colours
from sixtyhop.scenarios.results.result import Result

_MOST_NAMED: Final = 60
_LINKS: Final[dict[str, dict[str, Any]]] = {
    "Link to an AP": {"linewidth": 0.7},
    "Link to a relay": {"linewidth": 1.1, "linestyle": "--"},
    "Cut link": {"linewidth": 1.1, "linestyle": ":", "color": "#c62828"},
}
_PERSON: Final[dict[str, Any]] = {"marker": "o", "markersize": 6, "color": "0.35", "linestyle": ""}


def draw_floor_plan(result: Result) -> tuple[Figure, str]:
    """With its nodes as CSV text. They must have positions."""
    details, last = result.details, explorer.snapshots(result)[-1]
    nodes, colours = details["nodes"], [*ap_colours(result).values(), "white"]
    places_m = np.array([track[-1] for track in details["tracks"]["nodes"]])
    aps, peers = [*range(len(colours) - 1), *last["ap"]], [-1] * (len(colours) - 1) + last["peer"]
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    if (room := details["room"]) is not None:
        floor.draw_plan(axes, room)
        # A city's mesh may reach far beyond the nodes.
        axes.update_datalim(
            np.clip([room["from_m"], room["to_m"]], places_m.min(0) - 20, places_m.max(0) + 20)
        )
    keys = {key.get_label(): key for key in floor.role_keys({node["role"] for node in nodes})}
    for number, (node, place_m, ap, peer) in enumerate(zip(nodes, places_m, aps, peers, strict=True)):
        if peer >= 0:
            kind = (
                "Cut link" if number in last["cut"] else "Link to an AP" if peer == ap else "Link to a relay"
            )
            axes.plot(*np.transpose([place_m, places_m[peer]]), **{"color": colours[ap], **_LINKS[kind]})
            keys[kind] = Line2D([], [], **{"color": "0.3", **_LINKS[kind]})
        if number in last["switched_off"]:
            (keys["Switched off"],) = axes.plot(*place_m, "kx", markersize=9, zorder=4)
        axes.plot(*place_m, zorder=3, **floor.marker(node["role"], colours[ap]))
    for person in details["tracks"]["people"]:
        (keys["Person"],) = axes.plot(*person["track"][-1], **_PERSON)
    axes.set_title(f"Floor plan at {last['time_s']:.3f} s")
    axes.margins(0.03 if room else 0.1)
    floor.frame(axes)
    shape = np.clip(np.ptp(axes.get_ylim()) / np.ptp(axes.get_xlim()), 0.2, 0.9)
    figure.set_size_inches(PAGE_WIDTH_IN, 0.9 * PAGE_WIDTH_IN * shape + 0.7)
    add_note(
        figure, "Colours are those of the APs, and a white station is unserved. Links are drawn straight."
    )
    add_legend(figure, keys)
    figure.draw_without_rendering()
    _name_nodes(axes, [node["name"] for node in nodes[:_MOST_NAMED]], places_m)
    rows = (
        [node["name"], node["role"], *place_m, nodes[peer]["name"] if peer >= 0 else None]
        for node, place_m, peer in zip(nodes, places_m, peers, strict=True)
    )
    return figure, format_table(["node", "role", "x_m", "y_m", "peer"], rows)


def _name_nodes(axes: Axes, names: list[str], places_m: FloatArray) -> None:
    """A name that would cover another is left out. APs come first. The figure must have been laid out."""
    taken = [text.get_window_extent() for text in axes.texts]
    for name, place_m in zip(names, places_m, strict=False):
        for offset, side in (((5, 1), "left"), ((-5, 1), "right"), ((0, -9), "center")):
            label = axes.annotate(name, place_m, offset, ha=side, in_layout=False, **floor.LABEL)
            box = label.get_window_extent()
            if not box.count_overlaps(taken) and axes.bbox.containsx(box.x0) and axes.bbox.containsx(box.x1):
                taken.append(box)
                break
            label.remove()
