from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.mac.beamforming.audience import ListeningTurns

PERIODS = st.integers(0, 5) | st.just(10**12)


@given(st.lists(st.tuples(st.integers(0, 12), PERIODS)), st.integers(0, 60))
def test_those_due_are_those_whom_asking_each_station_finds(changes, turn):
    turns, periods = ListeningTurns(), {}
    for index, period in changes:
        turns.change(index, periods.get(index, 0), period)
        periods[index] = period
    assert turns.due(turn) == {
        index for index, period in periods.items() if period and (turn + index) % period == 0
    }
