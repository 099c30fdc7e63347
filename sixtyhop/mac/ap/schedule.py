"""The blocks of a DTI, how they are laid out, and the allocations that announce them. Times are in us."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Final, NamedTuple

import attrs

from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.frames.elements import MAX_BLOCK_PERIOD_US, MAX_BLOCKS, MAX_CBAP_BLOCK_US, MAX_SP_BLOCK_US
from sixtyhop.mac.transfer.hop import Hop

SP: Final = "SP"
#: The client's side of a full-duplex relay, which runs during the relay's own SPs.
PARALLEL_SP: Final = "parallel SP"
CBAP: Final = "CBAP"
SHORT_CBAP: Final = "short CBAP"
POLLING: Final = "polling"
RELAY_SWEEP: Final = "relay sweep"
QUIET: Final = "quiet"

#: Room for one full-sized packet at MCS 1 and its Ack.
MIN_BLOCK_US: Final = 50

Span = tuple[int, int]


class Block(NamedTuple):
    """Counted from the TBTT. `turn` is the round of polling, or which of the interval's relay sweeps it is."""

    start_us: int
    end_us: int
    kind: str
    hop: Hop | None = None
    turn: int = 0


class Series(NamedTuple):
    """Equal blocks at equal spacing: what one allocation describes."""

    first: Block
    blocks: int
    period_us: int


@attrs.frozen(eq=False)
class Plan:
    """One DTI. `broadcast` goes in the beacon, and each node's entry of `own` in its Announce frame."""

    start_us: int
    blocks: list[Block]
    broadcast: list[Series]
    own: dict[Radio, list[Series]]
    is_cbap_only: bool


class FreeTime:
    """What is left of a DTI. Every allocation is kept a guard time away from the next."""

    def __init__(self, start_us: int, end_us: int, guard_us: Callable[[int], int]) -> None:
        self.spans: list[Span] = [(start_us, end_us)]
        self.guard_us = guard_us

    @property
    def total_us(self) -> int:
        return sum(end - start for start, end in self.spans)

    def take(self, start_us: int, end_us: int) -> bool:
        """Set this time aside, if all of it is free."""
        for place in range(len(self.spans) - 1, -1, -1):
            start, end = self.spans[place]
            if start <= start_us and end_us <= end:
                rest = ((start, start_us - self.guard_us(start_us)), (end_us + self.guard_us(end_us), end))
                self.spans[place : place + 1] = [span for span in rest if span[1] - span[0] >= MIN_BLOCK_US]
                return True
        return False

    def divide(self, shares: Sequence[float]) -> Iterator[tuple[int, int, int]]:
        """Deal the free time out in order, as (which share, start, end). A share may come in pieces."""
        total_us, spans = self.total_us, self.spans[::-1]
        owed_us = 0.0
        at_us = spans[-1][0] if spans else 0
        for index, share in enumerate(shares):
            owed_us += share * total_us
            is_served = share <= 0
            while spans and (not is_served or (share > 0 and owed_us >= 2 * MIN_BLOCK_US)):
                span_start, span_end = spans[-1]
                start_us = at_us if at_us == span_start else at_us + self.guard_us(at_us)
                end_us = max(at_us + round(owed_us), start_us + MIN_BLOCK_US)
                # A sliver at the end of a span is of no use to the next in line.
                if end_us + self.guard_us(end_us) + MIN_BLOCK_US > span_end:
                    end_us = span_end
                    spans.pop()
                yield index, start_us, end_us
                is_served = True
                owed_us -= end_us - at_us
                at_us = spans[-1][0] if spans and end_us == span_end else end_us

    def blocks(
        self, start_us: int, end_us: int, kind: str, hop: Hop | None = None, turn: int = 0
    ) -> list[Block]:
        """That time in as few equal blocks as an allocation's duration field allows."""
        longest_us = MAX_CBAP_BLOCK_US if kind == CBAP else MAX_SP_BLOCK_US
        if end_us - start_us <= longest_us:
            return [Block(start_us, end_us, kind, hop, turn)]
        count, guard_us = -(-(end_us - start_us) // longest_us), self.guard_us(end_us)
        period_us = (end_us - start_us + guard_us) // count
        starts = range(start_us, start_us + count * period_us, period_us)
        return [Block(start, start + period_us - guard_us, kind, hop, turn) for start in starts]


def in_series(blocks: Iterable[Block]) -> list[Series]:
    """The blocks of one kind and owner, given in order of start, in as few allocations as runs allow."""
    found: list[Series] = []
    for block in blocks:
        if found:
            first, count, period_us = found[-1]
            offset_us = block.start_us - first.start_us
            is_alike = block.end_us - block.start_us == first.end_us - first.start_us and count < MAX_BLOCKS
            if is_alike and (
                offset_us <= MAX_BLOCK_PERIOD_US if count == 1 else offset_us == count * period_us
            ):
                found[-1] = Series(first, count + 1, offset_us // count)
                continue
        found.append(Series(block, 1, 0))
    return found
