"""Traced paths against closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy.special import fresnel

C = 299_792_458.0
FREQUENCY_HZ = 60.48e9
WAVELENGTH_M = C / FREQUENCY_HZ
SIZE = np.array([8.0, 6.0, 3.0])
BOX = {"size_m": SIZE.tolist(), "ceiling_material": "concrete"}
BARE = {"floor_material": "none", "ceiling_material": "none", "wall_material": "none"}
CONCRETE = (5.24, 0.0462 * 60.48**0.7822)
GLASS = (6.31, 0.0036 * 60.48**1.3394)
FURNISHED = {
    "size_m": [12, 12, 3],
    "wall": [{"from_m": [6, 3], "to_m": [6, 8], "opening": [{"at_m": 2.1}]}],
    "furniture": [
        {"centre_m": [4, 7], "size_m": [1, 0.6, 1.8], "material": "metal", "rotation_deg": 20},
        {"centre_m": [8, 5], "size_m": [2, 1, 0.75], "shape": "table"},
    ],
}
NODES = [(3.1, 4.2, 2.6), (8.3, 5.2, 1.0), (4.4, 8.7, 1.2), (7.6, 8.1, 1.9), (5.2, 5.7, 0.9)]


def db(amplitude):
    return 20 * np.log10(np.abs(amplitude))


def friis(length_m):
    return WAVELENGTH_M / (4 * np.pi * length_m)


def interface(material, cosine):
    """Fresnel's TE and TM reflection coefficients, and the root that they share."""
    permittivity = material[0] - 1j * material[1] / (2 * np.pi * FREQUENCY_HZ * 8.8541878e-12)
    root = np.sqrt(permittivity - 1 + cosine**2)
    return (
        (cosine - root) / (cosine + root),
        (permittivity * cosine - root) / (permittivity * cosine + root),
        root,
    )


def images(point, order):
    """The point's mirror images in the box, each once, with up to `order` reflections."""
    for cell in itertools.product(range(-order, order + 1), repeat=3):
        if sum(map(abs, cell)) <= order:
            cell = np.array(cell)
            yield cell * SIZE + np.where(cell % 2, SIZE - point, point)


def test_line_of_sight_matches_friis(trace):
    nodes = [(1, 1, 2.5), (1, 1, 0.5), (1.3, 1, 2.5), (7.5, 5.5, 0.7), (4, 3, 1.5)]
    model = trace(nodes, room=BOX)
    for a, b in itertools.permutations(range(len(nodes)), 2):
        paths, offset = model.paths(a, b, 0), np.subtract(nodes[b], nodes[a])
        distance = np.linalg.norm(offset)
        assert db(paths.amplitude[0]) == pytest.approx(db(friis(distance)), abs=0.001)
        assert paths.delay_s[0] * C == pytest.approx(distance, abs=1e-9)
        np.testing.assert_allclose(
            [paths.departure[0], -paths.arrival[0]], [offset / distance] * 2, atol=1e-9
        )
        assert np.isnan(paths.bounces_m[0]).all()


def test_first_reflections_match_the_image_method(trace):
    # At one height, a vertical field is purely TE on the walls and purely TM on the floor and ceiling.
    a, b = np.array([1.2, 1.7, 1.1]), np.array([6.1, 3.9, 1.1])
    paths = trace([a, b], room=BOX, max_depth=1, path_range_db=100).paths(0, 1, 0)
    assert len(paths) == 7
    for axis, side in itertools.product(range(3), (0, 1)):
        mirror = np.where(np.arange(3) == axis, -1, 1)
        image = b * mirror + (mirror < 0) * 2 * side * SIZE
        length = np.linalg.norm(image - a)
        direction = (image - a) / length
        (path,) = np.flatnonzero(np.abs(paths.departure - direction).max(axis=1) < 1e-4)
        te, tm, _ = interface(CONCRETE, abs(direction[axis]))
        assert paths.delay_s[path] * C == pytest.approx(length, abs=1e-5)
        np.testing.assert_allclose(paths.arrival[path], -direction * mirror, atol=1e-4)
        assert paths.bounces_m[path, 0, axis] == pytest.approx(side * SIZE[axis], abs=1e-5)
        assert paths.amplitude[path] == pytest.approx((tm if axis == 2 else te) * friis(length), rel=1e-3)


@pytest.mark.parametrize("order", [0, 2, 3])
def test_every_image_of_a_box_is_found_once(trace, order):
    nodes = np.random.default_rng(1).uniform(0.3, SIZE - 0.3, (6, 3)).round(3)
    model = trace(nodes, room=BOX, max_depth=order, path_range_db=200)
    expected_count = found_count = 0
    for a, b in itertools.combinations(range(len(nodes)), 2):
        expected = np.array([np.linalg.norm(image - nodes[a]) for image in images(nodes[b], order)])
        found = model.paths(a, b, 0).delay_s * C
        assert np.abs(found[:, None] - expected).min(axis=1).max() < 1e-4
        assert len(found) <= len(expected)
        expected_count, found_count = expected_count + len(expected), found_count + len(found)
    # Sionna drops a path whose two reflections are within 1 cm of each other, in a corner.
    assert found_count >= 0.98 * expected_count


def test_a_pane_takes_the_loss_of_a_slab(trace):
    room = {
        "size_m": [8, 6, 3],
        **BARE,
        "wall": [{"from_m": [4, 0], "to_m": [4, 6], "material": "glass", "thickness_m": 0.01}],
    }
    nodes = [(2, 1, 1.5), (6, 4, 1.5)]
    paths = trace(nodes, room=room).paths(0, 1, 0)
    te, _, root = interface(GLASS, 0.8)
    inside = np.exp(-2j * np.pi * 0.01 / WAVELENGTH_M * root)
    assert db(paths.amplitude) == pytest.approx(
        [db(friis(5) * (1 - te**2) * inside / (1 - (te * inside) ** 2))], abs=0.01
    )
    assert np.isnan(paths.bounces_m).all()
    assert len(trace(nodes, room=room, transmission=False).paths(0, 1, 0)) == 0


def test_an_open_door_passes_and_a_shut_one_does_not(trace):
    doors = [{"at_m": 1}, {"at_m": 4, "material": "metal"}]
    wall = {"from_m": [4, 0], "to_m": [4, 6], "material": "metal", "opening": doors}
    nodes = [(x, y, z) for y, z in ((1.4, 1), (4.4, 1), (1.4, 2.5)) for x in (2, 6)]
    model = trace(nodes, room={"size_m": [8, 6, 3], **BARE, "wall": [wall]})
    assert [len(model.paths(a, a + 1, 0)) for a in (0, 2, 4)] == [1, 0, 0]


def test_no_ray_slips_through_the_seam_of_a_wall(trace):
    wall = {"from_m": [4, 0], "to_m": [4, 6], "material": "metal"}
    nodes = [(x, 6 * share, 3 * share) for x in (2, 6) for share in (0.1, 0.3, 0.5, 0.7, 0.9)]
    model = trace(nodes, room={"size_m": [8, 6, 3], "wall": [wall]}, diffraction=True)
    assert not any(len(model.paths(a, b, 0)) for a in range(5) for b in range(5, 10))


@pytest.mark.parametrize("shadow_m", [0.05, 0.3])
def test_diffraction_matches_a_knife_edge(trace, shadow_m):
    screen = {"from_m": [10, 0], "to_m": [10, 40], "top_m": 20, "material": "metal"}
    room = {"size_m": [20, 40, 30], **BARE, "wall": [screen]}
    nodes = [(2, 20.5, 20 - shadow_m), (18, 20.5, 20 - shadow_m)]
    assert len(trace(nodes, room=room).paths(0, 1, 0)) == 0
    paths = trace(nodes, room=room, diffraction=True).paths(0, 1, 0)
    sine, cosine = fresnel(shadow_m * math.sqrt(2 / WAVELENGTH_M * (1 / 8 + 1 / 8)))
    expected = math.hypot(0.5 - sine, 0.5 - cosine) / math.sqrt(2) * friis(16)
    np.testing.assert_allclose(paths.bounces_m[0, 0], [10, 20.5, 20], atol=1e-3)
    assert db(paths.amplitude[0]) == pytest.approx(db(expected), abs=0.5)


def test_diffraction_bends_round_a_corner(trace):
    block = {"centre_m": [5, 5], "size_m": [4, 4, 3], "material": "metal"}
    room = {"size_m": [10, 10, 3], "wall_material": "none", "furniture": [block]}
    model = trace([(2, 6, 1), (6, 2, 2), (2.5, 6.5, 1)], room=room, diffraction=True)
    np.testing.assert_allclose(model.paths(0, 1, 0).bounces_m[:, 0], [[3, 3, 1.5]], atol=1e-3)


def test_links_traced_together_and_alone_are_the_same(trace):
    together = trace(NODES, room=FURNISHED, diffraction=True)
    for a, b in [(0, 1), (3, 2), (4, 1)]:
        alone, among = (
            trace([NODES[a], NODES[b]], room=FURNISHED, diffraction=True).paths(0, 1, 0),
            together.paths(a, b, 0),
        )
        assert len(alone) > 3
        np.testing.assert_array_equal(alone.amplitude, among.amplitude)
        np.testing.assert_array_equal(alone.delay_s, among.delay_s)


def test_paths_are_reciprocal(trace):
    model = trace(NODES, room=FURNISHED)
    there, back = model.paths(0, 1, 0), model.paths(1, 0, 0)
    np.testing.assert_array_equal(there.amplitude, back.amplitude)
    np.testing.assert_array_equal(there.departure, back.arrival)
    first_legs = np.where(np.isnan(back.bounces_m[:, 0]), NODES[0], back.bounces_m[:, 0]) - NODES[1]
    np.testing.assert_allclose(first_legs / np.linalg.norm(first_legs, axis=1)[:, None], back.departure)


@pytest.mark.parametrize("angle_deg", [37, 180])
def test_rotating_the_whole_scene_changes_nothing(trace, angle_deg):
    def turned_scene(angle_deg):
        angle = math.radians(angle_deg)
        turn = np.array(
            [[math.cos(angle), -math.sin(angle), 0], [math.sin(angle), math.cos(angle), 0], [0, 0, 1]]
        )

        def move(point):
            return (turn @ (np.array([*point, 0][:3]) - [6, 6, 0]) + [6, 6, 0])[: len(point)].tolist()

        walls = [*FURNISHED["wall"], {"from_m": [2, 3], "to_m": [3, 10], "material": "glass"}]
        room = {
            "size_m": [12, 12, 3],
            "wall_material": "none",
            "wall": [wall | {"from_m": move(wall["from_m"]), "to_m": move(wall["to_m"])} for wall in walls],
            "furniture": [
                piece
                | {
                    "centre_m": move(piece["centre_m"]),
                    "rotation_deg": piece.get("rotation_deg", 0) + angle_deg,
                }
                for piece in FURNISHED["furniture"]
            ],
        }
        return trace([move(node) for node in NODES], room=room), turn

    (plain, _), (turned, turn) = turned_scene(0), turned_scene(angle_deg)
    for a, b in itertools.combinations(range(len(NODES)), 2):
        before, after = plain.paths(a, b, 0), turned.paths(a, b, 0)
        assert len(before) == len(after) > 0
        nearest = np.abs((before.departure @ turn.T)[:, None] - after.departure).sum(axis=2)
        match = (nearest + np.abs(before.delay_s[:, None] - after.delay_s) * C).argmin(axis=1)
        np.testing.assert_allclose(after.delay_s[match] * C, before.delay_s * C, atol=1e-4)
        np.testing.assert_allclose(after.arrival[match], before.arrival @ turn.T, atol=1e-3)
        np.testing.assert_allclose(after.amplitude[match], before.amplitude, rtol=0.01)


def test_sionnas_own_search_finds_no_path_that_ours_misses(trace):
    model = trace(NODES, room=FURNISHED, path_range_db=200)
    from sionna import rt

    from sixtyhop.phy.channels.raytrace.engine.stage import Stage

    scene = Stage(model._job.mesh).scene
    scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.add(rt.Transmitter("tx", NODES[0]))
    for index, node in enumerate(NODES[1:]):
        scene.add(rt.Receiver(f"rx{index}", node))
    theirs = rt.PathSolver()(scene, max_depth=2, samples_per_src=50_000)
    gain_db = db(theirs.a[0].numpy() + 1j * theirs.a[1].numpy() + 1e-30).reshape(4, -1)
    length_m = theirs.tau.numpy().reshape(4, -1) * C
    strong = theirs.valid.numpy().reshape(4, -1) & (gain_db > -150)
    assert strong.sum() > 50
    for node, path in zip(*np.nonzero(strong), strict=True):
        ours = model.paths(0, node + 1, 0)
        same_length = np.abs(ours.delay_s * C - length_m[node, path]) < 1e-3
        assert np.abs(db(ours.amplitude[same_length]) - gain_db[node, path]).min() < 0.01


def test_batches_do_not_change_the_paths(trace, monkeypatch, tmp_path):
    whole = trace(NODES, room=FURNISHED)
    from sixtyhop.phy.channels.raytrace.engine import solver

    monkeypatch.setattr(solver, "_BATCH", 200)
    monkeypatch.setenv("SIXTYHOP_CACHE", str(tmp_path / "other"))
    pieces = trace(NODES[:3], room=FURNISHED)
    for a, b in itertools.combinations(range(3), 2):
        np.testing.assert_array_equal(pieces.paths(a, b, 0).amplitude, whole.paths(a, b, 0).amplitude)
