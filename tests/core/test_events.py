import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.core.events import HORIZON_CHIPS, EventQueue
from sixtyhop.core.time import NEVER


@given(st.lists(st.tuples(st.integers(0, 20), st.booleans())), st.lists(st.integers(0, 21)))
def test_events_run_in_a_stable_sort_by_time_whatever_the_steps(plan, steps):
    queue, seen = EventQueue(), []
    for number, (time, cancelled) in enumerate(plan):
        event = queue.at(time, lambda number: seen.append((queue.now, number)), number)
        if cancelled:
            queue.cancel(event)
    for until in [*sorted(steps), 21]:
        queue.run(until)
        assert queue.now == until
        assert all(time < until for time, _ in seen)
    assert seen == sorted((time, number) for number, (time, cancelled) in enumerate(plan) if not cancelled)


NEAR_HORIZONS = st.builds(
    lambda halves, chips: halves * HORIZON_CHIPS // 2 + chips, st.integers(0, 5), st.integers(0, 2)
)


@given(st.lists(st.lists(NEAR_HORIZONS, min_size=1, max_size=4)), st.lists(NEAR_HORIZONS))
def test_chains_of_events_keep_their_order_across_the_horizon(chains, steps):
    queue, scheduled, seen = EventQueue(), [], []

    def schedule(delays):
        if delays:
            scheduled.append((queue.now + delays[0], len(scheduled)))
            queue.after(delays[0], fire, len(scheduled) - 1, delays[1:])

    def fire(number, delays):
        seen.append((queue.now, number))
        schedule(delays)

    for delays in chains:
        schedule(delays)
    for step in [*steps, 11 * HORIZON_CHIPS]:
        queue.run(queue.now + step)
        assert seen == sorted(each for each in scheduled if each[0] < queue.now)
    assert len(seen) == sum(map(len, chains))


def test_an_event_may_schedule_and_cancel_others_at_its_own_time():
    queue, seen = EventQueue(), []

    def first():
        queue.after(0, seen.append, "added")
        queue.cancel(doomed)

    queue.at(5, first)
    doomed = queue.at(5, seen.append, "doomed")
    queue.at(5, seen.append, "waiting")
    queue.run(6)
    assert seen == ["waiting", "added"]


def test_time_never_goes_back():
    queue = EventQueue()
    queue.run(10)
    with pytest.raises(ValueError, match="past"):
        queue.at(9, print)
    with pytest.raises(ValueError, match="past"):
        queue.run(9)


def test_the_next_time_is_that_of_the_first_event_that_will_run():
    draws, events, waiting = random.Random(1), EventQueue(), []
    for _ in range(2000):
        waiting.append(events.after(draws.randrange(3 * HORIZON_CHIPS), int))
        if draws.random() < 0.5:
            events.cancel(waiting.pop(draws.randrange(len(waiting))))
        events.run(events.now + draws.randrange(HORIZON_CHIPS))
        waiting = [each for each in waiting if each[0] >= events.now]
        assert events.next_time() == min((each[0] for each in waiting), default=NEVER)
