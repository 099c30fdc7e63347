import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.association import Assignment, Problem
from sixtyhop.scenarios.learning.features import assign, choice_counts, observe, warm_started


def problem(client_relay=(-1, -1, -1)):
    current = Assignment([0, 0, 0], [0, 0], client_relay)
    return Problem([[100], [100], [100]], [[900], [800]], [[500, 500], [700, 500], [600, 0]], current=current)


def test_the_fastest_of_several_clients_gets_a_free_relay():
    assert assign(problem(), np.array([2, 2, 2, 0, 0])).client_relay.tolist() == [-1, 0, -1]


def test_a_relay_keeps_a_client_that_stays_or_is_turned_away_elsewhere():
    assert assign(problem([0, 1, -1]), np.array([3, 0, 2, 0, 0])).client_relay.tolist() == [0, 1, -1]


def test_two_clients_can_swap_relays():
    assert assign(problem([0, 1, -1]), np.array([3, 2, 0, 0, 0])).client_relay.tolist() == [1, 0, -1]


def test_a_relay_is_described_by_its_own_path():
    seen = observe(problem([1, -1, -1]))
    assert seen["observation"][0, 2].tolist() == [500, 0, 1, 5, 800, 1]
    assert seen["action_mask"].tolist() == [[1, 1, 1, 1]] * 2 + [[1, 1, 1, 0]] + [[1, 1, 0, 0]] * 2


@given(st.integers(0, 10**6))
def test_any_choices_give_a_working_assignment_that_strands_nobody(seed):
    rng = np.random.default_rng(seed)
    rates = [rng.uniform(1, 2000, shape) * (rng.random(shape) < 0.6) for shape in ((6, 2), (3, 2), (6, 3))]
    state = warm_started(Problem(*rates))
    for _ in range(4):
        choices = rng.integers(choice_counts(6, 3, 2))
        before, after = state.current, state.in_force(assign(state, choices))
        peers = [
            np.where(each.station_relay >= 0, 2 + each.station_relay, each.station_ap)
            for each in (before, after)
        ]
        assert ((peers[1] == peers[0]) | (peers[1] == choices - 1)).all()
        assert ((after.station_ap >= 0) | (before.station_ap < 0)).all()
        state = state.replace(current=after)
