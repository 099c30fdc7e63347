import math

import numpy as np
import pytest

from sixtyhop.core.errors import InputError
from sixtyhop.phy.channels.raytrace.floor_plan import floor_plan
from sixtyhop.phy.channels.raytrace.geometry import Geometry
from sixtyhop.phy.channels.raytrace.model import RayTraced
from sixtyhop.phy.channels.raytrace_settings import TraceSettings
from tests.phy.test_outline import L_SHAPE

SPEED_OF_LIGHT = 299_792_458


def settings(**room):
    return TraceSettings.from_table({"room": room})


def test_the_mesh_has_the_floor_the_ceiling_and_a_wall_for_each_side():
    materials = {"floor_material": "wood", "ceiling_material": "metal", "wall_material": "glass"}
    room = settings(outline_m=L_SHAPE, height_m=2.5, **materials)
    mesh = Geometry(room).mesh()
    names = np.array([material.name for material in mesh.materials])[mesh.material]
    areas_m2 = np.linalg.norm(mesh.area_vectors(), axis=1)
    assert [areas_m2[names == name].sum() for name in materials.values()] == pytest.approx([60, 60, 38 * 2.5])
    assert sorted(map(list, floor_plan(room).outline_m)) == sorted(L_SHAPE)


def test_a_rectangle_that_is_turned_and_moved_has_the_same_paths(trace):
    cosine, sine = math.cos(0.6), math.sin(0.6)

    def moved(x_m, y_m, *z_m):
        return [cosine * x_m - sine * y_m - 20, sine * x_m + cosine * y_m + 3, *z_m]

    nodes_m = [(1.3, 1.1, 2.4), (5.2, 3.1, 1.0)]
    outline_m = [moved(*corner) for corner in [(0, 0), (0, 4), (7, 4), (7, 0)]]
    plain = trace(nodes_m, room={"size_m": [7, 4, 3]}, max_depth=1).paths(0, 1, 0.0)
    turned = trace([moved(*node) for node in nodes_m], room={"outline_m": outline_m}, max_depth=1).paths(
        0, 1, 0.0
    )
    assert len(plain) == 7
    order, turned_order = np.argsort(plain.delay_s), np.argsort(turned.delay_s)
    assert turned.delay_s[turned_order] == pytest.approx(plain.delay_s[order], rel=1e-5)
    assert np.abs(turned.amplitude[turned_order]) == pytest.approx(np.abs(plain.amplitude[order]), rel=1e-3)


def test_the_corner_of_an_l_hides_one_arm_from_the_other(trace):
    nodes_m = [(9, 2, 1.5), (2, 8, 1.5), (1, 1, 1.5)]
    model = trace(nodes_m, room={"outline_m": L_SHAPE, "wall_material": "metal"}, max_depth=1)
    for other, is_in_sight in ((1, False), (2, True)):
        lengths_m = model.paths(0, other, 0.0).delay_s * SPEED_OF_LIGHT
        assert np.isclose(lengths_m, math.dist(nodes_m[0], nodes_m[other])).any() == is_in_sight


def test_a_node_in_the_missing_corner_is_outside(context):
    with pytest.raises(InputError, match=r"'n1' at \[7, 7, 1\] is outside the room, which is its outline_m"):
        RayTraced(context([(1, 1, 2), (7, 7, 1)], room={"outline_m": L_SHAPE}))


@pytest.mark.parametrize(
    ("room", "words"),
    [
        ({}, "size_m: this key is missing.*outline_m"),
        ({"outline_m": [[0, 0], [4, 4], [4, 0], [0, 4]]}, "outline_m: the outline meets itself"),
        ({"outline_m": [[0, 0, 0], [4, 4, 0], [4, 0, 0]]}, "outline_m"),
        ({"outline_m": [[0, 0], [4, math.nan], [4, 0]]}, "outline_m"),
        ({"outline_m": [[math.cos(n / 90), math.sin(n / 90)] for n in range(501)]}, "501 corners"),
        ({"outline_m": L_SHAPE, "size_m": [8, 9, 3]}, "beyond size_m.*height_m"),
        ({"size_m": [8, 9, 3], "height_m": 4}, "another height"),
        ({"outline_m": L_SHAPE, "wall": [{"from_m": [9, 3], "to_m": [3, 8]}]}, "reaches outside the room"),
        ({"outline_m": L_SHAPE, "furniture": [{"centre_m": [7, 7], "size_m": [1, 1, 1]}]}, "reaches outside"),
    ],
)
def test_a_bad_room_is_refused(room, words):
    with pytest.raises(InputError, match=words):
        Geometry(settings(**room))
