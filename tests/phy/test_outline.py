import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path

from sixtyhop.core.errors import InputError
from sixtyhop.phy.outline import Outline

L_SHAPE = [[0, 0], [10, 0], [10, 4], [4, 4], [4, 9], [0, 9]]


def in_the_l(points_m, slack_m=1e-4):
    x_m, y_m = np.asarray(points_m)[:, :2].T
    is_in_an_arm = ((x_m <= 10 + slack_m) & (y_m <= 4 + slack_m)) | (
        (x_m <= 4 + slack_m) & (y_m <= 9 + slack_m)
    )
    return is_in_an_arm & (x_m >= -slack_m) & (y_m >= -slack_m)


def star(seed):
    """Corners at random distances round a centre, so most such rooms have several recesses."""
    generator = np.random.default_rng(seed)
    count = generator.integers(4, 14)
    angles = 2 * np.pi * (np.arange(count) + generator.uniform(0, 0.8, count)) / count
    corners_m = generator.uniform(2, 9, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return (corners_m + generator.uniform(-20, 20, 2)).round(2)


@given(st.integers(0, 10_000), st.booleans())
def test_any_outline_agrees_with_the_shoelace_and_with_matplotlib(seed, is_clockwise):
    corners_m = star(seed)
    outline = Outline.through((corners_m[::-1] if is_clockwise else corners_m).tolist())
    x_m, y_m = corners_m.T
    area_m2 = (x_m @ np.roll(y_m, -1) - y_m @ np.roll(x_m, -1)) / 2
    sides_m = outline.triangles_m[:, 1:] - outline.triangles_m[:, :1]
    assert [outline.area_m2, np.abs(np.linalg.det(sides_m)).sum() / 2] == pytest.approx([area_m2] * 2)

    generator = np.random.default_rng(seed)
    points_m = generator.uniform(corners_m.min(axis=0), corners_m.max(axis=0), (200, 2))
    assert (outline.holds(points_m) == Path(corners_m).contains_points(points_m)).all()
    assert Path(corners_m).contains_points(outline.draw(generator, 200)).all()


def test_points_are_drawn_evenly_over_the_floor():
    x_m, y_m = Outline.through(L_SHAPE).draw(np.random.default_rng(1), 60_000).T
    counts = np.histogram2d(x_m, y_m, [np.arange(11), np.arange(10)])[0]
    assert (counts > 0).sum() == 60
    assert np.abs(counts[counts > 0] - 1000).max() < 4 * math.sqrt(1000)


def test_a_closing_corner_and_one_on_a_straight_wall_change_nothing():
    untidy = Outline.through([[0, 0], [5, 0], [10, 0], [10, 0], *L_SHAPE[2:], [0, 0]])
    assert sorted(untidy.edges_m.tolist()) == sorted(Outline.through(L_SHAPE).edges_m.tolist())


def test_a_rebound_from_a_slanted_wall_is_a_mirror_image():
    time_s, velocity = Outline.through([[0, 0], [4, 0], [0, 4]]).rebound(np.ones(2), np.array([0.5, 0]))
    assert [time_s, *velocity] == pytest.approx([4, 0, -0.5])


@pytest.mark.parametrize(
    ("corners_m", "words"),
    [
        ([[0, 0], [4, 4], [0, 0]], "three different corners"),
        ([[0, 0], [4, 4], [4, 0], [0, 4]], r"meets itself at \[2, 2\].*in order"),
        ([[0, 0], [2, 0], [4, 0]], "meets itself"),
        ([[0, 0], [0.1, 0], [0, 0.1]], "only 0.005 square metres"),
    ],
)
def test_what_is_no_floor_is_refused(corners_m, words):
    with pytest.raises(InputError, match=words):
        Outline.through(corners_m)
