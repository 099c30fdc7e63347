"""A TXOP: the exchanges with one peer that follow one backoff, and the CF-End that gives back the rest."""

from collections.abc import Callable
from typing import Final

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac.access.granting import Granting
from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.access.responder import Responder
from sixtyhop.mac.access.reverse import ReverseExchange
from sixtyhop.mac.air.contention import Backoff
from sixtyhop.mac.air.exchange import Psdu
from sixtyhop.mac.timing import CONTROL_TIMEOUT, PIFS, SIFS, SLOT, Category
from sixtyhop.mac.transfer.data_psdu import DataPsdu
from sixtyhop.mac.transfer.short_frames import BlockAckRequest, CfEnd, Rts, probe_for
from sixtyhop.phy.medium import Ppdu

#: A TXOP ends this much before its limit, so that an RTS's Duration is that of real devices: the limit less 18 us.
_MARGIN_CHIPS: Final = 4 * CHIPS_PER_US
#: After so many failures in a row the holder gives up.
_MOST_FAILURES: Final = 2


class _TxopExchange(ReverseExchange):
    """Each frame but a CF-End reserves the medium until `end`, on all the channels that the TXOP still has."""

    __slots__ = ("_end", "_is_won", "_request")

    _request: Ppdu

    def __init__(self, hop: Hop, responder: Responder, category: Category, end: int) -> None:
        super().__init__(hop.bss, hop.bss.ledger, hop, responder, category)
        self._end = self.deadline = end
        self._is_won = False

    def start(self, psdu: Psdu, start: int, done: Callable[[bool], None], steered: bool = True) -> None:
        gives_back = isinstance(psdu, CfEnd)
        psdu.reserves = 0 if gives_back else self._end - start - psdu.duration
        self.deadline = start + psdu.chips + PIFS if self._is_won and not gives_back else self._end
        if self._is_won and not isinstance(psdu, DataPsdu):
            psdu.width = psdu.link.width
        super().start(psdu, start, done, steered)
        self._request = self._ppdu
        if gives_back:
            self._truncate()

    def last_ppdu(self) -> Ppdu:
        """Of either end."""
        return self._ppdu if self._answer is None else self._second._ppdu

    def next_start(self, answered: bool) -> int:
        """SIFS after a response, and PIFS after a frame that got none, or that the holder could not read."""
        last = self.last_ppdu()
        is_whole = answered if self._answer is None else last.sender == self._request.sender
        return max(self._events.now, last.end + (SIFS if is_whole else PIFS))

    def _arrive(self) -> None:
        super()._arrive()
        if isinstance(self._psdu, CfEnd) and self._ppdu is not self._request:
            self._truncate()

    def _truncate(self) -> None:
        for contention, cf_end in self.bss.contentions_under(self._ppdu):
            contention.truncate(cf_end, self._end)

    def _conclude(self, answered: bool, ended: int) -> None:
        psdu = self._psdu
        if answered:
            self._is_won, self.gap = True, SIFS
        elif isinstance(psdu, Rts):
            # The standard's NAVTimeout: two SIFS, the DMG CTS, two slots and the time to notice a preamble.
            timeout = SIFS + psdu.reply_chips + SLOT + CONTROL_TIMEOUT
            for contention, rts in self.bss.contentions_under(self._request):
                contention.lapse(rts, rts.end + timeout)
        super()._conclude(answered, ended)


class Txop:
    """One originator's, from now until its node's limit or `cbap_end`.

    Its first exchanges are the caller's, through `open`. From `go_on` it calls `on_outcome(psdu, answered)` after
    each, and at last `on_end(succeeded, reserved_until)`. From then on its peer points at it.
    """

    __slots__ = (
        "_backoff", "_data", "_exchange", "_failures", "_granting", "_hop", "_on_end", "_on_outcome", "_psdu", "end",
    )  # fmt: skip

    def __init__(
        self,
        hop: Hop,
        data: DataPsdu,
        backoff: Backoff,
        responder: Responder,
        cbap_end: int,
        on_outcome: Callable[[Psdu, bool], None],
        on_end: Callable[[bool, int], None],
    ) -> None:
        settings, now = hop.link.sender.settings, hop.bss.events.now
        self.end = end = min(cbap_end, now + settings.txop_limit_us * CHIPS_PER_US - _MARGIN_CHIPS)
        self._hop = hop
        self._data = data
        self._psdu: Psdu = data
        self._backoff = backoff
        self._on_outcome = on_outcome
        self._on_end = on_end
        self._exchange = exchange = _TxopExchange(hop, responder, data.originator.category, end)
        self._granting = (
            Granting(hop, exchange, end - now, data.originator.tid) if settings.reverse_direction else None
        )
        self._failures = 0

    def prepare(self, room: int, steered: bool) -> bool:
        """Load the first data. False if nothing fits."""
        data, granting, now = self._data, self._granting, self._hop.bss.events.now
        if granting is not None and data.prepare(now, room - granting.tail_chips, steered):
            return True
        return data.prepare(now, room, steered)

    def has_more_to_do(self) -> bool:
        """If not, the data that is loaded needs no reservation, and so no CF-End."""
        return self._granting is not None or self._data.originator.has_work(self._hop.bss.events.now)

    def open(self, psdu: Psdu, start: int, done: Callable[[bool], None], steered: bool) -> None:
        """Send the RTS, or the first data."""
        if psdu is self._data and self._granting is not None:
            self._granting.add_grant(psdu, start, self.end)
        self._exchange.start(psdu, start, done, steered)

    def go_on(self, answered: bool) -> None:
        hop, exchange = self._hop, self._exchange
        self._failures = 0 if answered else self._failures + 1
        start = exchange.next_start(answered)
        is_taken = not answered and self._backoff.busy_until > exchange.last_ppdu().end
        if is_taken or not hop.link.sender.agenda.is_at(hop.bss, start):
            self._on_end(answered, self.end)
            return
        psdu = self._next_frame(start)
        if psdu is not None and start + psdu.duration <= self.end:
            self._psdu = psdu
            exchange.start(psdu, start, self._done)
            return
        cf_end = CfEnd(hop.link)
        if start + cf_end.duration <= self.end:
            exchange.start(cf_end, start, self._given_back)
        else:
            self._on_end(answered, self.end)

    def _next_frame(self, start: int) -> Psdu | None:
        hop, data, granting, now = self._hop, self._data, self._granting, self._hop.bss.events.now
        if hop.closed or self._failures == _MOST_FAILURES or hop.link.receiver.agenda.back_at(hop.bss, start):
            return None
        if self._failures:
            return probe_for(hop.link, [data])
        if not data.originator.has_work(now):
            return granting.offer(start, self.end) if granting is not None and hop.awaits_peer else None
        if data.originator.owes_request:
            return BlockAckRequest(data)
        if granting is not None:
            return granting.next_frame(data, start, self.end)
        return data if data.prepare(start, self.end - start, True) else None

    def _done(self, answered: bool) -> None:
        self._on_outcome(self._psdu, answered)
        self.go_on(answered)

    def _given_back(self, answered: bool) -> None:
        self._on_end(not self._failures, 0)
