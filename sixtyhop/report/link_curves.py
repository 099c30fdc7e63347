"""Packet error rate against SNR, from a link simulation."""

from pathlib import Path
from typing import Final

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from sixtyhop.core.errors import InputError
from sixtyhop.phy.errors.modes import mode_name
from sixtyhop.phy.errors.table import ErrorTable, by_curve

_SUFFIXES: Final = (".png", ".pdf", ".svg")
_LEGEND_ROWS: Final = 26


def check_figure_name(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError("this kind of figure is unknown", f"End the name in {', '.join(_SUFFIXES)}", path)


def plot_curves(table: ErrorTable, path: Path) -> None:
    """Bars are 95% intervals, a triangle bounds a point with no errors, and a fitted tail is dashed."""
    curves = by_curve(table.points)
    figure = Figure(figsize=(8 if len(curves) < 8 else 13, 5.5), layout="constrained")
    axes = figure.subplots()
    palette = colormaps["tab10" if len(curves) <= 10 else "tab20"]
    lowest_per = 0.1
    for number, ((mcs, psdu_bytes), points) in enumerate(curves.items()):
        colour = palette(number % palette.N)
        counted = [(p.snr_db, p.per, *p.counts.per_interval) for p in points if p.counts is not None]
        snr_db, per, low, high = np.array(counted).reshape(-1, 4).T
        seen = per > 0
        axes.errorbar(
            snr_db[seen],
            per[seen],
            yerr=np.abs([(per - low)[seen], (high - per)[seen]]),
            color=colour,
            marker=".",
            capsize=2,
            linewidth=1,
            label=f"{mode_name(mcs)}, {psdu_bytes} octets",
        )
        axes.plot(snr_db[~seen], high[~seen], "v", color=colour, fillstyle="none")
        if tail := [(point.snr_db, point.per) for point in points if point.is_fitted]:
            joined = [*zip(snr_db[seen][-1:], per[seen][-1:], strict=True), *tail]
            axes.plot(*zip(*joined, strict=True), "--", color=colour, linewidth=1)
        lowest_per = min([lowest_per, *per[seen], *high[~seen]])
    axes.set(xlabel="SNR at the decoder, dB", ylabel="Packet error rate", yscale="log")
    axes.set_ylim(lowest_per / 30, 1.5)
    channel = "multipath" if table.includes_multipath else "AWGN"
    axes.set_title(
        f"{channel}. Bars: 95% intervals. Triangles: upper bound, no errors. Dashed: fitted", size=10
    )
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", fontsize=8, ncols=-(-len(curves) // _LEGEND_ROWS))
    figure.savefig(path, dpi=150)
