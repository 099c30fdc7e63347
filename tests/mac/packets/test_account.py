"""Each packet is settled once, and a leg hands its packets on in order across paths."""

import random

import pytest

from sixtyhop.core.events import EventQueue
from sixtyhop.mac.packets.account import Account
from sixtyhop.mac.packets.ranges import PacketRange
from tests.mac.packets.parts import uplink_leg


def watched():
    account, fates = Account(), []
    account.delivery_trace.connect(
        lambda _, first, n: fates.extend((each, "") for each in range(first, first + n))
    )
    account.loss_trace.connect(
        lambda _, reason, n, first: fates.extend((each, reason) for each in range(first, first + n))
    )
    return account, fates


@pytest.mark.parametrize("seed", range(10))
def test_the_first_word_on_each_packet_stands(seed):
    draws, (account, fates), expected = random.Random(seed), watched(), {}
    for _ in range(300):
        first = max(0, account.oldest + draws.randint(-5, 30))
        packets = range(first, first + draws.randint(1, 8))
        if draws.random() < 0.7:
            account.drop(0, first, packets.stop, "retry")
            expected = dict.fromkeys(packets, "retry") | expected
        else:
            account.deliver(0, first, packets.stop, 100, 0)
            expected = dict.fromkeys(range(first), "path") | dict.fromkeys(packets, "") | expected
        assert account.oldest == min(set(range(len(expected) + 1)) - expected.keys())
    assert sorted(fates) == sorted(expected.items())
    assert account.delivered + sum(account.dropped.values()) == len(expected)


def leg_with_early_packets():
    """The old path brought 0 and 1, and left 4, 5 and 8 behind."""
    (account, fates), events = watched(), EventQueue()
    leg = uplink_leg(events, account)
    leg.arrive(0, 0, 2, 100, 0)
    for first, end in ((8, 9), (4, 6)):
        leg.hold(PacketRange(first, end, 100, 0), 1000)
    return leg, events, fates


def test_a_new_path_fills_the_gaps_and_its_repeats_are_discarded():
    leg, _, fates = leg_with_early_packets()
    for first, end in ((1, 4), (5, 8), (9, 10)):
        leg.arrive(0, first, end, 100, 0)
    assert fates == [(packet, "") for packet in range(10)]


def test_early_packets_do_not_wait_for_ever():
    leg, events, fates = leg_with_early_packets()
    events.run(1000)
    assert len(fates) == 2
    events.run(1001)
    leg.arrive(1001, 2, 4, 100, 0)
    assert fates == [(packet, "path" if packet in (2, 3, 6, 7) else "") for packet in range(9)]
