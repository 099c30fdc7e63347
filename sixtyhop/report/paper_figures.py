"""The figures of `sixtyhop paper`, sized for a two-column page."""

import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Final

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, PercentFormatter

from sixtyhop.report.printing.style import PAGE_WIDTH_IN, STYLE, save
from sixtyhop.scenarios.paper.claims import UNBALANCED
from sixtyhop.scenarios.paper.curves import Curve
from sixtyhop.scenarios.paper.experiments import Results
from sixtyhop.scenarios.paper.trials import PAPER_NAMES

_PANEL_HEIGHT_IN: Final = 2.5
# Okabe and Ito's colours, which survive colour blindness, then darker ones. Dashes and markers survive grey.
_COLOURS: Final = (
    "#000000", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9",
    "#882255", "#999933", "#777777",
)  # fmt: skip
_DASHES: Final = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (2, 1)), (0, (8, 2)))
_MARKERS: Final = "oxs^vD+<>*P"
_MEAN_LOG_RATE: Final = "Mean of ln(throughput in Mbit/s)"
_FITTED_LAYOUT: Final = "On the layout inferred from the paper's four load figures."
_FITTED_LOADS: Final = f"{_FITTED_LAYOUT} The loads of RSSI and RAND are fitted, and are no evidence."


def draw_figures(results: Results, folder: Path) -> None:
    """Write each figure as PDF and PNG. Bands and bars are 95% confidence intervals."""
    with mpl.rc_context(STYLE):
        for name, draw in (
            ("loads", _loads),
            ("map", _map),
            ("rates", _rates),
            ("size", _size),
            ("snr_error", _snr_error),
            ("convergence", _convergence),
            ("epsilon", _epsilon),
        ):
            figure = draw(results)
            if results.plan.layout.is_fitted:
                figure.supxlabel(_FITTED_LOADS if name in ("loads", "map") else _FITTED_LAYOUT, size=7.5)
            save(figure, folder / name)


def _label(series: str) -> str:
    """A plug-in is known by its file and class. A dollar sign would start a formula."""
    name = f"{series} ({PAPER_NAMES[series]})" if series in PAPER_NAMES else Path(series).name
    return name.replace("$", r"\$").lstrip("_")


def _panels(columns: int, **grid: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(PAGE_WIDTH_IN, _PANEL_HEIGHT_IN + 0.3), layout="constrained")
    return figure, list(figure.subplots(1, columns, squeeze=False, **grid)[0])


def _legend(figure: Figure, axes: Axes) -> Figure:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside upper center", ncols=6 if len(labels) <= 6 else 5, columnspacing=1.1
    )
    return figure


def _styles() -> Iterator[dict[str, Any]]:
    for colour, dashes, marker in zip(*map(itertools.cycle, (_COLOURS, _DASHES, _MARKERS)), strict=False):
        yield {"color": colour, "linestyle": dashes, "marker": marker, "markerfacecolor": "none"}


def _lines(axes: Axes, curves: Sequence[Curve], *, markers: bool = True, prefix: str = "") -> None:
    for curve, style in zip(curves, _styles(), strict=False):
        style |= {} if markers else {"marker": ""}
        axes.plot(curve.x, curve.value, label=prefix + _label(curve.series), **style)
        # With few drops an interval can reach below 0, where a logarithmic axis cannot follow.
        low = np.where(curve.low > 0, curve.low, np.nan) if axes.get_yscale() == "log" else curve.low
        axes.fill_between(curve.x, low, curve.high, color=style["color"], alpha=0.15, linewidth=0)


def _bars(axes: Axes, groups: Sequence[Sequence[Curve]], ticks: Sequence[str]) -> None:
    """One bar for each policy at each tick. A policy's values are those of its curves, end to end."""
    width = 0.84 / len(groups)
    for place, (curves, style) in enumerate(zip(groups, _styles(), strict=False)):
        value, high = (np.concatenate([getattr(one, part) for one in curves]) for part in ("value", "high"))
        x = np.arange(len(ticks)) + (place + 0.5) * width - 0.42
        axes.bar(x, value, width, color=style["color"], label=_label(curves[0].series))
        axes.errorbar(x, value, np.nan_to_num(high - value), fmt="none", ecolor="#888888", elinewidth=0.8)
    axes.set_xticks(range(len(ticks)), ticks)
    axes.grid(axis="x", visible=False)


def _plain_log_x(axes: Axes, ticks: Sequence[float]) -> None:
    axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_formatter(NullFormatter())


def _loads(results: Results) -> Figure:
    data = results.datasets["loads"]
    figure, (loads, fairness) = _panels(2, width_ratios=(5, 2))
    _bars(loads, [[curve] for curve in data.of("load")], [f"AP {ap:g}" for ap in data.of("load")[0].x])
    loads.set(ylabel="Mean number of stations")
    if results.plan.layout.is_fitted:
        for place, curve in enumerate(data.of("load")):
            if curve.series in UNBALANCED:
                marks = ["fitted" * (load in (curve.value.min(), curve.value.max())) for load in curve.value]
                bars = [each for each in loads.containers if isinstance(each, BarContainer)][place]
                loads.bar_label(bars, marks, padding=5, rotation=90, size=6.5)
        loads.set_ylim(0, 1.15 * loads.get_ylim()[1])
    indices = zip(data.of("jain_of_loads"), data.of("jain_of_throughputs"), strict=True)
    _bars(fairness, list(indices), ["of loads", "of throughputs"])
    fairness.set(ylabel="Jain's index", ylim=(0, 1.02))
    return _legend(figure, loads)


def _map(results: Results) -> Figure:
    drop, trials = results.first_drop, results.main.trials
    rows = math.ceil(len(trials) / 3)
    figure = Figure(figsize=(PAGE_WIDTH_IN, 2.45 * rows + 0.3), layout="constrained")
    station_m, clients = np.vstack([drop.client_m, drop.relay_m]), len(drop.client_m)
    palette = np.array([*_COLOURS[1 : len(drop.ap_m) + 1], "#bbbbbb"])
    side_m = results.plan.layout.side_m
    # An AP can stand outside the square, and its marker must fit.
    limits_m = min(-0.02 * side_m, 1.2 * drop.ap_m.min()), 1.02 * side_m
    for place, (policy, (trial, *_)) in enumerate(trials.items()):
        axes = figure.add_subplot(rows, 3, place + 1)
        ap, relay = trial.evaluation.assignment.station_ap, trial.evaluation.assignment.station_relay
        peer_m = np.where((relay >= 0)[:, None], drop.relay_m[relay], drop.ap_m[ap])
        hops = np.stack([station_m, peer_m], axis=1)
        for which, width, alpha in (((ap >= 0) & (relay < 0), 0.3, 0.45), (relay >= 0, 0.9, 1.0)):
            axes.add_collection(
                LineCollection(list(hops[which]), colors=palette[ap[which]], lw=width, alpha=alpha)
            )
        axes.scatter(
            drop.client_m[:, 0], drop.client_m[:, 1], s=4, c=palette[ap[:clients]], linewidths=0, zorder=2
        )
        axes.scatter(
            drop.relay_m[:, 0],
            drop.relay_m[:, 1],
            s=12,
            c=palette[ap[clients:]],
            marker="^",
            linewidths=0,
            zorder=2,
        )
        axes.scatter(
            drop.ap_m[:, 0],
            drop.ap_m[:, 1],
            s=70,
            c=palette[:-1],
            marker="s",
            edgecolors="black",
            lw=0.6,
            zorder=3,
        )
        for number, (x_m, y_m) in enumerate(drop.ap_m, start=1):
            axes.text(
                x_m, y_m - 0.15, str(number), ha="center", va="center", color="white", size=6.5, weight="bold"
            )
        loads = " / ".join(map(str, trial.evaluation.loads))
        axes.set(xlim=limits_m, ylim=limits_m, aspect="equal", title=f"{_label(policy)}\n{loads}")
        axes.set(xlabel="x (m)" * (place >= len(trials) - 3), ylabel="y (m)" * (place % 3 == 0))
        axes.grid(visible=False)
    keys: dict[str, dict[str, Any]] = {
        "AP (loads above each map)": {"marker": "s", "linestyle": "", "markersize": 6},
        "relay": {"marker": "^", "linestyle": ""},
        "client": {"marker": ".", "linestyle": ""},
        "link to an AP": {"linewidth": 0.3},
        "link to a relay": {"linewidth": 0.9},
    }
    handles = [Line2D([], [], color="#444444", label=label, **style) for label, style in keys.items()]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))
    return figure


def _rates(results: Results) -> Figure:
    data = results.datasets["rates"]
    figure, (cdf, *gains) = _panels(3)
    for curve, style in zip(data.of("throughput_mbps"), _styles(), strict=False):
        style["marker"] = ""
        cdf.plot(curve.value, curve.x / 100, label=_label(curve.series), **style)
        cdf.fill_betweenx(curve.x / 100, curve.low, curve.high, color=style["color"], alpha=0.15, linewidth=0)
    cdf.set(xlabel="Throughput (Mbit/s)", ylabel="Share of stations below", ylim=(0, 1), xscale="log")
    # A poor policy's tail would squeeze the rest, so the axis reaches only as low as the optimum needs.
    lowest_mbps = 10 ** math.floor(math.log10(data.curve("throughput_mbps", "optimal").value[0]))
    cdf.set_xlim(left=max(cdf.get_xlim()[0], min(lowest_mbps, 10)))
    cdf.xaxis.set_major_formatter("{x:g}")
    for axes, base in zip(gains, ("rssi", "auction-direct"), strict=True):
        _lines(axes, data.of(f"gain_over_{base.replace('-', '_')}"), markers=False)
        axes.set(xlabel="Percentile of throughput", ylabel=f"Gain over {PAPER_NAMES[base]}", xlim=(0, 100))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return _legend(figure, cdf)


def _size(results: Results) -> Figure:
    data = results.datasets["size"]
    figure, (everyone, slower, gap) = _panels(3)
    for axes, quantity, title in (
        (everyone, "mean_log_rate", "All stations"),
        (slower, "mean_log_rate_slower_half", "The slower half"),
        (gap, "gap", "Against the optimum"),
    ):
        _lines(axes, data.of(quantity))
        axes.set(title=title, xlabel="Clients M (with M/3 relays)")
        _plain_log_x(axes, (6, 12, 30, 60, 150))
    everyone.set(ylabel=_MEAN_LOG_RATE)
    everyone.set_ylim(slower.get_ylim()[0], everyone.get_ylim()[1])
    slower.set_ylim(everyone.get_ylim())
    gap.set(ylabel="Gap", ylim=np.clip(gap.get_ylim(), -0.03, 1.03))
    gap.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return _legend(figure, everyone)


def _snr_error(results: Results) -> Figure:
    data = results.datasets["snr_error"]
    figure, (everyone, slower) = _panels(2, sharey=True)
    for axes, quantity, title in (
        (everyone, "mean_log_rate", "All stations"),
        (slower, "mean_log_rate_slower_half", "The slower half"),
    ):
        _lines(axes, data.of(quantity))
        axes.set(title=title, xlabel="Variance of the SNR error (dB$^2$)")
    everyone.set(ylabel=_MEAN_LOG_RATE)
    return _legend(figure, everyone)


def _convergence(results: Results) -> Figure:
    data = results.datasets["convergence"]
    figure, (rounds, reaching) = _panels(2)
    _lines(rounds, data.of("price_rounds"), prefix="within ")
    rounds.set(xlabel="Clients M (with M/3 relays)", ylabel="Mean price rounds, if it gets there")
    longest = max(np.nan_to_num(curve.value).max() for curve in data.of("price_rounds"))
    rounds.set_ylim(0, 1.5 * max(longest, 1))
    _lines(reaching, data.of("share_reaching"))
    reaching.set(
        xlabel="Clients M (with M/3 relays)", ylabel="Drops that get there in 200 rounds", ylim=(0, 1.03)
    )
    reaching.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return _legend(figure, rounds)


def _epsilon(results: Results) -> Figure:
    data = results.datasets["epsilon"]
    figure, (trace, rounds, error) = _panels(3, width_ratios=(3, 2, 2))
    for axes in (trace, rounds, error):
        axes.set(xscale="log", yscale="log")
    _lines(trace, results.datasets["auction_rounds"].curves, markers=False, prefix="ε = ")
    trace.set(xlabel="Round of bids", ylabel="Value below the best at these prices")
    _lines(rounds, data.of("rounds"))
    rounds.set(xlabel="ε", ylabel="Rounds until nobody bids")
    _lines(error, data.of("error"))
    error.set(xlabel="ε", ylabel="Final error")
    error.legend(error.get_lines(), ["mean", "largest", "bound, Mε"], loc="upper left", borderaxespad=0)
    error.set_ylim(top=30 * error.get_ylim()[1])
    return _legend(figure, trace)
