"""`sixtyhop pattern`: a node's antenna, in figures and as a plot."""

from pathlib import Path
from typing import Annotated, Final

import numpy as np
from cyclopts import Parameter

from sixtyhop.cli.scenario_options import AllowCode, Assignments, Force
from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.output import output_file
from sixtyhop.phy.antennas.base import Antenna
from sixtyhop.phy.propagation.radios import Radios
from sixtyhop.phy.sites import Site
from sixtyhop.report.patterns import gain_dbi, pattern_table, plot_patterns
from sixtyhop.scenarios.description.loading import load_scenario

_SUFFIXES: Final = (".png", ".pdf", ".svg", ".csv")
_ELEVATIONS_DEG: Final = (60, 30, 15, 0, -15, -30, -45, -60, -90)
_DEFAULTS_ONLY: Final[dict[str, object]] = {"ap": [{}], "client": [{}]}


def pattern(
    scenario: str | None = None,
    /,
    *,
    node: str | None = None,
    out: Path | None = None,
    sectors: Annotated[tuple[str, ...], Parameter(name="--sector", negative=(), show_default=False)] = (),
    elevation: float = 0.0,
    assignments: Assignments = (),
    force: Force = False,
    allow_code: AllowCode = False,
) -> None:
    """Print an antenna's peak gain, EIRP and coverage, and plot its patterns on its own axes.

    Parameters
    ----------
    scenario
        A TOML file or a bundled name. Without one, the default antenna as --set changes it.
    node
        Whose antenna. The first AP's by default.
    out
        A figure to write (.png, .pdf, .svg), or a pattern file (.csv).
    sectors
        Show only this sector. May be repeated.
    elevation
        The elevation of the plotted cut, in degrees above the horizon.
    """
    if out is not None and out.suffix.lower() not in _SUFFIXES:
        raise InputError("this kind of file cannot be written", f"End it in {', '.join(_SUFFIXES)}", out)
    if not -90 <= elevation <= 90:
        raise InputError(f"{elevation:g} is out of range", "Use -90 to 90 degrees", place="--elevation")
    nodes = {n.name: n for n in load_scenario(scenario or _DEFAULTS_ONLY, assignments, allow_code).nodes}
    if node is not None and node not in nodes:
        raise InputError(f"there is no node '{node}'", suggest(node, nodes), place="--node")
    chosen = nodes[node or next(iter(nodes))]
    radios = Radios([Site(chosen.name, chosen.role, phy=chosen.phy)], neutral=False)
    antenna = radios.antennas[0]
    beams = _beams(antenna, sectors)
    title = (
        f"{chosen.name}: {antenna.sectors} sectors, peak gain {antenna.peak_gain_dbi:.1f} dBi, "
        f"EIRP {radios.eirp_dbm[0]:.1f} dBm"
    )
    if out is not None:
        with output_file(out, force) as staged:
            if out.suffix.lower() == ".csv":
                staged.write_bytes(pattern_table(antenna, beams).encode())
            else:
                plot_patterns(antenna, beams, elevation, title, staged)
    print(title)
    _print_coverage(antenna, beams)


def _beams(antenna: Antenna, names: tuple[str, ...]) -> list[int]:
    beams = {antenna.sector_name(beam): beam for beam in range(antenna.sectors)}
    for name in names:
        if name.casefold() not in beams:
            raise InputError(f"there is no sector '{name}'", suggest("", beams), place="--sector")
    return [beams[name] for name in dict.fromkeys(map(str.casefold, names)) or beams]


def _print_coverage(antenna: Antenna, beams: list[int]) -> None:
    best_dbi = gain_dbi(antenna, np.arange(360.0), np.array(_ELEVATIONS_DEG))[:, :, beams].max(axis=2)
    print("\nGain of the best sector over all azimuths, dBi\nElevation  Lowest    Mean  Highest")
    for elevation_deg, cut in zip(_ELEVATIONS_DEG, best_dbi, strict=True):
        print(f"{elevation_deg:9d} {cut.min():7.1f} {cut.mean():7.1f} {cut.max():8.1f}")
