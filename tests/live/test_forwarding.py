"""Frames through the MAC in simulated time, with a socket for a device."""

import random
import socket
from contextlib import suppress

import pytest

from sixtyhop import load_scenario
from sixtyhop.core.time import CHIPS_PER_MS
from sixtyhop.live.forwarding import Forwarding
from sixtyhop.live.frames import Frame
from sixtyhop.scenarios.building.outside import Outside
from sixtyhop.scenarios.running.host_flows import Way
from sixtyhop.scenarios.running.hosted import UnmeasuredRun
from tests.live import packets

UPLINK = Way("c1", None, "best-effort")
LOSSY = {"phy.tx_power_dbm": 4, "mac.retry_limit": 1, "mac.amsdu_bytes": 0}


def carry(settings, payloads):
    """Returns the packets that were sent, those that the MAC delivered, and the frames that were written."""
    run = UnmeasuredRun(load_scenario("single-link", settings), Outside(("c1",)))
    sent, delivered, written = [], [], []
    run.host_flows.get(UPLINK)[1].account.delivery_trace.connect(
        lambda _, first, count: delivered.extend(sent[first : first + count])
    )
    device, host = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    with device, host, run.stepping() as advance:
        forwarding = Forwarding(run.host_flows, {None: device.fileno()})
        for step, payload in enumerate([*payloads, *[b""] * 100], start=2):
            advance(step * CHIPS_PER_MS)
            forwarding.settle()
            with suppress(BlockingIOError):
                while True:
                    written.append(host.recv(70_000, socket.MSG_DONTWAIT))
            if payload:
                sent += packets.segments(packets.TCP, payload, 1448, number=len(sent))
                number = len(sent) - -(-len(payload) // 1448)
                forwarding.send(UPLINK, Frame(packets.frame(packets.TCP, payload, 1448, number=number)))
                forwarding.offers.flush()
    assert forwarding.under_way == 0
    assert not forwarding._lanes[UPLINK]._frames
    return sent, delivered, written


def payloads(count):
    draws = random.Random(1)
    return [draws.randbytes(draws.randint(1, 40_000)) for _ in range(count)]


def test_a_super_packet_that_arrives_at_once_is_written_whole():
    sent, delivered, written = carry({}, payloads(20))
    assert (delivered, len(written)) == (sent, 20)


@pytest.mark.parametrize(
    "settings", [{"traffic.transport": "tcp", "traffic.queue_packets": 10}, LOSSY], ids=["queue", "air"]
)
def test_where_part_of_one_is_lost_the_rest_is_written(settings):
    sent, delivered, written = carry(settings, payloads(60))
    assert 0.2 * len(sent) < len(delivered) < 0.95 * len(sent)
    assert [packet for frame in written for packet in Frame(frame).ip_packets()] == delivered
    assert len(written) < len(delivered)
