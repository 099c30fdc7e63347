import contextlib
import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.core.errors import InputError, PluginError
from sixtyhop.core.random import Streams
from sixtyhop.scenarios.mobility import BlockerSettings, MobilitySettings, make_blocker, make_motion

AREA = ((0, 0), (6, 4))
CORNER = [(0, 0), (4, 0), (4, 3)]
TRACE = "time_s,x_m,y_m,yaw_deg\n0,0,0,350\n2,4.5,0,10\n3,4.5,1,20\n"


def motion(position_m=None, name="c1", **keys):
    return make_motion(MobilitySettings(**keys), name, position_m, Streams())


def path(moving, times_s):
    return np.array([moving.position_m(time_s) for time_s in times_s])


@pytest.fixture(scope="module")
def traced(tmp_path_factory):
    file = tmp_path_factory.mktemp("traces") / "my walk.csv"

    def traced(text, encoding="utf-8", position_m=(9, 9, 1.5), **keys):
        file.write_bytes(text.encode(encoding))
        return motion(position_m, file=str(file), **keys)

    return traced


def test_a_route_is_walked_at_its_speed_with_its_pauses():
    moving = motion((0, 0, 1.2), waypoints_m=CORNER[1:], speed_m_per_s=2, start_s=1, pause_s=0.5)
    expected = [(0, 0), (0, 0), (2, 0), (4, 0), (4, 1), (4, 3)]
    assert path(moving, [0, 1, 2, 3.4, 4, 99]) == pytest.approx(np.array([(*xy, 1.2) for xy in expected]))
    assert (moving.moves, moving.turns) == (True, False)


@pytest.mark.parametrize(
    ("keys", "times_s", "expected"),
    [
        ({"repeat": "loop"}, [9.5, 12, 1202], [(2, 1.5), (0, 0), (2, 0)]),
        ({"repeat": "back-and-forth"}, [8, 14, 1402], [(4, 2), (0, 0), (2, 0)]),
        ({"repeat": "back-and-forth", "times_s": [0, 1, 2]}, [2.5, 3.5, 40.5], [(4, 1.5), (2, 0), (2, 0)]),
    ],
)
def test_routes_repeat(keys, times_s, expected):
    assert path(motion(waypoints_m=CORNER, **keys), times_s)[:, :2] == pytest.approx(np.array(expected))


def test_a_walker_turns_to_face_its_way_at_a_limited_rate():
    moving = motion(waypoints_m=CORNER, face_travel=True, turn_deg_per_s=90, pause_s=1)
    assert [moving.orientation_deg(t)[0] for t in (0, 4.9, 5.5, 6, 50)] == pytest.approx([0, 0, 45, 90, 90])


def test_a_node_can_turn_on_the_spot():
    moving = motion((1, 2, 3), times_s=[0, 3], orientations_deg=[(0, 0, 0), (270, 30, 0)], repeat="loop")
    assert (moving.moves, moving.turns, moving.position_m(7)) == (False, True, (1, 2, 3))
    assert moving.orientation_deg(4) == pytest.approx((90, 10, 0))


@pytest.mark.parametrize("model", ["random-waypoint", "random-walk"])
@pytest.mark.parametrize("start", [None, (0, 0, 1), (6, 2, 1)])
def test_random_movers_keep_their_area_and_speed(model, start):
    times_s = np.arange(0, 400, 0.05)
    keys = {"model": model, "area_m": AREA, "speed_m_per_s": 1.5, "face_travel": True}
    points = path(motion(start, **keys), times_s)
    speeds = np.linalg.norm(np.diff(points, axis=0), axis=1) / 0.05
    assert (points >= 0).all()
    assert (points <= (6, 4, 1)).all()
    assert speeds.max() == pytest.approx(1.5) == np.median(speeds)
    assert points.mean(axis=0) == pytest.approx((3, 2, 1), abs=0.4)
    backwards = motion(start, **keys)
    backwards.orientation_deg(500)
    assert (path(backwards, times_s[::-100]) == points[::-100]).all()
    assert motion(start, "c2", **keys).position_m(9) != backwards.position_m(9)


def test_a_blocker_stands_on_the_floor_and_roams_the_room():
    standing = make_blocker(BlockerSettings(position_m=(1, 2), width_m=0.5), 1, Streams())
    assert (standing.motion.position_m(3), standing.motion.moves, standing.width_m) == ((1, 2, 0), False, 0.5)
    first, second = (make_blocker(BlockerSettings(model="random-walk"), n, Streams(), AREA) for n in (1, 2))
    assert first.motion.position_m(0) != second.motion.position_m(0)
    with pytest.raises(InputError, match=r"blocker\[3\].area_m"):
        make_blocker(BlockerSettings(model="random-walk"), 3, Streams())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "no position"),
        ({"speed_m_per_s": 2}, "speed_m_per_s: the stationary model does not use"),
        ({"model": "random-walk", "area_m": AREA, "waypoints_m": CORNER}, "waypoints_m: .* does not use"),
        ({"model": "random-walk", "area_m": AREA, "position_m": (7, 0, 0)}, "outside its area"),
        ({"model": "random-walk", "area_m": ((0, 0), (0, 5))}, "too narrow"),
        ({"model": "randomwalk"}, "Did you mean 'random-walk'"),
        ({"waypoints_m": CORNER, "times_s": [0, 1]}, "times_s: 2 entries do not fit 3"),
        ({"waypoints_m": CORNER, "times_s": [0, 2, 2]}, "do not rise"),
        ({"waypoints_m": CORNER, "times_s": [0, 1, 2], "position_m": (5, 5, 1)}, "away from its position"),
        ({"waypoints_m": [(0, 0), (1e-9, 0)], "repeat": "loop"}, "less than 0.01 s"),
        ({"waypoints_m": [(1,)]}, "neither"),
    ],
)
def test_bad_settings_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        motion(**keys)


def test_a_trace_is_interpolated_and_turns_the_shorter_way(traced):
    shuffled = "Walk 1\r\nYaw (deg);TIME_S;y_m;x_m\r\n20;3;1;4,5\r\n350;0;0;0\r\n10;2,0;0;4,5\r\n"
    for text, encoding in ((TRACE, "utf-8"), (shuffled, "utf-16")):
        moving = traced(text, encoding)
        assert path(moving, [1, 9]).tolist() == [[2.25, 0, 1.5], [4.5, 1, 1.5]]
        assert moving.orientation_deg(1.5)[0] % 360 == pytest.approx(5)


def test_one_trace_can_hold_several_movers(traced):
    text = "name,time_s,x_m,y_m,z_m\nc1,0,1,1,1\nc2,0,2,2,2\n"
    assert traced(text).position_m(0) == (1, 1, 1)
    assert traced(text, trace_name="c2").position_m(0) == (2, 2, 2)
    with pytest.raises(InputError, match="no row is named 'c3'"):
        traced(text, trace_name="c3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRACE + "2,5,0,10\n", "line 5: an earlier row has other values"),
        (TRACE + "4,nan,0,0\n", "line 5: x_m"),
        (TRACE + "-1,0,0,0\n", "line 5: time_s"),
        (TRACE + "4,1e9,0,0\n", "line 5: .*beyond"),
        ("time_s,x_m\n0,1\n", "lacks x_m or y_m"),
        ("time_s,x_m,y_m\n", "no rows"),
    ],
)
def test_a_bad_trace_is_named_with_its_line(traced, text, message):
    with pytest.raises(InputError, match=f"my walk.csv: .*{message}"):
        traced(text)


@given(
    edits=st.lists(
        st.tuples(st.integers(0, len(TRACE)), st.integers(0, 9), st.text('0129.,;e-"\nx', max_size=5))
    ),
    repeat=st.sampled_from(["no", "loop", "back-and-forth"]),
)
def test_a_damaged_trace_is_refused_or_gives_finite_places(traced, edits, repeat):
    text = TRACE
    for at, length, junk in edits[:3]:
        text = text[:at] + junk + text[at + length :]
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        moving = traced(text, repeat=repeat)
        assert math.isfinite(sum(moving.position_m(7.3)) + sum(moving.orientation_deg(7.3)))


PLUG_IN = """
from sixtyhop.scenarios.mobility import Motion

class Rising(Motion):
    def __init__(self, context):
        self.start, self.rate = context.position_m, context.settings.params["rate"]

    def position_m(self, time_s):
        return (*self.start[:2], self.rate * time_s / (time_s != 5))

    def orientation_deg(self, time_s):
        return (time_s, 0, 0)
"""


def test_a_plug_in_moves_a_node_and_its_faults_name_it_and_the_time(tmp_path):
    (tmp_path / "lift.py").write_text(PLUG_IN)
    model = f"{tmp_path / 'lift.py'}:Rising"
    moving = motion((1, 2, 0), model=model, params={"rate": 0.5})
    assert (moving.position_m(4), moving.turns) == ((1, 2, 2), True)
    with pytest.raises(PluginError, match=r"at 5\.0+ s, .*Rising' of 'c1' raised ZeroDivisionError"):
        moving.position_m(5)
    with pytest.raises(PluginError, match="KeyError"):
        motion((1, 2, 0), model=model)
