"""Random paths and applications: nothing is lost or stuck, and runs do what single packets do."""

import os
import random

import pytest

from tests.transport.toy import DOUBLE, LOSE, MS, MSS, PASS, Toy, losing, options, sending

STORMS = int(os.environ.get("STORMS", "80"))
CALM_AT_MS = 3000


def weather(draw, is_orderly=False):
    """A fate that loses, delays and doubles packets, with outages that drop them or hold them back."""
    loss = draw.choice([0, 0.002, 0.02, 0.2])
    late, double = (0, 0) if is_orderly else (draw.choice([0, 0.02, 0.3]), draw.choice([0, 0.02]))
    starts = [draw.randrange(600) * MS for _ in range(draw.randrange(3))]
    outages = [(start, start + draw.choice([5, 50, 900]) * MS, draw.random() < 0.5) for start in starts]
    dice = random.Random(draw.random())

    def fate(now, packet):
        for start, end, holds in outages:
            if start <= now < end:
                return (end - now,) if holds else LOSE
        if now >= CALM_AT_MS * MS:
            return PASS
        if dice.random() < loss:
            return LOSE
        if dice.random() < late:
            return (dice.randrange(30 * MS),)
        return DOUBLE if dice.random() < double else PASS

    return fate


def stormy_toy(seed, congestion=None, is_orderly=False, **both):
    draw = random.Random(seed)
    tcp = options(
        draw.choice([congestion or "newreno", congestion or "cubic"]),
        window=draw.choice([1, 3, 40, 300]),
        initial=draw.choice([1, 10, 50]),
        min_rto_ms=draw.choice([5, 200]),
    )
    out = {"fate": weather(draw, is_orderly)}
    if draw.random() < 0.5:
        out |= {"rate_mbps": draw.choice([20, 200]), "queue": draw.choice([4, 30, 200])}
    back = {"fate": weather(draw, is_orderly)}
    return Toy(tcp, draw.choice([1, 10, 60]), out, back, slot=draw.choice([1, 4 * MS + 1]), **both), draw


@pytest.mark.parametrize("seed", range(STORMS))
def test_every_octet_arrives_once_and_in_order_and_nothing_hangs(seed):
    toy, draw = stormy_toy(seed)
    written = {}
    for socket, far in ((toy.client, toy.server), (toy.server, toy.client)):
        sizes = [draw.choice([1, 700, MSS, 4500, 150_000]) for _ in range(draw.randrange(6))]
        for size in sizes:
            toy.events.at(draw.randrange(500 * MS), socket.write, size)
        toy.events.at(500 * MS, socket.close)
        written[far] = sum(sizes)

    def watch(way, reader, writer):
        """Hold the reader to the octets that the way has really brought, and the writer to the reader."""
        ends, reach, told = {}, [0], [0]

        def note(run):
            for index in range(run.count if run.payload_bytes else 0):
                start = run.sequence + index * run.payload_bytes
                assert ends.setdefault(start, start + run.payload_bytes) == start + run.payload_bytes
                assert start + run.payload_bytes - reader.received <= run.heading.options.window_bytes
            while reach[0] in ends:
                reach[0] = ends[reach[0]]

        def on_data(octets):
            assert told[0] < octets == reach[0]
            told[0] = octets

        def on_ack(octets):
            assert octets <= reader.received

        way.on_arrival, reader.on_data, writer.on_ack = note, on_data, on_ack

    watch(toy.out, toy.server, toy.client)
    watch(toy.back, toy.client, toy.server)
    toy.run(200_000)
    assert (toy.server.received, toy.client.received) == (written[toy.server], written[toy.client])
    assert (toy.client.acknowledged, toy.server.acknowledged) == (written[toy.server], written[toy.client])
    assert toy.circuit.open_connections == 0


def on_the_wire(way):
    return [
        (time, each.flags, each.sequence, each.payload_bytes, each.ack, each.blocks, each.stamp, each.echo)
        for time, each in way.sent
    ]


@pytest.mark.parametrize("seed", [*range(100), 202, 658, 932])
def test_runs_have_the_outcome_of_single_packets(seed):
    """One seed in 250 differs all the same: a timer and an arrival share an instant, and their order is arbitrary."""
    outcomes = []
    for in_runs in (True, False):
        toy, draw = stormy_toy(seed, "newreno", is_orderly=seed % 2, in_runs=in_runs)
        toy.client.write(draw.choice([30_500, 900_000]))
        toy.write_at(300, 200.5)
        toy.server.write(draw.choice([0, 0, 50_000]))
        toy.run(CALM_AT_MS)
        outcomes.append((on_the_wire(toy.out), on_the_wire(toy.back), toy.log))
    assert outcomes[0] == outcomes[1]


@pytest.mark.parametrize("rtt_ms", [2, 100])
def test_cubic_grows_by_runs_nearly_as_by_single_packets(rtt_ms):
    windows = []
    for in_runs in (True, False):
        toy = sending(10**6, options("cubic", initial=60), rtt_ms, out=losing(0), in_runs=in_runs)
        windows.append([toy.run(rounds * rtt_ms).window(rounds * rtt_ms)[0] for rounds in (10, 30, 60)])
    assert windows[0] == pytest.approx(windows[1], rel=0.01)
