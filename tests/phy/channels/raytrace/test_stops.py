import numpy as np
import pytest

from sixtyhop.core.errors import InputError, SixtyhopWarning
from sixtyhop.phy.channels.raytrace.model import RayTraced
from sixtyhop.phy.sites import Motion

ROOM = {"size_m": [8, 6, 3]}
AP = (4, 5, 2.5)


class Walk(Motion):
    def __init__(self, y_m=1.0, speed_m_per_s=1.0):
        self.y_m, self.speed_m_per_s = y_m, speed_m_per_s

    def position_m(self, time_s):
        return (1 + self.speed_m_per_s * time_s, self.y_m, 1.0)


def test_a_walker_is_traced_at_each_step(trace):
    model = trace([AP, Walk(), Walk(2.0, 0.8)], room=ROOM, duration_s=2, trace_step_m=0.5)
    changes_s = [0.0]
    while (change_s := model.next_change_s(changes_s[-1])) is not None:
        changes_s.append(change_s)
    assert changes_s == [0, 0.5, 0.63, 1, 1.26, 1.5, 1.89, 2]
    assert model.paths(0, 1, 0.5) is model.paths(0, 1, 0.99)
    still = trace([AP, (2.5, 1, 1), (2.008, 2, 1)], room=ROOM)
    for a, b in [(0, 1), (2, 1)]:
        assert len(still.paths(a, b, 0))
        np.testing.assert_array_equal(model.paths(a, b, 1.7).amplitude, still.paths(a, b, 0).amplitude)


def test_a_walker_inside_furniture_keeps_its_last_paths(trace):
    room = ROOM | {"furniture": [{"centre_m": [2, 1], "size_m": [0.4, 1, 2]}]}
    with pytest.warns(SixtyhopWarning, match="'n1' passes through a wall or furniture at 1 s"):
        model = trace([AP, Walk()], room=room, duration_s=2, trace_step_m=0.5)
    assert model.next_change_s(0.5) == 1.5


def test_a_walker_that_leaves_the_room_is_refused(context):
    with pytest.raises(InputError, match=r"'n1' has left the room by 7\.25 s"):
        RayTraced(context([AP, Walk()], room=ROOM, duration_s=10))


def test_too_many_points_or_pairs_are_refused_before_tracing(context):
    with pytest.raises(InputError, match="more than 10000 points"):
        RayTraced(context([AP, Walk()], scene="box", duration_s=86_400, trace_step_m=0.01))
    with pytest.raises(InputError, match="more than 500000 pairs"):
        RayTraced(context([(x, 0, 1) for x in range(1001)], scene="box"))
