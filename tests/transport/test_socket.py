"""Opening and closing."""

import gc

import pytest

from sixtyhop.transport.segments import ACK, FIN, SYN
from sixtyhop.transport.socket import Socket
from tests.transport.toy import MS, MSS, Toy, outage, sending


def flags(way):
    return [(time / MS, each.flags, each.payload_bytes) for time, each in way.sent]


def test_a_request_and_its_answer_from_syn_to_fin():
    toy = sending(0.3)

    def answer(octets):
        toy.server.write(1500)
        toy.server.close()

    toy.server.on_data, toy.client.on_data = answer, lambda octets: toy.client.close()
    toy.run(1000)
    assert flags(toy.out) == [
        (0, SYN, 0),
        (20, ACK, 0),
        (20, ACK, 300),
        *[(40, ACK, 0)] * 3,
        (40, ACK | FIN, 0),
    ]
    assert flags(toy.back) == [
        (10, SYN | ACK, 0), (30, ACK, 0), (30, ACK, 1000), (30, ACK, 500), (30, ACK | FIN, 0), (50, ACK, 0),
    ]  # fmt: skip
    assert (toy.client.received, toy.server.received, toy.circuit.open_connections) == (1500, 300, 0)


@pytest.mark.parametrize(
    ("outage_ms", "syns_ms", "first_window"), [(500, [0, 1000], 10), (3500, [0, 1000, 3000, 7000], 1)]
)
def test_a_syn_is_repeated_after_a_second_and_then_ever_later(outage_ms, syns_ms, first_window):
    toy = sending(50, out=outage(0, outage_ms)).run(10_000)
    assert [time for time, kind, _ in flags(toy.out) if kind == SYN] == syns_ms
    assert toy.rounds()[syns_ms[-1] + 20] == first_window
    assert toy.traces.timeouts == toy.traces.retransmissions == len(syns_ms) - 1


def test_a_server_whose_client_is_silent_repeats_its_syn_until_the_last_ack_comes():
    toy = Toy(out=outage(20, 21))
    toy.server.write(MSS)
    assert flags(toy.run(2000).back) == [(10, SYN | ACK, 0), (1010, SYN | ACK, 0), (1030, ACK, MSS)]


def test_a_lost_fin_is_sent_again():
    toy = Toy(out=outage(100, 101))
    toy.server.close()
    toy.events.at(100 * MS, toy.client.close)
    assert [time for time, kind, _ in flags(toy.run(1000).out) if kind & FIN] == [100, 180]
    assert toy.circuit.open_connections == 0


def test_a_closed_socket_refuses_data():
    toy = Toy()
    toy.client.close()
    with pytest.raises(ValueError, match="closed"):
        toy.client.write(1)


def test_a_finished_connection_is_freed_without_the_collector():
    def sockets():
        return sum(type(each) is Socket for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        toy, before = Toy(), sockets()
        for socket in toy.circuit.connect(toy.traces, toy.server_traces):
            socket.write(5 * MSS)
            socket.close()
        del socket
        assert sockets() == before + 2
        toy.run(1000)
        assert sockets() == before
    finally:
        gc.enable()
