"""What surfaces are made of, at the centre of the reference channel."""

from typing import Final

import attrs

from sixtyhop.core.errors import InputError, locating, suggest
from sixtyhop.core.settings import normal_key
from sixtyhop.phy.channels.raytrace_settings import TraceSettings
from sixtyhop.phy.spectrum import REFERENCE_CHANNEL, centre_hz

#: ITU-R P.2040 table 3, as Sionna RT has it: permittivity, and c and d of the conductivity c * GHz ** d.
ITU_MATERIALS: Final = {
    "concrete": (5.24, 0.0462, 0.7822),
    "plasterboard": (2.73, 0.0085, 0.9395),
    "wood": (1.99, 0.0047, 1.0718),
    "glass": (6.31, 0.0036, 1.3394),
    "ceiling_board": (1.48, 0.0011, 1.0750),
    "chipboard": (2.58, 0.0217, 0.7800),
    "floorboard": (3.66, 0.0044, 1.3515),
    "metal": (1.0, 1e7, 0.0),
}
#: The rest of that table: where each ends, in GHz, and a stand-in to suggest.
_UNDEFINED: Final = {
    "brick": (40, "concrete"),
    "plywood": (40, "chipboard"),
    "marble": (60, "concrete"),
    "very_dry_ground": (10, "concrete"),
    "medium_dry_ground": (10, "concrete"),
    "wet_ground": (10, "concrete"),
}
_FREQUENCY_GHZ: Final = centre_hz(REFERENCE_CHANNEL) / 1e9


@attrs.frozen
class Material:
    """A slab. A scene file's ITU materials have a name but no properties until they are resolved."""

    name: str
    thickness_m: float
    permittivity: float | None = None
    conductivity_s_per_m: float | None = None


def resolve(material: Material, settings: TraceSettings) -> Material:
    """The material with its properties: mapped first, then the user's own, the file's own, or ITU's."""
    stand_ins = {normal_key(old): normal_key(new) for old, new in settings.material_map.items()}
    own = {normal_key(entry.name): entry for entry in settings.material}
    given = normal_key(material.name)
    name = stand_ins.get(given, given)
    if name in own:
        return Material(name, material.thickness_m, own[name].permittivity, own[name].conductivity_s_per_m)
    if given not in stand_ins and material.permittivity is not None:
        return material
    if name in ITU_MATERIALS:
        permittivity, factor, exponent = ITU_MATERIALS[name]
        conductivity = float(f"{factor * _FREQUENCY_GHZ**exponent:.9g}")
        return Material(name, material.thickness_m, permittivity, conductivity)
    if name in _UNDEFINED:
        end_ghz, stand_in = _UNDEFINED[name]
        raise InputError(
            f"the material '{name}' is undefined at {_FREQUENCY_GHZ} GHz: ITU-R P.2040 ends at {end_ghz} GHz",
            f'Name a stand-in, as in material_map = {{ {given} = "{stand_in}" }}, '
            "or give its properties in [[channel.material]]",
        )
    raise InputError(f"unknown material '{name}'", suggest(name, [*ITU_MATERIALS, *own]))


def check_materials(settings: TraceSettings) -> None:
    """Refuse a material that is defined twice, and a stand-in that is itself undefined."""
    names = [normal_key(entry.name) for entry in settings.material]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"'{name}' is defined twice", "Remove one", place="channel.material")
    for name in settings.material_map:
        with locating(within=f"channel.material_map.{name}"):
            resolve(Material(name, 0.0), settings)
