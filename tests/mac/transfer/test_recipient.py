"""A recipient, which works on runs and modulo 4096, against one that takes single MPDUs and never wraps."""

import random

import pytest

from sixtyhop.mac.packets.aggregation import MpduRun
from sixtyhop.mac.transfer.recipient import Recipient
from tests.mac.packets.parts import queue_of

QUEUE = queue_of([])


class Plain:
    def __init__(self, start, window):
        self.start, self.window, self.held, self.released = start, window, set(), []

    def move_window(self, start):
        while self.start < start or self.start in self.held:
            if self.start in self.held:
                self.held.remove(self.start)
                self.released.append(self.start)
            self.start += 1

    def take(self, sequence):
        if sequence >= self.start:
            self.move_window(sequence - self.window + 1)
            if sequence >= self.start:
                self.held.add(sequence)
            self.move_window(self.start)

    def missing(self, start, mpdus):
        awaited = [each >= self.start and each not in self.held for each in range(start, start + mpdus)]
        return sum(bit << place for place, bit in enumerate(awaited))


def run_of(sequence, mpdus=1):
    return MpduRun(QUEUE, sequence, mpdus, 100, sequence, 1, 50, 0)


def recording(start, window=64):
    released = []
    recipient = Recipient(
        start, lambda _, run: released.extend(range(run.first, run.first + run.mpdus)), window
    )
    return recipient, released


@pytest.mark.parametrize(("seed", "window"), [(seed, 64 if seed < 20 else 1024) for seed in range(26)])
def test_it_releases_and_acknowledges_what_a_plain_recipient_would(seed, window):
    draws = random.Random(seed)
    start = draws.choice([0, 4000, 4095, 3 * 4096 - 70])
    (recipient, released), plain = recording(start, window), Plain(start, window)
    scale = window // 64
    for _ in range(1500 // scale + 50 * (scale > 1)):
        sequence = plain.start + draws.choice([0, 0, draws.randint(-40 * scale, 70 * scale)])
        mpdus = draws.randint(1, 24 * scale)
        if draws.random() < 0.05:
            recipient.move_window(0, sequence)
            plain.move_window(sequence)
        else:
            recipient.take(0, run_of(sequence, mpdus))
            for each in range(sequence, sequence + mpdus):
                plain.take(each)
        asked = plain.start - draws.randint(0, 30)
        assert recipient.missing(asked, window) == plain.missing(asked, window)
    assert released == plain.released
    assert plain.start - start > 2 * 4096


def test_outside_an_ampdu_only_a_repeat_of_the_last_mpdu_is_discarded():
    recipient, released = recording(4094)
    for sequence in (4094, 4094, 4095, 4096, 4096, 7000, 7001):
        recipient.take_alone(0, run_of(sequence))
    assert released == [4094, 4095, 4096, 7000, 7001]
