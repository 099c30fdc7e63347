"""The auction's agents for the air, on the stand-in for the MAC."""

from sixtyhop.association import Assignment, Problem
from sixtyhop.association.distributed.airlike import AirLikeTransport
from sixtyhop.association.distributed.auction import Auction


def test_it_recovers_from_losses_and_a_dead_relay():
    problem = Problem([[400], [500]], [[4620], [4620]], [[4620, 3000], [4620, 0]])
    transport = AirLikeTransport(problem, [Auction()], loss=0.2)
    transport.run(40)
    assert transport.network.assignment().client_relay.tolist() == [1, 0]
    transport.kill(2)
    transport.run(40)
    assert transport.network.assignment() == Assignment([0, 0], [0, -1], [0, -1])
