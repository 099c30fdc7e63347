"""What surfaces are made of, at the centre of the reference channel."""

import difflib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Final

import attrs

from sixtyhop.core.declaration import normal_key
from sixtyhop.core.errors import InputError, locating, suggest, warn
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
#: What a name suggests, by the start of any of its words. The first that fits counts, and else concrete.
_LIKELY: Final = {
    "plasterboard": "plaster|gypsum|drywall",
    "chipboard": "chipboard",
    "floorboard": "floorboard|parquet",
    "concrete": "concrete",
    "metal": r"metal|steel|alumin|rack|cars?\b",
    "glass": r"glass|window|tv\b",
    "wood": "wood|door|table|desk|chair|sofa|shel[fv]|cabinet|cubicle",
    "ceiling_board": "ceiling",
}
#: As in Sionna RT, for a scene's surfaces where its file gives no thickness.
SHEET_THICKNESS_M: Final = 0.1
#: Blender numbers the copies of a material.
_COPY_NUMBER: Final = re.compile(r"(\.\d{3,}|_\d{3})$")
_FREQUENCY_GHZ: Final = centre_hz(REFERENCE_CHANNEL) / 1e9


@attrs.frozen
class Material:
    """A slab. A scene file's ITU materials have a name but no properties until they are resolved."""

    name: str
    thickness_m: float
    permittivity: float | None = None
    conductivity_s_per_m: float | None = None


class Catalogue:
    """Gives materials their properties, and remembers which of the scenario's entries that took."""

    def __init__(self, settings: TraceSettings) -> None:
        self._settings = settings
        self._mapped = _by_name(settings.material_map)
        self._own = {entry.name: entry for entry in settings.material}
        self._own_names = _by_name(self._own)
        self._unused = dict.fromkeys(
            [
                *(f"material_map.{key}" for key in settings.material_map),
                *(f"material[{key}]" for key in self._own),
            ]
        )

    def find(self, material: Material) -> Material | None:
        """Mapped first, then the user's own, the file's own, or ITU's. Failing that, a copy is as its original."""
        name = normal_key(material.name)
        while True:
            if (key := _look_up(self._mapped, name)) is not None:
                self._unused.pop(f"material_map.{key}", None)
                return self._defined(normal_key(self._settings.material_map[key]), material.thickness_m)
            if material.permittivity is not None and _look_up(self._own_names, name) is None:
                return material
            found = self._defined(name, material.thickness_m)
            if found or not _COPY_NUMBER.search(name):
                return found
            name = _COPY_NUMBER.sub("", name)

    def resolve(self, materials: Sequence[Material], may_assume: bool = False) -> tuple[Material, ...]:
        """All with their properties, or one refusal that names all that have none.

        With `may_assume`, names may be those of parts ("Floor"), which get what they suggest and a warning.
        """
        found = [self.find(material) for material in materials]
        lacking = [material.name for material, each in zip(materials, found, strict=True) if each is None]
        if lacking and not (may_assume and not any(map(_is_meant_for_radio, lacking))):
            raise self.refusal(lacking)
        if lacking:
            warn(
                "the scene's file does not say what its surfaces are made of, so this is assumed: "
                f"{self._map_for(lacking)}. Put that in [channel], and correct it where it is wrong"
            )
        return tuple(
            each or self._stand_in(material) for material, each in zip(materials, found, strict=True)
        )

    def refusal(self, lacking: Sequence[str]) -> InputError:
        names = list(dict.fromkeys(map(_original, lacking)))
        unknown = [name for name in names if name not in _UNDEFINED]
        causes = [_why_undefined(name) for name in names if name in _UNDEFINED]
        if unknown:
            causes.append(f"unknown material{'s' * (len(unknown) > 1)} {', '.join(map(repr, unknown))}")
        remedy = (
            "Give the properties in [[channel.material]], as name, permittivity and conductivity_s_per_m. "
            f"Or name stand-ins that are near enough, as in {self._map_for(lacking)}"
        )
        if unknown:
            known = [*ITU_MATERIALS, *map(normal_key, self._own)]
            slip = suggest(unknown[0], known) if len(unknown) == 1 else ""
            remedy = (
                f"{slip} {remedy}" if slip.endswith("?") else f"Those known are {', '.join(known)}. {remedy}"
            )
        return InputError("; ".join(causes), remedy)

    def warn_of_unused(self) -> None:
        if self._unused:
            keys = ", ".join(f"channel.{key}" for key in self._unused)
            warn(
                f"{keys} {'have' if len(self._unused) > 1 else 'has'} no effect, as no surface has such a material"
            )

    def _defined(self, name: str, thickness_m: float) -> Material | None:
        if (key := _look_up(self._own_names, name)) is not None:
            self._unused.pop(f"material[{key}]", None)
            own = self._own[key]
            return Material(normal_key(key), thickness_m, own.permittivity, own.conductivity_s_per_m)
        if (name := _unprefixed(name)) in ITU_MATERIALS:
            permittivity, factor, exponent = ITU_MATERIALS[name]
            conductivity = float(f"{factor * _FREQUENCY_GHZ**exponent:.9g}")
            return Material(name, thickness_m, permittivity, conductivity)
        return None

    def _stand_in(self, material: Material) -> Material:
        found = self._defined(_likely(material.name), material.thickness_m)
        assert found is not None
        return found

    def _map_for(self, names: Iterable[str]) -> str:
        """A whole `material_map` in TOML: the scenario's own entries, and a stand-in for each of these."""
        entries = dict(self._settings.material_map)
        for name in names:
            entries.setdefault(_original(name), _likely(name))
        pairs = (
            f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _quoted(key)} = {_quoted(value)}"
            for key, value in entries.items()
        )
        return f"material_map = {{ {', '.join(pairs)} }}"


def check_materials(settings: TraceSettings) -> None:
    """Refuse a material that is defined twice, and a stand-in that is itself undefined."""
    names = [normal_key(entry.name) for entry in settings.material]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"'{name}' is defined twice", "Remove one", place="channel.material")
    for name, stand_in in settings.material_map.items():
        with locating(within=f"channel.material_map.{name}"):
            if Catalogue(settings).find(Material(name, 0.0)) is None:
                stand_in = _unprefixed(stand_in)
                if stand_in in _UNDEFINED:
                    raise InputError(_why_undefined(stand_in), f"Use {_likely(stand_in)}, or one of your own")
                raise InputError(
                    f"unknown material '{stand_in}'", suggest(stand_in, [*ITU_MATERIALS, *names])
                )


def _why_undefined(name: str) -> str:
    end_ghz, _ = _UNDEFINED[name]
    return f"the material '{name}' is undefined at {_FREQUENCY_GHZ} GHz (ITU-R P.2040 ends at {end_ghz} GHz)"


def _unprefixed(name: str) -> str:
    """Blender's exporter puts "mat-" before a name, and Sionna asks for "itu_"."""
    return normal_key(name).removeprefix("mat_").removeprefix("itu_")


def _original(name: str) -> str:
    name = _unprefixed(name)
    while _COPY_NUMBER.search(name):
        name = _COPY_NUMBER.sub("", name)
    return name


def _by_name(keys: Iterable[str]) -> dict[str, str]:
    """The scenario's own spellings, by their plain ones."""
    return {spelling(key): key for spelling in (_unprefixed, normal_key) for key in keys}


def _look_up(keys: Mapping[str, str], name: str) -> str | None:
    return keys.get(name, keys.get(_unprefixed(name)))


def _is_meant_for_radio(name: str) -> bool:
    return _original(name) in _UNDEFINED or normal_key(name).removeprefix("mat_").startswith("itu_")


def _likely(name: str) -> str:
    if _original(name) in _UNDEFINED:
        return _UNDEFINED[_original(name)][1]
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", name).lower()
    fitting = [each for each, starts in _LIKELY.items() if re.search(rf"\b({starts})", words)]
    return next(
        iter(fitting or difflib.get_close_matches(_original(name), ITU_MATERIALS, 1, 0.8)), "concrete"
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
