"""The reverse direction protocol: an exchange in which the addressee may answer with data of its own."""

from collections.abc import Callable
from typing import Final

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac import airtime
from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.access.responder import Responder
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Exchange, Psdu
from sixtyhop.mac.airtime import AirtimeLedger
from sixtyhop.mac.timing import PIFS, SIFS, Category
from sixtyhop.mac.transfer.answer import Answer
from sixtyhop.mac.transfer.short_frames import Offer

#: With less beyond the response, no answer and its Block Ack would fit.
LEAST_GRANT_CHIPS: Final = 8 * CHIPS_PER_US
#: A sender with more to send grants again once it has sent for this many times as long as its peer took.
_OWN_TIME_PER_LENT: Final = 4


class ReverseExchange(Exchange):
    """Exchanges of one hop with the node of `responder`. With a `category` they are those of a TXOP."""

    __slots__ = ("_answer", "_answered_at", "_category", "_has_more", "_hop", "_responder", "_second")

    def __init__(
        self,
        bss: Bss,
        ledger: AirtimeLedger,
        hop: Hop,
        responder: Responder,
        category: Category | None = None,
    ) -> None:
        super().__init__(bss, ledger, contended=category is not None)
        self._hop = hop
        self._responder = responder
        self._category = category
        self._second = Exchange(bss, ledger, contended=self.contended)
        self._second.gap = SIFS
        self._answer: Answer | None = None
        self._answered_at = 0
        self._has_more = False

    @property
    def is_grant_used(self) -> bool:
        """Whether the peer has used the last frame's grant."""
        return self._answer is not None

    def grant(self, psdu: Psdu, chips: int, has_more: bool) -> None:
        """Have the frame that goes next grant so long, if that is fair to a sender that `has_more` waiting."""
        hop = self._hop
        hop.lent_chips = max(0, hop.lent_chips - psdu.chips // _OWN_TIME_PER_LENT) if has_more else 0
        hop.awaits_peer = hop.awaits_peer or not isinstance(psdu, Offer)
        self._has_more = has_more
        psdu.grants = chips >= LEAST_GRANT_CHIPS and not hop.lent_chips
        if psdu.grants:
            psdu.reserves = chips

    def start(self, psdu: Psdu, start: int, done: Callable[[bool], None], steered: bool = True) -> None:
        self._answer = None
        super().start(psdu, start, done, steered)

    def _answers_with_data(self) -> bool:
        psdu, now = self._psdu, self._events.now
        # An AP that wants the SP back does not prolong it.
        if self.has_asked:
            return False
        self._answer = answer = self._responder.answer(psdu, self.bss, self._hop.station, self._category)
        if answer is None:
            if self.asks_for_time is not None and isinstance(psdu, Offer):
                # Neither end has anything, and the next frame to ask by may be long in coming.
                self._hop.awaits_peer = False
                self.has_asked = self.asks_for_time()
            return False
        self._answered_at = now
        self._charge(True)
        if self.contended:
            # The sender awaits a PPDU of any length.
            psdu.link.sender.locked_until = now
            self._second.deadline = now + SIFS + answer.chips + PIFS
        self._second.duplex_group = self.duplex_group
        self._second.start(answer, now + SIFS, self._hear_answer)
        return True

    def _hear_answer(self, is_acknowledged: bool) -> None:
        psdu, answer, hop = self._psdu, self._answer, self._hop
        assert answer is not None
        answered = answer.has_responded and psdu.link.sender.alive
        if answered:
            psdu.link.back.received_at = self._second.started + answer.chips
        else:
            self._ledger.move(psdu.kind, airtime.FAILED, self._answered_at - self.started)
        if self._has_more:
            hop.lent_chips += answer.duration - psdu.reply_chips
        self._conclude(answered, self._answered_at)

    def _conclude(self, answered: bool, ended: int) -> None:
        psdu, hop = self._psdu, self._hop
        if self._answer is not None or psdu.kind == airtime.DATA:
            hop.data_at = self._events.now
        if answered and isinstance(psdu, Offer):
            hop.awaits_peer = self._answer is not None
        psdu.grants, psdu.reserves = False, 0
        super()._conclude(answered, ended)
