"""One time step of one link: a (7, P) array with a row for each quantity, in the order of the files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Final, TypeAlias

import attrs
import numpy as np

from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.errors import warn
from sixtyhop.phy.channels.base import MAX_PATHS, Paths

Step: TypeAlias = FloatArray

MAX_FILE_BYTES: Final = 500_000_000
MAX_LISTED_PATHS: Final = 100_000
MAX_STEPS: Final = 250_000


@attrs.frozen
class Quantity:
    name: str
    json_key: str
    low: float
    high: float
    remedy: str
    is_angle: bool = False

    def fault(self, values: FloatArray) -> str | None:
        wrong = (values < self.low) | (values > self.high) | (np.isnan(values) & (not self.is_angle))
        return (
            f"the {self.name} of path {wrong.argmax() + 1} is {values[wrong][0]:g}" if wrong.any() else None
        )


_ELEVATION: Final = (0, 180.001, "Give degrees from straight up, 0 to 180", True)
_AZIMUTH: Final = (-360.001, 360.001, "Give degrees, 0 to 360", True)
QUANTITIES: Final = (
    Quantity("delay", "Delay", 0, 1e-3, "Give seconds, 0 to 0.001"),
    Quantity("gain", "Gain", -1e6, 0, "Give a finite, negative number of dB"),
    Quantity("phase", "Phase", -1e9, 1e9, "Give a finite number of radians"),
    Quantity("departure elevation", "AODEL", *_ELEVATION),
    Quantity("departure azimuth", "AODAZ", *_AZIMUTH),
    Quantity("arrival elevation", "AOAEL", *_ELEVATION),
    Quantity("arrival azimuth", "AOAAZ", *_AZIMUTH),
)


def usable(steps: Sequence[Step], path: Path, lines: Sequence[int]) -> list[Step]:
    """Leave out the paths that cannot be used, and say so. `lines` tells where each step starts."""
    return _strongest(_without_undirected(steps, path, lines), path, lines)


def _strongest(steps: list[Step], path: Path, lines: Sequence[int]) -> list[Step]:
    crowded = [number for number, step in enumerate(steps) if step.shape[1] > MAX_PATHS]
    lost_share = 0.0
    for number in crowded:
        gain_db = steps[number][1]
        order = np.argsort(-gain_db, kind="stable")
        power = 10 ** ((gain_db[order] - gain_db.max()) / 10)
        lost_share = max(lost_share, power[MAX_PATHS:].sum() / power.sum())
        steps[number] = steps[number][:, np.sort(order[:MAX_PATHS])]
    if crowded:
        warn(
            f"{path}: from line {lines[crowded[0]]} on, {len(crowded)} steps have more than {MAX_PATHS} "
            f"paths; the weakest are left out, with up to {lost_share:.2%} of a step's power"
        )
    return steps


def _without_undirected(steps: Sequence[Step], path: Path, lines: Sequence[int]) -> list[Step]:
    """qd-realization gives a ghost of the direct path NaN angles when a node lies in a surface."""
    ghosts = [np.isnan(step).any(axis=0) for step in steps]
    if count := sum(int(ghost.sum()) for ghost in ghosts):
        line = next(line for line, ghost in zip(lines, ghosts, strict=True) if ghost.any())
        warn(f"{path}: from line {line} on, {count} paths have NaN for an angle; they are left out")
    return [step[:, ~ghost] for step, ghost in zip(steps, ghosts, strict=True)]


def to_paths(step: Step) -> Paths:
    delay_s, gain_db, phase, *angles_deg = step
    amplitude = 10 ** (gain_db / 20) * np.exp(1j * phase)
    return Paths(delay_s, amplitude, _direction(*angles_deg[:2]), _direction(*angles_deg[2:]))


def from_paths(paths: Paths) -> Step:
    """In order of delay, as ns-3 WiGig takes the first path's for the propagation delay."""
    order = np.argsort(paths.delay_s, kind="stable")
    order = order[paths.amplitude[order] != 0]
    amplitude = paths.amplitude[order]
    rows = [paths.delay_s[order], 20 * np.log10(np.abs(amplitude)), np.angle(amplitude) % (2 * np.pi)]
    return np.array([*rows, *_angles_deg(paths.departure[order]), *_angles_deg(paths.arrival[order])])


def format_row(values: FloatArray, quantity: Quantity) -> str:
    # A delay sets the phase at 60 GHz, which takes more digits than anything else.
    pattern = "%.11e" if quantity.name == "delay" else "%.4f"
    return ",".join([pattern % value for value in values.tolist()])


def _direction(elevation_deg: FloatArray, azimuth_deg: FloatArray) -> FloatArray:
    zenith, azimuth = np.radians(elevation_deg), np.radians(azimuth_deg)
    return np.column_stack(
        [np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)]
    )


def _angles_deg(directions: FloatArray) -> tuple[FloatArray, FloatArray]:
    x, y, z = directions.T
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x)) % 360
