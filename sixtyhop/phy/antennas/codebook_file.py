"""The numerical codebook format of ns-3 WiGig: one number on each line, and linear gains by azimuth."""

import itertools
import math
from collections.abc import Iterator
from typing import Final

import numpy as np

from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.errors import InputError, warn
from sixtyhop.core.numerals import decimal_marks, readings
from sixtyhop.phy.antennas.base import SECTORS_PER_ANTENNA
from sixtyhop.phy.antennas.grid import Grid
from sixtyhop.phy.antennas.measured import MeasuredAntenna, Repairs, Sector
from sixtyhop.phy.settings import MAX_ARRAYS, MAX_SECTORS, PhySettings

_AZIMUTH_DEG: Final = np.arange(361.0)
_TRANSMIT, _RECEIVE = 0, 1
_DTI_ONLY: Final = 1
_MAX_LINES: Final = 500_000
_PADDING: Final = " \t\"';,"


def looks_like_codebook(text: str) -> bool:
    """Whether the text starts with lone numbers, perhaps under a title."""
    cells = itertools.islice(_cells(text[:10_000]), 10)
    numeric = [bool(readings(cell)) for _, cell in cells]
    return 2 * sum(numeric) > len(numeric)


def read_codebook(settings: PhySettings, text: str) -> MeasuredAntenna:
    numbers = _Numbers(settings.antenna, text)
    numbers.whole("the number of RF chains", 1, 8)
    count = numbers.whole("the number of arrays", 1, MAX_ARRAYS)
    arrays = [_read_array(numbers, array, is_alone=count == 1) for array in range(count)]
    numbers.finish()
    sectors = [sector for _, own in arrays for sector in own]
    if len(sectors) > MAX_SECTORS:
        raise InputError(f"there are {len(sectors)} sectors", f"Keep to {MAX_SECTORS}", settings.antenna)
    if not any(sector.in_beacons for sector in sectors):
        cause = "no transmit sector serves the BTI and A-BFT"
        raise InputError(cause, "Give at least one the type and usage 0 or 2", settings.antenna)
    numbers.repairs.report()
    return MeasuredAntenna(settings, sectors, [quasi_omni for quasi_omni, _ in arrays])


def _read_array(numbers: "_Numbers", array: int, is_alone: bool) -> tuple[Grid, list[Sector]]:
    """Its quasi-omni pattern and its sectors."""
    array_id = numbers.whole("an array ID", 0, 255)
    prefix = "" if is_alone else f"{array_id}/"
    numbers.whole("an RF chain ID", 0, 255)
    orientation_deg = numbers.number("the array's orientation") % 360
    quasi_omni = numbers.gains("the quasi-omni pattern", array)
    found: dict[int, tuple[int, int, FloatArray]] = {}
    for _ in range(numbers.whole("the number of sectors", 1, SECTORS_PER_ANTENNA)):
        number = numbers.whole("a sector ID", 0, 255)
        if number in found:
            raise numbers.error(f"sector {number} appears twice", "Give each its own ID")
        kind = numbers.whole(f"the type of sector {number}", 0, 2)
        usage = numbers.whole(f"the usage of sector {number}", 0, 2)
        found[number] = (kind, usage, numbers.gains(f"sector {prefix}{number}", array))

    def grid(gain: FloatArray) -> Grid:
        gain = numbers.repairs.mended(array, _AZIMUTH_DEG, gain)
        if orientation_deg:
            gain = np.interp((_AZIMUTH_DEG + orientation_deg) % 360, _AZIMUTH_DEG, gain)
        return Grid(_AZIMUTH_DEG, np.array([-90.0, 90.0]), np.repeat(gain[:, None, None], 2, axis=1))

    sectors, unused = [], []
    for place, (number, (kind, usage, gain)) in enumerate(found.items()):
        name = f"{prefix}{number}"
        sector_id = (array, number if max(found) < SECTORS_PER_ANTENNA else place)
        if kind == _RECEIVE:
            unused.append(name)
        else:
            sectors.append(Sector(name, grid(gain), sector_id, usage != _DTI_ONLY, kind != _TRANSMIT))
    if unused:
        warn(f"{numbers.path}: receive-only sectors are not modelled, and left out: {', '.join(unused)}")
    return grid(quasi_omni), sectors


def _cells(text: str) -> Iterator[tuple[int, str]]:
    """The line number and content of each line that is neither empty nor a comment."""
    for line, content in enumerate(text.split("\n"), start=1):
        cell = content.strip(_PADDING)
        if cell and not cell.startswith("#"):
            yield line, cell


class _Numbers:
    """The file's numbers in order. Each error names the line, and what was expected there."""

    def __init__(self, path: str, text: str) -> None:
        if text.count("\n") > _MAX_LINES:
            raise InputError(f"the codebook has more than {_MAX_LINES:,} lines", "Check the file", path)
        self.path = path
        self.repairs = Repairs(path)
        cells = list(itertools.dropwhile(lambda cell: not readings(cell[1]), _cells(text)))
        self._mark = "," if "," in text and decimal_marks(cell for _, cell in cells) == {","} else "."
        self._cells = iter(cells)
        self._line = 0

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.path, f"line {self._line}")

    def number(self, what: str) -> float:
        self._line, cell = next(self._cells, (self._line, ""))
        if not cell:
            raise self.error(f"the file ends before {what}", "It is cut short, or a count above is too high")
        value = readings(cell).get(self._mark) if self._mark == "," or "," not in cell else None
        if value is None or not math.isfinite(value):
            raise self.error(
                f"expected {what}, but found '{cell[:40]}'", "Give one finite number on each line"
            )
        return value

    def whole(self, what: str, low: int, high: int) -> int:
        value = self.number(what)
        if not (value.is_integer() and low <= value <= high):
            remedy = f"Give a whole number from {low} to {high}, and 361 gains for each pattern above"
            raise self.error(f"expected {what}, but found {value:g}", remedy)
        return int(value)

    def gains(self, name: str, array: int) -> FloatArray:
        gain, lines = np.empty(len(_AZIMUTH_DEG)), []
        for azimuth in range(len(gain)):
            gain[azimuth] = self.number(f"the gain of {name} at {azimuth} degrees")
            if gain[azimuth] < 0:
                raise self.error(f"{name} has a negative gain", "Give linear power ratios, not dBi")
            lines.append(self._line)
        self.repairs.inspect(name, array, _AZIMUTH_DEG, gain, lines)
        return gain

    def finish(self) -> None:
        if extra := next(self._cells, None):
            self._line = extra[0]
            remedy = "Check the counts. Parametric and analytical codebooks are not read"
            raise self.error("there is more after the last sector", remedy)
