"""When each AP beacons. APs whose channels overlap form a decentralised cluster, fixed at the start of a run."""

import math
from collections.abc import Sequence
from typing import Final

import attrs

from sixtyhop.phy.sites import Vector

_MAX_MEMBERS: Final = 7


@attrs.frozen
class BeaconSlot:
    """An AP's place in the beacon interval. `others_us` are its cluster's other TBTTs, counted from its own."""

    offset_us: int
    #: Short CBAPs start at this phase of absolute time, so that those of co-channel APs coincide.
    cbap_phase: float
    slots: int
    #: The AP, by its number, whose clock the cluster keeps.
    synchroniser: int
    others_us: tuple[int, ...]


def overlap_groups(channels: Sequence[Sequence[int]]) -> list[int]:
    """For each AP's 2.16 GHz channels, the lowest that a chain of overlapping BSSs joins them to."""
    joined = {each for own in channels for each in own if each > min(own)}
    return [next(each for each in range(min(own), 0, -1) if each not in joined) for own in channels]


def assign_slots(
    channels: Sequence[int], positions_m: Sequence[Vector | None], interval_us: int
) -> list[BeaconSlot]:
    """Stagger all beacons, so that one radio can hear every AP. Distant co-channel APs reuse a slot."""
    used = sorted(set(channels))
    largest = max(map(channels.count, used), default=1)
    legal = [count for count in range(1, _MAX_MEMBERS + 1) if interval_us % count == 0]
    slots = next((count for count in legal if count >= largest), legal[-1])
    slot_us = interval_us // slots
    chosen: list[int] = []
    for ap, channel in enumerate(channels):
        room = [math.inf] * slots
        for other, slot in enumerate(chosen):
            if channels[other] == channel:
                here, there = positions_m[ap], positions_m[other]
                room[slot] = min(
                    room[slot], ap - other if here is None or there is None else math.dist(here, there)
                )
        chosen.append(room.index(max(room)))
    assigned = []
    for channel, slot in zip(channels, chosen, strict=True):
        rank = used.index(channel)
        taken = {each for other, each in zip(channels, chosen, strict=True) if other == channel}
        others_us = tuple(sorted((each - slot) % slots * slot_us for each in taken - {slot}))
        offset_us = slot * slot_us + rank * slot_us // len(used)
        assigned.append(BeaconSlot(offset_us, rank / len(used), slots, channels.index(channel), others_us))
    return assigned
