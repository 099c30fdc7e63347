"""Management frames as a node queues them: acknowledged, retried, and passed up once."""

from collections.abc import Callable
from typing import Final

from sixtyhop.mac import airtime
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Psdu
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.frames.management import Header
from sixtyhop.phy.mcs import CONTROL, MCS_TABLE
from sixtyhop.phy.medium import Medium, Ppdu
from sixtyhop.phy.spectrum import from_db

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
        bss: Bss,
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
        is_strong = from_db(known_db - _FAST_MARGIN_DB) >= self.link.receiver.receiver.decoder.sc_floor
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

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        receiver, sender = self.link.receiver.address, self.link.sender.address
        return [
            self._build(Header(receiver, sender, bss.address, self._sequence, duration_us, self.tries > 0))
        ]
