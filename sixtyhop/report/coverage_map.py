"""Maps over the floor plan: of a scenario's coverage, and of a placement's."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Final

import attrs
import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sixtyhop.phy.channels.raytrace.floor_plan import FloorPlan
from sixtyhop.phy.sites import Role, Vector
from sixtyhop.report.modes import mode_text
from sixtyhop.report.printing import floor
from sixtyhop.report.printing.style import save, with_users_names
from sixtyhop.scenarios.description.nodes import ROLES
from sixtyhop.scenarios.surveys.coverage import Coverage
from sixtyhop.scenarios.surveys.grid import Grid
from sixtyhop.scenarios.surveys.placement import Placement

#: Wider than a page, so that the names of small rooms fit.
_WIDTH_IN: Final = 11
_NO_SERVICE: Final = "0.8"
_MOST_NAMED_APS: Final = 20
_PLACE: Final[dict[str, Any]] = {
    "marker": "+",
    "markersize": 3,
    "markeredgewidth": 0.5,
    "color": "0.2",
    "linestyle": "",
}


def plot_coverage(coverage: Coverage, stem: Path, title: str) -> None:
    readings = coverage.readings
    with with_users_names():
        maps = _Maps(coverage.grid, coverage.plan, coverage.nodes, rows=3)
        aps = [name for name, role, _ in coverage.nodes if role == "ap"]
        palette = mpl.colormaps["Set2" if len(aps) <= 7 else "tab20"]
        colours = [palette(number % palette.N) for number in range(len(aps))]
        maps.categories("Best AP", [each.best.ap for each in readings], aps, colours)
        seconds = [each.second.ap if each.second.mcs else None for each in readings]
        maps.categories("Second-best AP that carries data", seconds, aps, colours)
        maps.scale("SNR with trained beams (dB)", [each.best.snr_db for each in readings], cmap="viridis")
        used = sorted({each.best.mcs for each in readings if each.best.mcs}, key=lambda mcs: mcs.rate_mbps)
        colours = list(mpl.colormaps["plasma"](np.linspace(0.15, 0.95, len(used))))
        texts = {mcs: mode_text(mcs.name, mcs.standard, mcs.width) for mcs in used}
        names = [texts[each.best.mcs] if each.best.mcs else None for each in readings]
        maps.categories("MCS", names, list(texts.values()), colours)
        shares = [(each.best_path_blocked_share, each.all_paths_blocked_share) for each in readings]
        best, every = 100 * np.array(shares, dtype=float).T
        style = {"cmap": "YlOrRd", "vmin": 0, "vmax": np.nanmax([1.0, *best])}
        maps.scale("Chance that the best path is blocked (%)", best.tolist(), **style)
        maps.scale("Chance that all paths are blocked (%)", every.tolist(), **style)
        keys = [Patch(color=_NO_SERVICE, label="None")]
        maps.finish(f"{title}: coverage", coverage.people_per_m2, keys, stem)


def plot_placement(placement: Placement, stem: Path, title: str) -> None:
    nodes = [(node.name, node.role, node.position_m) for node in placement.scenario.nodes if node.position_m]
    with with_users_names():
        maps = _Maps(placement.grid, placement.plan, [node for node in nodes if node[1] != "client"], rows=1)
        words = ("any data", f"{placement.fast_mbps:,.0f} Mbit/s")
        all_shares = placement.shares(placement.choice)
        for what, shares in zip(words, all_shares, strict=True):
            # On a linear scale, the few points that are never served would hide all other differences.
            style = {
                "cmap": "YlOrRd",
                "norm": mpl.colors.PowerNorm(0.5, 0, max(1, 100 * (1 - all_shares.min()))),
            }
            axes = maps.scale(
                f"Chance of no clear path for {what} (%)", (100 * (1 - shares)).tolist(), **style
            )
            axes.plot(*placement.places_m[:, :2].T, zorder=1.5, **_PLACE)
        keys = [Line2D([], [], label="Place that was tried", **_PLACE)]
        maps.finish(f"{title}: the placement", placement.people_per_m2, keys, stem)


class _Maps:
    """Two to a row. What is no part of the floor stays white."""

    def __init__(
        self, grid: Grid, plan: FloorPlan | None, nodes: Sequence[tuple[str, Role, Vector]], rows: int
    ) -> None:
        self._grid = grid
        self._plan = None if plan is None else attrs.asdict(plan)
        self._nodes = nodes
        shape = float(np.clip(len(grid.y_m) / len(grid.x_m), 0.25, 1.6))
        self._figure = Figure(figsize=(_WIDTH_IN, rows * (4.3 * shape + 0.7) + 0.6), layout="constrained")
        self._free_axes = iter(self._figure.subplots(rows, 2, squeeze=False).flat)

    def scale(self, title: str, values: Sequence[float | None], **style: Any) -> Axes:
        axes, image = self._cells(title, values, **style)
        self._figure.colorbar(image, ax=axes, shrink=0.85)
        return axes

    def categories(
        self, title: str, values: Sequence[str | None], names: list[str], colours: list[Any]
    ) -> None:
        palette = ListedColormap(colours or [_NO_SERVICE])
        numbers: dict[str | None, int] = {name: number for number, name in enumerate(names)}
        style = {"cmap": palette, "vmin": -0.5, "vmax": palette.N - 0.5}
        axes, image = self._cells(title, [numbers.get(value) for value in values], **style)
        if 0 < len(names) <= _MOST_NAMED_APS:
            self._figure.colorbar(image, ax=axes, shrink=0.85).set_ticks(range(len(names)), labels=names)

    def finish(self, title: str, people_per_m2: float, keys: Sequence[Any], stem: Path) -> None:
        among = f"among {people_per_m2:g} people per m\N{SUPERSCRIPT TWO}"
        self._figure.suptitle(f"{title} at a height of {self._grid.height_m:g} m, {among}")
        handles = [*floor.role_keys({role for _, role, _ in self._nodes}), *keys]
        self._figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
        save(self._figure, stem)

    def _cells(self, title: str, values: Sequence[float | None], **style: Any) -> tuple[Axes, Any]:
        axes, grid = next(self._free_axes), self._grid
        surveyed, cells = np.full((2, len(grid.y_m), len(grid.x_m)), np.nan)
        surveyed[grid.rows, grid.columns], cells[grid.rows, grid.columns] = 0, np.array(values, dtype=float)
        half_m = grid.step_m / 2
        extent_m = (grid.x_m[0] - half_m, grid.x_m[-1] + half_m, grid.y_m[0] - half_m, grid.y_m[-1] + half_m)
        placing: dict[str, Any] = {"origin": "lower", "extent": extent_m, "interpolation": "none"}
        axes.imshow(surveyed, cmap=ListedColormap([_NO_SERVICE]), **placing)
        image = axes.imshow(cells, **placing, **style)
        if self._plan is not None:
            floor.draw_plan(axes, self._plan)
        for role in reversed(ROLES):
            points_m = [position_m[:2] for _, own, position_m in self._nodes if own == role]
            axes.plot(*np.reshape(points_m, (-1, 2)).T, **floor.marker(role))
        # The cells leave up to half a step free at each wall.
        west, east, south, north = np.add(extent_m, np.array([-1, 1, -1, 1]) * 1.1 * half_m)
        axes.set(title=title, xlim=(west, east), ylim=(south, north))
        floor.frame(axes)
        return axes, image
