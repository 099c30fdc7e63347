"""A coverage map: best AP, SNR and MCS over the floor plan."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Final

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from sixtyhop.phy.channels.raytrace.floor_plan import FloorPlan
from sixtyhop.scenarios.surveys.coverage import Coverage, Reading

_MARKERS: Final = {"ap": ("^", 10, "AP"), "relay": ("s", 6, "Relay"), "client": ("o", 4, "Client")}
_NO_SERVICE: Final = "0.88"
_GLASS: Final = "deepskyblue"
_MOST_NAMED_APS: Final = 20
_HALO: Final = [patheffects.withStroke(linewidth=2, foreground="white")]


def plot_coverage(coverage: Coverage, path: Path, title: str) -> None:
    shape = float(np.clip(len(coverage.y_m) / len(coverage.x_m), 0.25, 3))
    is_wide = shape < 0.8
    figure = Figure(
        figsize=(9, 3 * 7 * shape + 2.4) if is_wide else (16, 4.2 * shape + 1.8), layout="constrained"
    )
    ap_axes, snr_axes, mcs_axes = figure.subplots(*((3, 1) if is_wide else (1, 3)))
    figure.suptitle(f"{title}: coverage at a height of {coverage.height_m:g} m", parse_math=False)

    aps = [name for name, role, _ in coverage.nodes if role == "ap"]
    numbers = {name: number for number, name in enumerate(aps)}
    palette = colormaps["Set2" if len(aps) <= 7 else "tab20"]
    colours = [palette(number % palette.N) for number in range(len(aps))]
    _categories(ap_axes, coverage, "Best AP", aps, colours, lambda r: numbers.get(r.ap or ""))

    image = _cells(snr_axes, coverage, "SNR with trained beams, dB", lambda r: r.snr_db, cmap="viridis")
    figure.colorbar(image, ax=snr_axes, shrink=0.85)

    used = sorted({r.mcs for r in coverage.readings if r.mcs}, key=lambda mcs: mcs.rate_mbps)
    colours = list(colormaps["plasma"](np.linspace(0.15, 0.95, len(used))))
    names = [mcs.name for mcs in used]
    _categories(mcs_axes, coverage, "MCS", names, colours, lambda r: used.index(r.mcs) if r.mcs else None)

    roles = dict.fromkeys(role for _, role, _ in coverage.nodes)
    handles = [Line2D([], [], label=_MARKERS[role][2], **_marker(role)) for role in roles]
    figure.legend(
        handles=[*handles, Patch(color=_NO_SERVICE, label="None")], loc="outside lower center", ncols=4
    )
    figure.savefig(path, dpi=120)


def _draw_plan(axes: Axes, plan: FloorPlan) -> None:
    for piece in plan.furniture:
        axes.add_patch(Polygon(piece.corners_m, fill=False, edgecolor="0.25", linewidth=0.7))
    colours = [_GLASS if wall.material == "glass" else "black" for wall in plan.walls]
    axes.add_collection(LineCollection([(wall.from_m, wall.to_m) for wall in plan.walls], colors=colours))
    for area in plan.areas:
        (west, _), (_, north) = np.min(area.corners_m, axis=0), np.max(area.corners_m, axis=0)
        style: dict[str, Any] = {"fontsize": 7, "va": "top", "path_effects": _HALO, "parse_math": False}
        axes.annotate(area.label, (west, north), (4, -4), textcoords="offset points", **style)


def _categories(
    axes: Axes,
    coverage: Coverage,
    title: str,
    names: list[str],
    colours: list[Any],
    number_of: Callable[[Reading], int | None],
) -> None:
    palette = ListedColormap(colours or [_NO_SERVICE])
    image = _cells(axes, coverage, title, number_of, cmap=palette, vmin=-0.5, vmax=palette.N - 0.5)
    if 0 < len(names) <= _MOST_NAMED_APS:
        bar = axes.figure.colorbar(image, ax=axes, shrink=0.85)
        bar.set_ticks(range(len(names)), labels=names, parse_math=False)


def _cells(
    axes: Axes, coverage: Coverage, title: str, value_of: Callable[[Reading], float | None], **style: Any
) -> Any:
    values = np.full((len(coverage.y_m), len(coverage.x_m)), np.nan)
    for reading in coverage.readings:
        values[reading.row, reading.column] = value_of(reading)
    half_m = coverage.step_m / 2
    west, east = coverage.x_m[0] - half_m, coverage.x_m[-1] + half_m
    south, north = coverage.y_m[0] - half_m, coverage.y_m[-1] + half_m
    image = axes.imshow(
        values, origin="lower", extent=(west, east, south, north), interpolation="none", **style
    )
    if coverage.plan is not None:
        _draw_plan(axes, coverage.plan)
    for role in reversed(_MARKERS):
        points_m = [position_m[:2] for _, own, position_m in coverage.nodes if own == role]
        axes.plot(*np.reshape(points_m, (-1, 2)).T, **_marker(role))
    axes.set(title=title, xlabel="x, m", ylabel="y, m", xlim=(west, east), ylim=(south, north))
    axes.set_facecolor(_NO_SERVICE)
    # The frame would hide the outer walls.
    axes.spines[["left", "bottom"]].set_position(("outward", 4))
    axes.spines[["right", "top"]].set_visible(False)
    return image


def _marker(role: str) -> dict[str, Any]:
    marker, size, _ = _MARKERS[role]
    return {
        "marker": marker,
        "markersize": size,
        "color": "white",
        "markeredgecolor": "black",
        "linestyle": "",
    }
