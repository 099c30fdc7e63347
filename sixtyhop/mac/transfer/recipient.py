"""The receiving end of one sender and TID."""

from collections.abc import Callable
from typing import Final

from sixtyhop.mac.frames.fields import BLOCK_ACK_WINDOW, SEQUENCE_NUMBERS
from sixtyhop.mac.packets.aggregation import MpduRun

#: A sequence number this far past the window's start, or further, counts as lying before it.
_HALF_SPACE: Final = SEQUENCE_NUMBERS // 2


class Recipient:
    """A scoreboard and a reorder buffer: it discards duplicates, and hands MPDUs to `pass_up` in order.

    It reads sequence numbers modulo 4096, as frames carry them.
    """

    __slots__ = ("_pass_up", "_scoreboard", "buffer", "start", "window")

    def __init__(
        self, start: int, pass_up: Callable[[int, MpduRun], None], window: int = BLOCK_ACK_WINDOW
    ) -> None:
        self.window = window
        #: The sequence number that it waits for.
        self.start = start % SEQUENCE_NUMBERS
        #: What has arrived ahead of that, in order.
        self.buffer: list[MpduRun] = []
        # A bit for each MPDU in the buffer, counted from `start`.
        self._scoreboard = 0
        self._pass_up = pass_up

    def take(self, now: int, run: MpduRun) -> None:
        """MPDUs of an A-MPDU."""
        if run.sequence % SEQUENCE_NUMBERS == self.start and not self.buffer:
            self.start = (run.sequence + run.mpdus) % SEQUENCE_NUMBERS
            self._pass_up(now, run)
            return
        if self._offset(run.sequence) + run.mpdus > self.window:
            self.move_window(now, run.sequence + run.mpdus - self.window)
        new = self.missing(run.sequence, run.mpdus)
        while new:
            skipped = (new & -new).bit_length() - 1
            mpdus = (~(new >> skipped) & (new >> skipped) + 1).bit_length() - 1
            new ^= (1 << mpdus) - 1 << skipped
            self._store(run.part(skipped, mpdus))
        self._release(now, 0)

    def take_alone(self, now: int, run: MpduRun) -> None:
        """An MPDU outside an A-MPDU. Its sender is finished with all earlier ones, so only the last can recur."""
        if self._offset(run.sequence) != -1:
            self._release(now, self.window if self.buffer else 0)
            self.start = (run.sequence + 1) % SEQUENCE_NUMBERS
            self._pass_up(now, run)

    def move_window(self, now: int, start: int) -> None:
        """The originator will send nothing from before that sequence number again."""
        self._release(now, max(0, self._offset(start)))

    def missing(self, start: int, mpdus: int) -> int:
        """What a Block Ack says of so many MPDUs from that sequence number: a bit for each that has not arrived."""
        offset = self._offset(start)
        if offset <= -mpdus:
            return 0
        awaited = ~self._scoreboard
        return (awaited >> offset if offset >= 0 else awaited << -offset) & (1 << mpdus) - 1

    def _offset(self, sequence: int) -> int:
        return (sequence - self.start + _HALF_SPACE) % SEQUENCE_NUMBERS - _HALF_SPACE

    def _store(self, run: MpduRun) -> None:
        buffer, offset = self.buffer, self._offset(run.sequence)
        place = len(buffer)
        while place and self._offset(buffer[place - 1].sequence) > offset:
            place -= 1
        buffer.insert(place, run)
        self._scoreboard |= (1 << run.mpdus) - 1 << offset

    def _release(self, now: int, steps: int) -> None:
        """Move the window by at least so many steps, and on over whatever follows without a gap."""
        buffer, released = self.buffer, []
        while buffer and (offset := self._offset(buffer[0].sequence)) <= steps:
            steps = max(steps, offset + buffer[0].mpdus)
            released.append(buffer.pop(0))
        self.start = (self.start + steps) % SEQUENCE_NUMBERS
        self._scoreboard >>= steps
        for run in released:
            self._pass_up(now, run)
