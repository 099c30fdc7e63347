"""Management frames as a node queues them: acknowledged, retried, and passed up once."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Final

from sixtyhop.core.time import NEVER
from sixtyhop.mac import airtime
from sixtyhop.mac.air.exchange import Psdu
from sixtyhop.mac.air.link import Link, Signal
from sixtyhop.mac.frames import action
from sixtyhop.mac.frames.management import Header
from sixtyhop.mac.transfer.hop import Hop
from sixtyhop.phy.mcs import CONTROL, MCS_TABLE
from sixtyhop.phy.medium import Medium, Ppdu
from sixtyhop.phy.spectrum import from_db

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint

#: MCS 1 is tried first only with this much SNR over what its header needs.
_FAST_MARGIN_DB: Final = 6.0
_LIFETIME_INTERVALS: Final = 2


class QueuedFrame(Psdu):
    """A frame to be sent in `bss`, in one of its CBAPs or in an SP on the frame's link.

    `on_receipt` runs at the addressee, once. `on_done(answered)` runs at the sender when it is finished with.
    Unless received before, it gets no Ack once `is_awaited()` is false.
    A frame that is not `urgent` sits out a few CBAPs after each failure, so that bursts of them thin out.
    """

    def __init__(
        self,
        link: Link,
        bss: AccessPoint,
        psdu_bytes: int,
        build: Callable[[Header], bytes],
        *,
        kind: int = airtime.SIGNALLING,
        on_receipt: Callable[[], None] | None = None,
        on_done: Callable[[bool], None] | None = None,
        urgent: bool = False,
    ) -> None:
        super().__init__(link, kind)
        self.bss = bss
        self.psdu_bytes = psdu_bytes
        self.urgent = urgent
        self.tests_link = False
        self.robust = self.is_received = False
        self.tries = 0
        self.try_limit = link.sender.settings.retry_limit
        self.not_before = 0
        self.expires_at = bss.events.now + _LIFETIME_INTERVALS * bss.interval
        self.on_receipt = on_receipt
        self.on_done = on_done
        self.is_awaited: Callable[[], bool] | None = None
        self._build = build
        self._sequence = link.sender.next_sequence()

    def prepare(self, steered: bool) -> None:
        """Choose the MCS: 1 at first where the link is strong, since MCS 0 is several times slower."""
        known_db = (self.link.steered if steered else self.link.omni).known_db
        is_strong = from_db(known_db - _FAST_MARGIN_DB) >= self.link.receiver.radio.decoder.sc_floor
        fast = is_strong and not self.tries and not self.robust
        self.size(MCS_TABLE[1] if fast else CONTROL, self.psdu_bytes)

    def receive(self, medium: Medium, ppdu: Ppdu, signal: Signal) -> bool:
        if self.is_awaited is not None and not self.is_received and not self.is_awaited():
            return False
        if not super().receive(medium, ppdu, signal):
            return False
        self.is_received = True
        if self.on_receipt is not None:
            # After the response has been put on the air, so that whatever follows knows of it.
            self.bss.events.at(ppdu.end, self.on_receipt)
            self.on_receipt = None
        return True

    def encode(self, bss: AccessPoint, start: int, duration_us: int) -> list[bytes]:
        receiver, sender = self.link.receiver.address, self.link.sender.address
        return [
            self._build(Header(receiver, sender, bss.address, self._sequence, duration_us, self.tries > 0))
        ]


def ask_for_agreement(hop: Hop) -> None:
    """Send an ADDBA Request for a hop that wants A-MPDUs, unless one is still under way."""
    bss, link = hop.bss, hop.link
    if bss.events.now < hop.agreement_asked_at + bss.interval // 2:
        return
    hop.agreement_asked_at = bss.events.now
    amsdu = link.sender.settings.amsdu_bytes > 0

    def request(header: Header) -> bytes:
        return action.addba_request(header, start=hop.window_start, tid=hop.tid, amsdu=amsdu)

    def respond() -> None:
        response = partial(action.addba_response, tid=hop.tid, amsdu=amsdu)
        link.receiver.access.post(
            QueuedFrame(
                link.back, bss, action.ADDBA_RESPONSE_BYTES, response, on_receipt=hop.agree, urgent=True
            )
        )

    def note(answered: bool) -> None:
        if not answered:
            hop.agreement_asked_at = -NEVER

    link.sender.access.post(
        QueuedFrame(
            link, bss, action.ADDBA_REQUEST_BYTES, request, on_receipt=respond, on_done=note, urgent=True
        )
    )
