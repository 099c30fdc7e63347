"""The receiving half of a socket."""

from typing import Final

from sixtyhop.core.events import EventQueue
from sixtyhop.core.time import CHIPS_PER_MS, NEVER
from sixtyhop.transport.outlet import Outlet
from sixtyhop.transport.segments import FIN, Segments
from sixtyhop.transport.stretches import Stretches
from sixtyhop.transport.timer import Timer

#: How long a lone segment waits for its ACK.
ACK_DELAY: Final = 40 * CHIPS_PER_MS
#: So many segments get an ACK each, at the start and after a silence, when the sender's window is small.
QUICK_ACKS: Final = 16
#: What fits beside timestamps.
_MAX_BLOCKS: Final = 3


class Receiver:
    """Puts data in order, and answers with the ACKs of RFCs 5681, 2018 and 2883.

    A segment is always sent again as it was, so it is either wholly new or wholly old.
    """

    __slots__ = (
        "_blocks", "_early", "_events", "_heard_at", "_outlet", "_quick_acks", "_silence", "fin_at", "timer",
    )  # fmt: skip

    def __init__(self, events: EventQueue, outlet: Outlet, silence: int) -> None:
        self.fin_at = NEVER
        self.timer = Timer(events)
        self.timer.on_expiry = self._acknowledge_rest
        self._events = events
        self._outlet = outlet
        self._silence = silence
        self._heard_at = -NEVER
        self._quick_acks = 0
        self._early = Stretches()
        # The same stretches, as end by start, in the order in which they last grew.
        self._blocks: dict[int, int] = {}

    def take(self, run: Segments) -> None:
        outlet, now = self._outlet, self._events.now
        start, size, count = run.sequence, run.payload_bytes, run.count
        if run.flags & FIN:
            self.fin_at, size = start, 1
        elif not size:
            return
        if now - self._heard_at > self._silence:
            self._quick_acks = QUICK_ACKS
        self._heard_at = now
        while count:
            outlet.note_stamp(start, run.stamp)
            if start < outlet.awaited:
                taken = min(count, (outlet.awaited - start) // size)
                self._report_duplicates(start, size, taken)
            elif start > outlet.awaited:
                taken = self._take_early(start, size, count)
            elif self._blocks:
                taken = self._fill_gap(size, count)
            else:
                taken = self._take_in_order(size, count)
            start += taken * size
            count -= taken

    def _take_in_order(self, size: int, count: int) -> int:
        outlet = self._outlet
        if outlet.acknowledged < outlet.awaited or outlet.awaited == self.fin_at:
            outlet.awaited += size
            outlet.send(outlet.acks(1, 2 * size))
            return 1
        if self._quick_acks:
            count = min(count, self._quick_acks)
            self._quick_acks -= count
            outlet.awaited += count * size
            outlet.send(outlet.acks(count, size))
        elif count > 1:
            count -= count % 2
            outlet.awaited += count * size
            outlet.send(outlet.acks(count // 2, 2 * size))
        else:
            outlet.awaited += size
            self.timer.set(self._events.now + ACK_DELAY)
        return count

    def _fill_gap(self, size: int, count: int) -> int:
        outlet, early = self._outlet, self._early
        # The segment that closes the gap makes the ACK leap, so it is taken alone.
        count = min(count, (early.starts[0] - outlet.awaited - 1) // size)
        if count:
            outlet.awaited += count * size
        else:
            count = 1
            del self._blocks[early.starts.pop(0)]
            outlet.awaited = early.ends.pop(0)
        self._send(outlet.acks(count, size), [])
        return count

    def _take_early(self, start: int, size: int, count: int) -> int:
        early, blocks = self._early, self._blocks
        place = early.place_of(start)
        next_start = early.starts[place] if place < len(early.starts) else NEVER
        if next_start <= start:
            count = min(count, (early.ends[place] - start) // size)
            blocks[next_start] = blocks.pop(next_start)
            self._report_duplicates(start, size, count)
            return count
        # Likewise the segment that joins two blocks.
        count = min(count, (next_start - start - 1) // size)
        if not count:
            count = 1
            del blocks[next_start]
        place = early.add(start, start + count * size)
        first, end = early.starts[place], early.ends[place]
        blocks.pop(first, None)
        run = self._outlet.acks(count, 0)
        run.block_step = size
        self._send(run, [(first, end - (count - 1) * size)])
        blocks[first] = end
        return count

    def _report_duplicates(self, start: int, size: int, count: int) -> None:
        run = self._outlet.acks(count, 0)
        run.block_step, run.has_dsack = size, True
        self._send(run, [(start, start + size)])

    def _send(self, run: Segments, blocks: list[tuple[int, int]]) -> None:
        """The blocks that grew last fill the option."""
        for start in reversed(self._blocks):
            if len(blocks) == _MAX_BLOCKS:
                break
            blocks.append((start, self._blocks[start]))
        run.blocks = tuple(blocks)
        self._outlet.send(run)

    def _acknowledge_rest(self) -> None:
        outlet = self._outlet
        if outlet.acknowledged < outlet.awaited:
            outlet.send(outlet.acks(1, 0))
