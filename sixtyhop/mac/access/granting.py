"""When the source of an SP grants the reverse direction, and for how long."""

from collections.abc import Callable
from typing import Final

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.access.reverse import LEAST_GRANT_CHIPS, ReverseExchange
from sixtyhop.mac.air.exchange import Psdu
from sixtyhop.mac.transfer.data_psdu import DataPsdu
from sixtyhop.mac.transfer.short_frames import Offer

#: Enough for a full A-MPDU at MCS 12. The source's own packets wait no longer than this for its peer's.
_LONGEST_GRANT_CHIPS: Final = 500 * CHIPS_PER_US
#: Data first leaves this much of an SP's end, or a quarter of the SP, for the feedback on its last bursts.
_TAIL_CHIPS: Final = 60 * CHIPS_PER_US
#: An idle source offers again after half of the time since the last data, within these bounds.
_SHORTEST_PAUSE_CHIPS: Final = 25 * CHIPS_PER_US
_LONGEST_PAUSE_CHIPS: Final = 1000 * CHIPS_PER_US


def grants_in_sps(hop: Hop) -> bool:
    """A full-duplex relay's links do not, since their SPs lie on top of each other."""
    link = hop.link
    wish = link.sender.settings.reverse_direction
    if not (hop.carries_feedback_loop() if wish is None else wish):
        return False
    return not (hop.bss.world.options.full_duplex and "relay" in (link.sender.role, link.receiver.role))


class Granting:
    """Sends a hop's data with grants in one SP of `sp_chips`, and offers when it has none. Each calls `done`."""

    __slots__ = ("_done", "_exchange", "_hop", "_offer", "_offered_at", "_tail_chips")

    def __init__(
        self, hop: Hop, exchange: ReverseExchange, sp_chips: int, done: Callable[[bool], None]
    ) -> None:
        self._hop = hop
        self._exchange = exchange
        self._done = done
        self._offer = Offer(hop.link, 0)
        self._offered_at = 0
        self._tail_chips = min(_TAIL_CHIPS, sp_chips // 4)
        hop.awaits_peer = True

    def send(self, psdu: DataPsdu, start: int, end: int) -> bool:
        """False if nothing fits."""
        hop = self._hop
        if not psdu.prepare(start, end - start - self._tail_chips, True):
            if not hop.lent_chips and hop.awaits_peer and self._tail_chips:
                self._tail_chips = 0
                if self.offer(start, end):
                    return True
            if not psdu.prepare(start, end - start, True):
                return False
        self._start(psdu, start, end)
        return True

    def offer(self, start: int, end: int) -> bool:
        """False if none is due, or none fits."""
        if self._offer_at(start) > start or not self._fits(start, end):
            return False
        self._offered_at = start
        self._start(self._offer, start, end)
        return True

    def next_offer(self, start: int, end: int, otherwise: int) -> int:
        """For a source that has sent none at `start`."""
        offer_at = self._offer_at(start)
        return offer_at if self._fits(offer_at, end) else otherwise

    def _offer_at(self, start: int) -> int:
        hop = self._hop
        if hop.awaits_peer:
            return start
        pause = min(max((self._offered_at - hop.data_at) // 2, _SHORTEST_PAUSE_CHIPS), _LONGEST_PAUSE_CHIPS)
        return max(start, self._offered_at + pause)

    def _fits(self, start: int, end: int) -> bool:
        return start + self._offer.duration + LEAST_GRANT_CHIPS <= end and self._hop.link.is_usable

    def _start(self, psdu: Psdu, start: int, end: int) -> None:
        has_more = self._hop.first_with_work(self._hop.bss.events.now) is not None
        self._exchange.grant(psdu, min(end - start - psdu.duration, _LONGEST_GRANT_CHIPS), has_more)
        self._exchange.start(psdu, start, self._done)
