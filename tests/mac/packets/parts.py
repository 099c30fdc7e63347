"""Legs and queues on their own, without a network."""

from sixtyhop.core.events import EventQueue
from sixtyhop.core.time import NEVER
from sixtyhop.mac.packets.account import Account
from sixtyhop.mac.packets.inlet import Inlet
from sixtyhop.mac.packets.leg import Leg
from sixtyhop.mac.packets.queue import PacketQueue
from sixtyhop.mac.timing import CATEGORIES, NOBODY


def uplink_leg(events, account):
    return Leg(events, Inlet(1500), account, CATEGORIES["voice"], (1, NOBODY), True)


def queue_of(sizes):
    queue = PacketQueue(uplink_leg(EventQueue(), Account()), NEVER)
    for packet, size in enumerate(sizes):
        queue.push(packet, packet + 1, size, 0)
    return queue
