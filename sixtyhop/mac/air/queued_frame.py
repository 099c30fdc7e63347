"""Management frames as a node queues them: acknowledged, retried, and passed up once."""

from collections.abc import Callable
from typing import Final

from sixtyhop.mac import airtime
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Psdu
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.signal import Signal
from sixtyhop.mac.frames.bodies import Body, Vendor
from sixtyhop.mac.frames.management import Header
from sixtyhop.phy.mcs import CONTROL, MCS_TABLE
from sixtyhop.phy.medium import Medium, Ppdu
from sixtyhop.phy.spectrum import from_db

#: MCS 1 is tried first only with this much SNR over what its header needs.
_FAST_MARGIN_DB: Final = 6.0
_LIFETIME_INTERVALS: Final = 2


class QueuedFrame(Psdu):
    """A management frame to be sent in `bss`: in one of its CBAPs, or in an SP on the frame's link.

    Its `body` goes to the addressee's `on_frame`. `on_done(answered)` runs at the sender when it is finished with.
    A frame that is not `urgent` sits out a few CBAPs after each failure, so that bursts of them thin out.
    """

    def __init__(
        self,
        link: Link,
        bss: Bss,
        body: Body,
        *,
        kind: int = airtime.SIGNALLING,
        on_done: Callable[[bool], None] | None = None,
        urgent: bool = False,
    ) -> None:
        super().__init__(link, kind)
        self.bss = bss
        self.body = body
        self.psdu_bytes = body.psdu_bytes()
        self.needs_association = body.needs_association
        self.urgent = urgent
        self.tests_link = self.robust = False
        self.tries = 0
        self.try_limit = link.sender.settings.retry_limit
        self.not_before = 0
        self.expires_at = bss.events.now + _LIFETIME_INTERVALS * bss.interval
        self.on_done = on_done
        self._sequence = link.sender.next_sequence()
        # Stands for the addressee's cache of sequence numbers, by which it knows a retry.
        self._is_duplicate = False
        if isinstance(body, Vendor):
            bss.world.fingerprint.add_payload(body.content)

    def prepare(self, steered: bool) -> None:
        """Choose the MCS: 1 at first where the link is strong, since MCS 0 is several times slower."""
        known_db = (self.link.steered if steered else self.link.omni).known_db
        is_strong = from_db(known_db - _FAST_MARGIN_DB) >= self.link.receiver.receiver.decoder.sc_floor
        fast = is_strong and not self.tries and not self.robust
        self.size(MCS_TABLE[1] if fast else CONTROL, self.psdu_bytes)

    def receive(self, medium: Medium, ppdu: Ppdu, signal: Signal) -> bool:
        addressee = self.link.receiver.addressee
        if not (self._is_duplicate or addressee.accepts(ppdu.sender, self.body)):
            return False
        if not super().receive(medium, ppdu, signal):
            return False
        if not self._is_duplicate:
            self._is_duplicate = True
            # After the response has been put on the air, so that whatever follows knows of it.
            self.bss.events.at(ppdu.end, self._pass_up)
        return True

    def encode(self, bss: Bss, start: int, duration_us: int) -> list[bytes]:
        receiver, sender = self.link.receiver.address, self.link.sender.address
        return [
            self.body.encode(
                Header(receiver, sender, bss.address, self._sequence, duration_us, self.tries > 0)
            )
        ]

    def _pass_up(self) -> None:
        if self.link.receiver.alive:
            self.link.receiver.addressee.on_frame(self.link.sender.index, self.bss, self.body)
