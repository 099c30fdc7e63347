"""One PPDU's spectrum against the mask, and its constellation."""

from pathlib import Path
from typing import Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sixtyhop.phy.waveforms.analysis import Measured
from sixtyhop.phy.waveforms.spectral_mask import MASK_OFFSET_HZ, Spectrum, mask_dbr

_LOWEST_DBR: Final = -60
_LEAST_REACH_HZ: Final = 1.15 * MASK_OFFSET_HZ[-1]


def plot_ppdu(ppdu: Measured, mask_outcome: str, path: Path) -> None:
    figure = Figure(figsize=(12, 5), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    _draw_spectrum(left, ppdu.spectrum)
    left.set_title(f"Spectral mask: {mask_outcome}")
    _draw_constellation(right, ppdu)
    header = ppdu.header
    figure.suptitle(f"PPDU at sample {ppdu.start_sample}: MCS {header.mcs.name}, {header.psdu_bytes} octets")
    figure.savefig(path, dpi=150)


def _draw_spectrum(axes: Axes, spectrum: Spectrum) -> None:
    offset_ghz = spectrum.offset_hz / 1e9
    reach_hz = max(-spectrum.offset_hz[0], _LEAST_REACH_HZ)
    corners_hz = np.sort(np.outer([-1, 1], [*MASK_OFFSET_HZ, reach_hz]).ravel())
    axes.plot(offset_ghz, spectrum.dbr(spectrum.density), linewidth=1, label="Header and data", zorder=3)
    axes.plot(corners_hz / 1e9, mask_dbr(corners_hz), color="tab:red", label="Mask")
    if spectrum.idle is not None:
        idle_dbr = spectrum.dbr(spectrum.idle.density)
        axes.plot(offset_ghz, idle_dbr, color="tab:gray", linewidth=0.7, label="Idle time beside it")
    for side, label in ((-1, "Not judged"), (1, None)):
        axes.axvspan(side * spectrum.usable_hz / 1e9, side * reach_hz / 1e9, color="0.92", label=label)
    axes.set(xlabel="Offset from the carrier, GHz", ylabel="Power density, dBr")
    axes.set(xlim=(-reach_hz / 1e9, reach_hz / 1e9), ylim=(_LOWEST_DBR, 5))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower center", fontsize=8)


def _draw_constellation(axes: Axes, ppdu: Measured) -> None:
    symbols, points = ppdu.accuracy.symbols, np.unique(ppdu.accuracy.ideal_symbols.round(4))
    axes.plot(symbols.real, symbols.imag, ".", markersize=2, alpha=0.5)
    axes.plot(points.real, points.imag, "+", color="tab:red")
    reach = max(1.5, 1.05 * float(np.abs(symbols.view(float)).max()))
    axes.set(xlabel="I", ylabel="Q", xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    caveat = " or more; the payload is lost" if ppdu.psdu is None else ""
    axes.set_title(f"EVM {ppdu.accuracy.evm_db.value:.1f} dB{caveat}")
    axes.grid(alpha=0.3)
