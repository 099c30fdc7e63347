"""What the packer says of its PSDUs, against the octets of the frames that the encoders make of them."""

import random

import pytest

from sixtyhop.mac.frames import data
from sixtyhop.mac.packets.aggregation import Packer
from tests.mac.packets.parts import queue_of

ADDRESS = bytes(6)


def mpdus_of(burst):
    """Each as a list of (queue, packet, octets)."""
    return [
        [
            (part.queue, part.first + place * part.packets + each, part.msdu_bytes)
            for part in (run, *run.more)
            for each in range(part.packets)
        ]
        for run in burst
        for place in range(run.mpdus)
    ]


def octets(mpdu):
    msdus = [data.blank_msdu(size) for _, _, size in mpdu]
    keys = {"addressing": data.Addressing.TO_AP, "bssid": ADDRESS, "sequence": 0, "duration_us": 0}
    return len(data.qos_data(ADDRESS, ADDRESS, msdus, amsdu=len(msdus) > 1, **keys))


@pytest.mark.parametrize("seed", range(30))
def test_mixed_packets_keep_their_order_and_their_limits(seed):
    draws = random.Random(seed)
    sizes = [
        [
            size
            for _ in range(30)
            for size in [draws.choice([9, 61, 1508, 7920, draws.randint(9, 3000)])] * draws.randint(1, 9)
        ]
        for _ in range(draws.randint(1, 3))
    ]
    queues, packer = [queue_of(each) for each in sizes], Packer(draws.choice([0, 3839, 7935]))
    packer.aggregates, taken = draws.random() < 0.8, []
    while any(queue.packets for queue in queues):
        limit_bytes = draws.randint(100, 90_000)
        burst = packer.pack([], queues, limit_bytes, 0)
        mpdus = mpdus_of(burst)
        lengths = [octets(mpdu) for mpdu in mpdus]
        assert lengths == [run.mpdu_bytes for run in burst for _ in range(run.mpdus)]
        assert all(
            len(mpdu) == 1 or length - 30 <= packer.amsdu_bytes
            for mpdu, length in zip(mpdus, lengths, strict=True)
        )
        if mpdus:
            subframes = [length + 4 * packer.aggregates for length in lengths]
            assert sum(map(data.padded, subframes[:-1])) + subframes[-1] == packer.psdu_bytes <= limit_bytes
        assert len(mpdus) <= (64 if packer.aggregates else 1)
        taken += [each for mpdu in mpdus for each in mpdu]
    for queue, own in zip(queues, sizes, strict=True):
        assert [(packet, size) for owner, packet, size in taken if owner is queue] == list(enumerate(own))
        assert queue.msdu_bytes == 0


def test_packets_of_other_sizes_and_flows_share_an_amsdu():
    queues = [queue_of([1508, 60, 700]), queue_of([200])]
    (mpdu,) = mpdus_of(Packer(7935).pack([], queues, 10_000, 0))
    assert [size for _, _, size in mpdu] == [1508, 60, 700, 200]
