"""A Mitsuba scene, read into triangles and materials."""

import re
from pathlib import Path
from typing import Any, Final
from xml.etree import ElementTree

import mitsuba as mi
import numpy as np
from sionna import rt
from sionna.rt.constants import DEFAULT_THICKNESS
from sionna.rt.scene_utils import process_xml

from sixtyhop.core.errors import InputError
from sixtyhop.phy.channels.raytrace.materials import Material
from sixtyhop.phy.channels.raytrace.mesh import Mesh
from sixtyhop.phy.channels.raytrace_settings import MATERIAL_RANGES, SIONNA_SCENES
from sixtyhop.phy.sites import MAX_COORDINATE_M

MAX_TRIANGLES: Final = 5_000_000
_MIN_AREA_M2: Final = 1e-8


def read_scene(scene: str) -> Mesh:
    shapes = _shapes(Path(getattr(rt.scene, scene) if scene in SIONNA_SCENES else scene))
    for shape in shapes:
        if not isinstance(shape, mi.Mesh):
            raise InputError(f"the shape '{shape.id()}' is not a triangle mesh", "Export it as PLY or OBJ")
        if not shape.bsdf().id():
            raise InputError(f"the shape '{shape.id()}' has no material", "Refer it to a bsdf with an id")
    count = sum(shape.face_count() for shape in shapes)
    if not 0 < count <= MAX_TRIANGLES:
        raise InputError(f"the scene has {count} triangles", f"Use 1 to {MAX_TRIANGLES}")
    # Mitsuba loads shapes in parallel, in no fixed order.
    parts = sorted(
        ((_checked(_material(shape.bsdf())), _triangles_m(shape)) for shape in shapes),
        key=lambda part: (repr(part[0]), part[1].tobytes()),
    )
    materials = tuple(dict.fromkeys(material for material, _ in parts))
    triangles_m = np.concatenate([triangles for _, triangles in parts]).astype(float)
    if not (np.abs(triangles_m) <= MAX_COORDINATE_M).all():
        remedy = f"Keep within {MAX_COORDINATE_M:g} m of the origin, as the tracer has single precision"
        raise InputError("a vertex is out of range", remedy)
    index = np.repeat([materials.index(material) for material, _ in parts], [len(part[1]) for part in parts])
    real = np.linalg.norm(Mesh(triangles_m, index, materials).area_vectors(), axis=1) > _MIN_AREA_M2
    if not real.any():
        raise InputError("no triangle of the scene has any area", "Check that its unit is the metre")
    return Mesh(triangles_m[real], index[real], materials)


def _shapes(path: Path) -> list[Any]:
    # Not through `load_scene`, which evaluates every material at 3.5 GHz and so refuses floorboard.
    mi.file_resolver().prepend(str(path.parent))
    try:
        text = ElementTree.tostring(ElementTree.parse(path).getroot(), encoding="unicode")
        return list(mi.load_string(process_xml(text, merge_shapes=False), optimize=False).shapes())
    except Exception as error:
        reason = re.sub(r"\s+", " ", str(error).replace("\u200b", "")).strip()
        reason = re.sub(r"Traceback \(most recent call last\).*\b\w+Error: ", "", reason)
        raise InputError(f"Sionna cannot load this scene: {reason}", "Mend the file") from None


def _triangles_m(shape: Any) -> Any:
    vertices_m = shape.vertex_positions_buffer().numpy().reshape(-1, 3)
    return vertices_m[shape.faces_buffer().numpy().reshape(-1, 3)]


def _material(bsdf: Any) -> Material:
    name = bsdf.id().removeprefix("mat-")
    if isinstance(bsdf, rt.RadioMaterial) and _number(bsdf.scattering_coefficient):
        raise InputError(
            f"'{name}' scatters diffusely, which is not modelled", "Remove its scattering_coefficient"
        )
    if isinstance(bsdf, rt.ITURadioMaterial):
        return Material(bsdf.itu_type, _number(bsdf.thickness))
    if isinstance(bsdf, rt.RadioMaterial):
        properties = (bsdf.thickness, bsdf.relative_permittivity, bsdf.conductivity)
        return Material(name, *map(_number, properties))
    return Material(name, DEFAULT_THICKNESS)


def _checked(material: Material) -> Material:
    """Sionna would take NaN or an absurd value, and then drop the material's paths without a word."""
    for name, (low, high) in MATERIAL_RANGES.items():
        value = getattr(material, name)
        if value is not None and not low <= value <= high:
            raise InputError(f"the {name} of '{material.name}' is {value:g}", f"Use {low:g} to {high:g}")
    return material


def _number(value: Any) -> float:
    return float(f"{value[0]:.7g}")
