"""Closed forms and plain models from the literature and the standard's figures. Nothing here uses the MAC."""

import math
import random

from scipy.optimize import brentq

SIFS_US, SLOT_US, AIFS_US, MBIFS_US = 3, 5, 18, 9
#: What a bystander that could not read a frame waits on top of AIFS.
EIFS_EXTRA_US = 16.16
INTERVAL_US = 102_400
# Bits in a symbol, and payload bits in a codeword of 672.
_MCS = dict(
    enumerate(
        zip(
            [1] * 5 + [2] * 4 + [4] * 3,
            [168, 336, 420, 504, 546, 336, 420, 504, 546, 336, 420, 504],
            strict=True,
        ),
        1,
    )
)


def txtime_us(mcs, octets):
    if mcs == 0:
        return (7552 + 32 * (88 + 8 * (octets - 6) + 168 * (1 + math.ceil((octets - 6) * 8 / 168)))) / 1760
    bits, payload_bits = _MCS[mcs]
    return (4416 + 512 * math.ceil(math.ceil(8 * octets / payload_bits) * 672 / (448 * bits))) / 1760


def data_share(sectors=8, abft_frames=8):
    """What beacons without elements and an A-BFT of eight slots leave of an interval."""
    slot_us = 0.1 + abft_frames * (txtime_us(0, 26) + 1) - 1 + 2 * MBIFS_US + txtime_us(0, 28)
    return 1 - (sectors * (txtime_us(0, 34) + 1) - 1 + 8 * slot_us + 2 * MBIFS_US) / INTERVAL_US


def _joined(lengths):
    return sum(4 * math.ceil(each / 4) for each in lengths[:-1]) + lengths[-1]


def exchange(mcs, payload_bytes=1472, amsdu_bytes=7935, ampdu_bytes=262143):
    """The packets in a full PPDU, its length and that of its response, found by adding one packet at a time."""
    msdu = payload_bytes + 36
    aggregates = ampdu_bytes >= 4 + 30 + msdu

    def octets(mpdus):
        lengths = [30 + (_joined([14 + msdu] * count) if count > 1 else msdu) for count in mpdus]
        return _joined([4 + each for each in lengths]) if aggregates else lengths[0]

    def fits(mpdus):
        if len(mpdus) > (64 if aggregates else 1) or (aggregates and octets(mpdus) > ampdu_bytes):
            return False
        return txtime_us(mcs, octets(mpdus)) <= 2000 and (
            mpdus[-1] == 1 or _joined([14 + msdu] * mpdus[-1]) <= amsdu_bytes
        )

    mpdus = [1]
    while larger := next(filter(fits, ([*mpdus[:-1], mpdus[-1] + 1], [*mpdus, 1])), None):
        mpdus = larger
    return sum(mpdus), txtime_us(mcs, octets(mpdus)), txtime_us(min(mcs, 4), 32 if aggregates else 14)


def lone_goodput_mbps(access, mcs, payload_bytes=1472, **limits):
    packets, data_us, reply_us = exchange(mcs, payload_bytes, **limits)
    wait_us = SIFS_US if access == "sp" else AIFS_US + 7.5 * SLOT_US
    return data_share() * 8 * payload_bytes * packets / (wait_us + data_us + SIFS_US + reply_us)


_EDMG_RATES = (1 / 2, 5 / 8, 3 / 4, 13 / 16, 7 / 8)
# Bits in a symbol, and the share of them that is payload.
_EDMG_MCS = dict(enumerate([(1, 1 / 4), *((bits, rate) for bits in (1, 2, 4, 6) for rate in _EDMG_RATES)], 1))


def edmg_txtime_us(mcs, octets, bonded, guard=64, long_codewords=False):
    bits, rate = _EDMG_MCS[mcs]
    sent = (624 if rate == 7 / 8 else 672) * (1 + long_codewords)
    blocks = math.ceil(math.ceil(8 * octets / (sent * rate)) * sent / ((512 - guard) * bonded * bits))
    return (512 * blocks + (9024 + guard if bonded > 1 else 5376 + max(guard, 64))) / 1760


def edmg_goodput_mbps(access, mcs, bonded, guard, long_codewords, amsdu_bytes, ampdu_bytes, ampdu_mpdus):
    """Of 1472-octet payloads, in whole MPDUs."""
    packets = max(1, (amsdu_bytes + 2) // 1524)
    subframe = 4 + 30 + (_joined([14 + 1508] * packets) if packets > 1 else 1508)

    def data_us(mpdus):
        return edmg_txtime_us(
            mcs, (mpdus - 1) * 4 * math.ceil(subframe / 4) + subframe, bonded, guard, long_codewords
        )

    most = min(ampdu_mpdus, ampdu_bytes // (4 * math.ceil(subframe / 4)))
    mpdus = max(count for count in range(1, most + 1) if data_us(count) <= 2000)
    reply_us = txtime_us(min(mcs, 4), 25 + next(each for each in (8, 16, 32, 64, 128) if 8 * each >= mpdus))
    wait_us = SIFS_US if access == "sp" else AIFS_US + 7.5 * SLOT_US
    return data_share() * 8 * 1472 * packets * mpdus / (wait_us + data_us(mpdus) + SIFS_US + reply_us)


def bianchi(stations, success_us, collision_us, retry_limit=7):
    """Successes per microsecond, and the chance that an attempt collides.

    G. Bianchi, IEEE JSAC 18(3), 2000, with a limit on retries. Neither length includes AIFS.
    """

    def attempt_rate(collides):
        reached = [collides**stage for stage in range(retry_limit)]
        return sum(reached) / sum(
            share * (min(16 << stage, 1024) + 1) / 2 for stage, share in enumerate(reached)
        )

    collides = brentq(lambda p: 1 - (1 - attempt_rate(p)) ** (stations - 1) - p, 0, 0.999)
    rate = attempt_rate(collides)
    idle, alone = (1 - rate) ** stations, stations * rate * (1 - collides)
    slot_us = idle * SLOT_US + alone * (success_us + AIFS_US) + (1 - idle - alone) * (collision_us + AIFS_US)
    return alone / slot_us, collides


def abft_success(stations, slots):
    """The chance that nobody else draws a station's slot."""
    return (1 - 1 / slots) ** (stations - 1)


def hidden_successes_per_us(stations, data_us, reply_us, length_us=400_000):
    """Stations that sense only the AP's replies, stepped a microsecond at a time. Any overlap is fatal."""
    draws, successes = random.Random(1), 0
    failures, slots = [0] * stations, [draws.randrange(16) for _ in range(stations)]
    idle_from, sends_until, spoilt = [0] * stations, [-1] * stations, [False] * stations
    reply = range(0)
    for now in range(length_us):
        for each in range(stations):
            if now == sends_until[each]:
                failures[each] = (failures[each] + 1) % 7 if spoilt[each] else 0
                slots[each] = draws.randrange(16 << failures[each])
                idle_from[each] = now + 12 * spoilt[each]
                if not spoilt[each]:
                    successes += 1
                    reply = range(now + SIFS_US, now + SIFS_US + reply_us)
        for each in range(stations):
            waited = now - idle_from[each] - AIFS_US
            if now < sends_until[each]:
                spoilt[each] |= now in reply
            elif now + 1 == reply.stop:
                idle_from[each] = max(idle_from[each], reply.stop)
            if now >= sends_until[each] and waited >= 0 and waited % SLOT_US == 0:
                slots[each] -= 1
                if slots[each] < 0:
                    others = [other for other in range(stations) if now < sends_until[other]]
                    sends_until[each], spoilt[each] = now + data_us, bool(others)
                    for other in others:
                        spoilt[other] = True
    return successes / length_us
