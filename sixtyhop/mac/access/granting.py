"""When the source of an SP, or the holder of a TXOP, grants the reverse direction, and for how long."""

from typing import Final

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.access.reverse import LEAST_GRANT_CHIPS, ReverseExchange
from sixtyhop.mac.air.exchange import Psdu
from sixtyhop.mac.transfer.data_psdu import DataPsdu
from sixtyhop.mac.transfer.short_frames import Offer

#: Enough for a full A-MPDU at MCS 12. The source's own packets wait no longer than this for its peer's.
_LONGEST_GRANT_CHIPS: Final = 500 * CHIPS_PER_US
#: Data first leaves this much of a period's end, or a quarter of the period, for the feedback on its last bursts.
_TAIL_CHIPS: Final = 60 * CHIPS_PER_US
#: An idle source offers again after half of the time since the last data, within these bounds.
_SHORTEST_PAUSE_CHIPS: Final = 25 * CHIPS_PER_US
_LONGEST_PAUSE_CHIPS: Final = 1000 * CHIPS_PER_US


def grants_in_sps(hop: Hop) -> bool:
    """The hops through a full-duplex relay do not."""
    wish = hop.link.sender.settings.reverse_direction
    if not (hop.carries_feedback_loop() if wish is None else wish):
        return False
    return not (hop.bss.world.options.full_duplex and hop.is_relayed)


class Granting:
    """Chooses a hop's frames in one SP or TXOP of `chips`: data with a grant, and offers when it has none."""

    __slots__ = ("_exchange", "_hop", "_offer", "_offered_at", "tail_chips")

    def __init__(self, hop: Hop, exchange: ReverseExchange, chips: int, tid: int = 0) -> None:
        self.tail_chips = min(_TAIL_CHIPS, chips // 4)
        self._hop = hop
        self._exchange = exchange
        self._offer = Offer(hop.link, tid)
        self._offered_at = 0
        hop.awaits_peer = True

    def next_frame(self, psdu: DataPsdu, start: int, end: int) -> Psdu | None:
        """For a sender with data. The tail opens with an offer, and data fills what is left. None if nothing fits."""
        hop = self._hop
        if not psdu.prepare(start, end - start - self.tail_chips, True):
            if not self.tail_chips:
                return None
            self.tail_chips = 0
            offer = self.offer(start, end) if hop.awaits_peer and not hop.lent_chips else None
            if offer is not None or not psdu.prepare(start, end - start, True):
                return offer
        self.add_grant(psdu, start, end)
        return psdu

    def offer(self, start: int, end: int) -> Psdu | None:
        """None if none is due, or none fits."""
        if self._offer_at(start) > start or not self._fits(start, end):
            return None
        self._offered_at = start
        self.add_grant(self._offer, start, end)
        return self._offer

    def next_offer(self, start: int, end: int, otherwise: int) -> int:
        """For a source that has sent none at `start`."""
        offer_at = self._offer_at(start)
        return offer_at if self._fits(offer_at, end) else otherwise

    def add_grant(self, psdu: Psdu, start: int, end: int) -> None:
        has_more = self._hop.first_with_work(self._hop.bss.events.now) is not None
        self._exchange.grant(psdu, min(end - start - psdu.duration, _LONGEST_GRANT_CHIPS), has_more)

    def _offer_at(self, start: int) -> int:
        hop = self._hop
        if hop.awaits_peer:
            return start
        pause = min(max((self._offered_at - hop.data_at) // 2, _SHORTEST_PAUSE_CHIPS), _LONGEST_PAUSE_CHIPS)
        return max(start, self._offered_at + pause)

    def _fits(self, start: int, end: int) -> bool:
        return start + self._offer.duration + LEAST_GRANT_CHIPS <= end and self._hop.link.is_usable
