"""A flow's queue, which the MAC fills only when it looks, against one that takes each packet as it comes."""

from collections import deque

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sixtyhop.core.events import EventQueue
from sixtyhop.core.time import NEVER
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.mac.packets.source import Source
from sixtyhop.mac.timing import CATEGORIES, NOBODY


class Listed(Source):
    def __init__(self, times):
        super().__init__(100)
        self.times = sorted(times)

    def arrived_by(self, time):
        return sum(each <= time for each in self.times)

    def arrival_time(self, packet):
        return self.times[packet] if packet < len(self.times) else NEVER


def packet_by_packet(times, limit, lifetime, now, longest_wait):
    queue, dropped = deque(), {"queue": 0, "retry": 0, "lifetime": 0, "path": 0}
    for packet, time in [*((n, each) for n, each in enumerate(sorted(times)) if each <= now), (None, now)]:
        while queue and lifetime is not None and time - queue[0][1] > lifetime:
            queue.popleft()
            dropped["lifetime"] += 1
        if packet is not None and len(queue) < limit and not (queue and time - queue[0][1] > longest_wait):
            queue.append((packet, time))
        elif packet is not None:
            dropped["queue"] += 1
    return [packet for packet, _ in queue], dropped


def looked_at(times, limit, lifetime, looks, delay=0, longest_wait=NEVER):
    flow = Flow(
        EventQueue(),
        Listed(times),
        NOBODY,
        1,
        category=CATEGORIES["video"],
        limit=limit,
        lifetime=lifetime,
        longest_wait=longest_wait,
        server_delay=delay,
    )
    for now in sorted(looks):
        flow.queue.admit(now)
    queued = [packet for each in flow.queue.ranges for packet in range(each.first, each.end)]
    assert flow.queue.packets == len(queued)
    return queued, flow.account.dropped


@settings(max_examples=300)
@given(
    st.lists(st.integers(0, 300), max_size=150),
    st.integers(1, 20),
    st.none() | st.integers(1, 100),
    st.lists(st.integers(0, 320), min_size=1, max_size=5),
    st.sampled_from([0, 0, 7, 90]),
    st.just(NEVER) | st.integers(1, 100),
)
def test_looking_late_changes_nothing(times, limit, lifetime, looks, delay, longest_wait):
    expected = packet_by_packet([time + delay for time in times], limit, lifetime, max(looks), longest_wait)
    assert looked_at(times, limit, lifetime, looks, delay, longest_wait) == expected


@pytest.mark.parametrize(("limit", "queued"), [(40, range(989, 1000)), (5, range(990, 995))])
def test_expired_packets_make_room_before_the_mac_looks(limit, queued):
    assert looked_at(range(1000), limit, 10, [999])[0] == list(queued)
