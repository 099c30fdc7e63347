"""Carriers over real flows, with a stand-in for the MAC."""

import numpy as np
import pytest

from sixtyhop.core.events import EventQueue
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.mac.timing import CATEGORIES, NOBODY
from sixtyhop.transport.carrier import Carrier, SegmentInlet
from sixtyhop.transport.circuit import Circuit
from sixtyhop.transport.traces import TcpTraces
from tests.transport.toy import MS, MSS, options


class Link:
    """Delivers the whole queue a millisecond after it has a packet, as a MAC would: seven packets at a time."""

    def __init__(self, events, ends, limit, server_delay, loss):
        self.events, self.inlet = events, SegmentInlet(MSS)
        self.flow = Flow(
            events,
            self.inlet,
            *ends,
            category=CATEGORIES["best-effort"],
            limit=limit,
            server_delay=server_delay,
        )
        self.carrier = Carrier(events, self.flow, self.inlet, loss, np.random.default_rng(1))
        self.flow.queue.attach(self.wake)

    def wake(self):
        self.events.after(MS, self.drain)

    def drain(self):
        queue = self.flow.queue
        while queue.ranges:
            head = queue.ranges[0]
            first, count = head.first, min(7, head.end - head.first)
            queue.take(count)
            queue.leg.arrive(self.events.now, first, first + count, head.msdu_bytes, 0)
        self.carrier.forget_before(self.flow.account.oldest)
        if self.flow.account.oldest < self.inlet.offered:
            self.wake()


def circuit_over_links(limit=10_000, server_delay=0, loss=0.0):
    events = EventQueue()
    up, down = (Link(events, ends, limit, server_delay, loss) for ends in ((3, NOBODY), (NOBODY, 3)))
    return events, up, down, Circuit(events, options(window=200), up.carrier, down.carrier, 5001)


@pytest.mark.parametrize(
    ("limit", "delay_ms", "loss"), [(10_000, 0, 0), (25, 0, 0), (25, 3, 0), (500, 3, 0.03)]
)
def test_connections_that_callbacks_open_and_close_share_two_flows(limit, delay_ms, loss):
    events, up, down, circuit = circuit_over_links(limit, delay_ms * MS, loss)
    traces, answers = TcpTraces(), []

    def fetch():
        client, server = circuit.connect(traces, traces)

        def answer(octets):
            server.write(300_500)
            server.close()

        def finish(octets):
            if octets < 300_500:
                return
            answers.append(client.received)
            client.close()
            if circuit.connections < 9:
                fetch()

        server.on_data, client.on_data = answer, finish
        client.write(400)

    fetch()
    fetch()
    events.run(100_000 * MS)
    assert answers == [300_500] * 9
    assert circuit.open_connections == 0
    assert (traces.retransmissions > 0) == (limit == 25 or loss > 0)
    assert len(up.carrier._runs) + len(down.carrier._runs) < 10


def test_it_loses_the_share_that_it_is_told_to():
    events, up, _, circuit = circuit_over_links(loss=0.02)
    traces = TcpTraces()
    client, server = circuit.connect(traces, TcpTraces())
    client.write(20_000 * MSS)
    events.run(200_000 * MS)
    assert server.received == 20_000 * MSS
    assert up.carrier.lost / up.flow.account.delivered == pytest.approx(0.02, rel=0.12)
    assert up.carrier.lost <= traces.retransmissions < 1.1 * up.carrier.lost


def test_a_burst_of_acks_is_one_record_of_each_trace():
    events, _, _, circuit = circuit_over_links()
    traces, times = TcpTraces(), []
    traces.window.connect(lambda time, *_: times.append(time))
    client, server = circuit.connect(traces, TcpTraces())
    client.write(20_000 * MSS)
    events.run(1000 * MS)
    assert server.received == 20_000 * MSS
    assert len(times) == len(set(times)) < 120
