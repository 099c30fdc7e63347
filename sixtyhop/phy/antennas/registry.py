"""The antenna that a node's settings describe."""

from collections.abc import Sequence
from pathlib import Path
from typing import Final

import attrs
import numpy as np

from sixtyhop.core.blame import Culprit
from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.plugins import PluginKind, runs_code
from sixtyhop.phy.antennas import sionna_antennas
from sixtyhop.phy.antennas.array import PhasedArray
from sixtyhop.phy.antennas.base import Antenna, Isotropic
from sixtyhop.phy.antennas.directions import sphere
from sixtyhop.phy.antennas.formats.reading import read_antenna
from sixtyhop.phy.settings import MAX_SECTORS, PhySettings

# A class may derive from our Antenna or from Sionna RT's AntennaArray.
_ANTENNAS: Final = PluginKind("antenna", object, "sixtyhop.antennas", {})
_STEERING_KEYS: Final = ("mounting", "array_phase_bits", "array_mounts_deg", "sector_directions_deg")
_ARRAY_KEYS: Final = ("array_rows", "array_columns", "array_spacing_wavelengths", "array_element")
_FILE_KEYS: Final = ("pattern_peak_gain_dbi", "pattern_beamwidth_deg", "pattern_columns")
_ALL_KEYS: Final = ("antenna", "sectors", "quasi_omni_gain_dbi", *_STEERING_KEYS, *_ARRAY_KEYS, *_FILE_KEYS)


def antenna_key(settings: PhySettings) -> tuple[object, ...]:
    """Equal for two nodes that can share one antenna."""
    values = (getattr(settings, key) for key in _ALL_KEYS)
    return tuple(frozenset(value.items()) if isinstance(value, dict) else value for value in values)


def make_antenna(settings: PhySettings) -> Antenna:
    name = settings.antenna
    if name == "isotropic":
        return Isotropic(settings)
    if name == "array":
        if settings.array_element == "isotropic":
            return PhasedArray(settings)
        return PhasedArray(settings, sionna_antennas.element(settings.array_element))
    if runs_code(name):
        return _plug_in(settings)
    if not Path(name).suffix and not Path(name).exists():
        if name in _ANTENNAS.names():
            return _plug_in(settings)
        remedy = suggest(name, ["array", "isotropic", *_ANTENNAS.names()])
        raise InputError(f"'{name}' is neither an antenna nor a file", remedy, place="antenna")
    return read_antenna(settings)


def unused_keys(settings: Sequence[PhySettings]) -> list[str]:
    """Antenna keys that are set, though no node with that setting has an antenna that reads them."""
    defaults = attrs.fields_dict(PhySettings)
    unused = []
    for key in ("sectors", *_STEERING_KEYS, *_ARRAY_KEYS, *_FILE_KEYS):
        antennas = {phy.antenna for phy in settings if getattr(phy, key) != defaults[key].default}
        if antennas and not any(_reads(antenna, key) for antenna in antennas):
            unused.append(key)
    return unused


def _reads(antenna: str, key: str) -> bool:
    if antenna in ("array", "isotropic"):
        return key == "sectors" or (antenna == "array" and key not in _FILE_KEYS)
    return key in _FILE_KEYS or runs_code(antenna) or not Path(antenna).exists()


def _plug_in(settings: PhySettings) -> Antenna:
    found = sionna_antennas.find_class(_ANTENNAS, settings.antenna)
    culprit = Culprit(f"the antenna '{settings.antenna}'", may_refuse=True)
    remedy = "An Antenna takes the PhySettings, and a Sionna RT AntennaArray takes no argument"
    if not issubclass(found, Antenna):
        return culprit.call(lambda: PhasedArray(settings, *sionna_antennas.array(found)), remedy=remedy)
    antenna: Antenna = culprit.call(found, settings, remedy=remedy)
    field = culprit.call(antenna.field, sphere(100))
    if not (1 <= antenna.sectors <= MAX_SECTORS and np.isfinite(field).all()):
        remedy = f"Give it 1 to {MAX_SECTORS} sectors, and a finite field in every direction"
        raise culprit.fault("breaks its contract", remedy)
    return antenna
