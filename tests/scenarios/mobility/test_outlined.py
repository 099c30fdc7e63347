"""Whatever is placed or moved at random stays in a room of any outline."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path

from sixtyhop.core.errors import InputError
from sixtyhop.core.random import Streams
from sixtyhop.phy.outline import Outline
from sixtyhop.scenarios.building.world import channel_context
from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.mobility import MobilitySettings, make_motion
from tests.phy.test_outline import L_SHAPE, in_the_l, star

MODELS = ("random-waypoint", "random-walk")


def in_the_room(**tables):
    room = {"model": "raytrace", "room": {"outline_m": L_SHAPE}}
    return load_scenario({"channel": room, "ap": [{"position_m": [2, 2, 2.5]}], **tables})


def route_m(motion, until_s):
    return np.array([motion.position_m(time_s) for time_s in np.arange(0, until_s, 0.1)])


def test_a_group_fills_both_arms_of_an_l_and_nothing_else():
    clients = in_the_room(client=[{"count": 600}]).nodes[1:]
    positions_m = np.array([node.position_m for node in clients])
    assert in_the_l(positions_m).all()
    assert (positions_m[:, :2] > 4).mean(axis=0) == pytest.approx([24 / 60, 20 / 60], abs=0.06)


def test_a_groups_area_is_cut_to_the_room():
    clients = in_the_room(client=[{"count": 50, "area_m": [[3, 3], [10, 9]]}]).nodes[1:]
    positions_m = np.array([node.position_m for node in clients])
    assert (in_the_l(positions_m) & (positions_m[:, :2] >= 3).all(axis=1)).all()
    with pytest.raises(InputError, match="area_m: the area lies outside the room"):
        in_the_room(client=[{"count": 5, "area_m": [[5, 5], [9, 9]]}])


@pytest.mark.parametrize("model", MODELS)
def test_a_scenarios_station_visits_both_arms_and_never_cuts_the_corner(model):
    client = {"position_m": [1, 1, 1], "mobility": {"model": model, "speed_m_per_s": 2}}
    points_m = route_m(channel_context(in_the_room(client=[client])).sites[1].motion, 400)
    assert in_the_l(points_m).all()
    assert (points_m[:, :2].max(axis=0) > 8).all()


@settings(max_examples=20)
@given(st.integers(0, 10_000), st.sampled_from(MODELS))
def test_a_walk_stays_in_any_outline_at_its_speed(seed, model):
    corners_m = star(seed)
    area_m = corners_m.min(axis=0).tolist(), corners_m.max(axis=0).tolist()
    walk = MobilitySettings(model=model, speed_m_per_s=2)
    motion = make_motion(walk, "c1", None, Streams(seed), area_m, Outline.through(corners_m.tolist()))
    points_m = route_m(motion, 60)[:, :2]
    assert Path(corners_m[[*range(len(corners_m)), 0]]).contains_points(points_m, radius=1e-3).all()
    steps_m = np.linalg.norm(np.diff(points_m, axis=0), axis=1)
    assert [np.median(steps_m), steps_m.max()] == pytest.approx([0.2, 0.2])
