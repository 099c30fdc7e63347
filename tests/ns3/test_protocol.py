"""sixtyhop's side alone, which needs no ns-3."""

import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop import InputError
from sixtyhop.ns3.protocol import GREETING, MAGIC, chips_from, ns_after
from sixtyhop.ns3.request import Request


@given(st.integers(0, 86_400 * 1_760_000_000))
def test_an_event_has_run_at_its_ns_and_not_one_before(chips):
    assert chips_from(ns_after(chips) - 1) <= chips < chips_from(ns_after(chips))


def test_another_version_is_refused(cli):
    ours, theirs = socket.socketpair()
    with ours:
        ours.sendall(GREETING.pack(MAGIC, 99))
        outcome = cli("serve-ns3", "--fd", theirs.detach())
    assert (outcome.code, "speaks version 99" in outcome.err) == (2, True)


def test_a_user_who_starts_it_is_told_who_should(cli):
    outcome = cli("serve-ns3", "--fd", 999)
    assert (outcome.code, "Let an ns-3 program start this" in outcome.err) == (2, True)


def test_ns3s_nodes_replace_the_scenarios_of_their_role():
    node = ["node", "client 1 2 1.5 1 my phone", "host", "my phone", "set", "client.my phone.transport=tcp"]
    request = Request(["scenario", "single-link", *node])
    assert [(each.name, each.position_m) for each in request.scenario.nodes] == [
        ("ap1", (0, 0, 1)),
        ("my phone", (1, 2, 1.5)),
    ]
    mover = request.movers["my phone"]
    mover.steer(2.0, (5, 5, 1, 1, 0, 0))
    assert [mover.position_m(time_s) for time_s in (3, 1)] == [(6, 5, 1), (1, 2, 1.5)]


def test_a_traced_channel_takes_nodes_that_stand_and_none_that_move():
    assert Request(["scenario", "vr-room", "node", "relay 1 1 1 0 r1"]).movers == {}
    with pytest.raises(InputError, match="must know all routes beforehand"):
        Request(["scenario", "vr-room", "node", "relay 1 1 1 1 r1"])
