"""What every antenna gives: each beam's field in any direction."""

import functools
from abc import ABC, abstractmethod
from typing import Final

import numpy as np

from sixtyhop.core.arrays import ComplexArray, FloatArray
from sixtyhop.phy.antennas.directions import sphere
from sixtyhop.phy.settings import PhySettings
from sixtyhop.phy.spectrum import to_db

#: The beam that is no sector. As an index it picks the last column of a field.
QUASI_OMNI: Final = -1
#: The most that the Sector Sweep field can number on one DMG antenna.
SECTORS_PER_ANTENNA: Final = 64
_DIRECTIONS_AT_ONCE: Final = 200


class Antenna(ABC):
    """A node's sectors and its quasi-omni pattern. A plug-in's constructor takes the `PhySettings`."""

    #: Sectors that only send. Told to receive on one, the node listens quasi-omni.
    transmit_only: tuple[int, ...] = ()

    def __init__(self, settings: PhySettings) -> None:
        self.sectors = settings.sectors
        self._quasi_omni_field: float = 10 ** (settings.quasi_omni_gain_dbi / 20)

    @abstractmethod
    def sector_field(self, directions: FloatArray) -> ComplexArray:
        """Shape (P, sectors), for P unit vectors on the antenna's axes. Gain is the squared magnitude."""

    def quasi_omni_field(self, directions: FloatArray) -> FloatArray:
        """Shape (P,)."""
        return np.full(len(directions), self._quasi_omni_field)

    def field(self, directions: FloatArray) -> ComplexArray:
        """Shape (P, sectors + 1), with the quasi-omni pattern last. It serves to send and to receive."""
        field = np.empty((len(directions), self.sectors + 1), dtype=complex)
        for start in range(0, len(directions), _DIRECTIONS_AT_ONCE):
            some = slice(start, start + _DIRECTIONS_AT_ONCE)
            field[some, :-1] = self.sector_field(directions[some])
        field[:, QUASI_OMNI] = self.quasi_omni_field(directions)
        return field

    def gain(self, directions: FloatArray) -> FloatArray:
        """Power ratios over isotropic, in the shape of `field`."""
        field = self.field(directions)
        return field.real**2 + field.imag**2

    @functools.cached_property
    def beacon_sectors(self) -> tuple[int, ...]:
        """The beams swept in the BTI and the A-BFT."""
        return tuple(range(self.sectors))

    def sector_id(self, beam: int) -> tuple[int, int]:
        """The DMG antenna ID and sector ID that frames carry."""
        return divmod(beam, SECTORS_PER_ANTENNA)

    def sector_name(self, beam: int) -> str:
        """What the user's file calls the sector."""
        return str(beam)

    @functools.cached_property
    def peak_gain_dbi(self) -> float:
        """The highest gain of any beam, found by closing in on each one's best direction."""
        candidates = sphere(4000)
        gain = self.gain(candidates)
        best = candidates[np.unique(gain.argmax(axis=0))]
        for radius in (0.03, 0.012, 0.005, 0.002):
            candidates = np.concatenate([best, (best[:, None] + radius * sphere(24)).reshape(-1, 3)])
            candidates /= np.linalg.norm(candidates, axis=1, keepdims=True)
            gain = self.gain(candidates)
            best = candidates[np.unique(gain.argmax(axis=0))]
        return to_db(float(gain.max()))


class Isotropic(Antenna):
    """0 dBi in every sector: sweeps take their time, but no beam is better than another."""

    def sector_field(self, directions: FloatArray) -> ComplexArray:
        return np.ones((len(directions), self.sectors), dtype=complex)

    @functools.cached_property
    def peak_gain_dbi(self) -> float:
        return to_db(max(1.0, self._quasi_omni_field**2))
