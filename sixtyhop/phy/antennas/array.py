"""Phased arrays, with Sionna RT's conventions: a planar array lies in the y-z plane and faces +x.

A sector's field towards the unit vector d is

    element(d) * sum_n w_n exp(2j pi r_n . d),    w_n = exp(-2j pi r_n . s) / sqrt(N),

for N elements at r_n wavelengths, steered towards s. Coupling and beam squint are left out.
"""

import math
from typing import Final

import numpy as np

from sixtyhop.core.arrays import ComplexArray, FloatArray, IntArray
from sixtyhop.core.errors import InputError
from sixtyhop.phy.antennas import steering
from sixtyhop.phy.antennas.base import Antenna
from sixtyhop.phy.antennas.directions import unit_vectors
from sixtyhop.phy.antennas.grid import Grid
from sixtyhop.phy.products import product
from sixtyhop.phy.settings import PhySettings
from sixtyhop.phy.sites import rotation

_FACE_DOWN: Final = (0.0, 90.0, 0.0)
_FACE_FORWARD: Final = (0.0, 0.0, 0.0)
#: With so many, neighbouring sectors cross about 3 dB below their peaks.
_SECTORS_PER_CEILING_ELEMENT: Final = 2


class PhasedArray(Antenna):
    """Up to four alike arrays under one quasi-omni pattern, which makes them one DMG antenna.

    `element` is None for isotropic elements. `positions`, in wavelengths, replace the planar grid.
    """

    def __init__(
        self, settings: PhySettings, element: Grid | None = None, positions: FloatArray | None = None
    ) -> None:
        super().__init__(settings)
        is_plain = settings.array_mounts_deg is None and element is None and positions is None
        lies_flat = is_plain or settings.mounting == "ceiling"
        mounts_deg = settings.array_mounts_deg or [_FACE_DOWN if lies_flat else _FACE_FORWARD]
        self._mounts = np.array([rotation(angles_deg) for angles_deg in mounts_deg])
        self._element = element
        self.sectors = len(settings.sector_directions_deg or ()) or settings.sectors
        if positions is None:
            elements = self.sectors / (_SECTORS_PER_CEILING_ELEMENT if settings.mounting else len(mounts_deg))
            side = max(1, round(math.sqrt(elements)))
            rows, columns = settings.array_rows or side, settings.array_columns or side
            positions = planar_positions(rows, columns, settings.array_spacing_wavelengths)
        self._wavenumbers, self._factors = _separated(positions)
        #: (sectors, 3) where each sector points, on the antenna's axes; and which array sends it.
        self.steering, self.array_of_sector = self._aim(settings, positions, lies_flat)
        self._sectors_of_array = [np.flatnonzero(self.array_of_sector == n) for n in range(len(mounts_deg))]
        self._weights = [
            _weights(positions, self.steering[sectors] @ mount, settings.array_phase_bits)
            for sectors, mount in zip(self._sectors_of_array, self._mounts, strict=True)
        ]

    def _aim(
        self, settings: PhySettings, positions: FloatArray, lies_flat: bool
    ) -> tuple[FloatArray, IntArray]:
        if settings.sector_directions_deg:
            directions = unit_vectors(*np.transpose(settings.sector_directions_deg))
            return directions, (directions @ self._mounts[:, :, 0].T).round(9).argmax(axis=1)
        arrays = len(self._mounts)
        if self.sectors < arrays:
            cause = f"{self.sectors} sectors are too few for {arrays} arrays"
            raise InputError(cause, "Give each array at least one", place="sectors")
        columns, rows = (len(np.unique(positions[:, axis])) for axis in (1, 2))
        counts = steering.split(self.sectors, arrays)
        flat = steering.floor_cover if settings.mounting else steering.rings
        aims = [flat(n) if lies_flat else steering.fan(n, rows, columns, arrays) for n in counts]
        directions = np.concatenate([aim @ mount.T for aim, mount in zip(aims, self._mounts, strict=True)])
        return directions, np.repeat(np.arange(arrays), counts)

    def sector_field(self, directions: FloatArray) -> ComplexArray:
        if len(self._mounts) == 1:
            return self._array_field(0, directions)
        field = np.empty((len(directions), self.sectors), dtype=complex)
        for array, sectors in enumerate(self._sectors_of_array):
            field[:, sectors] = self._array_field(array, directions)
        return field

    def _array_field(self, array: int, directions: FloatArray) -> ComplexArray:
        local = directions @ self._mounts[array]
        along_axes = np.exp(1j * (self._wavenumbers @ local.T))
        phasors = along_axes.take(self._factors[0], axis=0)
        for factor in self._factors[1:]:
            phasors *= along_axes.take(factor, axis=0)
        field = product(phasors.T, self._weights[array])
        return field if self._element is None else field * self._element.towards(local)


def planar_positions(rows: int, columns: int, spacing: float) -> FloatArray:
    """Column by column from the top left, about the centre."""
    column, row = np.divmod(np.arange(rows * columns), rows)
    return np.column_stack(
        [0 * row, spacing * (column - (columns - 1) / 2), spacing * ((rows - 1) / 2 - row)]
    )


def _separated(positions: FloatArray) -> tuple[FloatArray, list[IntArray]]:
    """Elements share coordinates, so the phase of a row or column need be worked out only once.

    Returns 2 pi times each distinct offset along an axis, as (K, 3) vectors, and for each axis in use,
    which of them each element has.
    """
    offsets: list[FloatArray] = []
    factors = []
    for axis in np.flatnonzero(positions.any(axis=0)).tolist() or [0]:
        values, of_element = np.unique(positions[:, axis], return_inverse=True)
        factors.append(of_element + len(offsets))
        offsets.extend(np.outer(values, np.eye(3)[axis]))
    return 2 * np.pi * np.array(offsets), factors


def _weights(positions: FloatArray, aims: FloatArray, phase_bits: int) -> ComplexArray:
    """Shape (elements, sectors). Phases count from the first element's."""
    turns = (positions[0] - positions) @ aims.T
    if phase_bits:
        # The first rounding makes a tie fall the same way on every machine.
        turns = np.round(np.round(turns * 2**phase_bits, 9)) / 2**phase_bits
    weights: ComplexArray = np.exp(2j * np.pi * turns) / math.sqrt(len(positions))
    return weights
